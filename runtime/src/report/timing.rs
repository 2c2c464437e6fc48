//! A page's section on timing: a table of the tasks, two charts for each, and the misses.

use std::time::Duration;

use hotstick_executive::Miss;
use maud::{Markup, html};

use super::JobTally;
use super::chart::{Axis, Chart, Form, Ink, Size};
use super::page::{section, span_text};
use super::tally::{MOST_LISTED_MISSES, Spans, bin_edge_ns, delay_ns};

pub(super) struct TimedTask<'a> {
    pub(super) name: &'a str,
    pub(super) period: Duration,
    pub(super) core: Option<usize>,
    pub(super) priority: u8,
    pub(super) tally: &'a JobTally,
}

/// What a task's jobs must keep to.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub(super) deadline: Duration,
    /// Only the profile has it.
    pub(super) budget: Option<Duration>,
}

/// `allowances` are in the order of the `tasks`. In virtual time nothing is late, and only the run times mean anything.
pub(super) fn timing(
    tasks: &[TimedTask],
    allowances: &[Allowance],
    bus: &[Chart],
    on_wall_clock: bool,
) -> Markup {
    let (realtime, normal): (Vec<_>, Vec<_>) =
        tasks.iter().zip(allowances).partition(|(task, _)| task.priority > 0);
    let charts = |tasks: &[(&TimedTask, &Allowance)]| {
        html! { @for (task, allowance) in tasks { (task_charts(task, allowance, on_wall_clock)) } }
    };
    let body = html! {
        @if !on_wall_clock {
            p { "In virtual time no job is late. These are the times that the jobs took, one after another." }
        }
        (table(tasks, on_wall_clock))
        .charts { @for chart in bus { (chart) } (charts(&realtime)) }
        @if !normal.is_empty() {
            details { summary { "The tasks on normal threads" } .charts { (charts(&normal)) } }
        }
        (misses(tasks))
    };
    section("Timing", body)
}

pub(super) fn table(tasks: &[TimedTask], on_wall_clock: bool) -> Markup {
    let quantiles = |spans: &Spans, shares: &[f64]| {
        let span = |share| if share < 1.0 { spans.latencies.quantile(share) } else { spans.latencies.max() };
        html! { @for &share in shares { td { (span_text(span(share).as_nanos() as f64)) } } }
    };
    html! { .scroll { table.figures {
        thead { tr {
            th { "Task" } th { "Period" } th { "Core" } th { "Priority" } th { "Jobs" }
            @if on_wall_clock { th { "Late: p50" } th { "p99" } th { "p99.9" } th { "max" } }
            th { "Ran: p50" } th { "p99" } th { "max" } th { "Missed" } th.words { "Causes" }
        } }
        tbody { @for TimedTask { name, period, core, priority, tally } in tasks { tr {
            td { (name) }
            td { (span_text(period.as_nanos() as f64)) }
            td { @if let Some(core) = core { (core) } @else { "any" } }
            td { @if *priority > 0 { (priority) } @else { "normal" } }
            td { (tally.jobs) }
            @if on_wall_clock { (quantiles(&tally.lateness, &[0.5, 0.99, 0.999, 1.0])) }
            (quantiles(&tally.run, &[0.5, 0.99, 1.0]))
            td.bad[tally.missed_deadlines() > 0] { (tally.missed_deadlines()) }
            td.words { (tally.causes) }
        } } }
    } } }
}

