//! The task that stands in for `magnetometer` in a replay.

use std::collections::VecDeque;

use crossbeam_channel::Receiver;
use hotstick_executive::{Job, Sender, Task};
use hotstick_sensing::FieldSample;

use super::Sample;

/// A step beyond these ends a stretch: nothing known before it is of use after it.
const STEPS_NS: std::ops::RangeInclusive<i64> = -1_000_000_000..=5_000_000_000;

/// The samples that the player has released.
#[derive(Clone)]
pub(super) struct Supply {
    batches: Receiver<Vec<Sample>>,
    batch: VecDeque<Sample>,
}

impl Supply {
    pub(super) fn new(batches: Receiver<Vec<Sample>>) -> Self {
        Self { batches, batch: VecDeque::new() }
    }

    /// Waits for the next sample, or for the end of the log.
    fn peek(&mut self) -> Option<Sample> {
        while self.batch.is_empty() {
            self.batch = self.batches.recv().ok()?.into();
        }
        self.batch.front().copied()
    }

    pub(super) fn next_stamp(&mut self) -> Option<i64> {
        self.peek().map(|sample| sample.stamp)
    }
}

/// Sends in each job the samples that are known by its deadline. It waits for them, which only a
/// task in virtual time may do.
pub(super) struct Feeder {
    supply: Supply,
    sender: Sender<FieldSample>,
    origin: i64,
    latest: i64,
    per_job: usize,
    is_done: bool,
}

impl Feeder {
    pub(super) fn new(supply: Supply, sender: Sender<FieldSample>, origin: i64, per_job: usize) -> Self {
        Self { supply, sender, origin, latest: origin, per_job, is_done: false }
    }

    /// What is left for the next stretch.
    pub(super) fn supply(&self) -> Supply {
        self.supply.clone()
    }
}

impl Task for Feeder {
    fn step(&mut self, job: &mut Job) {
        // By now the localizer's job for the last samples is released.
        if self.is_done {
            return job.end_run();
        }
        let deadline = self.origin.saturating_add_unsigned(job.deadline().as_nanos());
        for _ in 0..self.per_job {
            let follows = |sample: &Sample| STEPS_NS.contains(&sample.stamp.saturating_sub(self.latest));
            let Some(sample) = self.supply.peek().filter(follows) else {
                self.is_done = true;
                return;
            };
            if sample.known_at > deadline {
                return;
            }
            self.supply.batch.pop_front();
            self.latest = self.latest.max(sample.stamp);
            if let Some(sample) = sample.since(self.origin) {
                self.sender.send(job, sample);
            }
        }
    }
}
