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
    /// Learn the margin from the wake-ups. It is at most 200 µs, and the margins on one core add up to
    /// at most a ninth of its time. A task that has its core to itself may take up to 350 µs and 19% of
    /// its period, if its budget leaves room.
    #[default]
    Auto,
}

const LONGEST_AUTO: Duration = Duration::from_micros(200);
const AUTO_SHARE_OF_CORE: f64 = 1.0 / 9.0;
/// Where spinning holds up no other task.
const LONGEST_ALONE: Duration = Duration::from_micros(350);
/// Of the time between the end of its budget and its next release.
const ALONE_SHARE_OF_SLACK: f64 = 0.4;
const ALONE_SHARE_OF_PERIOD: f64 = 0.19;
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
                let shares_core = |other: &&TaskSpec| other.cores().any(|core| Some(core) == task.core);
                let neighbours =
                    schedule.iter().filter(shares_core).filter(|other| self.of(other) == Self::Auto);
                let rate = neighbours.map(TaskSpec::rate_hz).sum::<f64>().max(task.rate_hz());
                let fair =
                    Duration::from_secs_f64((AUTO_SHARE_OF_CORE / rate).min(LONGEST_AUTO.as_secs_f64()));
                let is_alone = schedule.iter().filter(shares_core).count() <= 1;
                let slack = task.period.saturating_sub(task.budget).mul_f64(ALONE_SHARE_OF_SLACK);
                let alone = slack.min(task.period.mul_f64(ALONE_SHARE_OF_PERIOD)).min(LONGEST_ALONE);
                if is_alone { alone.max(fair) } else { fair }
            }
        }
    }

    /// What `task` does in a run with this setting.
    fn of(self, task: &TaskSpec) -> Self {
        task.spin.unwrap_or(if task.is_realtime() { self } else { Self::Off })
    }
}

/// One thread's margin. It starts as long as it may be, so that a slow task is on time from its first job.
pub(crate) struct Margin {
    wanted_ns: u64,
    /// `None` if the margin is fixed.
    limit_ns: Option<u64>,
}

impl Margin {
    pub(crate) fn new(spin: Spin, task: &TaskSpec, schedule: &[TaskSpec]) -> Self {
        let longest_ns = nanos(spin.longest(task, schedule));
        Self { wanted_ns: longest_ns, limit_ns: (spin.of(task) == Spin::Auto).then_some(longest_ns) }
    }

    pub(crate) fn nanos(&self) -> u64 {
        self.wanted_ns
    }

    pub(crate) fn learn(&mut self, wake_ns: u64) {
        let Some(limit_ns) = self.limit_ns else { return };
        let remembered = self.wanted_ns - self.wanted_ns / MEMORY_JOBS;
        self.wanted_ns = remembered.max(wake_ns.saturating_mul(SAFETY_FACTOR)).min(limit_ns);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn task(period_us: u64, core: usize) -> TaskSpec {
        TaskSpec::new("task", Duration::from_micros(period_us))
            .budget(Duration::from_micros(50))
            .realtime(core, 50)
    }

    #[test]
    fn the_tasks_of_a_core_share_its_budget() {
        let busy = task(1000, 3).budget(Duration::from_micros(900));
        let schedule = [task(1000, 0), task(1000, 0), task(1000, 1), task(100_000, 2), busy];
        let longest = schedule.each_ref().map(|task| Spin::Auto.longest(task, &schedule).as_micros());
        assert_eq!(longest, [55, 55, 190, 350, 111]);
    }

    #[test]
    fn the_margin_sinks_on_a_quick_host_and_jumps_at_one_slow_wake_up() {
        let mut margin = Margin::new(Spin::Auto, &task(1000, 0), &[]);
        (0..20_000).for_each(|_| margin.learn(5_000));
        assert_eq!(margin.nanos(), 10_000);
        margin.learn(30_000);
        assert_eq!(margin.nanos(), 60_000);
        margin.learn(u64::MAX);
        assert_eq!(margin.nanos(), 190_000);
    }
}
