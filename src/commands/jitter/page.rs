//! `--report`: the latency plot.

use std::env;

use hotstick_executive::Spin;
use hotstick_executive::host::Finding;
use maud::html;
use serde_json::json;

use super::formats::{Results, kernel};
use crate::report::host;
use crate::report::page::{Page, Tone, section, span_text};
use crate::report::timing::{self, TimedTask};

/// Only the worst of more threads than this get a chart over time, which bounds the page's size.
const MOST_CHARTS: usize = 12;

pub(super) fn page(results: &Results, audit: &[Finding]) -> Page {
    let Results { threads, report, span, .. } = results;
    let tasks: Vec<_> = threads
        .iter()
        .filter_map(|thread| {
            let (spec, tally) = (&thread.spec, thread.tally.as_deref()?);
            Some(TimedTask {
                name: &spec.name,
                period: spec.period,
                core: spec.core,
                priority: spec.priority,
                tally,
            })
        })
        .collect();
    let mut worst_first: Vec<_> = threads.iter().zip(&tasks).collect();
    worst_first.sort_by_key(|(thread, _)| std::cmp::Reverse(thread.lateness.max()));
    let worst = span_text(worst_first[0].0.lateness.max().as_nanos() as f64);
    let latency = html! {
        .charts { (timing::lateness_together("How many starts were how late", &tasks)) }
        (timing::table(&tasks, true))
        .charts { @for (_, task) in worst_first.iter().take(MOST_CHARTS) { (timing::over_time(task.name, task.tally, true)) } }
        (timing::misses(&tasks))
    };

    let (missed, starts) =
        threads.iter().fold((0, 0), |sums, thread| (sums.0 + thread.missed, sums.1 + thread.cycles));
    let verdict = match missed {
        0 => (Tone::Good, "No period lost".to_owned()),
        1 => (Tone::Bad, "1 period lost".to_owned()),
        _ => (Tone::Bad, format!("{missed} periods lost")),
    };
    let command: Vec<_> = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    let date = humantime::format_rfc3339_seconds(span.0);
    Page {
        title: "Jitter".to_owned(),
        verdict,
        reason: format!("The worst of {starts} starts was {worst} late."),
        facts: facts(results),
        notes: report.refusals.iter().map(|refusal| format!("Best effort: {refusal}")).collect(),
        sections: vec![section("Latency", latency), host::findings(&json!(audit), "")],
        source: format!("Run at {date} as: hotstick {}.", command.join(" ")),
    }
}

fn facts(Results { args, threads, report, .. }: &Results) -> Vec<(String, String)> {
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
        ("Load", if args.load { "CPU, memory, disk" } else { "none added" }.to_owned()),
        ("Duration", format!("{:.1} s", report.end.as_secs_f64())),
        ("Kernel", kernel("osrelease")),
    ];
    facts.map(|(label, value)| (label.to_owned(), value)).into()
}
