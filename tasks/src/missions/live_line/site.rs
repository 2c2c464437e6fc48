//! The platform, the rack and the line: what is where, and what must be kept from it.

use hotstick_motion::{
    Chain, Checker, Constraint, Growth, Joints, Margins, Obstacle, Order, Pose, Region, Robot, Scene,
    SceneError, Shape,
};
use hotstick_rt_config::Profile;
use hotstick_rt_config::missions::live_line::{CABLE, LiveLineProfile, Operation, Part, Smoothing, TOOLS};
use nalgebra::{Point3, Translation3, UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

use super::stretch::backed_off;

const LEAD: &str = "lead wire";
/// What a path keeps from a live part beyond the margin that `servo` guards.
pub(super) const ROOM_TO_STOP_M: f64 = 0.01;

/// How things stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Situation {
    /// The cable's pose, which places the whole line. Without one there is only the platform.
    pub cable: Option<Pose>,
    /// The tool that is on the arm, and so not in the rack.
    pub held: Option<usize>,
    /// Whether the lead wire hangs from the cable.
    pub lead: bool,
}

/// Makes the scenes, the collision checkers and the goal poses for each [`Situation`].
#[derive(Clone)]
pub struct Site {
    /// The mission's tables.
    pub profile: LiveLineProfile,
    clearance_m: f64,
    loaded: Checker,
    empty: Checker,
    /// In the frame of its jaws.
    tool: Vec<Shape>,
}

impl Site {
    /// `robot` has a tool on, as the link `arm.tip`.
    pub fn new(
        Profile { common, mission }: &Profile<LiveLineProfile>,
        mut robot: Robot,
    ) -> Result<Self, SceneError> {
        let (base, work) = (robot.root().to_owned(), mission.work);
        let checker = |robot: &Robot| {
            let margins = Margins { scene: 0.0, own: work.close_clearance_m };
            Checker::new(&robot.chain(&base, &common.arm.tip)?, &Scene::new(&base), margins)
        };
        let mut loaded = checker(&robot)?;
        robot.set_shapes(&common.arm.tip, &[])?;
        let chain = loaded.chain().clone();
        let (up, within) = (Vector3::z_axis(), work.max_tilt_deg.to_radians());
        loaded.constrain(Constraint::Attitude { axis: up, direction: up, within });
        let limits = Joints::from_fn(chain.dof(), |joint| work.max_load * chain.limits()[joint].effort);
        loaded.constrain(Constraint::GravityLoad(limits));

        let placement = chain.place(&Joints::default());
        let tool = placement.shapes().filter(|(link, _)| *link == chain.tip());
        let tool = tool.map(|(_, shape)| shape.moved(&placement.tip().inverse())).collect();
        let clearance_m = common.planner.clearance_m;
        let site = Self { profile: mission.clone(), clearance_m, loaded, empty: checker(&robot)?, tool };
        site.close_checker(&Situation { cable: Some(site.cable_at([0.5; 5])), held: None, lead: true })?;
        Ok(site)
    }

    /// The arm with a tool on.
    pub fn chain(&self) -> &Chain {
        self.loaded.chain()
    }

    /// What the way across keeps from all that is not live.
    pub fn clearance_m(&self) -> f64 {
        self.clearance_m
    }

    /// A cable in the zone. `shares` are from 0 to 1: of the ranges in x, y and z, in heading and in slope.
    pub fn cable_at(&self, [x, y, z, heading, slope]: [f64; 5]) -> Pose {
        let zone = &self.profile.zone;
        let (from, to) = (Vector3::from(zone.from_m), Vector3::from(zone.to_m));
        let [least, most] = zone.heading_deg;
        let (pitch, yaw) = (zone.slope_deg * (2.0 * slope - 1.0), least + (most - least) * heading);
        Pose::from_parts(
            (from + (to - from).component_mul(&Vector3::new(x, y, z))).into(),
            UnitQuaternion::from_euler_angles(0.0, pitch.to_radians(), yaw.to_radians()),
        )
    }

    /// The pose of a tool's jaws in the rack.
    pub fn slot(&self, tool: usize) -> Pose {
        let [roll, pitch, yaw] = self.profile.tools.rack_rpy_rad;
        Pose::from_parts(
            self.profile.tools.rack_m[tool].into(),
            UnitQuaternion::from_euler_angles(roll, pitch, yaw),
        )
    }

    /// The pose of a tool's jaws once it is lifted out of the rack.
    pub fn over_slot(&self, tool: usize) -> Pose {
        Translation3::new(0.0, 0.0, self.profile.work.lift_m) * self.slot(tool)
    }

    /// The pose of a tool's jaws at work; for the cutter, in the upper cut. They grip as well after half a turn.
    pub fn target(&self, tool: usize, cable: &Pose) -> Pose {
        let line = &self.profile.line;
        let along_lead = if tool == Operation::Cut.tool() { line.cut_at_m } else { 0.0 };
        cable * Translation3::from(Vector3::from(line.terminal_m).normalize() * along_lead)
    }

    /// For travelling: every clearance is kept.
    pub fn checker(&self, situation: &Situation) -> Result<Checker, SceneError> {
        self.checker_for(situation.held, &self.scene(situation, self.clearance_m))
    }

