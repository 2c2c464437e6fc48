//! What the person beside the robot can do to a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use hotstick_executive::Job;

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

    /// Whether the run was interrupted, and how many steps have been confirmed.
    pub(crate) fn read(&self, job: &mut Job) -> (bool, u32) {
        job.outside(|| (self.interrupted.load(Ordering::Relaxed), self.confirmations.load(Ordering::Relaxed)))
    }
}
