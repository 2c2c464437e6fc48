//! The time slider, over a band of the mission's states.

use maud::{Markup, html};

use super::History;

/// It brings the slider and the drawing to life.
pub(super) const SCRIPT: &str =
    concat!("\"use strict\";\n", include_str!("scene/scene.js"), include_str!("slider.js"));
/// A band of more stays would be a blur.
const MOST_STAYS: usize = 400;

pub(super) fn slider(history: &History, start_s: f64) -> Markup {
    let stop = history.stop.as_ref().map(|(time, _)| *time);
    let working = history.stays().filter(|_| history.states.len() <= MOST_STAYS);
    let working = working.map(|(state, [start, end])| (state, [start, end.min(stop.unwrap_or(end))]));
    let stays = working.chain(stop.map(|time| ("stopped", [time, history.duration_s])));
    slider_over(stays, history.duration_s, stop, start_s)
}

/// Each of `stays` is a name, and when it begins and ends. It stays hidden where scripts do not run.
pub(super) fn slider_over<'a>(
    stays: impl Iterator<Item = (&'a str, [f64; 2])>,
    duration_s: f64,
    stop: Option<f64>,
    start_s: f64,
) -> Markup {
    let percent = |time: f64| format!("{:.3}%", 100.0 * time / duration_s.max(1e-9));
    let usual_speed = if duration_s > 600.0 {
        64.0
    } else if duration_s > 20.0 {
        4.0
    } else {
        1.0
    };
    html! { #slider hidden {
        button type="button" { "Play" }
        select aria-label="Speed" {
            @for speed in [0.25, 1.0, 4.0, 16.0, 64.0] { option value=(speed) selected[speed == usual_speed] { (speed) "×" } }
        }
        .track {
            .band { @for (state, [start, end]) in stays {
                span.stopped[Some(start) == stop] data-start=(start) title=(state)
                    style={ "left:" (percent(start)) ";width:" (percent((end - start).max(0.0))) } { (state) }
            } }
            input type="range" aria-label="Time, s" min="0" max=(duration_s) step="any" value=(start_s);
        }
        output {}
    } }
}
