//! Keeping a run of any length in bounded memory, without losing a spike.

use std::rc::Rc;

use hotstick_recording::Value;

use super::{Point, Series};

/// About the width of a chart in pixels.
const COLUMNS: usize = 512;
/// With more stays than this, a state's stay gets no columns of its own.
const MOST_STAYS: usize = 128;
/// A series with no more samples than this is kept whole.
const MOST_SAMPLES: usize = 16_384;
/// Of a message's numbers, so many keep their extremes.
const MOST_WATCHED: usize = 128;

/// A run's time in columns. They are finer in its short states, which an hour's wait would otherwise swallow, and
/// in its last seconds.
#[derive(Clone, Default)]
pub(super) struct Columns {
    edges: Rc<[f64]>,
}

impl Columns {
    pub(super) fn new(duration_s: f64, stays: &[[f64; 2]], close_up: Option<[f64; 2]>) -> Self {
        let divided = |[start, end]: [f64; 2], count: usize| {
            (0..=count).map(move |edge| start + (end - start) * edge as f64 / count.max(1) as f64)
        };
        let stays = if stays.len() <= MOST_STAYS { stays } else { &[] };
        let weight = |[start, end]: &[f64; 2]| (end - start).max(0.0).sqrt();
        let all: f64 = stays.iter().map(weight).sum();
        let of_stays =
            stays.iter().flat_map(|stay| divided(*stay, (COLUMNS as f64 * weight(stay) / all) as usize));
        let spans = [[0.0, duration_s]].into_iter().chain(close_up);
        let mut edges: Vec<_> = spans.flat_map(|span| divided(span, COLUMNS)).chain(of_stays).collect();
        edges.sort_by(f64::total_cmp);
        Self { edges: edges.into() }
    }

    fn of(&self, time: f64) -> usize {
        self.edges.partition_point(|edge| *edge <= time)
    }
}

/// Which of a column's samples are the lowest, the highest and the first that is no number.
#[derive(Clone, Copy, Default)]
struct Extremes {
    lowest: Option<(f64, usize)>,
    highest: Option<(f64, usize)>,
    gap: Option<usize>,
}

impl Extremes {
    fn add(&mut self, value: f64, sample: usize) {
        if !value.is_finite() {
            self.gap.get_or_insert(sample);
            return;
        }
        self.lowest = self.lowest.filter(|(lowest, _)| *lowest <= value).or(Some((value, sample)));
        self.highest = self.highest.filter(|(highest, _)| *highest >= value).or(Some((value, sample)));
    }

    fn samples(&self) -> impl Iterator<Item = usize> {
        let extremes = [self.lowest, self.highest].map(|extreme| extreme.map(|(_, sample)| sample));
        extremes.into_iter().chain([self.gap]).flatten()
    }
}

/// Of each column's samples, keeps the last and those in which any number is at an extreme.
pub(super) struct Thinned<T> {
    columns: Columns,
    /// So many columns are taken as one.
    stride: usize,
    column: usize,
    /// Ends with all the samples of the column in hand, from `start` on.
    series: Series<T>,
    start: usize,
    extremes: Vec<Extremes>,
}

impl<T> Thinned<T> {
    fn new(columns: &Columns, stride: usize) -> Self {
        Self {
            columns: columns.clone(),
            stride,
            column: 0,
            series: Vec::new(),
            start: 0,
            extremes: Vec::new(),
        }
    }

    /// For a topic of `count` messages like `first`. `None` if they are few enough to be kept whole.
    pub(super) fn for_messages(columns: &Columns, count: usize, first: &Value) -> Option<Self> {
        let kept_of_column = 1 + 2 * numbers(first).len();
        (count > MOST_SAMPLES)
            .then(|| Self::new(columns, (columns.edges.len() * kept_of_column).div_ceil(MOST_SAMPLES)))
    }

    pub(super) fn add(&mut self, time: f64, sample: T, numbers: &[f64]) {
        let column = self.columns.of(time) / self.stride.max(1);
        if std::mem::replace(&mut self.column, column) != column {
            self.close_column();
        }
        self.extremes.resize(self.extremes.len().max(numbers.len()), Extremes::default());
        let place = self.series.len() - self.start;
        self.extremes.iter_mut().zip(numbers).for_each(|(extremes, number)| extremes.add(*number, place));
        self.series.push((time, sample));
    }

