//! One job of `servo`: listen, check the guards, obey, and send the setpoint.

use std::time::Duration;

use hotstick_executive::{Job, Probe, Task, Time};
use hotstick_motion::{Chain, Joints};

use super::course::{self, OnCourse};
use super::mover::{Mover, overlaid};
use super::parked::Parked;
use super::probes::{Probes, Surrounding};
use super::separation::{Breach, Separation, Stride};
use super::{Command, Cycle, Guide, Links, ServoState, Settings, Surroundings, TargetStream};
use crate::arm::{ArmState, Axes, Feedback, Phase, Setpoint, StopRequest, ToolPose};
use crate::fault::{Fault, MotionFault};
use crate::guard::{self, Checked, FirstViolation, Guard, Reading, Violation};
use crate::operator::SpeedShare;

/// After a stop the mission ends the run. If it has not within this time, it is gone.
const MISSION_GRACE: Duration = Duration::from_secs(3);
/// A joint may truly be beyond its limit by this share of its range.
const OVERTRAVEL: f64 = 0.02;
/// The built-in profiles' `can.following_lag_ms`.
const FOLLOWING_LAG: Duration = Duration::from_millis(75);

const SEPARATION: &str = "separation";
const ON_COURSE: &str = "on course";

/// Obeys the latest [`Command`] within the limits, and brakes on any fault.
pub struct Servo<G: Guide> {
    chain: Chain,
    settings: Settings,
    guide: G,
    links: Links<G::Goal>,
    command: Command<G::Goal>,
    commands: u32,
    /// How far into the trajectory the setpoint is. It skips nothing when a release is lost.
    followed_s: f64,
    /// The share of its own speed at which the trajectory runs.
    pace: f64,
    speed: Option<SpeedShare>,
    /// What `speed` is in this job.
    allowed_speed: f64,
    targets: Option<TargetStream>,
    /// From a streamed target until the arm has braked after the last.
    is_streaming: bool,
    guards: Vec<Guard<G, Cycle>>,
    /// The index of the state machine's state.
    state: usize,
    surroundings: Surroundings,
    separation: Separation,
    on_course: OnCourse,
    violation: FirstViolation,
    probes: Probes,
    /// From the time that the arm is ready. Drives past the mover's stay where they were.
    motion: Option<(Mover, Axes)>,
    parked: Option<Parked>,
    tool: Option<ToolPose>,
    fault: Option<Fault>,
    stopped_at: Option<Time>,
}

impl<G: Guide> Servo<G> {
    /// A servo that holds the arm where it finds it.
    pub fn new(chain: Chain, settings: Settings, guide: G, links: Links<G::Goal>) -> Self {
        Self {
            pace: 1.0,
            speed: None,
            allowed_speed: 1.0,
            targets: None,
            is_streaming: false,
            guards: guide.guards(),
            state: 0,
            surroundings: Surroundings::new(),
            separation: Separation::new(&chain, settings.delay),
            on_course: OnCourse::new(FOLLOWING_LAG),
            violation: FirstViolation::default(),
            probes: Probes::default(),
            chain,
            settings,
            guide,
            links,
            command: Command::Hold,
            commands: 0,
            followed_s: 0.0,
            motion: None,
            parked: None,
            tool: None,
            fault: None,
            stopped_at: None,
        }
    }

    /// How far behind its setpoints a sound drive may run, and still be on course. It is 75 ms otherwise.
    pub fn following_lag(mut self, lag: Duration) -> Self {
        self.on_course.lag = lag;
        self
    }

    /// Keeps to this share of a trajectory's speed, and of the limits while tracking.
    pub fn with_speed(self, speed: Option<SpeedShare>) -> Self {
        Self { speed, ..self }
    }

    /// With `targets`, it follows them whenever it is told to hold. It then also outlasts a stop, and takes up the
    /// arm where it finds it if `sync` starts again.
    pub fn serving(self, targets: Option<TargetStream>) -> Self {
        Self { targets, ..self }
    }

