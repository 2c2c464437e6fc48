//! The mission's part of `servo`: it reads the measurement port, and lets nothing move blind.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender};
use hotstick_motion::{Chain, Joints, Linkage, Pose, Shape};
use hotstick_rt_config::missions::crossing::Crossing;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::Gait;
use super::machine::State;
use crate::claws::End;
use crate::fault::{Fault, ObstacleKind};
use crate::guard::Guard;
use crate::measurement::Measurements;
use crate::servo::{Cycle, Guide, KeepOut, Surroundings};

/// The first obstacle whose middle is ahead of the rear claw, and the one after it.
pub(super) const RECORDS: [u8; 2] = [1, 2];
/// The last obstacle whose middle the rear claw has passed. Only a recovery reads it.
pub(super) const RECORD_BEHIND: u8 = 3;
/// A record with a larger figure, in metres, counts as missing.
const LARGEST_M: f64 = 100.0;
const WHEELS: &[&str] = &["rear_wheel", "front_wheel"];
/// What every link but a seated wheel keeps from the line.
const LINE_MARGIN_M: f64 = 0.001;
/// How far off course a link may be while both wheels are at the line: less than a tyre gives.
const SEATING_ERROR_M: f64 = 0.0003;

/// A cylinder round the line, and perhaps an upright one on top of it. Metres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Obstacle {
    /// From the rear claw to its middle.
    pub ahead: f64,
    /// Length and radius.
    pub body: [f64; 2],
    /// Likewise of the insulator string; zeros without one.
    pub string: [f64; 2],
}

impl Obstacle {
    pub(super) fn from_values([ahead, length, radius, string_length, string_radius]: [f64; 5]) -> Self {
        Self { ahead, body: [length, radius], string: [string_length, string_radius] }
    }

    pub(super) fn values(&self) -> [f64; 5] {
        [self.ahead, self.body[0], self.body[1], self.string[0], self.string[1]]
    }

    pub(super) fn has_string(&self) -> bool {
        self.string[0] > 0.0
    }

    /// What a message calls it.
    pub fn name(&self) -> &'static str {
        if self.has_string() { "clamp" } else { "damper" }
    }

    /// Its body and its string, on a line along the x axis.
    pub fn cylinders(&self) -> impl Iterator<Item = Shape> + use<> {
        let Self { ahead: x, body: [length, radius], string: [string_length, string_radius] } = *self;
        let lying = Pose::new(Vector3::x() * x, Vector3::y() * std::f64::consts::FRAC_PI_2);
        let standing = Pose::translation(x, 0.0, radius + string_length / 2.0);
        let string = Shape::Cylinder { pose: standing, radius: string_radius, length: string_length };
        std::iter::once(Shape::Cylinder { pose: lying, radius, length })
            .chain(self.has_string().then_some(string))
    }

    /// How far it reaches along the line, either way from its middle.
    pub(super) fn reach(&self) -> f64 {
        (self.body[0] / 2.0).max(self.string[1])
    }
}

/// The next two obstacles, where they are in sight.
pub type Sighting = [Option<Obstacle>; 2];

/// What the robot hangs from, as its state machine tells the [`Lookout`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub enum Support {
    /// Both claws are on the line.
    Both,
    /// One claw may leave the line. Sightings are told from the rear claw, and lag, so they are of no use meanwhile.
    One {
        /// The claw that stays.
        holder: End,
        /// The one between the claws, as it was seen at rest. Its `ahead` is counted from `holder`.
        obstacle: Option<Obstacle>,
    },
}

/// Reads the obstacles from the measurement port, and stops the robot when they are no longer reported.
pub struct Lookout {
    linkage: Linkage,
    port: Measurements,
    max_age: Duration,
    sightings: Sender<Result<Sighting, Fault>>,
    sighting: Result<Sighting, Fault>,
    behind: Option<Sender<Result<Option<Obstacle>, Fault>>>,
    separation: Option<(Crossing, Latest<Support>)>,
    /// `None` until the state machine knows it. Nothing moves until then.
    support: Option<Support>,
}

impl Lookout {
    /// The links that a model must have besides its base and its tip: those that roll on the line, the rear one first.
    pub const LINKS: &[&str] = WHEELS;

