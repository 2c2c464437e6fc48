//! The rest of a crossing, tried on the model. The servo cannot look ahead, and no claw should open on a crossing
//! that cannot be finished.

use hotstick_motion::{Joints, Pose, Trajectory};
use nalgebra::Vector3;

use super::SnakeFault;
use super::body::WHEELS;
use super::gait::{Action, Leg, ROLL_TOLERANCE_M, State};
use super::loads::Loads;
use super::site::Site;
use super::unfolding::Unfolding;
use crate::claws::End;
use crate::missions::State as _;

/// The least gap that is accepted while the robot tracks a goal.
const TRACKING_GAP_M: f64 = 0.003;
/// Long steps, so that a rehearsal is quick: the path hardly depends on the speed.
const STEP_S: f64 = 0.2;
const STEPS_TO_A_GOAL: usize = 300;
const ARRIVED_WITHIN: f64 = 1e-3;
/// The share of each torque limit that a plan may use. The rest is for inertia, and for what the model leaves out.
const PLANNED_LOAD: f64 = 0.9;
/// A path is weighed at postures this far apart.
const WEIGHING_STEP_RAD: f64 = 0.02;

/// Why the crossing cannot be made.
pub(super) struct Refusal {
    pub(super) fault: SnakeFault,
    /// The state and the two bodies.
    pub(super) cause: Option<String>,
}

/// The model on its way through the states.
pub(super) struct Rehearsal<'a> {
    search: &'a mut Unfolding,
    state: State,
    site: Site,
    posture: Joints,
    peak: Loads,
}

impl<'a> Rehearsal<'a> {
    pub(super) fn new(search: &'a mut Unfolding, state: State, site: Site, posture: Joints) -> Self {
        let peak = Loads::at(search.body.chain(), &site, &posture);
        Self { search, state, site, posture, peak }
    }

    /// Goes on until both claws grip the second line, and gives the path of the first state.
    pub(super) fn run(mut self) -> Result<Trajectory, Refusal> {
        let trajectory = self.play()?;
        while self.state != State::Close {
            self.state = self.state.next();
            self.play()?;
        }
        // Only now, so that a refusal says what the whole crossing would need.
        let body = &self.search.body;
        let borne = self.peak.check(body.chain(), &body.geometry.snake.grip, PLANNED_LOAD);
        borne.map(|()| trajectory).map_err(|fault| Refusal { fault, cause: None })
    }

    /// Goes through the present state. Gives its path, which stands still unless the state follows one.
    fn play(&mut self) -> Result<Trajectory, Refusal> {
        let (start, head) = (self.posture, self.search.body.chain().pose(&self.posture));
        if self.state.holder() != self.site.holder().0 {
            self.site = self.site.seen_from_head(&head);
        }
        let mut path = vec![start];
        match self.search.body.geometry.action(self.state, &self.site, &head) {
            Action::Plan(goal) => path = self.plan(goal)?,
            Action::Twist => path.push(self.twisted(&head)?),
            Action::Roll(distance) => self.roll(distance)?,
            Action::Track(legs) => self.track(&legs)?,
            Action::Grip(_) => self.move_to(start),
        }
        for edge in path.windows(2) {
            let steps = (edge[0].distance(&edge[1]) / WEIGHING_STEP_RAD).ceil().max(1.0);
            (1..=steps as usize).for_each(|step| self.move_to(edge[0].lerp(&edge[1], step as f64 / steps)));
        }
        Trajectory::through(&path, &self.search.limits).map_err(|cause| self.refuse(cause))
    }

    fn move_to(&mut self, posture: Joints) {
        self.posture = posture;
        self.peak = self.peak.peak(&Loads::at(self.search.body.chain(), &self.site, &posture));
    }

    fn refuse(&self, cause: impl std::fmt::Display) -> Refusal {
        let fault = match self.state {
            State::Curl => SnakeFault::NoPathToReady,
            State::Stow => SnakeFault::NoPathToStowed,
            State::Lift => SnakeFault::NoPathToTailReady,
            State::Roll => SnakeFault::NoRoomToRoll,
            State::Approach | State::Walk => SnakeFault::NoRoomToStop,
            State::Withdraw | State::Leave => SnakeFault::CannotLeave(self.state.holder().other()),
            State::Align | State::Seat => SnakeFault::TailOutOfReach,
            _ => SnakeFault::OutOfReach,
        };
        Refusal { fault, cause: Some(format!("in `{}`, {cause}", State::NAMES[self.state.index()])) }
    }