    /// Shows `guards` each check of a guard, and `surroundings` the obstacles, ten times a second.
    pub fn probed(mut self, guards: Probe<Checked>, surroundings: Probe<Surrounding>) -> Self {
        self.probes = Probes { guards, surroundings, ..Probes::default() };
        self
    }

    /// Stops unless the first drives are within `tolerance` of `drives` until the arm is ready.
    pub fn parked_at(mut self, drives: Option<Joints>, tolerance: f64) -> Self {
        self.parked = drives.map(|drives| Parked { drives, tolerance });
        self
    }

    /// The guard that makes this task ask for the stop, if one does. It stays up to date.
    pub fn first_violation(&self) -> FirstViolation {
        self.violation.clone()
    }

    fn joints(&self, drives: &[f64]) -> Joints {
        self.guide.joints(overlaid(Joints::zeros(self.chain.dof()), drives))
    }

    /// If the command is a trajectory, its setpoint at `time` and its duration.
    fn sample(&self, time: f64) -> Option<(hotstick_motion::Setpoint, f64)> {
        match &self.command {
            Command::Follow(trajectory) => Some((trajectory.sample(time), trajectory.duration())),
            Command::Drive(quintic) => Some((quintic.sample(time), quintic.duration())),
            Command::Track(goal) => self.guide.trajectory(goal, time),
            Command::Hold => None,
        }
    }

    fn listen(&mut self, job: &mut Job) {
        self.allowed_speed = SpeedShare::input(self.speed.as_ref(), job);
        self.guide.listen(job);
        self.targets.iter_mut().for_each(|targets| targets.listen(job));
        for watch in &mut self.links.watches {
            self.fault = self.fault.or(watch.check(job).err());
            self.state = watch.state(job).unwrap_or(self.state);
        }
        while let Some(command) = self.links.commands.recv(job) {
            (self.command, self.followed_s, self.pace) = (command, 0.0, self.allowed_speed);
            self.commands += 1;
        }
    }

    fn streamed_target(&self) -> Option<Joints> {
        self.targets.as_ref()?.target()
    }

    /// After a stop. Only a task that is still silent, or an interrupt, is a fault again in the next job.
    fn stand_by(&mut self) {
        if self.fault.take().is_none() {
            self.stopped_at = None;
        }
        (self.command, self.motion) = (Command::Hold, None);
        self.on_course.forget();
        self.separation.forget();
    }

    fn measure(&mut self, job: &mut Job, feedback: &Feedback) -> ToolPose {
        match self.tool {
            Some(tool) if tool.time == feedback.time => tool,
            _ => {
                let tool =
                    ToolPose { time: feedback.time, pose: self.chain.pose(&self.joints(&feedback.position)) };
                self.links.tool.send(job, tool);
                *self.tool.insert(tool)
            }
        }
    }

    /// A joint that reads far beyond its range has a wrong zero or scale, and must not be enabled.
    fn check_range(&self, feedback: &Feedback) -> Result<(), MotionFault> {
        if self.guide.may_start_out_of_range() {
            return Ok(());
        }
        let measured = self.joints(&feedback.position);
        (1..).zip(measured.iter().zip(self.chain.limits())).try_for_each(|(joint, (&position, range))| {
            let limit = position.clamp(range.lower, range.upper);
            if (position - limit).abs() > OVERTRAVEL * (range.upper - range.lower) {
                return Err(MotionFault::OutOfRange {
                    joint,
                    position: position as f32,
                    limit: limit as f32,
                });
            }
            Ok(())
        })
    }

    fn too_near(&self, Breach { fault, bodies }: Breach) -> Fault {
        self.violation.note_between(Violation { guard: SEPARATION, fault: fault.into() }, bodies)
    }

