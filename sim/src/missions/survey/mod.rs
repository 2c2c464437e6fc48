//! The survey rig: a rover under ArduRover with two GNSS receivers, and a camera on two drives.

mod autopilot;
mod chassis;
mod earth;
mod judge;
mod mission;
mod receivers;
mod rover;

use std::time::Duration;

use hotstick_drivers::ardupilot::Item;
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Job, Port, Task};
use hotstick_rt_config::missions::survey::{Io, Site, SurveyProfile};

use self::judge::Judge;
pub use self::judge::Verdict;
use self::rover::Rover;
use super::{Line, Rig, transmit};
use crate::AsBuilt;
use crate::as_built::{Deviations, Mechanism};
use crate::canopen::NetworkConfig;
use crate::drives::{Drives, Truth};
use crate::faults::{Fault, Kind, NOISE_SHARE, Schedule};

/// ArduRover's main loop.
const TICK: Duration = Duration::from_millis(20);
const TICK_S: f64 = TICK.as_secs_f64();
/// How long the fault `base-lost` lasts: well past the wait for a fix.
const BASE_LOST_S: f64 = 30.0;

/// The rig's ends of the ports.
pub struct Ports {
    /// To the mount's drives and the I/O node.
    pub can: Port<CanEvent, Frame>,
    /// S.Bus, the position receiver, the heading receiver and the measurement port, if that is used.
    pub lines: Vec<Line>,
}

/// The task that runs the rover, its receivers and the camera's mount.
pub struct SurveyRig {
    rover: Rover,
    judge: Judge,
    io: Io,
    /// The autopilot then sees a low level.
    is_hold_cut: bool,
    faults: Schedule,
    drives: Drives,
    mechanism: Mechanism,
    field_of_view_deg: f64,
    lines: Vec<Line>,
}

impl SurveyRig {
    /// A rover that is armed at home, with `items` as its mission. `bus` has the I/O node.
    pub fn around(
        machine: &AsBuilt,
        profile: &SurveyProfile,
        site: &Site,
        items: Vec<Item>,
        bus: &NetworkConfig,
        ports: Ports,
        faults: Schedule,
    ) -> Self {
        Self::assemble(profile, site, items, machine.deviations.clone(), bus, ports, faults)
    }

    pub(crate) fn assemble(
        profile: &SurveyProfile,
        site: &Site,
        items: Vec<Item>,
        deviations: Deviations,
        bus: &NetworkConfig,
        ports: Ports,
        faults: Schedule,
    ) -> Self {
        Self {
            rover: Rover::new(profile, site, items, bus.seed),
            judge: Judge::new(site.clone(), profile.autopilot.outputs),
            io: profile.io,
            is_hold_cut: false,
            faults,
            drives: Drives::with_figures(bus, &deviations, ports.can),
            mechanism: deviations.mechanism,
            field_of_view_deg: profile.sim.field_of_view_deg,
            lines: ports.lines,
        }
    }

    fn output(&self, line: u8) -> bool {
        self.drives.network.outputs().next().is_some_and(|levels| levels >> line & 1 == 1)
    }

    fn is_held(&self) -> bool {
        (self.output(self.io.hold_output) && !self.is_hold_cut) != self.io.hold_when_low
    }

    /// Brings the rover and the camera to the time that the drives have reached.
    fn move_world(&mut self) {
        self.rover.advance(self.drives.now().since_start(), self.is_held());
        let joints = self.drives.move_links(&mut self.mechanism, &self.drives.positions());
        let mount = [0, 1].map(|joint| joints.get(joint).copied().unwrap_or(0.0));
        self.judge.observe(&self.rover, mount, self.output(self.io.camera_output));
    }

    fn inject(&mut self, fault: &Fault) {
        match fault.kind {
            Kind::SerialNoise => self.rover.wires.iter_mut().for_each(|wire| wire.set_noise(NOISE_SHARE)),
            Kind::BaseLost => self.rover.receivers.lose_base(BASE_LOST_S),
            Kind::AutopilotSilent => self.rover.is_silent = true,
            Kind::HoldCut => self.is_hold_cut = true,
            _ => self.drives.inject(fault),
        }
    }
}

impl Task for SurveyRig {
    fn step(&mut self, job: &mut Job) {
        let now = job.deadline();
        self.drives.step(job);
        self.move_world();
        for (wire, line) in self.rover.wires.iter_mut().zip(&mut self.lines) {
            while line.read(job).is_some() {}
            transmit(job, line, || wire.transmit());
        }
        while let Some(fault) = self.faults.next_due(job, now) {
            self.inject(&fault);
        }
    }
}

impl Rig for SurveyRig {
    type Verdict = Verdict;

    fn truth(&self) -> Truth<Verdict> {
        let truth = self.drives.truth(&self.faults, self.judge.verdict(self.is_held()));
        Truth { at_rest: truth.at_rest && self.rover.autopilot.chassis.is_standing(), ..truth }
    }

    fn run_on(&mut self, step: Duration) {
        self.drives.run_on(step);
        self.move_world();
    }

    fn shortfall(&self) -> Option<String> {
        let Verdict { shots, blind_shots, pointing_errors_deg: errors, max_pointing_error_deg, .. } =
            self.truth().mission;
        match errors.iter().filter(|error| **error > self.field_of_view_deg / 2.0).count() {
            0 if shots == 0 => Some("the camera was never triggered".to_owned()),
            0 if blind_shots > 0 => {
                Some(format!("{blind_shots} of {shots} shots came before the rover had settled with a fix"))
            }
            0 => None,
            missed => Some(format!(
                "{missed} of {shots} shots do not show their part: the camera was up to {:.1} degrees off",
                max_pointing_error_deg.unwrap_or_default()
            )),
        }
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
