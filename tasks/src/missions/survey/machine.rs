//! The paper's state machine, with its gaps closed. Hold is on in every state but `drive`.

use std::collections::BTreeSet;
use std::time::Duration;

use hotstick_drivers::ardupilot::ShotMode;
use hotstick_executive::{Job, Latest, Receiver, Sender, Time};
use hotstick_motion::{Joints, MotionLimits, Trajectory};
use hotstick_rt_config::missions::survey::{Io, Mount, Site, SurveyProfile, Targeting};
use hotstick_sensing::geodesy::Aim;

use super::autopilot::CHANNEL_LIFETIME;
use super::stand::Stand;
use super::targeter::{Request, Targeter};
use super::{Navigation, Reception, Shot, Signals, Skip, SurveyFault};
use crate::fault::Fault;
use crate::missions::{StateMachine, Step};
use crate::servo::{Command, Remote};
use crate::sync::{Levels, on_first_node};

crate::states! {
    /// The steps of a survey. Those from `request` on repeat at every trigger.
    pub enum State {
        /// Waits for the drives and the receivers.
        Start = "start",
        /// Holds the rover until the operator lets it go.
        Ready = "ready",
        /// Lets the autopilot drive to its next trigger.
        Drive = "drive",
        /// Reads what the trigger asks for.
        Request = "request",
        /// Waits until the mount's angles can be worked out.
        Fix = "fix",
        /// Turns the mount.
        Aim = "aim",
        /// Runs the camera.
        Capture = "capture",
    }
}

/// Long enough for the autopilot to see Hold, and for the camera to see its trigger fall.
const SHORTEST_LEVEL: Duration = Duration::from_millis(500);
/// For Hold to reach the autopilot, even by the I/O node's watchdog, and for the rover to brake from cruising.
const ROVER_BRAKING: Duration = Duration::from_millis(2500);
/// The mount is not moved for less than this.
const SAME_AIM_RAD: f64 = 1e-5;

/// The state machine's connections. It sends at most one message per job on each.
pub struct Links {
    /// To and from `servo`.
    pub servo: Remote<()>,
    /// From `autopilot`.
    pub signals: Latest<Signals>,
    /// From `gnss`.
    pub navigation: Receiver<Navigation>,
    /// To `sync`, which lowers them at any stop.
    pub outputs: Sender<Levels>,
    /// For the digest and the recording.
    pub shots: Sender<Shot>,
}

/// The mission's state machine.
pub struct Survey {
    targeting: Targeting,
    mount: Mount,
    io: Io,
    limits: MotionLimits,
    links: Links,
    targeter: Targeter,
    signals: Signals,
    awaits_lean: bool,
    triggers_seen: u32,
    /// Outputs keep their value, so an end mark counts only after some other.
    has_begun: bool,
    /// What the present trigger asked for at first, and what is left of it.
    request: Option<(Request, Request)>,
    /// Since when the autopilot has seemed to be past the item that triggered.
    moved_on_at: Option<Time>,
    /// Once the wait for a fix has failed, the request's other parts do not wait again.
    has_given_up: bool,
    /// How many the site has.
    parts: usize,
    shot: Option<Shot>,
    shots: Vec<Shot>,
    reception: Reception,
    /// The latest job, and the latest in which the rover was free to drive.
    now: Time,
    drove_at: Option<Time>,
}

impl Survey {
    /// `limits` are those of the pan and the tilt drive.
    pub fn new(profile: &SurveyProfile, site: Site, limits: MotionLimits, links: Links) -> Self {
        Self {
            targeting: profile.targeting,
            mount: profile.mount,
            io: profile.io,
            limits,
            links: Links {
                servo: links.servo.with_tolerance(profile.mount.tolerance_deg.to_radians()),
                ..links
            },
            parts: site.keypoints.iter().map(|keypoint| keypoint.targets.len()).sum(),
            targeter: Targeter::new(Stand::new(profile.rover, profile.targeting), site),
            signals: Signals::default(),
            awaits_lean: profile.needs_lean(),
            triggers_seen: 0,
            has_begun: false,
            request: None,
            moved_on_at: None,
            has_given_up: false,
            shot: None,
            shots: Vec::new(),
            reception: Reception::default(),
            now: Time::START,
            drove_at: None,
        }
    }

    /// Every part that was shot to the end, or skipped, in order of time.
    pub fn shots(&self) -> &[Shot] {
        &self.shots
    }

    /// The statistics of the whole run.
    pub fn reception(&self) -> Reception {
        self.reception
    }