    fn check_guards(
        &mut self,
        job: &Job,
        mover: &Mover,
        feedback: &Feedback,
        tool: ToolPose,
    ) -> Result<(), Fault> {
        let (now, drives) = (job.now(), mover.position());
        let (commanded, measured) = (self.joints(&drives), self.joints(&feedback.position));
        let cycle =
            Cycle { now, when: now + self.settings.delay, commanded, measured, tool, state: self.state };
        self.surroundings.clear();
        self.guide.surroundings(&cycle, &self.chain, &mut self.surroundings);
        guard::check_probed(&self.guards, self.state, &self.guide, &cycle, job, &mut self.probes.guards)
            .map_err(|violation| self.violation.note(violation))?;

        let error = self.on_course.error(job.period(), drives, &overlaid(drives, &feedback.position));
        let (actual, mut worst) = (self.joints(&(drives + error)), Reading::at_most(0.0, 0.0));
        let found = course::check(&self.chain, &self.surroundings, &commanded, &actual, &mut worst);
        let checked = Checked { guard: ON_COURSE, holds: found.is_ok(), reading: Some(worst), unit: "m" };
        self.probes.guards.note(job, || checked);
        found.map_err(|fault| self.violation.note(Violation { guard: ON_COURSE, fault: fault.into() }))?;
        self.separation
            .check(&self.chain, &self.surroundings, &commanded, job.period())
            .map_err(|breach| self.too_near(breach))
    }

    /// Shows the probes the separation that was checked at `drives`, and the obstacles.
    fn note_separation(&mut self, job: &Job, drives: &Joints) {
        if self.probes.guards.is_on() {
            let holds = self.violation.get().is_none_or(|broken| broken.guard != SEPARATION);
            let (posture, floor_m) = (self.joints(drives), self.separation.floor_m);
            let reading = self.probes.tightest_gap(&self.chain, &self.surroundings, &posture, floor_m);
            self.probes.guards.note(job, || Checked { guard: SEPARATION, holds, reading, unit: "m" });
        }
        self.probes.snapshot(job, &self.chain, &self.surroundings, self.fault.is_some());
    }

    /// One period at `velocity`, from where `mover` is.
    fn stride(&self, job: &Job, mover: &Mover, velocity: Joints) -> Stride {
        let (from, to) = (mover.position(), mover.position() + velocity * job.period().as_secs_f64());
        Stride { from: self.joints(&from), to: self.joints(&to), braking_s: mover.braking_s(&velocity) }
    }

    /// How much of `velocity` the guard "separation" allows.
    fn speed_share(&mut self, job: &Job, mover: &Mover, velocity: Joints) -> Result<f64, Fault> {
        let wanted = self.stride(job, mover, velocity);
        self.separation
            .speed_share(&self.chain, &self.surroundings, &wanted)
            .map_err(|breach| self.too_near(breach))
    }

    /// Moves the setpoint on by one period, unless that breaks the separation.
    fn obey(&mut self, job: &Job, mover: &mut Mover) -> Result<(), Fault> {
        let mut moved = *mover;
        let (share, is_tracking) = match &self.command {
            _ if self.sample(0.0).is_some() => (self.follow(job, &mut moved)?, false),
            Command::Track(goal)
                if let Some(target) = self.guide.target(goal, job.now() + self.settings.delay)? =>
            {
                let velocity = mover.tracking_velocity(&self.chain, target, self.allowed_speed);
                let share = self.speed_share(job, mover, velocity)?;
                moved.accelerate_to(velocity * share);
                (share, true)
            }
            Command::Hold if let Some(target) = self.streamed_target() => {
                let velocity = mover.closing_velocity(&target, self.allowed_speed);
                let share = self.speed_share(job, mover, velocity)?;
                moved.accelerate_each_to(velocity * share);
                self.is_streaming = true;
                (share, true)
            }
            Command::Hold if self.is_streaming => {
                mover.accelerate_each_to(Joints::zeros(mover.position().len()));
                self.is_streaming = mover.velocity().max_abs() > 0.0;
                return Ok(());
            }
            _ => {
                mover.brake();
                return Ok(());
            }
        };
        let taken = self.stride(job, mover, moved.velocity());
        if share < 1.0 {
            self.separation
                .check_stop(&self.chain, &self.surroundings, &taken)
                .map_err(|breach| self.too_near(breach))?;
        }
        if is_tracking {
            self.separation.check_own_links(&self.chain, &taken).map_err(|breach| self.too_near(breach))?;
        }
        *mover = moved;
        Ok(())
    }