    /// It tells the mission in every job what is in sight. No record may be older than `max_age`.
    pub fn new(
        linkage: Linkage,
        port: Measurements,
        max_age: Duration,
        sightings: Sender<Result<Sighting, Fault>>,
    ) -> Self {
        Self {
            linkage,
            port,
            max_age,
            sightings,
            sighting: Err(Fault::NoRecord(RECORDS[0])),
            behind: None,
            separation: None,
            support: None,
        }
    }

    /// Also keeps the robot apart from the line that `gait` describes, and from the obstacles on it.
    pub fn with_separation(self, gait: &Gait, support: Latest<Support>) -> Self {
        Self { separation: Some((gait.crossing, support)), ..self }
    }

    /// Also tells a recovery of the obstacle behind the rear claw.
    pub fn looking_back(self, behind: Sender<Result<Option<Obstacle>, Fault>>) -> Self {
        Self { behind: Some(behind), ..self }
    }

    fn look(&mut self, job: &mut Job) -> Result<Sighting, Fault> {
        self.port.poll(job, |_| {}).map_err(Fault::MeasurementLine)?;
        let [next, after] = RECORDS.map(|id| self.record(job, id));
        Ok([next?, after?])
    }

    fn record(&self, job: &Job, id: u8) -> Result<Option<Obstacle>, Fault> {
        let is_sane = |values: &[f64; 5]| {
            values[0].abs() <= LARGEST_M && values[1..].iter().all(|size| (0.0..=LARGEST_M).contains(size))
        };
        let obstacle =
            self.port.fresh(id, job.now(), self.max_age).filter(is_sane).map(Obstacle::from_values);
        let is_clear = self.port.fresh::<0>(id, job.now(), self.max_age).is_some();
        if obstacle.is_some() || is_clear { Ok(obstacle) } else { Err(Fault::NoRecord(id)) }
    }
}

impl Guide for Lookout {
    type Goal = ();

    fn listen(&mut self, job: &mut Job) {
        self.sighting = self.look(job);
        self.sightings.send(job, self.sighting);
        let behind = self.record(job, RECORD_BEHIND);
        self.behind.iter_mut().for_each(|sender| sender.send(job, behind));
        self.support = self.separation.as_mut().and_then(|(_, support)| support.get(job));
    }

    fn joints(&self, rods: Joints) -> Joints {
        self.linkage.joints(&rods)
    }

    fn guards(&self) -> Vec<Guard<Self, Cycle>> {
        vec![
            Guard::new("obstacles reported", |lookout: &Self, _| lookout.sighting.map(drop))
                .except(&[State::Start]),
        ]
    }

    fn surroundings(&mut self, cycle: &Cycle, chain: &Chain, surroundings: &mut Surroundings) {
        let (Some((crossing, _)), Some(support)) = (&self.separation, self.support) else { return };
        let mut free_claw = chain.pose(&cycle.commanded);
        let obstacles = match support {
            Support::Both => self.sighting.unwrap_or_default(),
            Support::One { holder, obstacle } => {
                if holder == End::Front {
                    surroundings.anchor(chain.tip());
                    free_claw = free_claw.inverse();
                }
                [obstacle, None]
            }
        };
        for obstacle in obstacles.iter().flatten() {
            for (shape, name) in obstacle.cylinders().zip([obstacle.name(), "insulator string"]) {
                surroundings
                    .add(KeepOut::new(ObstacleKind::Fitting, shape, crossing.tolerance_m).named(name));
            }
        }
        let is_seating = free_claw.translation.vector.yz().norm() < crossing.line_clearance_m;
        if is_seating {
            surroundings.limit_course_error(SEATING_ERROR_M);
        }
        let wheels = WHEELS.iter().filter_map(|name| chain.link(name).ok()).filter(|_| is_seating);
        let line = Shape::capsule([-LARGEST_M, 0.0, 0.0], [LARGEST_M, 0.0, 0.0], crossing.line_radius_m);
        surroundings
            .add(KeepOut::new(ObstacleKind::Wire, line, LINE_MARGIN_M).named("line").touched_by(wheels));
    }
}
