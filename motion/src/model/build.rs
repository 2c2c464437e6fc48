//! Turns a robot's tree into a chain: one frame per moving joint, with everything rigid folded in.

use std::f64::consts::PI;

use nalgebra::{UnitQuaternion, Vector3};

use super::chain::{Body, Frame, MAX_FRAMES, PlacedLink, along_z};
use super::{Chain, Drive, Fitted, Joint, JointKind, JointLimit, LinkId, ModelError, Robot};
use crate::{MAX_JOINTS, Pose};

/// A step from a link that has been reached to its neighbour.
struct Crossing<'a> {
    joint: &'a Joint,
    from: usize,
    to: usize,
}

/// Every joint, in an order that starts at `base` and never leaves a link before it has reached it.
fn crossings(robot: &Robot, base: usize) -> Vec<Crossing<'_>> {
    let mut order = Vec::new();
    let mut pending = vec![(base, base)];
    while let Some((previous, from)) = pending.pop() {
        for joint in robot.joints.iter().filter(|joint| joint.parent == from || joint.child == from) {
            let to = if joint.parent == from { joint.child } else { joint.parent };
            if to != previous {
                order.push(Crossing { joint, from, to });
                pending.push((from, to));
            }
        }
    }
    order
}

pub(super) fn between(robot: &Robot, base: usize, tip: usize) -> Result<Chain, ModelError> {
    let mut driven = Vec::new();
    let mut link = tip;
    for crossing in crossings(robot, base).iter().rev() {
        if crossing.to != link {
            continue;
        }
        link = crossing.from;
        let joint = crossing.joint;
        if joint.kind == JointKind::Unsupported {
            return Err(ModelError::Unsupported(joint.name.clone()));
        }
        if joint.kind != JointKind::Fixed && robot.joints[joint.drive.joint].kind != JointKind::Fixed {
            driven.retain(|&known| known != joint.drive.joint);
            driven.insert(0, joint.drive.joint);
        }
    }
    with_joints(robot, base, tip, &driven)
}

pub(super) fn with_joints(
    robot: &Robot,
    base: usize,
    tip: usize,
    driven: &[usize],
) -> Result<Chain, ModelError> {
    let mut frames = vec![Frame::base()];
    let mut mounts = vec![(0, Pose::identity()); robot.links.len()];
    for crossing in crossings(robot, base) {
        mounts[crossing.to] = cross(robot, &crossing, mounts[crossing.from], driven, &mut frames);
    }
    if driven.len() > MAX_JOINTS || frames.len() > MAX_FRAMES {
        return Err(ModelError::TooManyJoints);
    }
    let mut notes = robot.notes.clone();
    let limits = driven.iter().map(|&joint| limit_with_mimics(robot, joint, &mut notes)).collect();
    notes.extend(soft_limit_note(robot, driven));
    let mut chain = Chain {
        names: driven.iter().map(|&joint| robot.joints[joint].name.clone()).collect(),
        limits,
        frames,
        links: Vec::new(),
        bodies: Vec::new(),
        unchecked: robot.unchecked.clone(),
        urdf: robot.urdf.clone(),
        tree: robot.joints.iter().map(|joint| [joint.child, joint.parent].map(LinkId)).collect(),
        exempt: robot.filtered.clone(),
        survey: robot.surveys_pairs.then(Default::default),
        notes,
        base: LinkId(base),
        tip: LinkId(tip),
    };
    for (index, (link, (frame, offset))) in robot.links.iter().zip(mounts).enumerate() {
        let body = |shape: &crate::Shape| Body { link: LinkId(index), frame, shape: shape.moved(&offset) };
        chain.bodies.extend(link.shapes.iter().map(body));
        chain.links.push(PlacedLink {
            name: link.name.clone(),
            frame,
            offset,
            has_mesh: !link.meshes.is_empty(),
            fitted: link.fitted.as_ref().map(|Fitted { parts, added_m }| Fitted {
                parts: parts.iter().map(|part| part.moved(&offset)).collect(),
                added_m: *added_m,
            }),
            is_only_visual: link.has_visual && link.shapes.is_empty(),
            mass: link.mass,
            centre_of_mass: offset * link.centre_of_mass,
        });
    }
    Ok(chain)
}

/// The frame that carries the link beyond a joint and that link's pose in it, from those of the link before.
fn cross(
    robot: &Robot,
    &Crossing { joint, from, .. }: &Crossing,
    (frame, offset): (usize, Pose),
    driven: &[usize],
    frames: &mut Vec<Frame>,
) -> (usize, Pose) {
    let (before, sign, after) = if joint.parent == from {
        (offset * joint.origin, 1.0, Pose::identity())
    } else {
        (offset, -1.0, joint.origin.inverse())
    };
    if matches!(joint.kind, JointKind::Fixed | JointKind::Unsupported) {
        return (frame, before * after);
    }
    let onto_axis = UnitQuaternion::rotation_between_axis(&Vector3::z_axis(), &joint.axis)
        .unwrap_or_else(|| UnitQuaternion::from_axis_angle(&Vector3::x_axis(), PI));
    let (before, after) = (before * onto_axis, onto_axis.inverse() * after);
    let (multiplier, shift) = (sign * joint.drive.multiplier, sign * joint.drive.offset);
    let slides = joint.kind == JointKind::Slides;
    match driven.iter().position(|&index| index == joint.drive.joint) {
        Some(column) => {
            let drive = Drive { joint: column, multiplier, offset: shift };
            frames.push(Frame { parent: frame, origin: before, slides, drive });
            (frames.len() - 1, after)
        }
        None => {
            let rest = robot.joints[joint.drive.joint].limit.clamp(0.0);
            (frame, before * along_z(slides, multiplier * rest + shift) * after)
        }
    }
}

/// A driven joint's limit, lowered so that no joint that mimics it goes too fast or too far.
fn limit_with_mimics(robot: &Robot, driven: usize, notes: &mut Vec<String>) -> JointLimit {
    let Joint { name: leader, mut limit, .. } = robot.joints[driven].clone();
    for Joint { name, drive, limit: own, .. } in
        robot.joints.iter().filter(|joint| joint.drive.joint == driven)
    {
        limit.speed = limit.speed.min(own.speed / drive.multiplier.abs());
        let [a, b] = [own.lower, own.upper].map(|end| (end - drive.offset) / drive.multiplier);
        let (lower, upper) = (a.min(b).max(limit.lower), a.max(b).min(limit.upper));
        // Limits are typed to a few digits, and a follower's are often its leader's, rounded.
        if drive.multiplier == 0.0
            || (lower - limit.lower).max(limit.upper - upper) < 1e-3
            || own.is_continuous()
        {
            continue;
        } else if lower < upper {
            (limit.lower, limit.upper) = (lower, upper);
            notes.push(format!(
                "`{leader}` is kept from {lower:.3} to {upper:.3}, the limits of `{name}`, which mimics it"
            ));
        } else {
            notes.push(format!(
                "the limits of `{name}` are ignored: they would leave `{leader}`, which it mimics, no travel"
            ));
        }
    }
    limit
}

fn soft_limit_note(robot: &Robot, driven: &[usize]) -> Option<String> {
    let soft = driven.iter().map(|&joint| &robot.joints[joint]).filter(|joint| joint.has_soft_limits);
    let names: Vec<_> = soft.map(|joint| format!("`{}`", joint.name)).collect();
    (!names.is_empty()).then(|| {
        format!(
            "the soft limits in the <safety_controller> of {} are ignored; only <limit> is kept to",
            names.join(", ")
        )
    })
}
