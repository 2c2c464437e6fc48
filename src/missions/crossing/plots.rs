//! The crossing mission in a report: each claw's way round an obstacle, and the joints' curves.

use hotstick_motion::{Pose, Shape};
use hotstick_rt_config::missions::crossing::{CrossingProfile, JOINTS, URDF};
use hotstick_rt_config::{Document, Profile};
use hotstick_runtime::arm;
use hotstick_runtime::report::{Chart, History, during, latest};
use hotstick_tasks::claws::End;
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::crossing::{Gait, Obstacle, Sighting};

use super::SIGHTINGS;
use crate::missions::riding::poses::Move;

/// The swings round the first three obstacles, a tower's, are drawn.
const MOST_SWINGS: usize = 6;
const LINE_REACH_M: f64 = 10.0;

pub(super) fn plots(document: &Document, history: &History) -> anyhow::Result<Vec<Chart>> {
    let Profile { common, mission: profile } = &document.profile::<CrossingProfile>()?;
    let chain = arm::chain(document, common, URDF)?;
    let linkage = Gait::new(profile, &common.arm, &chain).linkage;
    let mut joints = history.drives(JOINTS)?;
    if !history.is_in_joint_units() {
        joints.iter_mut().for_each(|(_, rods)| *rods = linkage.joints(rods));
    }
    let sightings = history.json::<Result<Sighting, Fault>>(SIGHTINGS)?;
    let ends = [-LINE_REACH_M, LINE_REACH_M].map(|end| [end, 0.0, 0.0]);
    let line = Shape::capsule(ends[0], ends[1], profile.crossing.line_radius_m);

    let mut charts = Vec::new();
    let swings = history.stays().filter(|(state, _)| ["front", "rear"].contains(state));
    for (number, (claw, stay)) in swings.take(MOST_SWINGS).enumerate() {
        let joints = during(&joints, stay);
        let (Some(Ok([Some(obstacle), _])), Some((_, start))) = (latest(&sightings, stay[0]), joints.first())
        else {
            continue;
        };
        let (end, from_rear_m) = match claw {
            "front" => (End::Rear, 0.0),
            _ => (End::Front, -chain.pose(start).inverse().translation.x),
        };
        let holder = (end, Pose::translation(from_rear_m - obstacle.ahead, 0.0, 0.0));
        let fittings: &Vec<_> = &Obstacle { ahead: 0.0, ..*obstacle }.cylinders().collect();
        let title = format!("Obstacle {}: the {claw} claw", number / 2 + 1);
        charts.extend(Move { title, chain: &chain, joints, holder, lines: &[line], fittings }.views());
    }
    charts.extend(arm::plots::motion(history, &chain, &joints, &["rad", "m"]));
    Ok(charts)
}
