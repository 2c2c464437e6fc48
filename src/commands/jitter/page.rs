//! `--report`: the latency plot.

use std::env;

use hotstick_executive::Spin;
use hotstick_runtime::report::{LatencyPage, span_text};

use super::Results;
use super::collector::Collector;
use super::procfs::{kernel, processor};

pub(super) fn save(mut page: LatencyPage, results: &Results) -> anyhow::Result<()> {
    let Results { collected, report, began, audit, verdict, .. } = results;
    let threads = &collected.threads;
    let worst = threads.iter().map(|thread| thread.lateness.max()).max().unwrap_or_default();
    let (missed, starts) =
        threads.iter().fold((0, 0), |sums, thread| (sums.0 + thread.missed, sums.1 + thread.cycles));
    let command: Vec<_> = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    page.title = "Jitter".to_owned();
    page.is_good = missed == 0;
    page.verdict = match missed {
        0 => "No period lost".to_owned(),
        1 => "1 period lost".to_owned(),
        _ => format!("{missed} periods lost"),
    };
    page.reason = format!("The worst of {starts} starts was {} late.", span_text(worst.as_nanos() as f64));
    if let Some(verdict) = verdict {
        page.is_good = verdict.passed;
        page.verdict = if verdict.passed { "Passed" } else { "Failed" }.to_owned();
        page.reason = format!("{verdict}.");
    }
    page.facts = facts(results);
    page.notes = report.refusals.iter().map(|refusal| format!("Best effort: {refusal}")).collect();
    page.notes.extend(collected.worst.kept.iter().map(ToString::to_string));
    page.source =
        format!("Run at {} as: hotstick {}.", humantime::format_rfc3339_seconds(*began), command.join(" "));
    page.save(threads.iter().filter_map(|thread| Some((&thread.spec, thread.tally.as_deref()?))), audit)
}

fn facts(
    Results { collected: Collector { args, threads, .. }, report, was_loaded, .. }: &Results,
) -> Vec<(String, String)> {
    let first = &threads[0].spec;
    let scheduling = match (first.is_realtime(), report.realtime) {
        (true, true) => "real-time",
        (true, false) => "best-effort",
        (false, _) => "normal threads",
    };
    let spin = match first.spin {
        Some(Spin::Fixed(margin)) => span_text(margin.as_nanos() as f64),
        Some(Spin::Auto) => "auto".to_owned(),
        _ => "none: the kernel alone".to_owned(),
    };
    let facts = [
        ("Scheduling", scheduling.to_owned()),
        ("Spin", spin),
        ("Load", if *was_loaded { "CPU, memory, disk" } else { "none added" }.to_owned()),
        ("Duration", format!("{:.1} s", report.end.as_secs_f64())),
        ("Kernel", kernel("osrelease")),
        ("Processor", processor()),
    ];
    let takeovers: u64 = threads.iter().map(|thread| thread.takeovers).sum();
    let standby = args.standby.map(|core| ("Standby", format!("core {core}, {takeovers} take-overs")));
    facts.into_iter().chain(standby).map(|(label, value)| (label.to_owned(), value)).collect()
}
