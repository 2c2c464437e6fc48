//! The states of one crossing, and what the robot does in each.

use hotstick_motion::{Joints, Pose};
use hotstick_rt_config::missions::snake::Snake;
use nalgebra::{Translation3, Vector3};

use super::site::{Geometry, Goal, Site};
use crate::claws::{End, Grip};
use crate::missions::State as _;

crate::states! {
    /// The steps of passing a suspension clamp. After the last, the next crossing begins with `Curl`.
    pub enum State {
        /// Waits for the measurements, and opens the head.
        Start = "start",
        /// Follows a planned path to the ready posture.
        Curl = "curl",
        /// Rolls up to the clamp, hanging from the tail.
        Approach = "approach",
        /// Takes the head beside the next line.
        Ga = "ga",
        /// Takes the line between its wheels.
        Gb = "gb",
        /// Seats the wheels on the line.
        Gc = "gc",
        /// Closes the head.
        Clamp = "clamp",
        /// Twists the head's tyres until they bear the weight's torque.
        Transfer = "transfer",
        /// Opens the tail.
        Release = "release",
        /// Takes the tail off the first line.
        Withdraw = "withdraw",
        /// Follows a planned path to the stowed posture.
        Stow = "stow",
        /// Rolls on, hanging from the head, until the tail has passed the clamp.
        Roll = "roll",
        /// Follows a planned path until the tail is under the second line.
        Lift = "lift",
        /// Takes that line between the tail's wheels.
        Align = "align",
        /// Seats them on it.
        Seat = "seat",
        /// Closes the tail.
        Close = "close",
        /// Rolls on with both claws closed, toward the next clamp.
        Walk = "walk",
        /// Opens the head.
        Open = "open",
        /// Takes the head off the line.
        Leave = "leave",
    }
}

impl State {
    pub(super) fn next(self) -> Self {
        Self::ALL.get(self.index() + 1).copied().unwrap_or(Self::Curl)
    }

    /// The end from which the site is measured, and which is taken to bear all the weight.
    pub(super) fn holder(self) -> End {
        if (Self::Release..=Self::Close).contains(&self) { End::Front } else { End::Rear }
    }

    pub(super) fn is_rolling(self) -> bool {
        matches!(self, Self::Approach | Self::Roll | Self::Walk)
    }

    /// Whether the wheels of both claws are on a line, or are about to be.
    pub(super) fn is_seated(self) -> bool {
        (Self::Gc..=Self::Release).contains(&self) || (Self::Seat..=Self::Open).contains(&self)
    }

    /// Whether it begins by lifting a claw's wheels off their line.
    pub(super) fn unseats(self) -> bool {
        matches!(self, Self::Withdraw | Self::Leave)
    }
}

/// The robot does not roll for less than this, in metres.
pub(super) const ROLL_TOLERANCE_M: f64 = 0.015;

/// What one state does.
#[derive(Clone, Debug)]
pub(super) enum Action {
    /// Follows a planned path to this posture.
    Plan(Joints),
    /// Rolls until the site's `distance` is this.
    Roll(f64),
    /// Tracks each in turn.
    Track(Vec<Leg>),
    /// Turns the head about its line, while both claws grip.
    Twist,
    Grip(Grip),
}

/// A goal to track.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub(super) goal: Goal,
    pub(super) kind: LegKind,
}

/// How closely a goal must be met.
#[derive(Clone, Copy, Debug)]
pub(super) enum LegKind {
    /// The robot does not stop there.
    Passing,
    Waypoint,
    /// A claw is to close there.
    Seat,
}

impl Geometry {
    /// What `state` does, if it begins at `site` with the head at `head` in the tail's frame.
    pub(super) fn action(&self, state: State, site: &Site, head: &Pose) -> Action {
        use LegKind::{Passing, Seat, Waypoint};
        let Snake { stand_off_m, beside_m, below_m, stop_m, stance_m, roll_on_m, .. } = self.snake;
        // The head's first wheel runs under the line, and the tail's over it. So to leave its seat the head sinks and
        // the tail rises, and either then slides out to the side of the body.
        let (ga, gb) = (Vector3::new(0.0, beside_m, -stand_off_m), Vector3::z() * -stand_off_m);
        let gc = Vector3::z() * -self.snake.seat_gap_m;
        let tail_beside = Vector3::new(0.0, -beside_m, -stand_off_m);
        let (head_below, tail_below) = (ga - Vector3::z() * below_m, tail_beside + Vector3::z() * below_m);
        let to_next_line = |offset, kind| Leg { goal: Goal::Head(offset), kind };
        let from = |seat: Pose| {
            move |offset: Vector3<f64>, kind| Leg {
                goal: Goal::Tail(Translation3::from(offset) * seat),
                kind,
            }
        };
        // The tail grips upright, so that the head's roll does not add up from one crossing to the next.
        let (from_here, from_seat) = (from(*head), from(Pose::rotation(Vector3::x() * site.roll)));
        match state {
            State::Start | State::Open => Action::Grip(Grip::Open(End::Front)),
            State::Curl => Action::Plan(Joints::new(self.snake.ready_rad)),
            State::Approach => Action::Roll(stop_m),
            State::Ga => Action::Track(vec![to_next_line(head_below, Passing), to_next_line(ga, Waypoint)]),
            State::Gb => Action::Track(vec![to_next_line(gb, Waypoint)]),
            State::Gc => Action::Track(vec![to_next_line(gc, Seat)]),
            State::Clamp | State::Close => Action::Grip(Grip::Both),
            State::Transfer => Action::Twist,
            State::Release => Action::Grip(Grip::Open(End::Rear)),
            State::Withdraw => Action::Track(vec![
                from_here(gb, Waypoint),
                from_here(tail_beside, Waypoint),
                from_here(tail_below, Passing),
            ]),
            State::Stow => Action::Plan(Joints::new(self.snake.stowed_rad)),
            State::Roll => Action::Roll((site.distance - roll_on_m).min(-stance_m)),
            State::Lift => Action::Plan(Joints::new(self.snake.tail_ready_rad)),
            State::Align => Action::Track(vec![
                from_seat(tail_below, Passing),
                from_seat(tail_beside, Waypoint),
                from_seat(gb, Waypoint),
            ]),
            State::Seat => Action::Track(vec![from_seat(gc, Seat)]),
            State::Walk => Action::Roll(stance_m),
            State::Leave => {
                // The way out is along the head's own axes, and it may have rolled.
                let way_out = [(gb, Waypoint), (ga, Waypoint), (head_below, Passing)];
                Action::Track(way_out.map(|(offset, kind)| from_here(head * offset, kind)).into())
            }
        }
    }
}
