//! Charts as inline SVG. However much goes in, a chart's size is bounded by its pixels.

mod axis;
mod form;

use maud::{Markup, PreEscaped, Render, html};

pub use self::axis::Axis;
use self::axis::Ruler;
pub use self::form::Form;
use crate::output::FileKind;

/// To the right, and up.
pub type Point = [f64; 2];

pub(super) const STYLE: &str = include_str!("style.css");

/// With more states than this, their borders would hide the curves.
const MOST_BORDERS: usize = 24;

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
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        let (title, note, marks, borders) = (title.into(), String::new(), Vec::new(), Vec::new());
        Self { title, note, axes: [x, y], size: Size::Normal, is_to_scale: false, marks, borders }
    }

    /// Over the whole of a run, with its states marked.
    pub fn of_run(title: impl Into<String>, history: &super::History, y: Axis) -> Self {
        let borders = if history.states.len() <= MOST_BORDERS { history.states.clone() } else { Vec::new() };
        Self { borders, ..Self::new(title, Axis::seconds().including(history.duration_s), y) }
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

    /// For a plot of this many pixels.
    fn rulers(&self, [width, height]: [f64; 2]) -> [Ruler<'_>; 2] {
        let framed = self.marks.iter().filter(|mark| mark.is_framed);
        let points: Vec<Point> = framed.flat_map(|mark| mark.form.points()).collect();
        let [mut x, mut y] = [(0, width), (1, height)]
            .map(|(axis, pixels)| self.axes[axis].fit(points.iter().map(|point| point[axis]), pixels));
        if self.is_to_scale {
            let per_pixel = x.per_pixel().max(y.per_pixel());
            x.zoom_out_to(per_pixel);
            y.zoom_out_to(per_pixel);
        }
        [x, y]
    }

    fn pixels(&self) -> [f64; 2] {
        match self.size {
            Size::Low => [550.0, 170.0],
            Size::Normal => [550.0, 260.0],
            Size::Tall => [550.0, 400.0],
            Size::Wide => [1134.0, 340.0],
            Size::Rows(count) => [1134.0, 56.0 + 22.0 * count as f64],
        }
    }

    fn svg(&self) -> Markup {
        let [width, height] = self.pixels();
        let left = if matches!(self.size, Size::Rows(_)) { 130.0 } else { 56.0 };
        let top = if self.axes[1].label.is_empty() && self.borders.is_empty() { 8.0 } else { 26.0 };
        let plot =
            [width - left - 24.0, height - top - if self.axes[0].label.is_empty() { 20.0 } else { 36.0 }];
        let [x, y] = self.rulers(plot);
        let place = |[right, up]: Point| [x.pixel(right), plot[1] - y.pixel(up)];
        let (x_ticks, y_ticks) = (x.ticks(70.0), y.ticks(26.0));
        let uprights = x_ticks.iter().filter(|_| self.borders.is_empty()).map(|(at, _)| *at);
        let uprights = uprights.chain(self.borders.iter().map(|(time, _)| x.pixel(*time)));
        let grid: String = (uprights.map(|at| format!("M{at:.1} 0V{}", plot[1])))
            .chain(y_ticks.iter().map(|(at, _)| format!("M0 {:.1}H{}", plot[1] - at, plot[0])))
            .collect();
        html! { svg role="img" aria-label=(self.title) viewBox=(format!("{} {} {width} {height}", -left, -top)) {
            path.grid d=(grid) {}
            @for (at, text) in &x_ticks { (text_at([*at, plot[1] + 16.0], "middle", text)) }
            @for (at, text) in &y_ticks { (text_at([-7.0, plot[1] - at + 4.0], "end", text)) }
            (text_at([plot[0], plot[1] + 32.0], "end", &self.axes[0].label))
            (text_at([-left + 2.0, -13.0], "start", &self.axes[1].label))
            (self.state_names(&x, plot[0]))
            svg width=(plot[0]) height=(plot[1]) { @for Mark { form, ink, opacity, .. } in &self.marks {
                g class=(ink.class()) opacity=[(*opacity < 1.0).then_some(opacity)] { (form.draw(&place, plot[0])) }
            } }
        } }
    }

    /// Of those states that last long enough to hold theirs.
    fn state_names(&self, x: &Ruler, width: f64) -> Markup {
        const LETTER_PIXELS: f64 = 6.5;
        let starts = self.borders.iter().map(|(time, name)| (x.pixel(*time), name));
        let ends = starts.clone().skip(1).map(|(start, _)| start).chain([width]);
        html! { @for ((start, name), end) in starts.zip(ends) {
            @if end - start > LETTER_PIXELS * name.len() as f64 {
                (text_at([f64::midpoint(start, end), -5.0], "middle", name))
            }
        } }
    }
}

/// The files of [`svg_of`].
pub const SVG: FileKind = FileKind::new("a picture that this program drew", |start| {
    start.starts_with(b"<svg ") && String::from_utf8_lossy(start).contains("--paper:")
});

/// A file of SVG with `charts` side by side, each under its title, and `caption` below them.
pub fn svg_of(charts: &[Chart], caption: &str) -> String {
    const LINE: f64 = 28.0;
    let height = charts.iter().map(|chart| chart.pixels()[1]).fold(0.0, f64::max);
    let lefts: Vec<_> = (0..=charts.len())
        .map(|count| charts[..count].iter().map(|chart| chart.pixels()[0]).sum::<f64>())
        .collect();
    let (width, whole_height) = (lefts[charts.len()], height + 2.0 * LINE);
    let picture = html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox=(format!("0 0 {width} {whole_height}")) font-family="sans-serif" {
            style { (PreEscaped(STYLE)) }
            rect width="100%" height="100%" style="fill: var(--card)" {}
            @for (chart, left) in charts.iter().zip(&lefts) {
                (text_at([left + 8.0, 0.7 * LINE], "start", &chart.title))
                svg x=(left) y=(LINE) width=(chart.pixels()[0]) height=(chart.pixels()[1]) { (chart.svg()) }
            }
            (text_at([8.0, whole_height - 0.4 * LINE], "start", caption))
        }
    };
    picture.into_string() + "\n"
}

fn text_at([x, y]: Point, anchor: &str, text: &str) -> Markup {
    html! { @if !text.is_empty() { text x=(format!("{x:.1}")) y=(format!("{y:.1}")) text-anchor=(anchor) { (text) } } }
}

impl Render for Chart {
    fn render(&self) -> Markup {
        let mut legend: Vec<&Mark> = Vec::new();
        for mark in self.marks.iter().filter(|mark| !mark.name.is_empty()) {
            if legend.iter().all(|listed| listed.name != mark.name) {
                legend.push(mark);
            }
        }
        html! { figure.wide[matches!(self.size, Size::Wide | Size::Rows(_))] {
            figcaption { (self.title) }
            (self.svg())
            .legend { @for mark in legend { span { i class=(mark.ink.class()) {} (mark.name) } } }
            @if !self.note.is_empty() { p.note { (self.note) } }
        } }
    }
}
