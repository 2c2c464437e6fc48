//! What a run says of a host that stalled.

use std::fmt;
use std::time::Duration;

use hotstick_executive::{Report, Stall, Time};
use serde::Serialize;

use crate::graph::{MISSION, RIG};
use crate::latency::millis;

/// A stall may end this long before the state machine hears of the fault that it caused.
const AFTERMATH: Duration = Duration::from_millis(500);
/// Short stalls are suspect if there are so many, and they take one part in as many of the time.
const REPEATED: usize = 3;
/// The result lists no more than the last few.
const MOST_LISTED: usize = 100;

/// The delays at which this robot stops.
#[derive(Clone, Copy, Default)]
pub(crate) struct StallLimits {
    /// Of a real-time task: the shortest limit of silence, of misses, or of a device's watchdog.
    pub(crate) realtime: Duration,
    /// Of the state machine.
    pub(crate) mission: Duration,
}

impl StallLimits {
    /// The stalls that can explain a stop at `stopped`, in words. A silence is counted from the last message,
    /// which may be a period old when the stall begins, so half the limit is suspect. Short stalls that keep coming
    /// starve the drives of setpoints as one long one does.
    pub(crate) fn blame(self, report: &Report, stopped: Time) -> Option<String> {
        let stalls = &report.stalls;
        // So many came during the stop that those before it are no longer listed.
        if stalls.iter().all(|stall| stall.at > stopped) && stalls.count() > stalls.iter().count() as u64 {
            return Some(format!(
                "the host stalled {} times, for {:.0} ms in all",
                stalls.count(),
                millis(stalls.total())
            ));
        }
        let is_recent =
            |stall: &Stall| stall.at <= stopped && stopped - (stall.at + stall.length) <= AFTERMATH;
        let recent = || stalls.iter().filter(is_recent);
        let longest = recent().max_by_key(|stall| stall.length)?;
        let (length_ms, at_s) = (millis(longest.length), longest.at.as_secs_f64());
        if longest.length >= self.realtime / 2 {
            return Some(format!("the host stalled for {length_ms:.0} ms at {at_s:.1} s"));
        }
        let (count, total) = (recent().count(), recent().map(|stall| stall.length).sum::<Duration>());
        let span = stopped - recent().next()?.at;
        (count >= REPEATED && total >= span / REPEATED as u32).then(|| {
            format!(
                "the host stalled {count} times, for {:.0} of the last {:.0} ms",
                millis(total),
                millis(span)
            )
        })
    }

    /// Whether a job was so late that the run would have stopped, had logical time not waited for it.
    pub(crate) fn was_exceeded(self, report: &Report) -> bool {
        report.tasks.iter().any(|task| {
            let delay = task.lateness.max().max(task.run.max());
            match task.spec.name.as_str() {
                RIG => false,
                MISSION => delay >= self.mission,
                _ => task.spec.is_realtime() && delay >= self.realtime,
            }
        })
    }
}

/// The stalls of a run.
#[derive(Serialize)]
pub(crate) struct StallSummary {
    count: u64,
    total_ms: f64,
    longest: Option<ListedStall>,
    latest: Vec<ListedStall>,
}

#[derive(Serialize)]
struct ListedStall {
    at_s: f64,
    length_ms: f64,
}

impl StallSummary {
    pub(crate) fn new(Report { stalls, .. }: &Report) -> Self {
        let listed =
            |stall: Stall| ListedStall { at_s: stall.at.as_secs_f64(), length_ms: millis(stall.length) };
        let mut latest: Vec<_> = stalls.iter().rev().take(MOST_LISTED).map(listed).collect();
        latest.reverse();
        Self {
            count: stalls.count(),
            total_ms: millis(stalls.total()),
            longest: stalls.longest().map(listed),
            latest,
        }
    }
}

/// A line, if there were any.
impl fmt::Display for StallSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(ListedStall { at_s, length_ms }) = self.longest else { return Ok(()) };
        match self.count {
            1 => writeln!(f, "The host stalled once, for {length_ms:.0} ms at {at_s:.1} s."),
            count => writeln!(
                f,
                "The host stalled {count} times, for {:.0} ms in all; the longest was {length_ms:.0} ms, at {at_s:.1} s.",
                self.total_ms
            ),
        }
    }
}
