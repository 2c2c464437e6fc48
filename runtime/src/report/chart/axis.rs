//! Axes: their ranges, and round numbers to mark along them.

use crate::report::page::span_text;

#[derive(Clone)]
enum Scale {
    Linear,
    /// Linear, and ending exactly where the values do.
    Time,
    /// Exactly this span of time, whatever is drawn.
    Window([f64; 2]),
    /// Its ticks are put into words by this.
    Logarithmic(fn(f64) -> String),
    /// Named rows from the top down. Row `n` reaches from `n` to `n + 1`.
    Rows(Vec<String>),
}

/// A chart's axis. It spans whatever is drawn.
#[derive(Clone)]
pub struct Axis {
    pub(super) label: String,
    scale: Scale,
    /// Values that it covers even if no mark has them.
    included: Vec<f64>,
}

impl Axis {
    /// Where an empty bin is drawn on an axis of [`counts`](Self::counts).
    pub(crate) const NO_COUNT: f64 = 0.4;

    fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale, included: Vec::new() }
    }

    /// Evenly divided.
    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Linear)
    }

    /// Divided in decades.
    pub fn logarithmic(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Logarithmic(|value| decimal(value, value)))
    }

    /// The time of a run.
    pub fn seconds() -> Self {
        Self::new("time, s", Scale::Time).including(0.0)
    }

    pub(super) fn window(span: [f64; 2]) -> Self {
        Self::new("time, s", Scale::Window(span))
    }

    pub(super) fn is_time(&self) -> bool {
        matches!(self.scale, Scale::Time | Scale::Window(_))
    }

    pub(super) fn is_logarithmic(&self) -> bool {
        matches!(self.scale, Scale::Logarithmic(_))
    }

    /// Short spans of time, in nanoseconds.
    pub(crate) fn spans() -> Self {
        Self::new("", Scale::Logarithmic(span_text))
    }

    pub(crate) fn counts() -> Self {
        let words = |count: f64| match count {
            ..1e3 => decimal(count, count),
            ..1e6 => format!("{:.0}k", count / 1e3),
            _ => format!("{:.0}M", count / 1e6),
        };
        Self::new("", Scale::Logarithmic(words)).including(Self::NO_COUNT)
    }

    pub(crate) fn rows(names: Vec<String>) -> Self {
        Self::new("", Scale::Rows(names))
    }

    /// Widens it to hold `value`.
    pub fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    fn straighten(&self, value: f64) -> f64 {
        if self.is_logarithmic() { libm::log10(value) } else { value }
    }

    /// Lays it along `pixels` so that it covers `values`.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, pixels: f64) -> Ruler<'_> {
        let values = values.chain(self.included.iter().copied()).map(|value| self.straighten(value));
        let range = values.filter(|value| value.abs() < 1e15).map(|value| [value; 2]);
        let [low, high] = range.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0, 1.0]);
        let margin = (0.05 * (high - low)).max(1e-9);
        let [from, to] = match &self.scale {
            Scale::Rows(names) => [names.len().max(1) as f64, 0.0],
            Scale::Window(span) => *span,
            Scale::Time => [low, high.max(low + 1e-3)],
            Scale::Logarithmic(_) if self.included.contains(&Self::NO_COUNT) => [low, high.max(1.0) + margin],
            Scale::Logarithmic(_) => [low.floor().min(low - margin), high.ceil().max(high + margin)],
            Scale::Linear if high - low < 1e-9 => [low - 1.0, high + 1.0],
            Scale::Linear => [low - margin, high + margin],
        };
        Ruler { axis: self, from, to, pixels }
    }
}

/// An axis with its range. On a logarithmic one the range is in decades.
pub(super) struct Ruler<'a> {
    axis: &'a Axis,
    from: f64,
    to: f64,
    pixels: f64,
}

impl Ruler<'_> {
    /// Its two ends, for the page's script.
    pub(super) fn ends(&self) -> String {
        format!("{} {}", self.from, self.to)
    }

    pub(super) fn per_pixel(&self) -> f64 {
        (self.to - self.from) / self.pixels
    }

    pub(super) fn zoom_out_to(&mut self, per_pixel: f64) {
        let (middle, half) = (f64::midpoint(self.from, self.to), per_pixel * self.pixels / 2.0);
        (self.from, self.to) = (middle - half, middle + half);
    }

    pub(super) fn pixel(&self, value: f64) -> f64 {
        (self.axis.straighten(value) - self.from) / self.per_pixel()
    }

    /// Each tick's pixel and text, at least `gap` pixels apart.
    pub(super) fn ticks(&self, gap: f64) -> Vec<(f64, String)> {
        let least = gap * self.per_pixel();
        let multiples = |step: f64| {
            let counts = (self.from / step).ceil() as i64..=(self.to / step).floor() as i64;
            counts.map(move |count| count as f64 * step)
        };
        let ticks: Vec<_> = match &self.axis.scale {
            Scale::Rows(names) => (0..).map(|row| f64::from(row) + 0.5).zip(names.iter().cloned()).collect(),
            Scale::Logarithmic(words) => {
                multiples((0.75 * least).ceil()).map(libm::exp10).map(|value| (value, words(value))).collect()
            }
            Scale::Linear | Scale::Time | Scale::Window(_) => {
                let decade = libm::exp10(libm::log10(least).floor());
                let steps = [1.0, 2.0, 5.0].map(|digit| digit * decade);
                let step = steps.into_iter().find(|step| *step >= least).unwrap_or(10.0 * decade);
                multiples(step).map(|value| (value, decimal(value, step))).collect()
            }
        };
        ticks.into_iter().map(|(value, text)| (self.pixel(value), text)).collect()
    }
}

/// With as many decimals as `step` has.
fn decimal(value: f64, step: f64) -> String {
    let decimals = (-libm::log10(step) - 1e-6).ceil().max(0.0) as usize;
    format!("{:.decimals$}", value + 0.0).replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: &Axis, values: &[f64]) -> Vec<String> {
        axis.fit(values.iter().copied(), 300.0).ticks(50.0).into_iter().map(|(_, text)| text).collect()
    }

    #[test]
    fn ticks_are_round_and_pass_over_what_is_no_number() {
        let values = [-0.21, f64::NAN, 0.43, f64::INFINITY];
        assert_eq!(texts(&Axis::linear(""), &values), ["−0.2", "0.0", "0.2", "0.4"]);
        assert_eq!(texts(&Axis::spans(), &[0.0, 150.0, 9e3]), ["100 ns", "1 µs", "10 µs"]);
        assert_eq!(texts(&Axis::counts(), &[2e3]), ["1", "10", "100", "1k"]);
        assert!(!texts(&Axis::linear(""), &[]).is_empty());
    }
}
