//! How long before a release a thread wakes, to spin the rest of the way.

use std::time::Duration;

use crate::TaskSpec;
use crate::time::nanos;

/// How threads hide the kernel's wake-up latency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spin {
    /// Sleep until the release.
    Off,
    /// Wake this much earlier.
    Fixed(Duration),
    /// Learn the margin from the wake-ups. It is at most 200 µs, and the margins of the tasks on one
    /// core add up to at most a ninth of its time.
    #[default]
    Auto,
}

const LONGEST_AUTO: Duration = Duration::from_micros(200);
const AUTO_SHARE_OF_CORE: f64 = 1.0 / 9.0;
/// The margin is this many times the slowest recent wake-up: their tail is long.
const SAFETY_FACTOR: u64 = 2;
/// The margin shrinks by this part of itself per job, so a slow wake-up counts for about as many jobs.
const MEMORY_JOBS: u64 = 2048;

impl Spin {
    /// The longest that `task` can spin before a release, as one of `schedule`.
    pub fn longest(self, task: &TaskSpec, schedule: &[TaskSpec]) -> Duration {
        match self.of(task) {
            Self::Off => Duration::ZERO,
            Self::Fixed(margin) => margin,
            Self::Auto => {
                let shares_core = |other: &&TaskSpec| task.core.is_some() && other.core == task.core;
                let neighbours =
                    schedule.iter().filter(shares_core).filter(|other| self.of(other) == Self::Auto);
                let rate = neighbours.map(TaskSpec::rate_hz).sum::<f64>().max(task.rate_hz());
                Duration::from_secs_f64((AUTO_SHARE_OF_CORE / rate).min(LONGEST_AUTO.as_secs_f64()))
            }
        }
    }

    /// What `task` does in a run with this setting.
    fn of(self, task: &TaskSpec) -> Self {
        task.spin.unwrap_or(if task.is_realtime() { self } else { Self::Off })
    }
}

/// One thread's margin. It starts at its limit, so that a slow task is on time from its first job.
pub(crate) struct Margin {
    nanos: u64,
    /// `None` if the margin is fixed.
    limit: Option<u64>,
}

impl Margin {
    pub(crate) fn new(spin: Spin, task: &TaskSpec, schedule: &[TaskSpec]) -> Self {
        let longest = nanos(spin.longest(task, schedule));
        Self { nanos: longest, limit: (spin.of(task) == Spin::Auto).then_some(longest) }
    }

    pub(crate) fn nanos(&self) -> u64 {
        self.nanos
    }

    pub(crate) fn learn(&mut self, wake_ns: u64) {
        if let Some(limit) = self.limit {
            let remembered = self.nanos - self.nanos / MEMORY_JOBS;
            self.nanos = remembered.max(wake_ns.saturating_mul(SAFETY_FACTOR)).min(limit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn task(period_us: u64, core: usize) -> TaskSpec {
        TaskSpec::new("task", Duration::from_micros(period_us)).realtime(core, 50)
    }

    #[test]
    fn the_tasks_of_a_core_share_its_budget() {
        let schedule = [task(1000, 0), task(1000, 0), task(1000, 1), task(100_000, 2)];
        let longest = schedule.each_ref().map(|task| Spin::Auto.longest(task, &schedule).as_micros());
        assert_eq!(longest, [55, 55, 111, 200]);
    }

    #[test]
    fn the_margin_sinks_on_a_quick_host_and_jumps_at_one_slow_wake_up() {
        let mut margin = Margin::new(Spin::Auto, &task(1000, 0), &[]);
        (0..20_000).for_each(|_| margin.learn(5_000));
        assert_eq!(margin.nanos(), 10_000);
        margin.learn(30_000);
        assert_eq!(margin.nanos(), 60_000);
        margin.learn(u64::MAX);
        assert_eq!(margin.nanos(), 111_111);
    }
}
