//! The executive, through its public interface. No test bounds a time from above.

mod analysis;
mod misses;
mod time_model;

use std::time::Duration;

use hotstick_executive::{CountingAllocator, Job, Task};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

struct Step<F>(F);

impl<F: FnMut(&mut Job) + Send + 'static> Task for Step<F> {
    fn step(&mut self, job: &mut Job) {
        self.0(job);
    }
}
