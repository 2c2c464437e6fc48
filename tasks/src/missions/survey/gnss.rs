//! The `gnss` task: two ZED-F9P receivers in, one judged epoch out.

use std::time::Duration;

use hotstick_drivers::ubx::{Decoder, HeadingFault, Message, NavDop, NavPvt, NavRelPosNed};
use hotstick_executive::{Job, Sender, Task, Time};
use hotstick_rt_config::missions::survey::Rover;
use serde::{Deserialize, Serialize};

use super::SurveyFault;
use crate::arm::StopRequest;
use crate::fault::Fault;
use crate::serial::{SerialPort, drain};

/// How long a position waits for the heading of its epoch, which has to pass through both receivers.
const PAIRING_WAIT: Duration = Duration::from_millis(150);

/// What both receivers said of one instant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    /// When its position arrived.
    pub time: Time,
    /// From the position receiver.
    pub position: NavPvt,
    /// From the position receiver, if one has come since the last epoch.
    pub dop: Option<NavDop>,
    /// From the position antenna to the other, clockwise from north. `None` if the message was lost.
    pub bearing_deg: Option<Result<f64, HeadingFault>>,
}

/// The task's connections. It sends at most one message per job on each.
pub struct GnssLinks {
    /// From the receiver that takes corrections from the static base, and is the other's moving base.
    pub position: SerialPort,
    /// From the other receiver.
    pub heading: SerialPort,
    /// To the mission, in every job, since it is also this task's pulse.
    pub epochs: Sender<Option<Epoch>>,
    /// To `sync`, once a line has failed.
    pub stop: Sender<StopRequest>,
}

/// See the module.
pub struct GnssTask {
    rover: Rover,
    links: GnssLinks,
    decoders: [Decoder; 2],
    last_itow_ms: Option<u32>,
    waiting: Option<(Time, NavPvt)>,
    dop: Option<NavDop>,
    baseline: Option<NavRelPosNed>,
}

impl GnssTask {
    /// A task that has heard nothing yet.
    pub fn new(rover: Rover, links: GnssLinks) -> Self {
        Self {
            rover,
            links,
            decoders: Default::default(),
            last_itow_ms: None,
            waiting: None,
            dop: None,
            baseline: None,
        }
    }

    fn listen(&mut self, job: &mut Job) -> Result<Option<NavPvt>, SurveyFault> {
        let ([position, heading], mut newest) = (&mut self.decoders, None);
        drain(&mut self.links.position, job, |mut input| {
            while let Some(message) = position.decode(&mut input) {
                match message {
                    // A receiver that repeats an epoch has nothing fresh to say.
                    Message::Pvt(pvt) if self.last_itow_ms.replace(pvt.itow_ms) != Some(pvt.itow_ms) => {
                        newest = Some(pvt);
                    }
                    Message::Dop(dop) => self.dop = Some(dop),
                    _ => {}
                }
            }
        })
        .map_err(SurveyFault::PositionLine)?;
        drain(&mut self.links.heading, job, |mut input| {
            while let Some(message) = heading.decode(&mut input) {
                if let Message::RelPosNed(baseline) = message {
                    self.baseline = Some(baseline);
                }
            }
        })
        .map_err(SurveyFault::HeadingLine)?;
        Ok(newest)
    }

    /// The waiting position, once its heading has come or will come no more.
    fn pair(&mut self, now: Time, is_superseded: bool) -> Option<Epoch> {
        let (time, position) = self.waiting?;
        let baseline = self.baseline.filter(|baseline| baseline.itow_ms == position.itow_ms);
        self.waiting.take_if(|_| baseline.is_some() || is_superseded || now - time >= PAIRING_WAIT)?;
        let judge =
            |baseline: NavRelPosNed| baseline.heading(self.rover.baseline_m, self.rover.baseline_tolerance_m);
        Some(Epoch { time, position, dop: self.dop.take(), bearing_deg: baseline.map(judge) })
    }
}

impl Task for GnssTask {
    fn step(&mut self, job: &mut Job) {
        match self.listen(job) {
            Ok(newest) => {
                let epoch = self.pair(job.now(), newest.is_some());
                self.links.epochs.send(job, epoch);
                self.waiting = newest.map(|position| (job.now(), position)).or(self.waiting);
            }
            Err(fault) => self.links.stop.send(job, StopRequest::Fault(Fault::Survey(fault))),
        }
    }
}
