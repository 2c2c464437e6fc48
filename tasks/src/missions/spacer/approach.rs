//! Chooses where and which way round to go between the wires, and plans the path there.
//!
//! The servo cannot look ahead. So each choice is rehearsed to the end of the mission on the arm's
//! model, and one that would meet a joint limit, a singularity or a wire is never begun.

use hotstick_motion::{Checker, Joints, MotionLimits, PlanError, Planner, ServoLaw, Trajectory};
use nalgebra::Point3;
use serde::{Deserialize, Serialize};

use super::SpacerFault;
use super::goal::{Attitude, Geometry, Goal, remaining};
use super::wires::Wires;
use crate::planner::Search;

/// Places to try, along the wires from their point nearest the shoulder.
const PLACES_M: [f64; 5] = [0.0, 0.1, -0.1, 0.2, -0.2];
/// The servo takes over this near to the approach pose, in metres and in radians.
const NEAR: (f64, f64) = (0.06, 0.15);
/// The least gap to a wire that a rehearsal accepts.
const REHEARSED_GAP_M: f64 = 0.005;
/// The share of the tolerances that a rehearsal must reach. By the wrist's singularity the damped
/// servo stalls short of its goal, and one that only just arrives in rehearsal may not in the mission.
const REHEARSED_TOLERANCE: f64 = 0.25;
/// Long steps, so that a rehearsal is quick.
const REHEARSAL_STEP_S: f64 = 0.4;
const REHEARSAL_RAD_S: f64 = 0.6;
const REHEARSAL_STEPS: usize = 30;
/// In the choice, a Jacobian whose condition number is this much worse weighs as a radian of travel.
const CONDITION_PER_RADIAN: f64 = 100.0;
/// How far the tool's ends are from the estimate's point, for the effect of an error in heading.
const LEVER_M: f64 = 0.5;

/// The mission's question.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Question {
    /// Where the arm rests.
    pub(super) from: Joints,
    /// A fix.
    pub(super) wires: Wires,
}

/// The planner's answer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "messages are `Copy`")]
pub enum Answer {
    /// The arm is at an approach pose from which the rest works.
    Arrived(Attitude),
    /// Go there, and ask again with the better estimate that it gives.
    Move(Trajectory),
    /// There is no way.
    Refused(SpacerFault),
}

/// The search of the mission's `planner` task.
pub struct Approach {
    /// The mission's figures.
    pub geometry: Geometry,
    /// The arm, in any scene.
    pub checker: Checker,
    /// Finds the path.
    pub planner: Planner,
    /// Times it.
    pub limits: MotionLimits,
    /// The servo's, for the rehearsals.
    pub law: ServoLaw,
    /// What a path keeps from wires that are known exactly.
    pub clearance_m: f64,
}

impl Search for Approach {
    type Question = Question;
    type Answer = Answer;

    fn answer(&mut self, &Question { from, wires }: &Question) -> Answer {
        let wires = wires.still_at(wires.estimate.point);
        let margin = self.margin_m(&wires);
        let depth = self.geometry.spacer.approach_offset_m.max(margin);

        self.set_wires(&wires, REHEARSED_GAP_M);
        if let Some(attitude) = self.attitude_if_arrived(&from, &wires) {
            return Answer::Arrived(attitude);
        }
        let goals = self.ranked_goals(&from, &wires, depth);
        self.set_wires(&wires, margin);
        self.plan(&from, &goals).map_or_else(Answer::Refused, Answer::Move)
    }

    fn explain(&mut self, &Question { from, wires }: &Question, answer: &Answer) -> Option<String> {
        let Answer::Refused(fault) = answer else { return None };
        if *fault == SpacerFault::StartBlocked {
            return self.checker.obstruction(&from, &from);
        }
        let wires = wires.still_at(wires.estimate.point);
        let depth = self.geometry.spacer.approach_offset_m.max(self.margin_m(&wires));
        let goal = self.geometry.under_wires(Attitude { along: wires.estimate.direction, turn: 1.0 }, depth);
        let postures = self.checker.chain().solutions(&self.geometry.target(&goal, &wires).pose, &from);
        let obstruction = self.checker.obstruction(&from, postures.first()?)?;
        Some(format!("on the straight way to the nearest approach pose, {obstruction}"))
    }
}

impl Approach {
    /// What a path keeps from the wires, as well as they are known.
    fn margin_m(&self, wires: &Wires) -> f64 {
        self.clearance_m + 3.0 * (wires.estimate.sigma_m + LEVER_M * wires.estimate.sigma_heading_rad)
    }