    /// Goes on along the trajectory, and gives the share of its speed that was allowed. It keeps its path at any pace.
    fn follow(&mut self, job: &Job, mover: &mut Mover) -> Result<f64, Fault> {
        let period_s = job.period().as_secs_f64();
        let is_there = |(start, _): (hotstick_motion::Setpoint, f64)| mover.rests_at(&start.position);
        if self.followed_s == 0.0 && !self.sample(0.0).is_some_and(is_there) {
            return Err(Fault::TrajectoryElsewhere);
        }
        self.guide.check_plan(job.now())?;
        let Some((ahead, duration)) = self.sample(self.followed_s + self.pace * period_s) else {
            return Ok(1.0);
        };
        let velocity = mover.widened(&ahead.velocity);
        let share = self.speed_share(job, mover, velocity)?;
        self.pace = mover.next_pace(&velocity, self.pace, share.min(self.allowed_speed));
        self.followed_s += self.pace * period_s;
        mover.move_to(self.sample(self.followed_s).map_or(ahead, |(setpoint, _)| setpoint), self.pace);
        if self.followed_s >= duration {
            self.command = Command::Hold;
        }
        Ok(share)
    }

    fn drive(&mut self, job: &mut Job, feedback: &Feedback, tool: ToolPose) {
        let found = overlaid(Joints::zeros(self.settings.acceleration.len()), &feedback.position);
        let begin = || (Mover::new(self.settings, job.period(), found), feedback.position);
        let (mut mover, mut position) = self.motion.unwrap_or_else(begin);
        if self.fault.is_none() {
            let checked_at = mover.position();
            self.fault = self
                .check_guards(job, &mover, feedback, tool)
                .and_then(|()| self.obey(job, &mut mover))
                .err();
            self.note_separation(job, &checked_at);
        }
        if self.fault.is_some() {
            mover.brake();
        }
        let drives = mover.position();
        position[..drives.len()].copy_from_slice(&drives);
        self.motion = Some((mover, position));
        self.links.setpoints.send(job, Setpoint { position });

        let state = ServoState {
            commands: self.commands,
            commanded: self.joints(&drives),
            drives,
            measured: self.joints(&feedback.position),
            tool,
            progress: self.sample(0.0).map_or(1.0, |(_, duration)| (self.followed_s / duration).min(1.0)),
            at_rest: matches!(self.command, Command::Hold) && !self.is_streaming && mover.rests_at(&drives),
        };
        self.links.state.send(job, state);
    }
}

impl<G: Guide> Task for Servo<G> {
    fn step(&mut self, job: &mut Job) {
        self.listen(job);
        if let Some(ArmState { phase, feedback, .. }) = self.links.arm.get(job) {
            // Measured while stopping too: the sensors on the tool go on.
            let measured = feedback.map(|feedback| (feedback, self.measure(job, &feedback)));
            if let (Phase::Starting, Some(feedback)) = (phase, feedback) {
                self.fault = self.fault.or(self.check_range(&feedback).err().map(Fault::from));
            }
            if let (Some(parked), Some(feedback), None) = (self.parked, feedback, self.motion) {
                self.fault = self.fault.or(parked.check(&feedback.position).err().map(Fault::from));
            }
            if let (Phase::Ready, Some((feedback, tool))) = (phase, measured) {
                self.drive(job, &feedback, tool);
            }
            let is_over = matches!(phase, Phase::Stopped { .. }) || self.links.arm.age(job) > MISSION_GRACE;
            if is_over && job.now() - *self.stopped_at.get_or_insert(job.now()) > MISSION_GRACE {
                job.end_run();
            }
            if self.targets.is_some() && matches!(phase, Phase::Stopped { .. }) {
                self.stand_by();
            }
        }
        if let Some(fault) = self.fault {
            self.links.stop.send(job, StopRequest::Fault(fault));
        }
    }
}