    fn close_column(&mut self) {
        let samples = self.series.split_off(self.start);
        let mut is_kept = vec![false; samples.len()];
        let extremes = self.extremes.iter().flat_map(Extremes::samples);
        extremes.chain(samples.len().checked_sub(1)).for_each(|sample| is_kept[sample] = true);
        self.series
            .extend(samples.into_iter().zip(is_kept).filter_map(|(sample, keep)| keep.then_some(sample)));
        self.start = self.series.len();
        self.extremes.clear();
    }

    pub(super) fn finish(mut self) -> Series<T> {
        self.close_column();
        self.series
    }
}

/// The first numbers and flags of a message, in order.
pub(super) fn numbers(message: &Value) -> Vec<f64> {
    fn gather(value: &Value, found: &mut Vec<f64>) {
        let room = MOST_WATCHED.saturating_sub(found.len());
        match value {
            _ if room == 0 => {}
            Value::Bool(flag) => found.push(f64::from(*flag)),
            Value::Numbers(numbers) => {
                found.extend(numbers.iter().take(room).filter_map(|number| number.as_f64()))
            }
            Value::List(items) => items.iter().for_each(|item| gather(item, found)),
            Value::Record(_, fields) => {
                fields
                    .iter()
                    .filter(|(name, _)| name != "header")
                    .for_each(|(_, field)| gather(field, found));
            }
            // Format version 1 has a channel's messages as JSON in a string.
            Value::Text(text) if text.starts_with(['{', '[']) => {
                serde_json::from_str::<serde_json::Value>(text)
                    .into_iter()
                    .for_each(|json| gather(&json.into(), found));
            }
            other => found.extend(other.as_f64()),
        }
    }
    let mut found = Vec::new();
    gather(message, &mut found);
    found
}

/// One number over a run.
pub(super) struct Curve(Thinned<f64>);

impl Curve {
    /// A signal that comes at a steady rate has a gap where none came for this long.
    const GAP_S: f64 = 0.5;

    pub(super) fn new(columns: &Columns) -> Self {
        Self(Thinned::new(columns, 1))
    }

    pub(super) fn add(&mut self, time: f64, value: f64) {
        self.0.add(time, value, &[value]);
    }

    /// Adds a sample of a signal that comes at a steady rate.
    pub(super) fn add_sampled(&mut self, time: f64, value: f64) {
        if let Some(&(before, _)) = self.0.series.last().filter(|(before, _)| time - before > Self::GAP_S) {
            self.add(before, f64::NAN);
        }
        self.add(time, value);
    }

    pub(super) fn last(&self) -> Option<f64> {
        self.0.series.last().map(|(_, value)| *value)
    }

    pub(super) fn has_numbers(&self) -> bool {
        self.0.series.iter().any(|(_, value)| value.is_finite())
    }

    /// With each value times `scale`.
    pub(super) fn points(&self, scale: f64) -> Vec<Point> {
        self.0.series.iter().map(|(time, value)| [*time, scale * value]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hour_keeps_its_spikes_its_gaps_and_every_sample_of_its_last_seconds() {
        let columns = Columns::new(3600.0, &[[0.0, 5.0], [5.0, 3600.0]], Some([3596.0, 3600.0]));
        let mut curve = Curve::new(&columns);
        for sample in 0..360_000 {
            let value = [(123_456, 9.0), (123_457, -9.0), (200_000, f64::NAN)]
                .into_iter()
                .find(|(at, _)| *at == sample);
            curve.add(f64::from(sample) / 100.0, value.map_or(f64::from(sample % 3), |(_, value)| value));
        }
        let points = curve.points(1.0);
        assert!(points.len() < 4000 && points.contains(&[1234.56, 9.0]) && points.contains(&[1234.57, -9.0]));
        assert!(points.iter().any(|[time, value]| *time == 2000.0 && value.is_nan()));
        assert_eq!(points.iter().filter(|[time, _]| *time >= 3596.0).count(), 400);
    }
}
