//! Each task's figures at the end of a run, and their table.

use std::fmt::{self, Write};

use hotstick_executive::{MissCauses, TaskStats};
use serde::Serialize;

use crate::latency::Percentiles;
use crate::output::printable;

#[derive(Serialize)]
pub(crate) struct TaskSummary {
    pub(crate) name: String,
    rate_hz: f64,
    core: Option<usize>,
    standby_core: Option<usize>,
    pub(crate) priority: u8,
    jobs: u64,
    /// The jobs that its standby ran.
    takeovers: u64,
    missed: u64,
    miss_causes: MissCauses,
    /// Messages that a receiver lost to a full ring.
    refused: u64,
    /// None if the program has no counting allocator.
    pub(crate) allocations: Option<u64>,
    /// Voluntary context switches inside its jobs.
    sleeps: u64,
    hung: bool,
    /// How late the kernel woke the thread. The spin hides it from `lateness_us`.
    wake_us: Percentiles,
    lateness_us: Percentiles,
    run_us: Percentiles,
}

impl TaskSummary {
    pub(crate) fn new(TaskStats { spec, tally, wake, lateness, run, .. }: &TaskStats) -> Self {
        Self {
            name: spec.name.clone(),
            rate_hz: spec.rate_hz(),
            core: spec.core,
            standby_core: spec.standby_core,
            priority: spec.priority,
            jobs: tally.jobs,
            takeovers: tally.takeovers,
            missed: tally.missed(),
            miss_causes: tally.causes,
            refused: tally.refused,
            allocations: Some(tally.allocations),
            sleeps: tally.sleeps,
            hung: tally.hung,
            wake_us: wake.into(),
            lateness_us: lateness.into(),
            run_us: run.into(),
        }
    }
}

/// The latency table. In virtual time nothing is late, and only the run times mean anything.
pub(crate) fn write_table<'a>(
    out: &mut dyn Write,
    tasks: impl IntoIterator<Item = &'a TaskSummary>,
    with_lateness: bool,
) -> fmt::Result {
    let late = |text: String| if with_lateness { text } else { String::new() };
    let tasks: Vec<_> = tasks.into_iter().collect();
    let width = tasks.iter().map(|task| printable(&task.name).chars().count()).fold(12, usize::max);
    let spans = late(format!(" {:>7} {:>26}", "wake µs", "start late µs"));
    writeln!(out, "{:width$}{:34}{spans} {:>15}", "", "", "run µs")?;
    let columns = late(format!(" {:>7} {:>8} {:>8} {:>8}", "p50", "p50", "p99", "max"));
    writeln!(out, "{:width$}     Hz core    jobs missed allocs{columns} {:>7} {:>7}", "task", "p50", "p99")?;
    for task in tasks {
        let TaskSummary { rate_hz, jobs, missed, allocations, wake_us, lateness_us: start, run_us, .. } =
            task;
        let (name, rate_hz) = (printable(&task.name), (rate_hz * 100.0).round() / 100.0);
        let allocations = allocations.map_or("-".to_owned(), |count| count.to_string());
        let core = task.core.map_or("-".to_owned(), |core| core.to_string());
        // Each column has its own space, so that a figure too wide for it stays apart from the next.
        let columns =
            late(format!(" {:7.1} {:8.2} {:8.2} {:8.1}", wake_us.p50, start.p50, start.p99, start.max));
        writeln!(
            out,
            "{name:width$} {rate_hz:6} {core:>4} {jobs:7} {missed:6} {allocations:>6}{columns} {:7.1} {:7.1}",
            run_us.p50, run_us.p99
        )?;
        if let Some(core) = task.standby_core.filter(|_| with_lateness) {
            writeln!(out, "{:width$} {:6} {core:>4} {:7} taken over", " its standby", "", task.takeovers)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use hotstick_executive::Latencies;

    use super::*;

    #[test]
    fn columns_stay_apart_however_wide_their_figures() {
        let mut hour = Latencies::default();
        hour.record(3_600_000_000_000);
        let task = TaskSummary {
            name: "a_task_with_a_long_name".to_owned(),
            rate_hz: 1e3 / 3.0,
            core: Some(10_000),
            standby_core: None,
            priority: 1,
            takeovers: 0,
            jobs: u64::MAX,
            missed: u64::MAX,
            miss_causes: MissCauses::default(),
            refused: 0,
            allocations: Some(u64::MAX),
            sleeps: 0,
            hung: false,
            wake_us: (&hour).into(),
            lateness_us: (&hour).into(),
            run_us: (&hour).into(),
        };
        let mut table = String::new();
        write_table(&mut table, [&task], true).unwrap();
        assert!(table.lines().skip(1).all(|row| row.split_whitespace().count() == 12), "{table}");
    }
}
