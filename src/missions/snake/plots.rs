//! The snake mission in a report: each claw's way to the next line, the joints' curves, and what the weight asks.

use hotstick_motion::{Chain, Joints, Pose};
use hotstick_rt_config::missions::snake::{Grip, SnakeProfile, URDF};
use hotstick_rt_config::{Document, Profile};
use hotstick_runtime::arm;
use hotstick_runtime::report::{Axis, Chart, Form, History, Ink, Series, Size, during, latest};
use hotstick_tasks::claws::End;
use hotstick_tasks::missions::snake::{Geometry, Loads, Site};

use super::{SITE, geometry};
use crate::missions::riding::poses::Move;

const CLAWS: [(End, &str); 2] = [(End::Rear, "tail"), (End::Front, "head")];
/// Each picture, from the entry of one state to that of another.
const MOVES: [(&str, [&str; 2]); 3] = [
    ("The head reaches the next line", ["curl", "release"]),
    ("The tail lets go", ["release", "roll"]),
    ("The tail follows", ["lift", "walk"]),
];

pub(super) fn plots(document: &Document, history: &History) -> anyhow::Result<Vec<Chart>> {
    let Profile { common, mission: profile } = &document.profile::<SnakeProfile>()?;
    let chain = arm::chain(document, common, URDF)?;
    let joints = history.drives(chain.dof())?;
    let sites = sites(history, &chain, &joints)?;

    let mut charts = moves(history, &chain, &geometry(profile), &joints, &sites);
    charts.extend(arm::plots::motion(history, &chain, &joints, &["rad"]));
    let weighed = joints.iter().filter_map(|(time, posture)| {
        let site = latest(&sites, *time)?;
        Some((*time, (site.holder().0, Loads::at(&chain, site, posture))))
    });
    let loads: Series<_> = weighed.collect();
    charts
        .extend([joint_torques(history, &chain, &loads), grip_torques(history, &profile.snake.grip, &loads)]);
    let mut roll = Chart::of_run("Roll about the line", history, Axis::linear("degrees"));
    for (end, name) in CLAWS {
        let of_holder = |site: &Site| (site.holder().0 == end).then(|| site.roll.to_degrees());
        roll.curve(Ink::Series(end as usize), &sites, of_holder).named(name);
    }
    charts.push(roll.noted("As measured, of the claw that holds the robot.").bearing_on(["slips"]));
    Ok(charts)
}

/// When `state` is first entered at or after `time`.
fn entry(history: &History, state: &str, time: f64) -> Option<f64> {
    history.stays().find(|(name, [start, _])| *name == state && *start >= time).map(|(_, [start, _])| start)
}

fn sites(history: &History, chain: &Chain, joints: &Series<Joints>) -> anyhow::Result<Series<Site>> {
    let mut sites = history.json::<Site>(SITE)?;
    // Release 0.1, which had no `transfer`, went on recording the site as the tail had seen it.
    if let (None, Some(released)) = (entry(history, "transfer", 0.0), entry(history, "release", 0.0))
        && let (Some(site), Some(posture)) = (latest(&sites, released), latest(joints, released))
    {
        let from_head = site.seen_from_head(&chain.pose(posture));
        sites.iter_mut().filter(|(time, _)| *time > released).for_each(|(_, site)| *site = from_head);
    }
    Ok(sites)
}

fn moves(
    history: &History,
    chain: &Chain,
    geometry: &Geometry,
    joints: &Series<Joints>,
    sites: &Series<Site>,
) -> Vec<Chart> {
    let (mut charts, mut clamp) = (Vec::new(), 0);
    for (state, [start, _]) in history.stays() {
        clamp += usize::from(state == "curl");
        let Some((title, [_, until])) = MOVES.iter().find(|(_, [first, _])| *first == state) else {
            continue;
        };
        let end = entry(history, until, start).unwrap_or(history.duration_s);
        let Some(site) = latest(sites, end) else { continue };
        let scene = geometry.scene(site, ("", &Pose::identity()), &[]);
        let [lines, fittings]: [Vec<_>; 2] = [true, false].map(|is_line| {
            let parts = scene.obstacles.iter().filter(|part| (part.name == "line") == is_line);
            parts.map(|part| part.shape).collect()
        });
        let title = if clamp > 1 { format!("{title} at clamp {clamp}") } else { (*title).to_owned() };
        let (joints, holder) = (during(joints, [start, end]), site.holder());
        charts.extend(Move { title, chain, joints, holder, lines: &lines, fittings: &fittings }.views());
    }
    charts
}

/// As in the paper's Fig. 15.
fn joint_torques(history: &History, chain: &Chain, loads: &Series<(End, Loads)>) -> Chart {
    let mut chart = Chart::of_run("Joint torques", history, Axis::linear("N·m"));
    for (joint, name) in chain.joint_names().iter().enumerate() {
        chart.curve(Ink::Series(joint), loads, |(_, loads)| Some(loads.joints_nm[joint])).named(name);
    }
    let least = chain.limits().iter().map(|limit| limit.effort).fold(f64::INFINITY, f64::min);
    if least.is_finite() {
        limits(&mut chart, least, "least effort");
    }
    let note =
        "What holds the model's weight still, at the measured angles and roll, with one claw bearing it all.";
    chart.sized(Size::Wide).noted(note).bearing_on(["effort", "over-current"])
}

fn grip_torques(history: &History, grip: &Grip, loads: &Series<(End, Loads)>) -> Chart {
    let mut chart = Chart::of_run("Grip torque about the line", history, Axis::linear("N·m"));
    for (end, name) in CLAWS {
        let of_holder =
            |(holder, loads): &(End, Loads)| (*holder == end).then(|| loads.grips_nm[end as usize]);
        chart.curve(Ink::Series(end as usize), loads, of_holder).named(name);
    }
    limits(&mut chart, grip.holding_nm(), "slips");
    chart.bearing_on(["snake.grip"])
}

fn limits(chart: &mut Chart, magnitude: f64, name: &str) {
    chart.add(Ink::Alarm, Form::Limit(magnitude)).named(name);
    chart.add(Ink::Alarm, Form::Limit(-magnitude));
}
