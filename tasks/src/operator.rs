//! What the person beside the robot can do to a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};

use hotstick_executive::Job;
use serde::{Deserialize, Serialize};

/// Shared between the mission and whoever listens to the terminal and to signals.
#[derive(Clone, Debug, Default)]
pub struct Operator {
    /// Set it to stop the run safely. A signal handler may.
    pub interrupted: Arc<AtomicBool>,
    confirmations: Arc<AtomicU32>,
}

impl Operator {
    /// Lets the mission take the step that it is waiting with.
    pub fn confirm(&self) {
        self.confirmations.fetch_add(1, Ordering::Relaxed);
    }

    /// Stops the run safely.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    pub(crate) fn input(&self, job: &mut Job) -> OperatorInput {
        job.outside(|| OperatorInput {
            interrupted: self.interrupted.load(Ordering::Relaxed),
            confirmations: self.confirmations.load(Ordering::Relaxed),
        })
    }
}

/// The share of its speed at which the arm may move, from 0 to 1. Its clones are one value.
///
/// The arm keeps its path at any share, and at zero it waits there.
#[derive(Clone, Debug)]
pub struct SpeedShare(Arc<AtomicU64>);

impl SpeedShare {
    /// One that is [`set`](Self::set) to `share`.
    pub fn new(share: f64) -> Self {
        let new = Self(Arc::default());
        new.set(share);
        new
    }

    /// More than 1 counts as 1, and whatever is not positive as 0.
    pub fn set(&self, share: f64) {
        let share = if share > 0.0 { share.min(1.0) } else { 0.0 };
        self.0.store(share.to_bits(), Ordering::Relaxed);
    }

    /// What it was last set to.
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }

    /// The same for a task, so that a replay finds the same. *Real-time*.
    pub fn read(&self, job: &mut Job) -> f64 {
        job.outside(|| self.get())
    }

    /// Without a share the speed is full.
    pub(crate) fn input(share: Option<&Self>, job: &mut Job) -> f64 {
        share.map_or(1.0, |share| share.read(job))
    }
}

/// What the operator has done so far. Recordings hold its fields in this order.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct OperatorInput {
    pub(crate) interrupted: bool,
    pub(crate) confirmations: u32,
}
