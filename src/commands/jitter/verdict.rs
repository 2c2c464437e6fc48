//! Whether a measurement kept within `--fail-over` and `--max-missed`.

use std::fmt;
use std::time::Duration;

use hotstick_runtime::report::span_text;
use serde::Serialize;

use super::Args;
use super::samples::Samples;

#[derive(Serialize)]
pub(super) struct Verdict {
    pub(super) passed: bool,
    pub(super) reason: String,
    fail_over_us: Option<f64>,
    max_missed: Option<u64>,
}

impl Verdict {
    /// `None` without a limit. `records_lost` came too fast to be gathered.
    pub(super) fn new(
        args: &Args,
        threads: &[Samples],
        records_lost: u64,
        load_failure: Option<String>,
    ) -> Option<Self> {
        if args.fail_over.is_none() && args.max_missed.is_none() {
            return None;
        }
        let text = |span: Duration| span_text(span.as_nanos() as f64);
        let worst = threads.iter().map(|thread| thread.lateness.max()).max().unwrap_or_default();
        let starts: u64 = threads.iter().map(|thread| thread.cycles).sum();
        let missed: u64 = threads.iter().map(|thread| thread.missed).sum();
        let against = |holds| if holds { "within" } else { "over" };

        let lateness = args.fail_over.map(|limit| {
            let (holds, worst, limit) = (worst <= limit, text(worst), text(limit));
            (
                holds,
                format!(
                    "the worst of {starts} starts was {worst} late, {} the limit of {limit}",
                    against(holds)
                ),
            )
        });
        let misses = args.max_missed.map(|limit| {
            let (holds, periods) = (missed <= limit, if missed == 1 { "period was" } else { "periods were" });
            (holds, format!("{missed} {periods} lost, {} the limit of {limit}", against(holds)))
        });
        // What was not seen, or not under the load that was asked for, cannot pass.
        let gap = match threads.iter().find(|thread| thread.cycles == 0) {
            Some(thread) => Some(format!("thread {} took no sample", thread.number)),
            None => (records_lost > 0).then(|| format!("{records_lost} samples were not gathered")),
        };
        let flaws = gap.into_iter().chain(load_failure).map(|flaw| (false, flaw));
        let (holds, reasons): (Vec<_>, Vec<_>) = lateness.into_iter().chain(misses).chain(flaws).unzip();
        Some(Self {
            passed: !holds.contains(&false),
            reason: reasons.join("; "),
            fail_over_us: args.fail_over.map(|limit| limit.as_nanos() as f64 / 1e3),
            max_missed: args.max_missed,
        })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", if self.passed { "PASS" } else { "FAIL" }, self.reason)
    }
}
