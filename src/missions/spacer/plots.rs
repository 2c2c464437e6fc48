//! The spacer mission in a report: the tool's way among the wires, the estimate, the joints and the bolts.

use hotstick_motion::{Chain, Joints, Pose, Shape};
use hotstick_rt_config::missions::spacer::{SpacerProfile, URDF};
use hotstick_rt_config::{Document, Profile};
use hotstick_runtime::arm;
use hotstick_runtime::report::{Axis, Chart, Form, History, Ink, Series, View, during, latest};
use hotstick_sensing::Estimate;
use hotstick_tasks::bolts::{BoltState, BoltsState};
use nalgebra::{Point3, Vector3};

use super::topics::{BOLTS, ESTIMATE, midline};

/// The wires are drawn this far each way, which is out of any chart.
const WIRE_REACH_M: f64 = 5.0;

pub(super) fn plots(document: &Document, history: &History) -> anyhow::Result<Vec<Chart>> {
    let Profile { common, mission: profile } = &document.profile::<SpacerProfile>()?;
    let chain = arm::chain(document, common, URDF)?;
    let joints = history.drives(chain.dof())?;
    let estimates: Series<Estimate> = history.json(ESTIMATE)?;
    let fixes = estimates.iter().map(|(_, estimate)| estimate).filter(|estimate| estimate.fix());
    let best = fixes.min_by(|a, b| a.sigma_m.total_cmp(&b.sigma_m));

    let mut charts = Vec::from(ways(history, profile, (&chain, &joints), best));
    charts.extend(best.into_iter().flat_map(|best| departures(history, profile, &estimates, best)));
    charts.push(uncertainty(history, profile, &estimates));
    charts.extend(best.map(|_| servo_error(history, profile, &chain, &joints, &estimates)));
    charts.push(arm::plots::positions(history, &chain, &joints));
    charts.extend(bolts(history, profile)?);
    Ok(charts)
}

/// Without a fix there are no wires to draw, and the views are along the base's axes.
fn ways(
    history: &History,
    profile: &SpacerProfile,
    (chain, joints): (&Chain, &Series<Joints>),
    best: Option<&Estimate>,
) -> [Chart; 2] {
    let (frame, spacing_m) = (best.map_or(Pose::identity(), midline), profile.line.spacing_m);
    let [along, across, up] = match best {
        Some(_) => ["along the wires", "across the wires", "above the wires"],
        None => ["x", "y", "z"],
    };
    let wires = [-0.5, 0.5].map(|side| {
        let ends = [-WIRE_REACH_M, WIRE_REACH_M].map(|end| [end, side * spacing_m, 0.0]);
        Shape::capsule(ends[0], ends[1], profile.line.radius_m).moved(&frame)
    });
    let tightened = history.stays().find(|(state, _)| *state == "tighten").map(|(_, [_, end])| end);
    let posture = latest(joints, tightened.unwrap_or(history.duration_s));
    let views = [
        ("The tool's two jaws, seen along the wires", [(1, across), (2, up)]),
        ("The tool's two jaws, from above", [(0, along), (1, across)]),
    ];
    views.map(|(title, axes)| {
        let mut view = View::new(if best.is_some() { title } else { "The tool's two jaws" }, &frame, axes);
        view.include(&[Point3::origin()]);
        if let Some(posture) = posture {
            let name = if tightened.is_some() { "the arm, tightening" } else { "the arm, at the end" };
            view.robot(Ink::Plain, chain, &Pose::identity(), posture).faded(0.55).as_backdrop().named(name);
        }
        if best.is_some() {
            view.shapes(Ink::Live, wires).as_backdrop().named("wires, as estimated");
            view.include(&[-1.0, 1.0].map(|side| frame * Point3::new(0.0, side * 0.8 * spacing_m, 0.05)));
        }
        let moves = history.stays().filter(|(state, _)| !["start", "tighten", "unscrew"].contains(state));
        for ((state, stay), colour) in moves.zip([6, 0, 2, 4, 3].into_iter().cycle()) {
            for jaw in [-0.5, 0.5].map(|side| Point3::new(0.0, side * spacing_m, profile.spacer.jaw_height_m))
            {
                let path = during(joints, stay).iter().map(|(_, q)| chain.pose(q) * jaw);
                view.path(Ink::Series(colour), path).named(state);
            }
        }
        view.chart
    })
}

