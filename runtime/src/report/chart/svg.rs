//! A chart as SVG, in a page or in a file of its own.

use maud::{Markup, PreEscaped, Render, html};

use super::axis::Ruler;
use super::{Chart, Form, Ink, Mark, Point, STYLE, Size};
use crate::output::FileKind;

const LETTER_PIXELS: f64 = 6.5;

impl Chart {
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
            Size::Low => [550.0, 180.0],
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
        let uprights = uprights.filter(|at| (0.0..=plot[0]).contains(at));
        let is_timed = self.axes[0].is_time();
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
            svg width=(plot[0]) height=(plot[1]) data-seconds=[is_timed.then(|| x.ends())]
                data-values=[is_timed.then(|| y.ends())] data-logarithmic[self.axes[1].is_logarithmic()] {
                @for (number, Mark { form, ink, opacity, .. }) in self.marks.iter().enumerate() {
                    g class=(ink.class()) data-mark=(number) opacity=[(*opacity < 1.0).then_some(opacity)] {
                        (form.draw(&place, plot))
                    }
                }
                (self.moment_lines(&x, plot))
            }
        } }
    }

    /// A fault is named to the left of its line and the stop to the right, where there is room.
    fn moment_lines(&self, x: &Ruler, [width, height]: [f64; 2]) -> Markup {
        let moments = self.moments.iter().map(|&(time, ink, name)| (x.pixel(time), ink, name));
        html! { @for (at, ink, name) in moments.filter(|(at, ..)| (0.0..=width).contains(at)) {
            @let has_room = width - at > LETTER_PIXELS * (name.len() + 1) as f64;
            @let is_right = ink == Ink::Alarm && has_room;
            g class={ "moment " (ink.class()) } {
                line x1=(format!("{at:.1}")) x2=(format!("{at:.1}")) y2=(height) {}
                text.label x=(format!("{:.1}", if is_right { at + 4.0 } else { at - 4.0 }))
                    y=(if ink == Ink::Alarm && !has_room { 24 } else { 11 })
                    text-anchor=(if is_right { "start" } else { "end" }) { (name) }
            }
        } }
    }

    /// Of those states that last long enough to hold theirs.
    fn state_names(&self, x: &Ruler, width: f64) -> Markup {
        let starts = self.borders.iter().map(|(time, name)| (x.pixel(*time).clamp(0.0, width), name));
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
        let mut legend: Vec<(usize, &Mark)> = Vec::new();
        for (number, mark) in self.marks.iter().enumerate().filter(|(_, mark)| !mark.name.is_empty()) {
            if legend.iter().all(|(_, listed)| listed.name != mark.name) {
                legend.push((number, mark));
            }
        }
        let has_readout =
            |mark: &Mark| self.axes[0].is_time() && matches!(mark.form, Form::Line(_) | Form::Dashed(_));
        let is_dashed =
            |mark: &Mark| matches!(mark.form, Form::Limit(_) | Form::Upright(_) | Form::Dashed(_));
        html! { figure.wide[matches!(self.size, Size::Wide | Size::Rows(_))] {
            figcaption { (self.title) }
            (self.svg())
            .legend { @for (number, mark) in legend { span {
                i class={ (mark.ink.class()) @if is_dashed(mark) { " dashed" } } {}
                (mark.name)
                @if has_readout(mark) { b data-reads=(number) {} }
            } } }
            @if !self.note.is_empty() { p.note { (self.note) } }
        } }
    }
}
