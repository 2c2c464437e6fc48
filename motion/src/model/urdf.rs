//! URDF text.

use std::collections::BTreeMap;

use nalgebra::{Point3, Quaternion, Unit, UnitQuaternion, Vector3};

use super::xml::{self, Element};
use super::{Drive, Joint, JointKind, JointLimit, Link, MeshElement, ModelError, Pairs, Robot, srdf};
use crate::{Pose, Shape};

const MAX_LINKS: usize = 1024;
const MAX_SHAPES: usize = 4096;

type Names<'a> = BTreeMap<&'a str, usize>;

pub(super) fn read_urdf(text: &str) -> Result<Robot, ModelError> {
    xml::read(text, "robot", |robot| read_robot(robot, text))
}

fn read_robot(robot: Element, text: &str) -> Result<Robot, ModelError> {
    let (link_names, joint_names) = (names(robot, "link")?, names(robot, "joint")?);
    let links: Vec<Link> = robot.children("link").map(read_link).collect::<Result<_, _>>()?;
    if links.iter().map(|link| link.shapes.len() + link.meshes.len()).sum::<usize>() > MAX_SHAPES {
        return Err(robot.error(format!("the robot has more than {MAX_SHAPES} collision shapes")));
    }
    let elements: Vec<Element> = robot.children("joint").collect();
    let mut joints = Vec::new();
    for &element in &elements {
        let drive = read_drive(element, &elements, &joint_names)?;
        joints.push(read_joint(element, drive, &link_names)?);
    }
    let root = find_root(robot, &links, &joints)?;
    let notes = quaternion_note(robot).into_iter().collect();
    let read = Robot {
        links,
        joints,
        root,
        unchecked: None,
        filtered: Pairs::new(),
        surveys_pairs: false,
        notes,
        urdf: text.into(),
    };
    Ok(Robot { filtered: srdf::read_filter_groups(robot, &read)?, ..read })
}

fn quaternion_note(robot: Element) -> Option<String> {
    let is_old = robot.attribute("version").is_none_or(|version| version.trim() == "1.0");
    let origin = robot.descendants().find(|element| is_old && element.attribute("quat_xyzw").is_some())?;
    let note = "`quat_xyzw` is used here, but without version=\"1.1\" on <robot>, urdfdom ignores it, and so do ROS \
                and Pinocchio";
    Some(origin.error(note).to_string())
}

fn names<'a>(robot: Element<'a>, tag: &'a str) -> Result<Names<'a>, ModelError> {
    let mut names = Names::new();
    for (index, element) in robot.children(tag).enumerate() {
        let name = element.text("name")?;
        if names.insert(name, index).is_some() {
            return Err(element.error(format!("a second {tag} is named `{name}`")));
        }
        if index == MAX_LINKS {
            return Err(element.error(format!("the robot has more than {MAX_LINKS} {tag}s")));
        }
    }
    Ok(names)
}

/// The link or joint that an attribute of `element` names.
fn refer(element: Element, kind: &str, names: &Names) -> Result<usize, ModelError> {
    let name = element.text(kind)?;
    names.get(name).copied().ok_or_else(|| element.error(format!("there is no {kind} named `{name}`")))
}

fn read_origin(owner: Element) -> Result<Pose, ModelError> {
    let Some(origin) = owner.child("origin") else { return Ok(Pose::identity()) };
    let [roll, pitch, yaw] = origin.numbers("rpy")?.unwrap_or_default();
    let rotation = match origin.numbers("quat_xyzw")? {
        Some(xyzw) => UnitQuaternion::try_new(Quaternion::from(xyzw), 1e-9)
            .ok_or_else(|| origin.error("`quat_xyzw` must not be zero"))?,
        None => UnitQuaternion::from_euler_angles(roll, pitch, yaw),
    };
    Ok(Pose::from_parts(origin.numbers::<3>("xyz")?.unwrap_or_default().into(), rotation))
}

fn read_link(element: Element) -> Result<Link, ModelError> {
    let name = element.text("name")?.into();
    let mut link = Link { name, has_visual: element.child("visual").is_some(), ..Link::default() };
    for collision in element.children("collision") {
        let geometry = collision.required_child("geometry")?;
        if geometry.child("sphere").is_some_and(|sphere| sphere.is("capsule", "end")) {
            continue;
        }
        match read_shape(geometry)? {
            Some(shape) => link.shapes.push(shape.moved(&read_origin(collision)?)),
            None => link.meshes.push(read_mesh(collision, geometry.required_child("mesh")?)),
        }
    }
    // A simulator needs every mass, but nothing here should rest on a guess.
    if let Some(inertial) = element.child("inertial").filter(|inertial| !inertial.is("assumed", "true")) {
        link.mass = inertial.child("mass").map_or(Ok(0.0), |mass| mass.number_or("value", 0.0))?;
        link.centre_of_mass = read_origin(inertial)? * Point3::origin();
    }
    Ok(link)
}

fn read_mesh(collision: Element, mesh: Element) -> Result<MeshElement, ModelError> {
    let scale = mesh.numbers("scale")?.unwrap_or([1.0; 3]);
    if scale.contains(&0.0) {
        return Err(mesh.error("`scale` of <mesh> must not be zero"));
    }
    let filename = mesh.text("filename")?.trim().into();
    Ok(MeshElement { filename, scale: scale.into(), origin: read_origin(collision)? })
}

