//! The URDF that a viewer gets of an arm whose tool was set to another length than its model's.

use std::iter::successors;

use hotstick_motion::{Chain, Joints, LinkId, Pose, Shape};
use hotstick_recording::record::Solid;
use nalgebra::{UnitQuaternion, Vector3};
use roxmltree::{Document, Node};

use super::drawing::solids;

/// The chain's URDF, with the shapes and fixed joints from its tip on as the chain has them. Meshes stay, since they
/// never change their length, and so does a text that is not strict XML.
pub(super) fn with_tool_as_set(chain: &Chain) -> String {
    let mut urdf = chain.urdf().to_owned();
    let Ok(document) = Document::parse(chain.urdf()) else { return urdf };
    let placement = chain.place(&Joints::zeros(chain.dof()));
    let parent = |link: &LinkId| chain.tree().find(|[child, _]| child == link).map(|[_, parent]| parent);
    let on_tool = |name: Option<&str>| {
        let link = chain.link(name?).ok()?;
        successors(Some(link), parent).any(|above| above == chain.tip()).then_some(link)
    };
    let reshaped = |element: Node| {
        let link = on_tool(element.attribute("name"))?;
        let mut collisions = element.children().filter(|part| part.has_tag_name("collision"));
        if collisions.any(|collision| find(collision, "mesh").is_some()) {
            return None;
        }
        let text_of = |tag| find(element, tag).map_or("", |part| &chain.urdf()[part.range()]);
        let into_link = placement.link(link).inverse();
        let own = placement.shapes().filter(|(owner, _)| *owner == link);
        let shapes: String =
            own.map(|(_, shape)| shape_text(&shape.moved(&into_link), text_of("material"))).collect();
        let start = text_of("link").split_inclusive('>').next()?;
        (!shapes.is_empty())
            .then(|| (element.range(), format!("{start}{shapes}{}</link>", text_of("inertial"))))
    };
    let moved = |joint: Node| {
        let [parent, child] = ["parent", "child"].map(|end| on_tool(find(joint, end)?.attribute("link")));
        let pose = placement.link(parent?).inv_mul(&placement.link(child?));
        Some((find(joint, "origin")?.range(), origin_text(&pose)))
    };
    // From the end, so that the ranges still to come stay true.
    for element in document.root_element().children().rev() {
        let edit = match element.tag_name().name() {
            "link" => reshaped(element),
            "joint" if element.attribute("type") == Some("fixed") => moved(element),
            _ => None,
        };
        if let Some((range, text)) = edit {
            urdf.replace_range(range, &text);
        }
    }
    urdf
}

/// The first with this tag, of `element` and all within it.
fn find<'a, 'text>(element: Node<'a, 'text>, tag: &str) -> Option<Node<'a, 'text>> {
    element.descendants().find(|part| part.has_tag_name(tag))
}

fn origin_text(pose: &Pose) -> String {
    let [x, y, z]: [f64; 3] = pose.translation.into();
    // At a right angle of pitch, `euler_angles` takes roll and yaw from rounding errors. Here roll makes up for any yaw.
    let forward = pose.rotation * Vector3::x();
    let yaw = libm::atan2(forward.y, forward.x);
    let pitch = libm::atan2(-forward.z, forward.xy().norm());
    let left = UnitQuaternion::from_euler_angles(0.0, pitch, yaw).inverse() * pose.rotation * Vector3::y();
    let roll = libm::atan2(left.z, left.y);
    format!(r#"<origin xyz="{x:.6} {y:.6} {z:.6}" rpy="{roll:.6} {pitch:.6} {yaw:.6}"/>"#)
}

fn shape_text(shape: &Shape, material: &str) -> String {
    let mut text = String::new();
    for (solid, pose, size) in solids(shape) {
        let (origin, radius) = (origin_text(&pose), size.x / 2.0);
        let form = match solid {
            Solid::Sphere => format!(r#"sphere radius="{radius:.6}""#),
            Solid::Cylinder => format!(r#"cylinder radius="{radius:.6}" length="{:.6}""#, size.z),
            _ => format!(r#"box size="{:.6} {:.6} {:.6}""#, size.x, size.y, size.z),
        };
        let body = format!("{origin}<geometry><{form}/></geometry>");
        text += &format!("<collision>{body}</collision><visual>{body}{material}</visual>");
    }
    text
}

#[cfg(test)]
mod tests {
    use hotstick_motion::Robot;

    use super::*;

    const URDF: &str = r#"<robot name="tongs">
        <link name="base"/> <link name="left"/> <link name="right"/>
        <link name="tool">
            <collision><geometry><box size="0.1 0.4 0.1"/></geometry></collision>
            <visual><geometry><box size="0.1 0.4 0.1"/></geometry><material name="steel"/></visual>
        </link>
        <joint name="wrist" type="continuous"><parent link="base"/><child link="tool"/><origin xyz="0 0 1"/></joint>
        <joint name="a" type="fixed"><parent link="tool"/><child link="left"/><origin xyz="0 0.2 0"/></joint>
        <joint name="b" type="fixed"><parent link="tool"/><child link="right"/><origin xyz="0 -0.2 0"/></joint>
    </robot>"#;

    #[test]
    fn the_description_has_the_tool_at_the_length_that_was_set() {
        let robot = Robot::from_urdf(URDF).unwrap().with_span("tool", ["left", "right"], 0.6).unwrap();
        let urdf = with_tool_as_set(&robot.chain("base", "tool").unwrap());
        let visual =
            r#"<box size="0.100000 0.600000 0.100000"/></geometry><material name="steel"/></visual>"#;
        assert!(urdf.contains(visual) && !urdf.contains("0.4"), "{urdf}");
        let to_left = Robot::from_urdf(&urdf).unwrap().chain("base", "left").unwrap();
        let left = to_left.pose(&Joints::zeros(1)).translation.vector;
        assert!((left - Vector3::new(0.0, 0.3, 1.0)).norm() < 1e-6, "{urdf}");
    }
}
