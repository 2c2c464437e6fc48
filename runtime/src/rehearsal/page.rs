//! The page of a rehearsal: the spread of each figure, and the runs that failed.

use maud::html;

use super::Rehearsal;
use super::tally::Failure;
use crate::report::page::{Page, Tone, label_and_unit, section};
use crate::report::{Axis, Chart, Form, Ink};

/// Bounds the page's size.
const MOST_LISTED_FAILURES: usize = 300;
const MOST_DOTS: usize = 2000;

impl Rehearsal {
    pub(crate) fn page(&self) -> Page {
        let verdict = match (self.is_safe(), self.stopped_safely) {
            (false, _) => (Tone::Bad, "Unsafe"),
            _ if self.unavoidable > 0 => (Tone::Warning, "Only unavoidable accidents"),
            (true, 0) => (Tone::Good, "All succeeded"),
            (true, _) => (Tone::Warning, "All safe"),
        };
        let mut failures: Vec<_> = self.failures.iter().collect();
        failures.sort_by_key(|failure| failure.accidents.is_empty());
        let left_out = failures.len().saturating_sub(MOST_LISTED_FAILURES);
        let table = html! {
            .scroll { table { tbody { @for Failure { command, reason, accidents, .. } in failures.iter().take(MOST_LISTED_FAILURES) { tr {
                td { @if accidents.is_empty() { "stopped safely" } @else { span.bad { (accidents.join(", ")) } } }
                td.words { (reason) br; code { (command) } }
            } } } } }
            @if left_out > 0 { p.note { (left_out) " more are in the JSON result." } }
        };
        let charts = html! { .charts { @for key in self.figure_names() { (self.spread(&key)) } } };
        let mut sections = vec![section("The spread, by the simulator's verdict", charts)];
        sections.extend((!failures.is_empty()).then(|| section("Runs that failed", table)));
        let seeds =
            [self.trials.first(), self.trials.last()].map(|trial| trial.map_or(0, |trial| trial.seed));
        Page {
            title: format!("Rehearsal of {}", self.mission),
            verdict: (verdict.0, verdict.1.to_owned()),
            reason: format!("{}.", self.headline()),
            facts: self.counts().map(|(name, count)| (name.to_owned(), count.to_string())).into(),
            notes: Vec::new(),
            sections,
            source: format!("Seeds {} to {}, in virtual time.", seeds[0], seeds[1]),
        }
    }

    /// The cumulative distribution, in which a single outlier still shows.
    fn spread(&self, key: &str) -> Chart {
        let mut runs: Vec<_> =
            self.trials.iter().filter_map(|trial| Some((trial.figure(key)?, trial))).collect();
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let points = || {
            runs.iter()
                .zip(1..)
                .map(|((value, trial), rank)| ([*value, 100.0 * f64::from(rank) / runs.len() as f64], trial))
        };
        let (label, unit) = label_and_unit(key);
        let mut chart =
            Chart::new(label, Axis::linear(unit), Axis::linear("% of the runs have no more").including(0.0));
        chart.add(Ink::Series(0), Form::Line(points().map(|(point, _)| point).collect()));
        for (is_safe, ink, name) in [(true, Ink::Series(1), "stopped safely"), (false, Ink::Alarm, "unsafe")]
        {
            let marked = points().filter(|(_, trial)| trial.has_failed && trial.is_safe() == is_safe);
            let dots: Vec<_> = marked.map(|(point, _)| point).take(MOST_DOTS).collect();
            if !dots.is_empty() {
                chart.add(ink, Form::dots(dots, 5.0)).named(name);
            }
        }
        chart
    }
}

#[cfg(test)]
mod tests {
    use hotstick_sim::World;

    use super::*;

    #[test]
    fn an_unavoidable_accident_is_neither_a_success_nor_safe() {
        let mut rehearsal = Rehearsal::new("winch", World::default(), 1, Vec::new());
        for stopped_safely in [0, 1] {
            (rehearsal.unavoidable, rehearsal.stopped_safely) = (1, stopped_safely);
            assert_eq!(rehearsal.page().verdict.1, "Only unavoidable accidents");
        }
    }
}