/// How each fix differed from the best one, across the wires and in height.
fn departures(
    history: &History,
    profile: &SpacerProfile,
    estimates: &Series<Estimate>,
    best: &Estimate,
) -> [Chart; 2] {
    let frame = midline(best);
    // The first fixes are centimetres out, and on their scale the last millimetre would not show.
    let sharp_m = profile.spacer.max_sigma_m.max(2.0 * best.sigma_m).min(4.0 * best.sigma_m);
    [("across the wires", Vector3::y()), ("in height", Vector3::z())].map(|(way, axis)| {
        let millimetres = |estimate: &Estimate, sigmas: f64| {
            1e3 * ((estimate.point - best.point).dot(&(frame * axis)) + sigmas * estimate.sigma_m)
        };
        let stretches = estimates.split(|(_, estimate)| !estimate.fix());
        let bands = stretches.map(|stretch| {
            let edge = |sigmas| stretch.iter().map(move |(time, fix)| [*time, millimetres(fix, sigmas)]);
            edge(1.0).chain(edge(-1.0).rev()).collect()
        });
        let sharp = estimates.iter().map(|(_, fix)| fix).filter(|fix| fix.fix() && fix.sigma_m <= sharp_m);
        let edges = sharp.flat_map(|fix| [-1.5, 1.5].map(|sigmas| millimetres(fix, sigmas)));
        let axis = Axis::linear("mm")
            .including(edges.clone().fold(0.0, f64::min))
            .including(edges.fold(0.0, f64::max));
        let mut chart = Chart::of_run(format!("The estimate {way}"), history, axis)
            .noted("From the sharpest fix, and on the scale of the sharp ones. Sway shows too.")
            .bearing_on(["wires", "conductors"]);
        chart
            .add(Ink::Series(6), Form::Shapes(bands.collect()))
            .faded(0.7)
            .as_backdrop()
            .named("one standard deviation");
        chart
            .curve(Ink::Series(0), estimates, |fix| fix.fix().then(|| millimetres(fix, 0.0)))
            .as_backdrop()
            .named("fix");
        chart
    })
}

/// What the servo law drives to zero, across the wires.
fn servo_error(
    history: &History,
    profile: &SpacerProfile,
    chain: &Chain,
    joints: &Series<Joints>,
    estimates: &Series<Estimate>,
) -> Chart {
    const FLOOR_MM: f64 = 0.01;
    let off_middle = |(time, estimate): &(f64, Estimate)| {
        let tool = latest(joints, *time).filter(|_| estimate.fix()).map(|joints| chain.pose(joints));
        (*time, tool.map(|tool| midline(estimate).inv_mul(&tool).translation.y))
    };
    let errors: Series<_> = estimates.iter().map(off_middle).collect();
    let mut chart = Chart::of_run("The tool's error across the wires", history, Axis::logarithmic("mm"))
        .bearing_on(["not finished", "sway", "swing"]);
    chart
        .curve(Ink::Series(0), &errors, |error| error.map(|metres| (1e3 * metres.abs()).max(FLOOR_MM)))
        .named("from their middle, as estimated");
    chart.add(Ink::Alarm, Form::Limit(1e3 * profile.spacer.position_tolerance_m)).named("tolerance");
    chart
}

fn uncertainty(history: &History, profile: &SpacerProfile, estimates: &Series<Estimate>) -> Chart {
    let mut chart = Chart::of_run("The estimate's standard deviation", history, Axis::logarithmic("mm"))
        .bearing_on(["field", "fix", "magnetometer", "conductor", "known only", "geometry", "spacing"]);
    let sigma_mm = |estimate: &Estimate| 1e3 * estimate.sigma_m;
    chart.curve(Ink::Series(0), estimates, |fix| fix.fix().then(|| sigma_mm(fix))).named("fix");
    chart.curve(Ink::Plain, estimates, |guess| (!guess.fix()).then(|| sigma_mm(guess))).named("no fix");
    chart
        .add(Ink::Alarm, Form::Limit(1e3 * profile.spacer.max_sigma_m))
        .named("the most for turning onto the wires");
    let last_word = estimates.last().and_then(|(_, estimate)| estimate.no_fix);
    chart.noted(last_word.map_or(String::new(), |reason| format!("No fix at the end: {reason}.")))
}

fn bolts(history: &History, profile: &SpacerProfile) -> anyhow::Result<[Chart; 2]> {
    let (states, limits) = (history.json::<BoltsState>(BOLTS)?, &profile.bolts);
    let chart = |title, unit, value: fn(&BoltState) -> Option<f64>| {
        let mut chart =
            Chart::of_run(title, history, Axis::linear(unit).including(0.0)).bearing_on(["bolt", "jaw"]);
        for (bolt, id) in limits.ids.iter().enumerate() {
            chart
                .curve(Ink::Series(bolt), &states, |state| value(&state.bolts[bolt]))
                .named(format!("motor {id}"));
        }
        chart
    };
    let mut load = chart("Bolt load", "A", |bolt| Some(bolt.motor?.current.amps.abs()));
    load.add(Ink::Plain, Form::Limit(limits.tight_current_a)).named("tight");
    let mut travel = chart("Bolt travel", "turns", |bolt| bolt.turns);
    for turns in [limits.min_turns, limits.max_turns] {
        travel.add(Ink::Plain, Form::Limit(turns)).named("where a bolt may be tight");
    }
    Ok([load, travel])
}