    fn check_free(&self) -> Result<(), Refusal> {
        self.search
            .body
            .obstruction(self.posture, self.posture)
            .map_or(Ok(()), |cause| Err(self.refuse(cause)))
    }

    fn plan(&mut self, goal: Joints) -> Result<Vec<Joints>, Refusal> {
        self.search.body.hang(&self.site, self.site.holder(), self.search.clearance_m, &[]);
        let Unfolding { body, planner, .. } = &*self.search;
        match planner.plan(body.checker(), &body.reordered(self.posture), &[body.reordered(goal)]) {
            Ok(plan) => Ok(plan.path.into_iter().map(|posture| body.reordered(posture)).collect()),
            Err(error) => Err(self.refuse(body.obstruction(self.posture, goal).unwrap_or(error.to_string()))),
        }
    }

    /// The posture in which the head's tyres already bear the torque that they will bear alone. Without it the robot
    /// would turn about the second line as the tail opens, and press the tail's wheels into the first.
    fn twisted(&self, head: &Pose) -> Result<Joints, Refusal> {
        let (body, grip) = (&self.search.body, &self.search.body.geometry.snake.grip);
        let alone = Loads::at(body.chain(), &self.site.seen_from_head(head), &self.posture);
        // More than the grip holds is refused at the end, with what it would need.
        let torque_nm = alone.grips_nm[End::Front as usize].clamp(-grip.holding_nm(), grip.holding_nm());
        let target = head * Pose::rotation(Vector3::x() * grip.twist_rad(torque_nm));
        body.chain()
            .solve(&target, &self.posture)
            .ok_or_else(|| self.refuse("`head` cannot turn about `line`"))
    }

    /// In steps of no more than the clearance.
    fn roll(&mut self, distance: f64) -> Result<(), Refusal> {
        let from = self.site.distance;
        let to = if (distance - from).abs() <= ROLL_TOLERANCE_M { from } else { distance };
        let stride = self.search.clearance_m.max(TRACKING_GAP_M);
        let seating = if self.state.is_seated() { WHEELS } else { &[] };
        let steps = ((to - from).abs() / stride).ceil().max(1.0);
        for step in 1..=steps as usize {
            self.site.distance = from + (to - from) * step as f64 / steps;
            self.search.body.hang(&self.site, self.site.holder(), stride, seating);
            self.check_free()?;
        }
        // A checker passes over the claw that it hangs from, and that one has moved too.
        let ((holder, pose), head) = (self.site.holder(), self.search.body.chain().pose(&self.posture));
        let other = (holder.other(), pose * if holder == End::Rear { head } else { head.inverse() });
        self.search.body.hang(&self.site, other, TRACKING_GAP_M, WHEELS);
        self.check_free()
    }

    fn track(&mut self, legs: &[Leg]) -> Result<(), Refusal> {
        for (index, leg) in legs.iter().enumerate() {
            let may_touch = self.state.is_seated() || (self.state.unseats() && index == 0);
            let seating = if may_touch { WHEELS } else { &[] };
            self.search.body.hang(&self.site, self.site.holder(), TRACKING_GAP_M, seating);
            self.track_leg(leg)?;
        }
        Ok(())
    }

    fn track_leg(&mut self, leg: &Leg) -> Result<(), Refusal> {
        let mut error = f64::INFINITY;
        for _ in 0..STEPS_TO_A_GOAL {
            let Unfolding { body, law, .. } = &*self.search;
            let mut target = body.geometry.target(&leg.goal, &self.site, &body.chain().pose(&self.posture));
            target.gains.iter_mut().flatten().for_each(|gain| *gain = 0.5 / STEP_S);
            let step = law.step(body.chain(), &self.posture, &target, STEP_S);
            self.move_to(self.posture + step.velocity * STEP_S);
            self.check_free()?;
            error = step.error.amax();
            if error < ARRIVED_WITHIN {
                return Ok(());
            }
        }
        let claw = if self.state.holder() == End::Rear { "head" } else { "tail" };
        Err(self.refuse(format_args!("`{claw}` stays {error:.3} m or rad from its goal at `line`")))
    }
}