/// `None` for a mesh.
fn read_shape(geometry: Element) -> Result<Option<Shape>, ModelError> {
    const KNOWN: &str = "a <sphere>, <capsule>, <cylinder>, <box> or <mesh>";
    let shape = geometry.elements().next().ok_or_else(|| geometry.error(format!("expected {KNOWN}")))?;
    let size = |attribute| shape.sizes(attribute).map(|[size]| size);
    let pose = Pose::identity();
    // Other programs know no capsule. They are given a cylinder and two spheres, which are marked as one.
    Ok(Some(match if shape.is("capsule", "shaft") { "capsule" } else { shape.tag() } {
        "sphere" => Shape::sphere(Point3::origin(), size("radius")?),
        "capsule" => {
            let half = size("length")? / 2.0;
            Shape::capsule([0.0, 0.0, -half], [0.0, 0.0, half], size("radius")?)
        }
        "cylinder" => Shape::Cylinder { pose, radius: size("radius")?, length: size("length")? },
        "box" => Shape::Box { pose, size: shape.sizes::<3>("size")?.into() },
        "mesh" => return Ok(None),
        other => return Err(shape.error(format!("expected {KNOWN}, found <{other}>"))),
    }))
}

fn read_joint(element: Element, drive: Drive, links: &Names) -> Result<Joint, ModelError> {
    let name = element.text("name")?;
    let (kind, limited) = match element.text("type")? {
        "revolute" => (JointKind::Turns, true),
        "continuous" => (JointKind::Turns, false),
        "prismatic" => (JointKind::Slides, true),
        "fixed" => (JointKind::Fixed, false),
        "floating" | "planar" => (JointKind::Unsupported, false),
        other => {
            let known = "revolute, continuous, prismatic or fixed";
            return Err(element.error(format!("the joint `{name}` has type \"{other}\"; use {known}")));
        }
    };
    let given = element.child("axis").map(|axis| axis.numbers("xyz")).transpose()?.flatten();
    let axis = match Unit::try_new(given.map_or(Vector3::x(), Vector3::from), 1e-9) {
        Some(axis) => axis,
        None if matches!(kind, JointKind::Fixed | JointKind::Unsupported) => Vector3::x_axis(),
        None => return Err(element.error(format!("the joint `{name}` moves, but its axis is zero"))),
    };
    let limit = read_limit(element, limited)?;
    let soft = |attribute| element.child("safety_controller")?.numbers(attribute).ok()?.map(|[limit]| limit);
    Ok(Joint {
        name: name.into(),
        kind,
        parent: refer(element.required_child("parent")?, "link", links)?,
        child: refer(element.required_child("child")?, "link", links)?,
        origin: read_origin(element)?,
        axis,
        limit,
        has_soft_limits: soft("soft_lower_limit").is_some_and(|lower| lower > limit.lower)
            || soft("soft_upper_limit").is_some_and(|upper| upper < limit.upper),
        drive,
    })
}

fn read_limit(joint: Element, limited: bool) -> Result<JointLimit, ModelError> {
    // Exporters write zero for a speed or an effort that they do not know.
    let ceiling = |attribute| {
        let value = joint.child("limit").map_or(Ok(0.0), |limit| limit.number_or(attribute, 0.0))?;
        Ok(if value > 0.0 { value } else { f64::INFINITY })
    };
    let (speed, effort) = (ceiling("velocity")?, ceiling("effort")?);
    if !limited {
        return Ok(JointLimit { lower: f64::NEG_INFINITY, upper: f64::INFINITY, speed, effort });
    }
    let limit = joint.required_child("limit")?;
    let (lower, upper) = (limit.number_or("lower", 0.0)?, limit.number_or("upper", 0.0)?);
    if lower > upper {
        return Err(limit.error(format!("the lower limit {lower} is above the upper limit {upper}")));
    }
    Ok(JointLimit { lower, upper, speed, effort })
}

/// Follows `<mimic>` from joint to joint, to the one that is driven.
fn read_drive(element: Element, joints: &[Element], names: &Names) -> Result<Drive, ModelError> {
    let name = element.text("name")?;
    let mut drive = Drive { joint: names[name], multiplier: 1.0, offset: 0.0 };
    for _ in 0..=joints.len() {
        let Some(mimic) = joints[drive.joint].child("mimic") else { return Ok(drive) };
        drive = Drive {
            joint: refer(mimic, "joint", names)?,
            multiplier: drive.multiplier * mimic.number_or("multiplier", 1.0)?,
            offset: drive.offset + drive.multiplier * mimic.number_or("offset", 0.0)?,
        };
    }
    Err(element.error(format!("the joint `{name}` mimics a circle of joints, none of which is driven")))
}

fn find_root(robot: Element, links: &[Link], joints: &[Joint]) -> Result<usize, ModelError> {
    let mut parents = vec![None; links.len()];
    for (joint, element) in joints.iter().zip(robot.children("joint")) {
        if parents[joint.child].replace(joint.parent).is_some() {
            return Err(element.error(format!("the link `{}` has two parents", links[joint.child].name)));
        }
    }
    let ancestors = |link| std::iter::successors(Some(link), |&link: &usize| parents[link]);
    if let Some(link) = (0..links.len()).find(|&link| ancestors(link).nth(links.len()).is_some()) {
        return Err(robot.error(format!("the joints above the link `{}` form a loop", links[link].name)));
    }
    let mut roots = (0..links.len()).filter(|&link| parents[link].is_none());
    match (roots.next(), roots.next()) {
        (Some(root), None) => Ok(root),
        (Some(a), Some(b)) => {
            Err(robot
                .error(format!("no joints connect the links `{}` and `{}`", links[a].name, links[b].name)))
        }
        (None, _) => Err(robot.error("the robot has no <link>")),
    }
}