    fn missing_input(&self) -> Option<SurveyFault> {
        (self.reception.position.is_none().then_some(SurveyFault::NoPositions))
            .or(self.awaits_lean.then_some(SurveyFault::NoLean))
    }

    fn drive(&mut self) -> Result<Step<State>, SurveyFault> {
        self.request = None;
        if self.signals.triggers != self.triggers_seen {
            self.triggers_seen = self.signals.triggers;
            return Ok(Step::Enter(State::Request));
        }
        match self.has_begun && self.signals.marks_end() {
            false => Ok(Step::Working(0.0)),
            true => self.check_coverage().map(|()| Step::Done),
        }
    }

    /// Whether enough of the site's parts were shot to call the survey done.
    fn check_coverage(&self) -> Result<(), SurveyFault> {
        // An autopilot may repeat an item, and a second shot of one part makes up for no other.
        let parts_of = |is_wanted: fn(&&Shot) -> bool| {
            BTreeSet::from_iter(self.shots.iter().filter(is_wanted).map(|shot| (shot.keypoint, shot.part)))
                .len()
        };
        let (taken, parts) = (parts_of(|shot| shot.skipped.is_none()), self.parts.max(parts_of(|_| true)));
        if taken == 0 {
            Err(SurveyFault::NoShots)
        } else if (taken as f64) < self.targeting.min_share * parts as f64 {
            Err(SurveyFault::TooFewShots { taken: taken as u32, parts: parts as u32 })
        } else {
            Ok(())
        }
    }

    fn read_request(&mut self, elapsed: Duration) -> Step<State> {
        // By then every channel that has a value has been confirmed since the trigger.
        match self.targeter.request(&self.signals) {
            Ok(request) if elapsed > CHANNEL_LIFETIME => {
                (self.request, self.has_given_up) = (Some((request, request)), false);
                self.targeter.forget_unconfirmed();
                Step::Enter(State::Fix)
            }
            _ => Step::Working(0.0),
        }
    }

    fn wait_for_fix(&mut self, job: &mut Job, request: Request, elapsed: Duration) -> Step<State> {
        let now = job.now();
        let (aim, fixed) =
            (self.targeter.aim(now, &request, &self.signals), self.targeter.stand.fix(now).is_ok());
        let Targeting { fix_timeout, average, .. } = self.targeting;
        // A fix that came in time gets the time to be averaged.
        let patience = if aim == Err(Skip::ShortFix) { fix_timeout + average } else { fix_timeout };
        let may_mend = request.mode != ShotMode::Relative && aim != Err(Skip::Elsewhere);
        if aim.is_err() && may_mend && !self.has_given_up && elapsed < patience {
            return Step::Working(elapsed.div_duration_f64(patience));
        }
        self.has_given_up = aim.is_err();
        let is_out_of_range = aim.is_ok_and(|aim| !self.mount.reaches(aim.pan_deg, aim.tilt_deg));
        let skipped = aim.err().or(is_out_of_range.then_some(Skip::OutOfRange));
        let Request { mode, keypoint, part, .. } = request;
        let shot = Shot { time: now, keypoint, part, mode, aim: aim.ok(), fixed, skipped };
        self.shot = Some(shot);
        if skipped.is_some() { self.finish(job, shot) } else { Step::Enter(State::Aim) }
    }

    fn turn_mount(&mut self, job: &mut Job, aim: Aim, elapsed: Duration) -> Result<Step<State>, SurveyFault> {
        let Some(mount) = self.links.servo.state() else { return Ok(Step::Working(0.0)) };
        let goal = Joints::from_fn(2, |joint| [aim.pan_deg, aim.tilt_deg][joint].to_radians());
        if mount.at_rest && (mount.commanded - goal).max_abs() > SAME_AIM_RAD {
            let trajectory = Trajectory::through(&[mount.commanded, goal], &self.limits);
            self.links
                .servo
                .command(job, Command::Follow(trajectory.map_err(|_| SurveyFault::NoTrajectory)?));
        } else if self.links.servo.arrived().is_some() && elapsed >= SHORTEST_LEVEL {
            return Ok(Step::Enter(State::Capture));
        }
        Ok(Step::Working(mount.progress))
    }

    fn finish(&mut self, job: &mut Job, shot: Shot) -> Step<State> {
        self.shots.push(shot);
        self.links.shots.send(job, shot);
        match &mut self.request {
            Some((_, left)) if left.part < left.last_part => {
                left.part += 1;
                Step::Enter(State::Fix)
            }
            _ => Step::Enter(State::Drive),
        }
    }

