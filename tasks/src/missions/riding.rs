//! What the state machines of the robots that ride the line have in common.

use hotstick_executive::{Job, Latest, Message, Receiver, Sender};
use hotstick_motion::{Joints, MotionLimits, Trajectory, TrajectoryError};
use hotstick_rt_config::missions::riding::Wheels;

use crate::claws::{ClawsState, End, Grip};
use crate::fault::Fault;
use crate::servo::{Remote, ServoState};

/// The servo and the claws, as a state machine uses them. A move returns how much of it is done.
pub struct Rider<Goal> {
    pub(super) servo: Remote<Goal>,
    grips: Sender<Grip>,
    claws: Latest<ClawsState>,
    state: ClawsState,
    wanted: Option<Grip>,
}

impl<Goal: Message> Rider<Goal> {
    /// It sends at most one message per job to `servo` and to `claws`.
    pub fn new(servo: Remote<Goal>, grips: Sender<Grip>, claws: Latest<ClawsState>) -> Self {
        Self { servo, grips, claws, state: ClawsState::default(), wanted: None }
    }

    pub(super) fn listen(&mut self, job: &mut Job) {
        self.servo.listen(job);
        self.state = self.claws.get(job).unwrap_or_default();
    }

    /// The arm's state, once the last command has run out.
    pub(super) fn at_rest(&self) -> Option<ServoState> {
        self.servo.state().filter(|arm| arm.at_rest)
    }

    /// Of the trajectory that was last commanded.
    pub(super) fn progress(&self) -> f64 {
        self.servo.state().map_or(0.0, |arm| if arm.at_rest { 1.0 } else { arm.progress.min(0.99) })
    }

    pub(super) fn holds(&self, end: End) -> bool {
        self.state.holds[end as usize]
    }

    /// Moves the claws, once the arm is at rest.
    pub(super) fn grip(&mut self, job: &mut Job, wanted: Grip) -> f64 {
        if self.at_rest().is_none() {
            return 0.0;
        }
        self.grips.send(job, wanted);
        self.wanted = Some(wanted);
        if self.state.shortfall(wanted).is_none() { 1.0 } else { 0.5 }
    }

    /// Why the claws are not as they were last told to be.
    pub(super) fn hindrance(&self) -> Option<Fault> {
        self.state.shortfall(self.wanted?).map(Fault::from)
    }
}

/// A state machine's end of the channels to and from the planner.
pub struct Consultation<Question, Answer> {
    questions: Sender<Question>,
    answers: Receiver<Answer>,
    is_waiting: bool,
}

impl<Question: Message, Answer: Message> Consultation<Question, Answer> {
    /// There is one question at a time.
    pub fn new((questions, answers): (Sender<Question>, Receiver<Answer>)) -> Self {
        Self { questions, answers, is_waiting: false }
    }

    /// Asks, unless a question is open already. Call it in every job until the answer comes.
    pub(super) fn ask(&mut self, job: &mut Job, question: Question) -> Option<Answer> {
        if !self.is_waiting {
            self.questions.send(job, question);
        }
        let answer = self.answers.recv(job);
        self.is_waiting = answer.is_none();
        answer
    }
}

/// Rolls `distance` metres from `drives`. The last of them are wheels, which turn by `senses` at `v / R`.
pub(super) fn roll(
    drives: Joints,
    (wheels, senses): (&Wheels, &[f64]),
    distance: f64,
) -> Result<Trajectory, TrajectoryError> {
    /// The acceleration builds up over about this many seconds.
    const ONSET_S: f64 = 0.25;
    let mut end = drives;
    for (angle, sense) in end.iter_mut().rev().zip(senses.iter().rev()) {
        *angle += sense * distance / wheels.radius_m;
    }
    let (speed, acceleration) =
        (wheels.speed_m_s / wheels.radius_m, wheels.acceleration_m_s2 / wheels.radius_m);
    let limits = MotionLimits::uniform(drives.len(), speed, acceleration, acceleration / ONSET_S);
    Trajectory::through(&[drives, end], &limits)
}