    /// For the straight stretches: the coupling may touch a tool, a tool the cable and the lead wire, and the arm
    /// may come close to whatever is not live.
    pub fn close_checker(&self, situation: &Situation) -> Result<Checker, SceneError> {
        self.checker_for(situation.held, &self.close_scene(situation))
    }

    /// The scene of [`close_checker`](Self::close_checker).
    pub fn close_scene(&self, situation: &Situation) -> Scene {
        let mut scene = self.scene(situation, self.profile.work.close_clearance_m);
        for obstacle in &mut scene.obstacles {
            if [CABLE, LEAD].contains(&obstacle.name.as_str()) {
                obstacle.allow(self.chain().link_name(self.chain().tip()));
            } else if TOOLS.contains(&obstacle.name.as_str()) {
                obstacle.allow(&self.profile.tools.coupling);
            }
        }
        scene
    }

    /// Whether a part of one of its scenes carries voltage.
    pub fn is_live(&self, obstacle: &Obstacle) -> bool {
        let mut parts = self.profile.platform.parts.iter().chain(&self.profile.line.parts);
        obstacle.name == LEAD || parts.any(|part| part.live && part.name == obstacle.name)
    }

    /// What the offline tree is grown in: the platform with a full rack, and a tool on the arm too.
    pub fn fixed_checker(&self) -> Result<Checker, SceneError> {
        self.checker_for(Some(0), &self.fixed_scene())
    }

    /// The platform with a full rack.
    pub fn fixed_scene(&self) -> Scene {
        self.scene(&Situation::default(), self.clearance_m)
    }

    /// How the offline tree is grown: toward the cable at each corner of the zone.
    pub fn growth(&self) -> Growth {
        let tree = &self.profile.tree;
        let mut growth = Growth::new(self.root(), self.preference());
        (growth.nodes, growth.step, growth.twig, growth.seed) =
            (tree.nodes, tree.step_rad, tree.twig, tree.seed);
        let middle = growth.preference.lower.lerp(&growth.preference.upper, 0.5);
        for corner in 0..16_u8 {
            let [x, y, z, heading] = [0, 1, 2, 3].map(|bit| f64::from(corner >> bit & 1));
            let standoff = backed_off(&self.cable_at([x, y, z, heading, 0.5]), self.profile.work.standoff_m);
            growth.toward.extend(self.chain().solve(&standoff, &middle));
        }
        growth
    }

    /// Where the arm rests between jobs.
    pub fn root(&self) -> Joints {
        self.joints(&self.profile.tree.root_rad)
    }

    /// The joint ranges that paths should keep to.
    pub fn preference(&self) -> Region {
        let tree = &self.profile.tree;
        Region { lower: self.joints(&tree.preferred_from_rad), upper: self.joints(&tree.preferred_to_rad) }
    }

    /// The passes of the paper's smoothing.
    pub fn smoothing(&self) -> Vec<Order> {
        let order = |smoothing: &Smoothing| match smoothing {
            Smoothing::MostClearance => Order::MostClearance,
            Smoothing::LeastClearance => Order::LeastClearance,
            Smoothing::Sequential => Order::Sequential,
        };
        self.profile.tree.smoothing.iter().map(order).collect()
    }

    fn joints(&self, values: &[f64]) -> Joints {
        Joints::from_fn(self.chain().dof().min(values.len()), |joint| values[joint])
    }

    fn checker_for(&self, held: Option<usize>, scene: &Scene) -> Result<Checker, SceneError> {
        let mut checker = if held.is_some() { self.loaded.clone() } else { self.empty.clone() };
        checker.set_scene(scene)?;
        Ok(checker)
    }

    fn scene(&self, situation: &Situation, clearance_m: f64) -> Scene {
        let LiveLineProfile { platform, line, work, .. } = &self.profile;
        let mut scene = Scene::new(self.chain().link_name(self.chain().base()));
        let mut add = |name: &str, shape: Shape, margin: f64| _ = scene.add(name, shape).keep_away(margin);
        let margin = |part: &Part, live_m: f64| if part.live { live_m } else { clearance_m };
        // An offline tree is grown without the cable, and with the bare clearance. Its branches are proved again.
        let room_m = if situation.cable.is_some() { ROOM_TO_STOP_M } else { 0.0 };
        for part in &platform.parts {
            add(&part.name, shape_of(part), margin(part, work.live_clearance_m + room_m));
        }
        for (tool, name) in TOOLS.iter().enumerate().filter(|(tool, _)| situation.held != Some(*tool)) {
            self.tool.iter().for_each(|shape| add(name, shape.moved(&self.slot(tool)), clearance_m));
        }
        if let Some(cable) = &situation.cable {
            let live_m = work.live_clearance_m + work.position_error_m + ROOM_TO_STOP_M;
            for part in &line.parts {
                add(&part.name, shape_of(part).moved(cable), margin(part, live_m));
            }
            if situation.lead {
                add(
                    LEAD,
                    Shape::capsule(Point3::origin(), line.terminal_m, line.lead_radius_m).moved(cable),
                    live_m,
                );
            }
        }
        scene
    }
}

fn shape_of(part: &Part) -> Shape {
    let (from, to) = (Point3::from(part.from), Point3::from(part.to));
    match part.radius {
        Some(radius) => Shape::capsule(from, to, radius),
        None => Shape::aligned_box(from.lerp(&to, 0.5), (to - from).abs()),
    }
}
