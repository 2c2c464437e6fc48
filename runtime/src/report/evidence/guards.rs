//! Each guard's signal against its limit.

use super::{Event, readable};
use crate::report::page::{Tone, figure};
use crate::report::thinning::Curve;
use crate::report::{Axis, Chart, Form, History, Ink, Size};
use crate::topics::GuardReading;

/// The guards that every arm has, and what their signals are.
const OF_EVERY_ARM: [(&str, &str); 2] =
    [("separation", "the tightest gap to an obstacle"), ("on course", "how far a link is off course")];

struct Guard {
    name: String,
    unit: String,
    value: Curve,
    limit: Curve,
    /// 1 or 0.
    holds: Curve,
    /// Its first check that failed.
    broken: Option<(f64, GuardReading)>,
}

pub(in crate::report) struct Guards<'a> {
    history: &'a History,
    guards: Vec<Guard>,
}

impl<'a> Guards<'a> {
    pub(super) fn new(history: &'a History) -> Self {
        Self { history, guards: Vec::new() }
    }

    pub(super) fn add(&mut self, time: f64, reading: GuardReading) {
        let place =
            self.guards.iter().position(|known| known.name == reading.name).unwrap_or(self.guards.len());
        if place == self.guards.len() {
            let [value, limit, holds] = [(); 3].map(|()| Curve::new(&self.history.columns));
            let (name, unit) = (reading.name.clone(), reading.unit.clone());
            self.guards.push(Guard { name, unit, value, limit, holds, broken: None });
        }
        let guard = &mut self.guards[place];
        guard.value.add_sampled(time, reading.value);
        guard.limit.add_sampled(time, reading.limit);
        guard.holds.add_sampled(time, f64::from(reading.holds));
        if !reading.holds {
            guard.broken.get_or_insert((time, reading));
        }
    }

    /// Of those that have figures: first the two that every arm has, and then the mission's own.
    pub(in crate::report) fn charts(&self) -> [Vec<Chart>; 2] {
        let measured = self.guards.iter().filter(|guard| guard.value.has_numbers());
        let (mut shared, own): (Vec<_>, _) = measured.partition(|guard| signal_of(&guard.name).is_some());
        shared.sort_by_key(|guard| OF_EVERY_ARM.iter().position(|(name, _)| *name == guard.name));
        [shared, own]
            .map(|guards| guards.into_iter().map(|guard| self.chart(guard).sized(Size::Low)).collect())
    }

    pub(in crate::report) fn broken_charts(&self) -> Vec<Chart> {
        self.guards.iter().filter(|guard| guard.broken.is_some()).map(|guard| self.chart(guard)).collect()
    }

    pub(in crate::report) fn events(&self) -> impl Iterator<Item = Event> {
        self.guards.iter().filter_map(|guard| {
            let (time, GuardReading { name, value, limit, unit, .. }) = guard.broken.as_ref()?;
            let (scale, unit) = readable(unit);
            let [value_text, limit_text] =
                [value, limit].map(|number| format!("{} {unit}", figure(scale * number)));
            let figures = match value.is_finite() {
                true => format!(", at {} with a limit of {}", value_text.trim(), limit_text.trim()),
                false => String::new(),
            };
            Some(Event {
                time: *time,
                tone: Some(Tone::Bad),
                words: format!("the guard `{name}` trips{figures}"),
            })
        })
    }

    fn chart(&self, guard: &Guard) -> Chart {
        let title = format!("Guard: {}", guard.name);
        if !guard.value.has_numbers() {
            let mut chart =
                Chart::of_run(title, self.history, Axis::linear("1 while it holds").including(0.0));
            chart.add(Ink::Series(0), Form::Line(guard.holds.points(1.0))).named("holds");
            return chart;
        }
        let (scale, unit) = readable(&guard.unit);
        let mut chart = Chart::of_run(title, self.history, Axis::linear(unit).including(0.0));
        chart
            .add(Ink::Series(0), Form::Line(guard.value.points(scale)))
            .named(signal_of(&guard.name).unwrap_or("signal"));
        chart.add(Ink::Alarm, Form::Dashed(guard.limit.points(scale))).named("limit");
        chart
    }
}

fn signal_of(guard: &str) -> Option<&'static str> {
    OF_EVERY_ARM.iter().find(|(name, _)| *name == guard).map(|(_, signal)| *signal)
}
