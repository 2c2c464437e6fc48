//! The mission's real-time part: it reads the camera, and stops the arm if the cable is lost or moves.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender, Time};
use hotstick_motion::{Chain, Pose};
use hotstick_rt_config::missions::live_line::{CABLE_RECORD, Camera};
use nalgebra::{Quaternion, UnitQuaternion};

use super::operate::State;
use super::workspace::Workspace;
use super::{LiveLineFault, Question, Site};
use crate::fault::Fault;
use crate::guard::{Guard, Reading};
use crate::measurement::{Measurement, Measurements};
use crate::servo::{Cycle, Guide, Surroundings};
use crate::sync::Levels;

/// The estimate is the mean of about this many sightings, and is given once there have been as many.
const AVERAGED: u32 = 20;
/// The cable has moved when this many sightings in a row say so.
const CONFIRMATIONS: u32 = 3;
/// A turn of the cable counts as the shift that it makes this far along it.
const LEVER_M: f64 = 0.5;

/// The connections of [`CableWatch`].
pub struct WatchLinks {
    /// From the camera.
    pub camera: Measurements,
    /// To the mission, once per job: the cable's pose, while it is known.
    pub cable: Sender<Result<Pose, Fault>>,
    /// From the mission: the pose that its paths are planned for.
    pub planned: Latest<Pose>,
}

/// Averages the camera's sightings of the cable, and compares each with the pose that was planned for.
pub struct CableWatch {
    links: WatchLinks,
    max_age: Duration,
    max_shift_m: f64,
    sightings: Sightings,
    line_fault: Option<Fault>,
    /// The latest mean of enough sightings.
    steady: Pose,
    workspace: Option<Workspace>,
}

#[derive(Default)]
struct Sightings {
    mean: Pose,
    count: u32,
    newest: Option<Time>,
    /// How many in a row were far from the plan's.
    outliers: u32,
    /// Of the newest, from where the cable was when the path was planned.
    shift_m: Option<f64>,
}

impl Sightings {
    fn add(&mut self, time: Time, pose: Pose, planned: Option<Pose>, max_shift_m: f64) {
        let shift = |from: Pose| shift_m(&from, &pose);
        self.shift_m = planned.map(shift);
        self.outliers = if self.shift_m.is_some_and(|shift_m| shift_m > max_shift_m) {
            self.outliers.saturating_add(1)
        } else {
            0
        };
        // The mean of two different places is neither, so it begins anew.
        self.count = if shift(self.mean) > max_shift_m { 1 } else { (self.count + 1).min(AVERAGED) };
        self.mean = self.mean.try_lerp_slerp(&pose, 1.0 / f64::from(self.count), 1e-9).unwrap_or(pose);
        self.newest = Some(time);
    }
}

impl CableWatch {
    /// A watch that has seen nothing yet.
    pub fn new(camera: &Camera, links: WatchLinks) -> Self {
        let (max_age, max_shift_m) = (camera.max_age, camera.max_shift_m);
        Self {
            links,
            max_age,
            max_shift_m,
            sightings: Sightings::default(),
            line_fault: None,
            steady: Pose::identity(),
            workspace: None,
        }
    }

    /// Also keeps the arm apart from all of `site`, and its tool locked and on target. `legs` come from
    /// [`Operate::announcing`](super::Operate::announcing).
    pub fn with_site(self, site: Site, legs: Latest<Question>, tool_inputs: Latest<Levels>) -> Self {
        Self { workspace: Some(Workspace::new(site, legs, tool_inputs)), ..self }
    }

    fn check_still(&self, _: &Cycle) -> Result<(), Fault> {
        if self.sightings.outliers < CONFIRMATIONS { Ok(()) } else { Err(LiveLineFault::CableMoved.into()) }
    }

    fn check_tool_locked(&self, cycle: &Cycle) -> Result<(), Fault> {
        self.workspace.as_ref().map_or(Ok(()), |workspace| workspace.check_tool_locked(cycle))
    }

    fn target_error(&self, cycle: &Cycle) -> Option<Reading> {
        self.workspace.as_ref()?.target_error(cycle, &self.steady)
    }

    fn check_on_target(&self, cycle: &Cycle) -> Result<(), Fault> {
        match self.target_error(cycle).filter(|error| error.margin < 0.0) {
            Some(error) => Err(LiveLineFault::OffTarget { error_mm: (error.value * 1e3) as f32 }.into()),
            None => Ok(()),
        }
    }

    fn age(&self, cycle: &Cycle) -> Option<Reading> {
        Some(Reading::at_most((cycle.now - self.sightings.newest?).as_secs_f64(), self.max_age.as_secs_f64()))
    }

    fn shift(&self, _: &Cycle) -> Option<Reading> {
        Some(Reading::at_most(self.sightings.shift_m?, self.max_shift_m))
    }

    fn check_fresh(&self, now: Time) -> Result<(), Fault> {
        let is_fresh = self.sightings.newest.is_some_and(|newest| now - newest <= self.max_age);
        self.line_fault.or((!is_fresh).then_some(LiveLineFault::CableUnseen.into())).map_or(Ok(()), Err)
    }
}

/// How far the cable has moved from one pose to another.
pub(super) fn shift_m(from: &Pose, to: &Pose) -> f64 {
    (to.translation.vector - from.translation.vector)
        .norm()
        .max(LEVER_M * to.rotation.angle_to(&from.rotation))
}

fn cable_in(measurement: &Measurement) -> Option<Pose> {
    let [x, y, z, qx, qy, qz, qw] =
        measurement.record.values().filter(|_| measurement.record.id == CABLE_RECORD)?;
    Some(Pose::from_parts([x, y, z].into(), UnitQuaternion::try_new(Quaternion::new(qw, qx, qy, qz), 0.5)?))
}

impl Guide for CableWatch {
    type Goal = ();

    fn listen(&mut self, job: &mut Job) {
        let planned = self.links.planned.get(job);
        let polled = self.links.camera.poll(job, |measurement| {
            if let Some(pose) = cable_in(measurement).filter(|_| measurement.record.age <= self.max_age) {
                self.sightings.add(measurement.time, pose, planned, self.max_shift_m);
            }
        });
        self.line_fault = self.line_fault.or(polled.err().map(Fault::MeasurementLine));
        let steady = (self.sightings.count == AVERAGED).then_some(self.sightings.mean);
        let cable = self.check_fresh(job.now()).and(steady.ok_or(LiveLineFault::CableUnsteady.into()));
        self.links.cable.send(job, cable);
        self.steady = steady.unwrap_or(self.steady);
        if let Some(workspace) = &mut self.workspace {
            workspace.listen(job);
        }
    }

    fn guards(&self) -> Vec<Guard<Self, Cycle>> {
        use State::{Clamp, Cut, Locate, Start, Strip, Test};
        vec![
            Guard::new("cable seen", |watch: &Self, cycle: &Cycle| watch.check_fresh(cycle.now))
                .measured("s", Self::age)
                .except(&[Start, Locate]),
            Guard::new("cable still", Self::check_still).measured("m", Self::shift).except(&[Start, Locate]),
            Guard::new("tool locked", Self::check_tool_locked),
            Guard::new("tool on target", Self::check_on_target)
                .measured("m", Self::target_error)
                .during(&[Strip, Test, Clamp, Cut]),
        ]
    }

    fn surroundings(&mut self, cycle: &Cycle, _: &Chain, surroundings: &mut Surroundings) {
        if let Some(workspace) = &self.workspace {
            workspace.surround(cycle, &self.steady, surroundings);
        }
    }
}
