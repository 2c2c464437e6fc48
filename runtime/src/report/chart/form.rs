//! What can be drawn in a chart, and its SVG.

use std::fmt::Write;

use maud::{Markup, html};

use super::Point;

/// A shape in the units of a chart.
#[derive(Clone)]
#[non_exhaustive]
pub enum Form {
    /// It has a gap at each point that is no number.
    Line(Vec<Point>),
    /// A dashed line across the chart, at this height.
    Limit(f64),
    /// A dashed line up the chart, at this place.
    Upright(f64),
    /// A dashed [`Line`](Self::Line), for a limit that changes.
    Dashed(Vec<Point>),
    /// An outline with a light fill.
    Area(Vec<Point>),
    /// Several of those.
    Shapes(Vec<Vec<Point>>),
    /// Filled, each by two opposite corners.
    Boxes(Vec<[Point; 2]>),
    /// Each by its ends, all so many pixels wide. With equal ends one is a dot.
    Strokes(Vec<[Point; 2]>, f64),
    /// Text beside a point.
    Label(Point, String),
}

impl Form {
    /// A dot of this many pixels at each point.
    pub fn dots(points: impl IntoIterator<Item = Point>, pixels: f64) -> Self {
        Self::Strokes(points.into_iter().map(|point| [point; 2]).collect(), pixels)
    }

    pub(super) fn points(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dashed(points) | Self::Area(points) => points.clone(),
            Self::Limit(height) => vec![[f64::NAN, *height]],
            Self::Upright(place) => vec![[*place, f64::NAN]],
            Self::Shapes(outlines) => outlines.concat(),
            Self::Boxes(pairs) | Self::Strokes(pairs, _) => pairs.concat(),
            Self::Label(point, _) => vec![*point],
        }
    }

    /// What shows of it between two times, if anything does.
    pub(super) fn between(&self, [start, end]: [f64; 2]) -> Option<Self> {
        let inside = |points: &[Point]| {
            let [first, last] = [start, end].map(|edge| points.partition_point(|[time, _]| *time < edge));
            // With one more each way, so that it runs out of the chart.
            let kept = points.get(first.saturating_sub(1)..points.len().min(last + 1))?;
            (first < last && kept.iter().any(is_drawable)).then(|| kept.to_vec())
        };
        match self {
            Self::Line(points) => inside(points).map(Self::Line),
            Self::Dashed(points) => inside(points).map(Self::Dashed),
            Self::Shapes(outlines) => {
                let is_inside = |point: &&Point| (start..=end).contains(&point[0]);
                Some(Self::Shapes(
                    outlines
                        .iter()
                        .map(|outline| outline.iter().filter(is_inside).copied().collect())
                        .collect(),
                ))
            }
            other => Some(other.clone()),
        }
    }

    /// `place` gives a point's pixel, in a plot of this size.
    pub(super) fn draw(&self, place: &dyn Fn(Point) -> Point, [width, height]: [f64; 2]) -> Markup {
        let placed = |points: &[Point]| points.iter().copied().map(place).collect::<Vec<_>>();
        let closed = |points: &[Point]| path(&placed(points)) + "Z";
        match self {
            Self::Line(points) => html! { path d=(path(&thinned(&placed(points)))) {} },
            Self::Dashed(points) => html! { path.dashed d=(path(&thinned(&placed(points)))) {} },
            Self::Upright(across) => {
                let [x, _] = place([*across, 1.0]);
                html! { path.dashed d=(path(&[[x, 0.0], [x, height]])) {} }
            }
            Self::Limit(up) => {
                let [_, y] = place([1.0, *up]);
                html! { path.dashed d=(path(&[[0.0, y], [width, y]])) {} }
            }
            Self::Area(points) => html! { @if !points.is_empty() { path.area d=(closed(points)) {} } },
            Self::Shapes(outlines) => html! {
                @for outline in outlines.iter().filter(|outline| !outline.is_empty()) { path.area d=(closed(outline)) {} }
            },
            Self::Boxes(boxes) => {
                let corners = |&[[x1, y1], [x2, y2]]: &[Point; 2]| [[x1, y1], [x2, y1], [x2, y2], [x1, y2]];
                html! { path.solid d=(without_repeats(boxes.iter().map(|ends| closed(&corners(ends))))) {} }
            }
            Self::Strokes(strokes, pixels) => {
                let strokes = without_repeats(strokes.iter().map(|ends| path(&placed(ends))));
                html! { path style=(format!("stroke-width:{pixels}")) d=(strokes) {} }
            }
            Self::Label(point, text) => {
                let [x, y] = place(*point);
                html! { text.label x=(format!("{:.1}", x + 7.0)) y=(format!("{:.1}", y - 6.0)) { (text) } }
            }
        }
    }
}

fn without_repeats(paths: impl Iterator<Item = String>) -> String {
    let mut paths: Vec<_> = paths.collect();
    paths.dedup();
    paths.concat()
}

fn is_drawable(point: &Point) -> bool {
    point.iter().all(|value| value.is_finite())
}

fn path(pixels: &[Point]) -> String {
    let mut data = String::new();
    for stretch in pixels.split(|point| !is_drawable(point)).filter(|stretch| !stretch.is_empty()) {
        // A lone point is drawn to itself, which shows as a dot.
        let points = stretch.iter().chain(stretch.first().filter(|_| stretch.len() == 1));
        for (number, point) in points.enumerate() {
            let [x, y] = point.map(|value| (value * 10.0).round() / 10.0);
            let _ = write!(data, "{}{x} {y}", if number == 0 { 'M' } else { ' ' });
        }
    }
    data
}

/// Of the points in a row that share a column of pixels, keeps the first, the last, the highest, the
/// lowest and one gap. The line looks the same, and no spike is lost.
fn thinned(pixels: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in pixels.chunk_by(|a, b| a[0].floor() == b[0].floor()) {
        let drawable = || (0..column.len()).filter(|&index| is_drawable(&column[index]));
        let by_height = |a: &usize, b: &usize| column[*a][1].total_cmp(&column[*b][1]);
        let gap = column.iter().position(|point| !is_drawable(point));
        let chosen = [
            Some(0),
            drawable().min_by(by_height),
            drawable().max_by(by_height),
            gap,
            Some(column.len() - 1),
        ];
        let mut chosen: Vec<_> = chosen.into_iter().flatten().collect();
        chosen.sort_unstable();
        chosen.dedup();
        kept.extend(chosen.into_iter().map(|index| column[index]));
    }
    // The middle of a level stretch adds nothing.
    let is_level = |place: usize| {
        kept.get(place.wrapping_sub(1)..place + 2).is_some_and(|three| {
            three.iter().all(|[_, y]| (y * 10.0).round() == (three[1][1] * 10.0).round())
        })
    };
    (0..kept.len()).filter(|place| !is_level(*place)).map(|place| kept[place]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_is_thinned_to_its_columns_and_keeps_its_spikes_and_gaps() {
        let mut line: Vec<Point> = (0..100_000).map(|n| [f64::from(n) / 1000.0, f64::from(n % 7)]).collect();
        (line[31_337][1], line[31_400][1], line[50_500][1]) = (90.0, -40.0, f64::NAN);
        let kept = thinned(&line);
        assert!(kept.len() <= 401 && kept.contains(&line[31_337]) && kept.contains(&line[31_400]));
        assert_eq!(path(&kept).matches('M').count(), 2);
    }
}
