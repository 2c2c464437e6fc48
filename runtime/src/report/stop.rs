//! A page's first section, for a run that did not succeed: its last seconds.

use maud::{Markup, html};

use super::evidence::{Event, Evidence};
use super::page::{Tone, section, sentence, with_code};
use super::timing::TimedTask;
use super::{Chart, History, Size, span_text};

/// More would hide the one that matters.
const MOST_LEADING_CHARTS: usize = 4;
const MOST_OTHER_CHARTS: usize = 12;
const MOST_LISTED_MISSES: usize = 5;

/// `plots` are the charts of the whole run. Those that bear on the `reason` are shown again, close up.
pub(super) fn last_seconds(
    history: &History,
    evidence: &Evidence,
    tasks: &[TimedTask],
    plots: &[Chart],
    reason: &str,
) -> Option<Markup> {
    let span = history.close_up?;
    let (bearing, others): (Vec<&Chart>, Vec<_>) = plots.iter().partition(|chart| chart.bears_on(reason));
    let (broken, silent) = (evidence.guards.broken_charts(), evidence.silences.charts(history, reason));
    let of_drive = evidence.drives.blamed_charts(reason);
    let leading = broken.iter().chain(&silent).chain(&of_drive).chain(bearing);
    let mut charts: Vec<Chart> = Vec::new();
    let mut add = |more: &mut dyn Iterator<Item = &Chart>| {
        for chart in more.filter_map(|chart| chart.close_up(span)) {
            if charts.iter().all(|shown| shown.title() != chart.title()) {
                charts.push(chart);
            }
        }
        charts.len()
    };
    // With nothing to point at, the first of the mission's own signals lead.
    let count = match add(&mut { leading }) {
        0 => 2,
        found => found.next_multiple_of(2).min(MOST_LEADING_CHARTS),
    };
    add(&mut others.into_iter());
    let others = charts.split_off(count.min(charts.len()));

    let title = match (&history.stop, history.result.is_null()) {
        (Some(_), _) => "Why it stopped",
        (None, true) => "The last seconds of the recording",
        (None, false) => "The last seconds",
    };
    let body = html! {
        .charts { @for chart in charts { (chart) } }
        (event_table(&events(history, evidence, tasks), history.stop.as_ref().map(|(time, _)| *time)))
        @if let Some(table) = evidence.drives.table(reason) { (table) }
        (changed_keys(history))
        @if !others.is_empty() { details {
            summary { "The other signals in these seconds" }
            .charts { @for chart in others.into_iter().take(MOST_OTHER_CHARTS) { (chart.sized(Size::Low)) } }
        } }
    };
    Some(section(title, body))
}

fn events(history: &History, evidence: &Evidence, tasks: &[TimedTask]) -> Vec<Event> {
    let event = |time: f64, tone, words| Event { time, tone, words };
    let stop = history.stop_or_end_s();
    let state_then = history.states.iter().rposition(|(entered, _)| *entered <= stop);
    let states = history.states.iter().enumerate();
    let states =
        states.filter(|(place, (entered, _))| history.is_in_close_up(*entered) || Some(*place) == state_then);
    let misses = tasks.iter().flat_map(|task| task.tally.misses.iter().map(|miss| (task.name, miss)));
    let misses = misses.filter(|(_, miss)| history.is_in_close_up(miss.release.as_secs_f64()));
    let misses = misses.take(MOST_LISTED_MISSES).map(|(task, miss)| {
        let late = span_text(super::tally::delay_ns(miss) as f64);
        let words =
            format!("the task `{task}` misses its deadline, {late} after its release: {}", miss.cause);
        event(miss.release.as_secs_f64(), Some(Tone::Warning), words)
    });
    let alarms = evidence.alarms.iter().filter(|alarm| history.is_in_close_up(alarm.time));

    // Of events at one time, a cause comes before its effect.
    let mut events: Vec<_> = states
        .map(|(_, (entered, state))| event(*entered, None, format!("the mission enters `{state}`")))
        .chain(injected_faults(history))
        .chain(misses)
        .chain(alarms.cloned())
        .chain(evidence.guards.events())
        .chain(
            history
                .stop
                .iter()
                .map(|(time, cause)| event(*time, Some(Tone::Bad), format!("the stop begins: {cause}"))),
        )
        .chain(evidence.drives.events())
        .collect();
    events.sort_by(|a, b| a.time.total_cmp(&b.time));
    events
}

pub(super) fn injected_faults(history: &History) -> impl Iterator<Item = Event> {
    history.injected.iter().map(|(time, fault)| {
        let target = if fault.target.is_empty() { String::new() } else { format!(", at `{}`", fault.target) };
        Event {
            time: *time,
            tone: Some(Tone::Warning),
            words: format!("the fault `{}` is injected{target}", fault.fault),
        }
    })
}

/// A click on a time moves the slider there.
pub(super) fn event_table(events: &[Event], stop: Option<f64>) -> Markup {
    html! { @if !events.is_empty() { .scroll { table.events {
        thead { tr { th { "Time, s" } @if stop.is_some() { th { "From the stop, ms" } } th.words { "What happened" } } }
        tbody { @for Event { time, tone, words } in events { tr data-time=(time) class=[tone.map(|tone| format!("is-{}", tone.class()))] {
            td { (format!("{time:.3}")) }
            @if let Some(stop) = stop { td { (format!("{:.0}", 1e3 * (time - stop)).replace('-', "−")) } }
            td.words { (with_code(&sentence(words))) }
        } } }
    } } } }
}

pub(super) fn changed_keys(history: &History) -> Markup {
    let keys = &history.recording.setup.changed_keys;
    html! { @if !keys.is_empty() { .scroll { table.keys {
        thead { tr { th { "Changed key" } th { "In this run" } th { "Built in" } } }
        tbody { @for changed in keys { tr {
            td { code { (changed.key) } } td { code { (changed.value) } } td { code.soft { (changed.default) } }
        } } }
    } } } }
}
