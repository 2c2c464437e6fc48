//! The live-line mission in a report or a preview: each tool's paths, and how clear they kept.

use hotstick_motion::{Joints, Obstacle, Pose, Scene};
use hotstick_rt_config::Document;
use hotstick_rt_config::missions::live_line::TOOLS;
use hotstick_runtime::arm;
use hotstick_runtime::report::{Axis, Chart, Form, History, Ink, Series, Size, View, during, latest};
use hotstick_tasks::missions::live_line::{Site, Situation};
use nalgebra::Point3;

use super::{SITUATIONS, site};

/// How things stand during one leg, and where the arm is.
pub(super) type Leg<'a> = (Situation, &'a [(f64, Joints)]);

pub(super) fn plots(document: &Document, history: &History) -> anyhow::Result<Vec<Chart>> {
    let (_, site) = site(document)?;
    let (joints, situations) = (history.drives(site.chain().dof())?, history.json::<Situation>(SITUATIONS)?);
    let ends = situations.iter().skip(1).map(|(time, _)| *time).chain([history.duration_s]);
    let legs: Vec<Leg> = situations
        .iter()
        .zip(ends)
        .map(|((start, stand), end)| (*stand, during(&joints, [*start, end])))
        .collect();

    let at_work = history.stays().find(|(state, _)| *state == "carry").map(|(_, [_, end])| end);
    let mut charts = Vec::from(paths(&site, latest(&joints, at_work.unwrap_or(history.duration_s)), &legs));
    let chart = Chart::of_run("Clearance", history, Axis::linear("mm").including(0.0));
    charts.push(clearance(chart, &site, &legs)?.bearing_on(["live part", "obstacle", "cable"]));
    charts.push(arm::plots::positions(history, site.chain(), &joints).sized(Size::Wide));
    Ok(charts)
}

/// Fills a chart of millimetres over time.
pub(super) fn clearance(mut chart: Chart, site: &Site, legs: &[Leg]) -> anyhow::Result<Chart> {
    let curves = [
        (true, Ink::Live, "to live parts", site.profile.work.live_clearance_m),
        (false, Ink::Series(0), "to the platform and the rack", site.clearance_m()),
    ];
    for (is_live, ink, name, margin_m) in curves {
        chart.curve(ink, &gaps(site, legs, is_live)?, |gap| gap.map(|metres| 1e3 * metres)).named(name);
        chart.add(ink, Form::Limit(1e3 * margin_m));
    }
    Ok(chart.sized(Size::Wide).noted(
        "To the site as the robot knows it. The dashed margins hold on the way across. On the straight stretches at \
         its ends a tool docks or works, and those intended touches are left out.",
    ))
}

/// From the side and from above, with the arm in `posture`.
pub(super) fn paths(site: &Site, posture: Option<&Joints>, legs: &[Leg]) -> [Chart; 2] {
    let scene = site
        .close_scene(&legs.last().map(|(stand, _)| Situation { held: None, ..*stand }).unwrap_or_default());
    let shapes = |is_live| parts(site, &scene, is_live).map(|part| part.shape);
    [("The tools' paths, from the side", (2, "z")), ("The tools' paths, from above", (1, "y"))].map(
        |(title, up)| {
            let mut view = View::new(title, &Pose::identity(), [(0, "x"), up]);
            view.shapes(Ink::Plain, shapes(false)).faded(0.4).as_backdrop();
            view.shapes(Ink::Live, shapes(true)).faded(0.7).as_backdrop().named("live parts");
            if let Some(posture) = posture {
                view.robot(Ink::Plain, site.chain(), &Pose::identity(), posture).faded(0.8).named("the arm");
            }
            for (stand, joints) in legs {
                let path = joints.iter().map(|(_, q)| site.chain().pose(q) * Point3::origin());
                let (colour, name) =
                    stand.held.and_then(|tool| Some((2 + tool, *TOOLS.get(tool)?))).unwrap_or((0, "no tool"));
                view.path(Ink::Series(colour), path).named(name);
            }
            view.chart
        },
    )
}

pub(super) fn parts<'a>(
    site: &'a Site,
    scene: &'a Scene,
    is_live: bool,
) -> impl Iterator<Item = &'a Obstacle> {
    scene.obstacles.iter().filter(move |part| site.is_live(part) == is_live)
}

fn gaps(site: &Site, legs: &[Leg], is_live: bool) -> anyhow::Result<Series<Option<f64>>> {
    let mut gaps = Vec::new();
    for (situation, joints) in legs {
        let (whole, mut checker) = (site.close_scene(situation), site.close_checker(situation)?);
        let obstacles = parts(site, &whole, is_live).cloned().collect();
        checker.set_scene(&Scene { obstacles, frame: whole.frame.clone() })?;
        gaps.extend(joints.iter().map(|(time, q)| (*time, checker.least_gap(q, f64::INFINITY))));
    }
    Ok(gaps)
}
