//! Places time zero so that releases keep clear of the kernel's tick.
//!
//! The tick comes at whole multiples of its period on the monotonic clock, and its interrupt takes
//! up to tens of microseconds even from a `SCHED_FIFO` thread. Usual periods are commensurate with
//! it, so a release that meets it once meets it again and again.

use crate::TaskSpec;
use crate::time::{gcd, nanos};

const CANDIDATES: u64 = 400;
/// Releases that fall this densely between ticks meet them whatever the phase.
const DENSEST_NS: u64 = 50_000;

/// The best time zero from `earliest` on, less than two ticks later.
pub(super) fn origin_clear_of_tick(earliest: u64, tick_ns: u64, schedule: &[TaskSpec]) -> u64 {
    let clearance = |phase: u64| {
        let of_task = |task: &TaskSpec| {
            let spacing = gcd(nanos(task.period), tick_ns);
            let after_tick = (phase + nanos(task.offset) % spacing) % spacing;
            (spacing >= DENSEST_NS).then_some(after_tick.min(spacing - after_tick))
        };
        let urgent = schedule.iter().filter(|task| task.is_realtime() || task.spin.is_some());
        urgent.filter_map(of_task).min()
    };
    let phases = (0..CANDIDATES).map(|step| step * tick_ns / CANDIDATES);
    earliest.next_multiple_of(tick_ns) + phases.max_by_key(|&phase| clearance(phase)).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn the_tick_falls_in_the_widest_gap_between_releases_even_after_years_of_uptime() {
        let task = |period, offset| {
            let spec = TaskSpec::new("task", Duration::from_micros(period));
            spec.offset(Duration::from_micros(offset)).realtime(0, 50)
        };
        let uptime = 5 * 365 * 86_400 * 1_000_000_000 + 123_456;
        let origin =
            origin_clear_of_tick(uptime, 4_000_000, &[task(5000, 0), task(25_000, 400), task(997, 0)]);
        assert!((uptime..uptime + 8_000_000).contains(&origin));
        assert_eq!(origin % 1_000_000, 300_000);
    }
}
