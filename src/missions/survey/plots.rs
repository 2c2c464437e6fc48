//! The survey mission in a report: the site, and where each target fell in the camera's frame.

use hotstick_rt_config::Document;
use hotstick_rt_config::missions::survey::{Position, Site, SurveyProfile, URDF};
use hotstick_runtime::arm;
use hotstick_runtime::report::{Axis, Chart, Form, History, Ink, Point, Series, Size};
use hotstick_tasks::missions::survey::Shot;
use serde::Deserialize;

use super::{SHOTS, site};

/// The camera's field of view, across and upright.
const FRAME_DEG: [f64; 2] = [8.0, 4.0];
/// With more stops or parts than this, their names would hide the site.
const MOST_NAMES: usize = 30;

pub(super) fn plots(document: &Document, history: &History) -> anyhow::Result<Vec<Chart>> {
    let profile = document.profile::<SurveyProfile>()?;
    let mut charts = vec![map(&site::of(document, &profile.mission)?.site, &history.json(SHOTS)?)];
    // Only a simulator knows where the camera truly pointed.
    if let Ok(offsets) = Vec::<Point>::deserialize(&history.result["truth"]["pointing_offsets_deg"]) {
        charts.extend([in_frame(&offsets), close_up(&offsets)]);
    }
    let chain = arm::chain(document, &profile.common, URDF)?;
    charts.push(arm::plots::positions(history, &chain, &history.drives(chain.dof())?).sized(Size::Wide));
    Ok(charts)
}

fn map(site: &Site, shots: &Series<Shot>) -> Chart {
    let at = |position: &Position| -> Point { site::way(site, &site.home, position).yx().into() };
    let (mut taken, mut missing, mut parts) = (Vec::new(), Vec::new(), Vec::new());
    for (number, keypoint) in (1..).zip(&site.keypoints) {
        for (part, target) in (1..).zip(&keypoint.targets) {
            let is_it = |shot: &Shot| (shot.keypoint, shot.part) == (number, part) && shot.skipped.is_none();
            let rays = if shots.iter().any(|(_, shot)| is_it(shot)) { &mut taken } else { &mut missing };
            rays.push([at(&keypoint.stop), at(target)]);
            parts.extend(site.part_name(number, part).map(|name| (name, at(target))));
        }
    }

    let axes = ["east of home, m", "north of home, m"].map(Axis::linear);
    let mut chart =
        Chart::new("The site", axes[0].clone(), axes[1].clone()).sized(Size::Wide).drawn_to_scale();
    for (rays, ink, name) in [(taken, Ink::Series(2), "part shot"), (missing, Ink::Alarm, "part not shot")] {
        if !rays.is_empty() {
            chart.add(ink, Form::dots(rays.iter().map(|[_, target]| *target), 8.0)).named(name);
            chart.add(ink, Form::Strokes(rays, 1.0)).faded(0.5);
        }
    }
    let stops = site.keypoints.iter().map(|keypoint| (keypoint.name.as_str(), at(&keypoint.stop)));
    let stops: Vec<_> = [("home", [0.0; 2])].into_iter().chain(stops).collect();
    chart
        .add(Ink::Series(0), Form::Line(stops.iter().map(|(_, place)| *place).collect()))
        .named("route and stops");
    chart.add(Ink::Series(0), Form::dots(stops.iter().map(|(_, place)| *place), 9.0));
    for (named, ink) in [(stops, Ink::Series(0)), (parts, Ink::Plain)] {
        for (name, place) in named.iter().filter(|_| named.len() <= MOST_NAMES) {
            chart.add(ink, Form::Label(*place, (*name).to_owned()));
        }
    }
    chart
}

fn pointing_chart(title: &str) -> Chart {
    Chart::new(title, Axis::linear("right of the camera's axis, °"), Axis::linear("above it, °"))
        .drawn_to_scale()
}

fn in_frame(offsets: &[Point]) -> Chart {
    let [right, up] = FRAME_DEG.map(|whole| whole / 2.0);
    let mut chart = pointing_chart("Each target in the camera's frame");
    let frame = Form::Area(vec![[-right, -up], [right, -up], [right, up], [-right, up]]);
    chart
        .add(Ink::Plain, frame)
        .faded(0.6)
        .named(format!("the frame, {}° by {}°", FRAME_DEG[0], FRAME_DEG[1]));
    chart.add(Ink::Series(0), Form::dots(offsets.iter().copied(), 5.0)).named("target, as simulated");
    chart
}

fn close_up(offsets: &[Point]) -> Chart {
    let worst = offsets.iter().map(|[right, up]| libm::hypot(*right, *up)).fold(0.0, f64::max);
    let turns = (0..=72).map(|step| libm::sincos(f64::from(5 * step).to_radians()));
    let mut chart = pointing_chart("The same, close up");
    let circle = Form::Line(turns.map(|(sin, cos)| [worst * cos, worst * sin]).collect());
    chart.add(Ink::Plain, circle).faded(0.6).named(format!("the worst error, {worst:.2}°"));
    chart.add(Ink::Series(0), Form::dots(offsets.iter().copied(), 7.0)).named("target");
    chart
}
