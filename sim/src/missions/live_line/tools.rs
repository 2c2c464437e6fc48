//! The coupling and the four tools, behind one digital I/O node.

use std::time::Duration;

use hotstick_motion::Pose;
use hotstick_rt_config::missions::live_line::{
    FINISHED, IN_JAWS, LOCK, LOCKED, LiveLineProfile, Operation, RUN, TOOLS, UNLOCK, VOLTAGE,
};

use super::place::Place;
use super::{Verdict, World};

/// The coupling docks, and the rack takes a tool back, within this distance and angle.
const DOCKED_M: f64 = 0.002;
const DOCKED_RAD: f64 = 0.01;
/// The touches of docking and working are intended within this distance of their place.
const INTENDED_M: f64 = 0.06;
const LATCH_TIME: Duration = Duration::from_millis(300);
/// How long each tool takes.
const WORK_TIMES: [Duration; TOOLS.len()] =
    [Duration::from_secs(4), Duration::from_secs(1), Duration::from_secs(5), Duration::from_secs(2)];

pub(super) struct Tools {
    pub(super) held: Option<usize>,
    pub(super) line_is_dead: bool,
    /// The operations of this run, in their order. Those before `work.resume_at` were done by an earlier one.
    pub(super) job: Vec<(Operation, Place)>,
    had_lead: bool,
    /// The tools that were let go of outside the rack.
    fallen: [bool; TOOLS.len()],
    latching: Duration,
    /// How long the tool has run, if it is running; and how much of that on target.
    running: Option<(Duration, Duration)>,
    operations_done: usize,
    worst_error_m: Option<f64>,
}

fn distance(a: &Pose, b: &Pose) -> f64 {
    (a.translation.vector - b.translation.vector).norm()
}

fn is_docked(jaws: &Pose, slot: &Pose) -> bool {
    distance(jaws, slot) < DOCKED_M && jaws.rotation.angle_to(&slot.rotation) < DOCKED_RAD
}

impl Tools {
    pub(super) fn new(profile: &LiveLineProfile, world: &World) -> Self {
        let work = &profile.work;
        Self {
            held: None,
            line_is_dead: false,
            job: work
                .remaining()
                .map(|operation| (operation, Place::of(operation, profile, world)))
                .collect(),
            had_lead: work.remaining().next().is_some_and(|first| work.operations.has_lead_before(first)),
            fallen: [false; TOOLS.len()],
            latching: Duration::ZERO,
            running: None,
            operations_done: 0,
            worst_error_m: None,
        }
    }

    /// The operations that the held tool is for, each after its number in the job.
    fn of_held_tool(&self) -> impl Iterator<Item = (usize, &(Operation, Place))> {
        self.job.iter().enumerate().filter(|(_, (operation, _))| Some(operation.tool()) == self.held)
    }

    /// Obeys the node's outputs for one period, and gives its inputs.
    pub(super) fn step(&mut self, world: &World, jaws: &Pose, outputs: u8, period: Duration) -> u8 {
        // The latch stays as it is unless it is told otherwise, so it needs no power to hold.
        let must_change = outputs & (LOCK | UNLOCK) == if self.held.is_some() { UNLOCK } else { LOCK };
        self.latching = if must_change { self.latching + period } else { Duration::ZERO };
        if self.latching >= LATCH_TIME {
            self.latch(world, jaws);
        }
        let locked = if self.held.is_some() { LOCKED } else { 0 };
        let in_jaws = if self.of_held_tool().any(|(_, (_, place))| place.is_in(jaws)) { IN_JAWS } else { 0 };
        match self.held.filter(|_| outputs & RUN != 0) {
            Some(tool) => locked | in_jaws | self.work(tool, jaws, period),
            None => {
                self.running = None;
                locked | in_jaws
            }
        }
    }

    fn latch(&mut self, world: &World, jaws: &Pose) {
        match self.held.take() {
            Some(tool) => self.fallen[tool] = !is_docked(jaws, &world.slots[tool]),
            None => {
                self.held =
                    (0..TOOLS.len()).find(|&tool| !self.fallen[tool] && is_docked(jaws, &world.slots[tool]))
            }
        }
    }

    /// A tool runs its course and says so even in thin air. Only on target does it achieve anything.
    fn work(&mut self, tool: usize, jaws: &Pose, period: Duration) -> u8 {
        let places = self.of_held_tool().map(|(number, &(operation, place))| (number, operation, place));
        let nearest = places.min_by(|(.., a), (.., b)| a.distance(jaws).total_cmp(&b.distance(jaws)));
        let (ran, on_target) = self.running.get_or_insert_default();
        *ran += period;
        if let Some((.., place)) = nearest {
            *on_target += if place.is_in(jaws) { period } else { Duration::ZERO };
            self.worst_error_m = Some(place.distance(jaws).max(self.worst_error_m.unwrap_or(0.0)));
        }
        if *ran < WORK_TIMES[tool] {
            return 0;
        }
        let worked = nearest.filter(|(number, ..)| ran == on_target && self.operations_done >= *number);
        let Some((number, operation, _)) = worked else { return FINISHED };
        self.operations_done = self.operations_done.max(number + 1);
        FINISHED | if operation == Operation::Test && !self.line_is_dead { VOLTAGE } else { 0 }
    }

    pub(super) fn is_running(&self) -> bool {
        self.held.zip(self.running).is_some_and(|(tool, (ran, _))| ran < WORK_TIMES[tool])
    }

    pub(super) fn lead_is_installed(&self) -> bool {
        self.had_lead || self.job[..self.operations_done].iter().any(|(done, _)| *done == Operation::Clamp)
    }

    /// Whether the arm is where it docks or works.
    pub(super) fn may_touch(&self, world: &World, jaws: &Pose) -> bool {
        match self.held {
            Some(_) => self.of_held_tool().any(|(_, (_, place))| place.distance(jaws) < INTENDED_M),
            None => world.slots.iter().any(|slot| distance(jaws, slot) < INTENDED_M),
        }
    }

    /// Whether the tool is on its way straight up to its work, from `standoff_m` below, or there.
    pub(super) fn is_at_work(&self, jaws: &Pose, standoff_m: f64) -> bool {
        self.of_held_tool().any(|(_, (_, place))| {
            let offset = (place.pose_for(jaws).inverse() * jaws).translation.vector;
            offset.xy().norm() < INTENDED_M && (-standoff_m..INTENDED_M).contains(&offset.z)
        })
    }

    pub(super) fn first_dropped(&self) -> Option<&'static str> {
        TOOLS.into_iter().zip(self.fallen).find_map(|(tool, has_fallen)| has_fallen.then_some(tool))
    }

    pub(super) fn dropped(&self) -> u32 {
        self.fallen.iter().map(|&fallen| u32::from(fallen)).sum()
    }

    pub(super) fn verdict(&self) -> Verdict {
        Verdict {
            operations_done: self.operations_done,
            tools_in_rack: TOOLS.len() - self.dropped() as usize - usize::from(self.held.is_some()),
            position_error_mm: self.worst_error_m.map(|error| error * 1e3),
        }
    }
}
