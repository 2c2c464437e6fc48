//! A task that only reads the drives, by SDO. It resets and maps nothing, so a drive that holds a load goes on holding.

use std::iter;
use std::time::Duration;

use hotstick_drivers::can::{BusFault, CanEvent, Frame};
use hotstick_drivers::canopen::cia402::DriveState;
use hotstick_drivers::canopen::sdo::SdoClient;
use hotstick_drivers::canopen::{Service, object};
use hotstick_executive::{Job, Port, Sender, Task, Time};
use hotstick_motion::{Chain, Joints, MAX_JOINTS};
use hotstick_tasks::arm::ToolPose;
use serde::Serialize;

use super::Model;

/// Often enough for the tool's pose while someone pushes the arm, and little enough for any adapter.
const READING_PERIOD: Duration = Duration::from_millis(50);
/// One request in so many is for the statusword.
const STATUS_EVERY: u32 = 5;
const EVENTS_PER_JOB: usize = 256;

/// A joint that does not answer has neither a position nor a state.
#[derive(Clone, Copy, Default, Serialize)]
pub(super) struct Readings {
    pub(super) positions: [Option<f64>; MAX_JOINTS],
    pub(super) states: [Option<DriveState>; MAX_JOINTS],
    pub(super) bus_fault: Option<BusFault>,
}

struct Drive {
    node: u8,
    client: SdoClient,
    counts_per_unit: f64,
    zero_offset: f64,
}

pub(super) struct DriveReader {
    port: Option<Port<Frame, CanEvent>>,
    drives: Vec<Drive>,
    chain: Chain,
    readings: Readings,
    rounds: u32,
    next_round: Time,
    output: Sender<Readings>,
    poses: Sender<ToolPose>,
}

impl DriveReader {
    pub(super) fn new(
        model: &Model,
        port: Option<Port<Frame, CanEvent>>,
        output: Sender<Readings>,
        poses: Sender<ToolPose>,
    ) -> Self {
        let arm = &model.common.arm;
        let drive = |axis: usize| Drive {
            node: arm.nodes[axis],
            client: SdoClient::new(arm.nodes[axis], model.common.can.reply_timeout),
            counts_per_unit: arm.counts_per_unit(axis),
            zero_offset: arm.zero_offset(axis),
        };
        Self {
            port,
            drives: (0..model.joints.len()).map(drive).collect(),
            chain: model.chain.clone(),
            readings: Readings::default(),
            rounds: 0,
            next_round: Time::START,
            output,
            poses,
        }
    }

    fn begin_round(&mut self, job: &mut Job) {
        let (positions, dof) = (self.readings.positions, self.drives.len());
        if positions[..dof].iter().all(Option::is_some) {
            let pose = self.chain.pose(&Joints::from_fn(dof, |joint| positions[joint].unwrap_or_default()));
            self.poses.send(job, ToolPose { time: job.now(), pose });
        }
        let address = if self.rounds % STATUS_EVERY == 1 { object::STATUSWORD } else { object::POSITION };
        self.drives
            .iter_mut()
            .filter(|drive| drive.client.is_idle())
            .for_each(|drive| drive.client.read(address));
        (self.rounds, self.next_round) = (self.rounds.wrapping_add(1), job.now() + READING_PERIOD);
    }
}

impl Task for DriveReader {
    fn step(&mut self, job: &mut Job) {
        if job.now() >= self.next_round {
            self.begin_round(job);
        }
        let (Some(port), now) = (&mut self.port, job.now().since_start()) else { return };
        for event in iter::from_fn(|| port.read(job)).take(EVENTS_PER_JOB) {
            match event {
                CanEvent::Frame(frame) => {
                    let is_asked =
                        |drive: &&mut Drive| Service::of(&frame) == Some(Service::SdoReply(drive.node));
                    self.drives
                        .iter_mut()
                        .filter(is_asked)
                        .for_each(|drive| drive.client.receive(now, frame.data()));
                }
                CanEvent::Fault(fault) => self.readings.bus_fault = Some(fault),
            }
        }
        let Readings { positions, states, .. } = &mut self.readings;
        for ((drive, position), state) in self.drives.iter_mut().zip(positions).zip(states) {
            match drive.client.take_outcome() {
                Some((object::POSITION, Ok(value))) => {
                    *position = Some(
                        f64::from(object::unsigned(&value) as i32) / drive.counts_per_unit
                            + drive.zero_offset,
                    );
                }
                Some((_, Ok(value))) => *state = Some(DriveState::of(object::unsigned(&value) as u16)),
                Some((_, Err(_))) => (*position, *state) = (None, None),
                None => {}
            }
            if let Some(request) = drive.client.transmit(now) {
                port.write(job, request);
            }
        }
        self.output.send(job, self.readings);
    }
}
