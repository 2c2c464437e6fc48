//! Charts as inline SVG. However much goes in, a chart's size is bounded by its pixels.

mod axis;
mod form;
mod svg;

pub use self::axis::Axis;
pub use self::form::Form;
pub use self::svg::{SVG, svg_of};
use super::History;

/// To the right, and up.
pub type Point = [f64; 2];

pub(super) const STYLE: &str = include_str!("style.css");

/// A shorter word is part of too many others.
const SHORTEST_SUBJECT: usize = 3;

/// A colour, by what it means.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ink {
    /// One of several that belong together.
    Series(usize),
    /// What is only there for reference.
    Plain,
    /// What carries voltage.
    Live,
    /// What is wrong.
    Alarm,
}

impl Ink {
    /// After this many series the colours repeat.
    pub(crate) const COLOURS: usize = 8;

    fn class(self) -> String {
        match self {
            Self::Series(number) => format!("c{}", number % Self::COLOURS),
            Self::Plain => "plain".to_owned(),
            Self::Live => "live".to_owned(),
            Self::Alarm => "alarm".to_owned(),
        }
    }
}

/// A chart's share of the page.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// One column, and lower than normal.
    Low,
    /// One of the two columns.
    Normal,
    /// One column, and nearly square.
    Tall,
    /// Both columns of the page.
    Wide,
    /// As wide, and high enough for this many rows.
    Rows(usize),
}

/// Something that has been drawn in a chart.
#[derive(Clone)]
pub struct Mark {
    form: Form,
    ink: Ink,
    name: String,
    opacity: f64,
    is_framed: bool,
}

impl Mark {
    /// Lists it in the legend.
    pub fn named(&mut self, name: impl Into<String>) -> &mut Self {
        self.name = name.into();
        self
    }

    /// From 0 for unseen to 1.
    pub fn faded(&mut self, opacity: f64) -> &mut Self {
        self.opacity = opacity;
        self
    }

    /// Lets it run out of the chart, instead of widening the axes.
    pub fn as_backdrop(&mut self) -> &mut Self {
        self.is_framed = false;
        self
    }
}

/// One picture of a report.
pub struct Chart {
    title: String,
    note: String,
    axes: [Axis; 2],
    size: Size,
    is_to_scale: bool,
    marks: Vec<Mark>,
    /// Where each state begins.
    borders: Vec<(f64, String)>,
    /// The stop, and the faults that were injected.
    moments: Vec<(f64, Ink, &'static str)>,
    /// Words of the reasons for which it is evidence.
    subjects: Vec<String>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        let (title, note, marks, borders) = (title.into(), String::new(), Vec::new(), Vec::new());
        Self {
            title,
            note,
            axes: [x, y],
            size: Size::Normal,
            is_to_scale: false,
            marks,
            borders,
            moments: Vec::new(),
            subjects: Vec::new(),
        }
    }

    /// Over the whole of a run, with its states, its injected faults and its stop marked.
    pub fn of_run(title: impl Into<String>, history: &History, y: Axis) -> Self {
        let borders = if history.has_few_states() { history.states.clone() } else { Vec::new() };
        let faults = history.injected.iter().map(|(time, _)| (*time, Ink::Live, "fault"));
        let moments =
            faults.chain(history.stop.iter().map(|(time, _)| (*time, Ink::Alarm, "stop"))).collect();
        Self { borders, moments, ..Self::new(title, Axis::seconds().including(history.duration_s), y) }
    }

    /// After a stop whose reason has one of these words, the page leads with this chart's last seconds.
    pub fn bearing_on<'a>(self, words: impl IntoIterator<Item = &'a str>) -> Self {
        let words = words.into_iter().filter(|word| word.len() >= SHORTEST_SUBJECT);
        Self { subjects: words.map(str::to_lowercase).collect(), ..self }
    }

    pub(super) fn bears_on(&self, reason: &str) -> bool {
        let reason = reason.to_lowercase();
        self.subjects.iter().any(|subject| reason.contains(subject))
    }

    pub(super) fn title(&self) -> &str {
        &self.title
    }

    /// A chart over time between two times, if it has a curve there.
    pub(super) fn close_up(&self, span: [f64; 2]) -> Option<Self> {
        let between = |mark: &Mark| {
            let form = mark.form.between(span)?;
            let is_framed = mark.is_framed || matches!(form, Form::Line(_));
            Some(Mark { form, name: mark.name.clone(), is_framed, ..*mark })
        };
        let marks: Vec<_> =
            self.marks.iter().filter(|_| self.axes[0].is_time()).filter_map(between).collect();
        let has_curve = marks.iter().any(|mark| matches!(mark.form, Form::Line(_)));
        let (borders, moments) = (self.borders.clone(), self.moments.clone());
        has_curve.then(|| Self {
            marks,
            borders,
            moments,
            ..Self::new(&self.title, Axis::window(span), self.axes[1].clone())
        })
    }

    /// Larger or smaller than normal.
    pub fn sized(self, size: Size) -> Self {
        Self { size, ..self }
    }

    /// Gives a unit the same length on both axes.
    pub fn drawn_to_scale(self) -> Self {
        Self { is_to_scale: true, ..self }
    }

    /// With a sentence under it.
    pub fn noted(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    /// Draws `form`.
    pub fn add(&mut self, ink: Ink, form: Form) -> &mut Mark {
        self.marks.push_mut(Mark { form, ink, name: String::new(), opacity: 1.0, is_framed: true })
    }

    /// A curve over time. It has a gap wherever `value` has none.
    pub fn curve<T>(
        &mut self,
        ink: Ink,
        series: &[(f64, T)],
        value: impl Fn(&T) -> Option<f64>,
    ) -> &mut Mark {
        let points = series.iter().map(|(time, item)| [*time, value(item).unwrap_or(f64::NAN)]);
        self.add(ink, Form::Line(points.collect()))
    }
}
