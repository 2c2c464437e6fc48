//! Each mission's rig: a task with its devices, and the world that they sit in.

pub mod spacer;

use hotstick_executive::Task;
use serde::Serialize;

use crate::drives::Truth;
use crate::faults::Schedule;

/// A simulated rig. It is reached only through ports, and it alone knows the truth.
pub trait Rig: Task {
    /// What this mission adds to the verdict.
    type Verdict: Serialize;

    /// The verdict on the run so far.
    fn truth(&self) -> Truth<Self::Verdict>;

    /// All the run's faults, the tasks' too.
    fn faults(&self) -> &Schedule;
}