    fn set_wires(&mut self, wires: &Wires, margin: f64) {
        let chain = self.checker.chain();
        let scene = self.geometry.scene(chain.link_name(chain.base()), wires, margin);
        self.checker.set_scene(&scene).expect("a fix is finite, and the scene is in the base's frame");
    }

    fn attitude_if_arrived(&self, from: &Joints, wires: &Wires) -> Option<Attitude> {
        let tool = self.checker.chain().pose(from);
        let attitude = self.geometry.situation(&tool, wires).attitude;
        let goal = self.geometry.under_wires(attitude, self.geometry.spacer.approach_offset_m);
        let (distance, angle) = remaining(&self.geometry.target(&goal, wires), &tool);
        (distance < NEAR.0 && angle < NEAR.1 && self.rehearse(*from, wires, attitude).is_some())
            .then_some(attitude)
    }

    /// The approach poses that the arm reaches, best first. Those whose rehearsal fails come last: a
    /// first estimate can be centimetres off, and from there a better one will tell.
    fn ranked_goals(&self, from: &Joints, wires: &Wires, depth: f64) -> Vec<Joints> {
        let (point, direction) = (wires.estimate.point, wires.estimate.direction);
        let nearest = point - direction * point.coords.dot(&direction);
        let mut ranked = Vec::new();
        for point in PLACES_M.map(|place| nearest + direction * place) {
            for (sense, turn) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
                let attitude = Attitude { along: direction * sense, turn };
                for goal in self.postures(from, wires, point, self.geometry.under_wires(attitude, depth)) {
                    let condition = self.rehearse(goal, wires, attitude);
                    let cost = goal.distance(from) + condition.unwrap_or(0.0) / CONDITION_PER_RADIAN;
                    ranked.push((condition.is_none(), cost, goal));
                }
            }
        }
        ranked.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        ranked.into_iter().map(|(.., goal)| goal).collect()
    }

    /// The two postures for `goal` at `point` that are nearest to `from`.
    fn postures(&self, from: &Joints, wires: &Wires, point: Point3<f64>, goal: Goal) -> Vec<Joints> {
        let pose = self.geometry.target(&goal, &wires.still_at(point)).pose;
        let solutions = self.checker.chain().solutions(&pose, from).into_iter();
        solutions.filter(|posture| self.checker.is_free(posture)).take(2).collect()
    }

    /// The worst condition number on the way up, round and down again, if that way works.
    fn rehearse(&self, mut posture: Joints, wires: &Wires, attitude: Attitude) -> Option<f64> {
        let up = self.servo_to(&mut posture, wires, self.geometry.under_wires(attitude, 0.0))?;
        let round = self.servo_to(&mut posture, wires, self.geometry.installed(attitude))?;
        let away = Goal::Fixed(self.geometry.pulled_away(&self.checker.chain().pose(&posture)));
        Some(up.max(round).max(self.servo_to(&mut posture, wires, away)?))
    }

    fn servo_to(&self, posture: &mut Joints, wires: &Wires, goal: Goal) -> Option<f64> {
        let chain = self.checker.chain();
        let mut target = self.geometry.target(&goal, wires);
        target
            .gains
            .iter_mut()
            .flatten()
            .filter(|gain| **gain > 0.0)
            .for_each(|gain| *gain = 0.5 / REHEARSAL_STEP_S);
        // The path hardly depends on the speed, so a slow arm is rehearsed as a fast one.
        let law =
            ServoLaw { speed: self.law.speed * (REHEARSAL_RAD_S / self.law.speed.max_abs()), ..self.law };
        let mut worst_condition = 0.0_f64;
        for _ in 0..REHEARSAL_STEPS {
            if self.geometry.tolerances_left(&target, &chain.pose(posture)) < REHEARSED_TOLERANCE {
                return Some(worst_condition);
            }
            let step = law.step(chain, posture, &target, REHEARSAL_STEP_S);
            *posture += step.velocity * REHEARSAL_STEP_S;
            worst_condition = worst_condition.max(step.condition);
            if !self.checker.is_free(posture) {
                return None;
            }
        }
        None
    }

    fn plan(&self, from: &Joints, goals: &[Joints]) -> Result<Trajectory, SpacerFault> {
        let goal = goals.iter().find(|goal| self.checker.is_free(goal)).ok_or(SpacerFault::OutOfReach)?;
        let plan = self.planner.plan(&self.checker, from, &[*goal]).map_err(|error| match error {
            PlanError::Blocked { .. } | PlanError::OutOfRange { .. } => SpacerFault::StartBlocked,
            _ => SpacerFault::NoPath,
        })?;
        Trajectory::blended(&plan.path, &self.limits, &self.checker).map_err(|_| SpacerFault::NoPath)
    }
}
