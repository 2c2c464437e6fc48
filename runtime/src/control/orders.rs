//! The state machine's end of the socket.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use crossbeam_channel::Sender;
use hotstick_executive::Job;
use hotstick_motion::{Joints, Spline};
use serde::{Deserialize, Serialize};

use super::lock;

/// A job journals at most this many numbers, so that a long path cannot overflow the journal's ring.
const NUMBERS_PER_JOB: usize = 1400;

/// What an arm may be asked to do. An error is the client's answer, and nothing moves for it.
pub trait Limits: Send + Sync + 'static {
    /// How many joints it has.
    fn dof(&self) -> usize;

    /// For the goal of a `move`, and each streamed target. It must be quick.
    fn check_posture(&self, posture: &Joints) -> Result<(), String>;

    /// The motion through the rows of a `follow`, whose times rise. It has a thread of its own, and may take long.
    fn fit_path(&self, times: &[f64], positions: Vec<Joints>) -> Result<Spline, String>;
}

/// What a client wants, already checked against the [`Limits`]. Each replaces the one before.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Order {
    /// Go there, by a planned path.
    Move(Joints),
    /// Go to where this begins, and follow it.
    Follow(Spline),
    /// Brake, and stay there.
    Halt,
    /// Start again after a fault.
    Reset,
}

/// What one job reads of an order.
#[derive(Serialize, Deserialize)]
pub(super) struct Piece {
    number: u64,
    part: Part,
}

#[derive(Serialize, Deserialize)]
enum Part {
    Move(Joints),
    Follow { first: usize, total: usize, points: Vec<Joints> },
    Halt,
    Reset,
}

impl Piece {
    pub(super) fn split(number: u64, order: Order) -> Vec<Self> {
        let parts = match order {
            Order::Move(to) => vec![Part::Move(to)],
            Order::Halt => vec![Part::Halt],
            Order::Reset => vec![Part::Reset],
            Order::Follow(path) => {
                let (all, total) = (path.points(), path.points().len());
                let each = NUMBERS_PER_JOB / all.first().map_or(1, |point| point.len().max(1));
                let firsts = (0..).step_by(each).zip(all.chunks(each));
                firsts.map(|(first, points)| Part::Follow { first, total, points: points.to_vec() }).collect()
            }
        };
        parts.into_iter().map(|part| Self { number, part }).collect()
    }
}

/// How the order with this number ended.
pub(super) struct Outcome {
    pub(super) number: u64,
    pub(super) result: Result<(), String>,
}

/// Gives a state machine its orders, and takes its answers. In a replay the orders come from the recording.
pub struct Orders {
    queue: Arc<Mutex<VecDeque<Piece>>>,
    outcomes: Sender<Outcome>,
    /// As much of a path as has come.
    path: Spline,
    /// The number of the last order that was given, until it is answered.
    open: Option<u64>,
}

impl Orders {
    pub(super) fn new(queue: Arc<Mutex<VecDeque<Piece>>>, outcomes: Sender<Outcome>) -> Self {
        Self { queue, outcomes, path: Spline::default(), open: None }
    }

    /// Call it once in every job that can take an order. The one before then needs no answer.
    pub fn next(&mut self, job: &mut Job) -> Option<Order> {
        let Piece { number, part } = job.outside(|| lock(&self.queue).pop_front())?;
        let order = match part {
            Part::Move(to) => Order::Move(to),
            Part::Halt => Order::Halt,
            Part::Reset => Order::Reset,
            Part::Follow { first, total, points } => {
                if first == 0 {
                    self.path = Spline::with_room_for((total + 1) as f64 * Spline::STEP_S);
                }
                self.path.replace_from(first, &points);
                (self.path.points().len() == total).then(|| Order::Follow(std::mem::take(&mut self.path)))?
            }
        };
        self.open = Some(number);
        Some(order)
    }

    /// Tells the client that the last order is done, or why not. Only the first answer to it counts.
    pub fn answer(&mut self, result: Result<(), String>) {
        if let Some(number) = self.open.take() {
            let _ = self.outcomes.send(Outcome { number, result });
        }
    }
}