    /// The states from `fix` on, in which the autopilot must stay on the item that triggered.
    fn shoot(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, SurveyFault> {
        let Some((asked, left)) = self.request else { return Ok(Step::Enter(State::Drive)) };
        let asks_for_other = self.targeter.request(&self.signals).is_ok_and(|request| request != asked);
        // Noise on the line may feign either for a moment, and a trigger too.
        let has_moved_on = asks_for_other || self.signals.marks_end();
        self.moved_on_at = has_moved_on.then(|| self.moved_on_at.unwrap_or(job.now()));
        self.triggers_seen = self.signals.triggers;
        match self.moved_on_at {
            Some(since) if job.now() - since > CHANNEL_LIFETIME => return Err(SurveyFault::HoldIgnored),
            Some(_) => return Ok(Step::Working(0.0)),
            None => {}
        }
        match (state, self.shot) {
            (State::Aim | State::Capture, Some(shot))
                if !self.targeter.stand.is_still_since(shot.time, job.now()) =>
            {
                Ok(self.finish(job, Shot { skipped: Some(Skip::Moved), ..shot }))
            }
            (State::Aim, Some(Shot { aim: Some(aim), .. })) => self.turn_mount(job, aim, elapsed),
            (State::Capture, Some(shot)) if elapsed >= self.targeting.capture => Ok(self.finish(job, shot)),
            (State::Capture, _) => Ok(Step::Working(elapsed.div_duration_f64(self.targeting.capture))),
            _ => Ok(self.wait_for_fix(job, left, elapsed)),
        }
    }
}

impl StateMachine for Survey {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.now = job.now();
        self.signals = self.links.signals.get(job).unwrap_or_default();
        self.has_begun |= self.signals.keypoint.is_some() && !self.signals.marks_end();
        self.links.servo.listen(job);
        while let Some(Navigation { epoch, lean }) = self.links.navigation.recv(job) {
            if let Some(epoch) = epoch {
                self.targeter.stand.add_epoch(&epoch);
                self.reception.add_position(&epoch.position);
                epoch.dop.inspect(|dop| self.reception.add_dop(dop));
            }
            if let Some((time, lean)) = lean {
                self.targeter.stand.add_lean(time, lean);
                self.awaits_lean = false;
            }
        }
    }

    fn step(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        let step = match state {
            State::Start if self.links.servo.state().is_some() && self.missing_input().is_none() => {
                Step::Enter(State::Ready)
            }
            State::Ready if elapsed >= SHORTEST_LEVEL => {
                self.triggers_seen = self.signals.triggers;
                Step::Enter(State::Drive)
            }
            State::Start | State::Ready => Step::Working(0.0),
            State::Drive => self.drive()?,
            State::Request => self.read_request(elapsed),
            State::Fix | State::Aim | State::Capture => self.shoot(job, state, elapsed)?,
        };
        let next = if let Step::Enter(next) = step { next } else { state };
        self.drove_at = (next == State::Drive).then_some(job.now()).or(self.drove_at);
        let hold = u8::from((next != State::Drive) != self.io.hold_when_low) << self.io.hold_output;
        let camera = u8::from(next == State::Capture) << self.io.camera_output;
        self.links.outputs.send(job, on_first_node(hold | camera));
        Ok(step)
    }

    fn timeout(&self, state: State) -> Duration {
        let Targeting { start_timeout, drive_timeout, fix_timeout, average, aim_timeout, capture, .. } =
            self.targeting;
        match state {
            State::Start => start_timeout,
            State::Drive => drive_timeout,
            State::Aim => aim_timeout,
            // These end by themselves, or by skipping.
            State::Fix => fix_timeout + average + start_timeout,
            State::Capture => capture + start_timeout,
            State::Ready | State::Request => 4 * SHORTEST_LEVEL,
        }
    }

    fn timeout_cause(&self, state: State) -> Option<Fault> {
        match state {
            State::Start => self.missing_input().map(Fault::Survey),
            State::Drive if self.targeter.stand.is_still_since(self.now, self.now) => {
                Some(SurveyFault::StillHeld.into())
            }
            State::Request => self.targeter.request(&self.signals).err().map(Fault::Survey),
            _ => None,
        }
    }

    /// A rover that the stop holds still has to brake.
    fn has_settled(&self) -> bool {
        !self.io.hold_when_low || self.drove_at.is_none_or(|time| self.now - time >= ROVER_BRAKING)
    }

    fn needs_confirmation(&self, state: State) -> bool {
        state == State::Ready
    }
}
