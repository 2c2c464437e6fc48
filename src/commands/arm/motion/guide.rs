//! What runs inside `servo`: the ceiling, and the path that is being followed.
//!
//! A path comes in pieces, and is whole before it begins. So the arm never waits for a normal thread.

use std::fmt;

use hotstick_executive::{Job, Receiver, Sender, Time};
use hotstick_motion::{Chain, Joints, ServoTarget, Setpoint, Spline};
use hotstick_tasks::fault::{Fault, ObstacleKind};
use hotstick_tasks::servo::{Cycle, Guide, KeepOut, Surroundings};
use serde::{Deserialize, Serialize};

use super::{Allowance, Model};

pub(super) const PIECES_PER_JOB: usize = 16;
const POINTS_PER_PIECE: usize = 32;

/// Some of a path's control points.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Piece {
    first: usize,
    len: usize,
    points: [Joints; POINTS_PER_PIECE],
}

impl Piece {
    /// Those of `path` from `first` on, if it has more.
    pub(super) fn of(path: &Spline, first: usize) -> Option<Self> {
        let rest = path.points().get(first..).filter(|rest| !rest.is_empty())?;
        let points = std::array::from_fn(|index| rest.get(index).copied().unwrap_or_default());
        Some(Self { first, len: rest.len().min(POINTS_PER_PIECE), points })
    }

    pub(super) fn end(&self) -> usize {
        self.first + self.len
    }
}

#[derive(Clone, Copy, Serialize)]
pub(super) enum Goal {
    /// The path that was sent last, which has this many control points.
    Path(usize),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct PathLost;

impl fmt::Display for PathLost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a part of the path did not reach the servo, so the arm did not begin it")
    }
}

pub(super) struct PathGuide {
    pieces: Receiver<Piece>,
    path: Spline,
    ceiling: Option<KeepOut>,
    may_start_out_of_range: bool,
    /// The setpoint that the drives had, less where they were.
    following_error: Option<Joints>,
    following_errors: Sender<Joints>,
}

impl PathGuide {
    pub(super) fn new(
        model: &Model,
        allowance: Allowance,
        pieces: Receiver<Piece>,
        following_errors: Sender<Joints>,
    ) -> Self {
        // Less than a path keeps, so that a proved one is not held up.
        let margin_m = model.common.planner.clearance_m / 2.0;
        Self {
            pieces,
            path: Spline::with_room_for(allowance.longest_path_s),
            ceiling: model.ceiling.map(|shape| KeepOut::new(ObstacleKind::Ceiling, shape, margin_m)),
            may_start_out_of_range: allowance.may_start_out_of_range,
            following_error: None,
            following_errors,
        }
    }
}

impl Guide for PathGuide {
    type Goal = Goal;

    fn listen(&mut self, job: &mut Job) {
        while let Some(Piece { first, len, points }) = self.pieces.recv(job) {
            self.path.replace_from(first, &points[..len]);
        }
        if let Some(error) = self.following_error.take() {
            self.following_errors.send(job, error);
        }
    }

    fn surroundings(&mut self, cycle: &Cycle, _: &Chain, surroundings: &mut Surroundings) {
        self.following_error = Some(cycle.commanded - cycle.measured);
        self.ceiling.iter().for_each(|ceiling| surroundings.add(ceiling.clone()));
    }

    fn trajectory(&self, &Goal::Path(points): &Goal, time: f64) -> Option<(Setpoint, f64)> {
        (self.path.points().len() == points).then(|| (self.path.sample(time), self.path.duration()))
    }

    fn may_start_out_of_range(&self) -> bool {
        self.may_start_out_of_range
    }

    fn target(&mut self, _: &Goal, _: Time) -> Result<Option<ServoTarget>, Fault> {
        Err(Fault::custom(PathLost))
    }
}
