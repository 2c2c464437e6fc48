//! Each mission's rig: a task with its devices, and the world that they sit in.

mod contacts;
pub mod crossing;
pub mod live_line;
pub mod riding;
pub mod snake;
pub mod spacer;
pub mod survey;

use std::time::Duration;

use hotstick_drivers::serial::{Chunk, SerialEvent};
use hotstick_executive::{Job, Port, Task};
use hotstick_motion::BodyPair;
use serde::Serialize;

use crate::drives::Truth;
use crate::faults::Schedule;

/// The most chunks that a job writes to one serial line. More wait for the next.
pub const CHUNKS_PER_JOB: usize = 8;

/// A device's end of a serial line.
pub type Line = Port<SerialEvent, Chunk>;

/// A simulated rig. It is reached only through ports, and it alone knows the truth.
pub trait Rig: Task {
    /// What this mission adds to the verdict.
    type Verdict: Serialize;

    /// The verdict on the run so far.
    fn truth(&self) -> Truth<Self::Verdict>;

    /// What the mission has promised and not done so far, as a clause such as "a bolt is loose". With one, a
    /// run fails whatever its controller believes. Contacts and motion are judged from [`truth`](Self::truth).
    fn shortfall(&self) -> Option<String> {
        None
    }

    /// The two bodies of the first contact that [`truth`](Self::truth) counts.
    fn first_contact(&self) -> Option<BodyPair> {
        None
    }

    /// All the run's faults, the tasks' too.
    fn faults(&self) -> &Schedule;

    /// Moves the world on by `step` after the run has ended, with nothing on the ports, so that a late touch or
    /// a falling joint is seen. It is called until two seconds have gone.
    fn run_on(&mut self, _step: Duration) {}

    /// Further figures for the verdict, each after its key.
    fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        Vec::new()
    }
}

fn transmit(job: &mut Job, line: &mut Line, next: impl FnMut() -> Option<Chunk>) {
    std::iter::from_fn(next)
        .take(CHUNKS_PER_JOB)
        .for_each(|chunk| line.write(job, SerialEvent::Bytes(chunk)));
}