fn task_charts(
    &TimedTask { name, tally, .. }: &TimedTask,
    allowance: &Allowance,
    on_wall_clock: bool,
) -> Markup {
    let mut chart = histogram(format!("{name}: histogram of its jobs"), Size::Low);
    if on_wall_clock {
        add_bins(&mut chart, "start lateness", Ink::Series(0), &tally.lateness);
        add_bins(&mut chart, "the kernel's wake-up", Ink::Series(1), &tally.wake);
    }
    add_bins(&mut chart, "run time", Ink::Series(2), &tally.run);
    let mut jobs = over_time(name, tally, on_wall_clock);
    if on_wall_clock {
        jobs.add(Ink::Series(2), Form::Strokes(tally.run.over_time.strokes(), 2.5))
            .faded(0.6)
            .named("run time");
    }
    let limits =
        [("budget", Ink::Live, allowance.budget), ("deadline", Ink::Alarm, Some(allowance.deadline))];
    for (what, ink, span) in limits {
        let Some(nanos) = span.map(|span| span.as_nanos() as f64) else { continue };
        let name = format!("{what}, {}", span_text(nanos));
        chart.add(ink, Form::Upright(nanos)).named(&name);
        jobs.add(ink, Form::Limit(nanos)).named(name);
    }
    html! { (chart) (jobs) }
}

/// Every job as a point, and every miss.
pub(super) fn over_time(name: &str, tally: &JobTally, on_wall_clock: bool) -> Chart {
    let (what, ink, spans) = match on_wall_clock {
        true => ("start lateness", Ink::Series(0), &tally.lateness),
        false => ("run time", Ink::Series(2), &tally.run),
    };
    let mut chart = Chart::new(format!("{name}: every job"), Axis::seconds(), Axis::spans()).sized(Size::Low);
    chart.add(ink, Form::Strokes(spans.over_time.strokes(), 2.5)).named(what);
    if tally.missed_deadlines() > 0 {
        chart
            .add(Ink::Alarm, Form::Strokes(tally.missed.strokes(), 6.0))
            .named("missed, and when it was noticed");
    }
    chart
}

/// The start lateness of several tasks in one histogram. Past the number of colours they go unnamed.
pub(super) fn lateness_together(title: &str, tasks: &[TimedTask]) -> Chart {
    let mut chart = histogram(title.to_owned(), Size::Wide);
    for (number, task) in tasks.iter().enumerate() {
        let name = if tasks.len() <= Ink::COLOURS { task.name } else { "" };
        add_bins(&mut chart, name, Ink::Series(number), &task.tally.lateness);
    }
    chart
}

fn histogram(title: String, size: Size) -> Chart {
    Chart::new(title, Axis::spans(), Axis::counts()).sized(size)
}

/// An outline, on which a bin of one job stands clear of the floor.
fn add_bins(chart: &mut Chart, name: &str, ink: Ink, spans: &Spans) {
    let bins: Vec<_> = spans.counts.iter().copied().enumerate().collect();
    let mut outline = Vec::new();
    for hill in bins.split(|(_, count)| *count == 0).filter(|hill| !hill.is_empty()) {
        outline.push([bin_edge_ns(hill[0].0), Axis::NO_COUNT]);
        outline.extend(
            hill.iter()
                .flat_map(|&(bin, count)| [bin, bin + 1].map(|edge| [bin_edge_ns(edge), count as f64])),
        );
        outline.push([bin_edge_ns(hill[hill.len() - 1].0 + 1), Axis::NO_COUNT]);
    }
    chart.add(ink, Form::Area(outline)).named(name);
}

pub(super) fn misses(tasks: &[TimedTask]) -> Markup {
    let mut misses: Vec<(&str, &Miss)> =
        tasks.iter().flat_map(|task| task.tally.misses.iter().map(|miss| (task.name, miss))).collect();
    misses.sort_by_key(|(_, miss)| std::cmp::Reverse(delay_ns(miss)));
    let is_cut = misses.len() >= MOST_LISTED_MISSES;
    misses.truncate(MOST_LISTED_MISSES);
    html! { @if !misses.is_empty() { details {
        summary { @if is_cut { "The " (misses.len()) " longest misses" } @else { "Every miss, longest first" } }
        .scroll { table.figures {
            thead { tr { th { "Task" } th { "Released, s" } th { "Noticed after" } th { "Releases lost" } th.words { "Cause" } } }
            tbody { @for (name, miss) in misses { tr {
                td { (name) }
                td { (format!("{:.3}", miss.release.as_secs_f64())) }
                td { (span_text(delay_ns(miss) as f64)) }
                td { (miss.skipped) }
                td.words { (miss.cause) }
            } } }
        } }
    } } }
}
