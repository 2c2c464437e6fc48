//! The true platform, rack and line, and how near the arm comes to what is live.

use hotstick_motion::{Chain, Checker, LinkId, Margins, Placement, Pose, Scene, SceneError, Shape};
use hotstick_rt_config::missions::live_line::{CABLE, LiveLineProfile, Operation, Part, TOOLS};
use nalgebra::{Point3, Translation3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Stage, World};
use crate::AsBuilt;

const LEAD: &str = "lead wire";

impl World {
    /// Hangs the line somewhere in the profile's zone.
    pub(super) fn around(machine: &AsBuilt, profile: &LiveLineProfile) -> Result<Self, SceneError> {
        let LiveLineProfile { tools, line, zone, sim, .. } = profile;
        let [x, y, z, heading, slope]: [f64; 5] = Pcg64Mcg::seed_from_u64(machine.seed).random();
        let between = |[low, high]: [f64; 2], share: f64| low + (high - low) * share;
        let place =
            Vector3::from_fn(|axis, _| between([zone.from_m[axis], zone.to_m[axis]], [x, y, z][axis]));
        let (pitch, yaw) = (zone.slope_deg * (2.0 * slope - 1.0), between(zone.heading_deg, heading));
        let cable = Pose::from_parts(
            place.into(),
            UnitQuaternion::from_euler_angles(0.0, pitch.to_radians(), yaw.to_radians()),
        );

        let [roll, pitch, yaw] = tools.rack_rpy_rad;
        let slots = std::array::from_fn(|tool| {
            let place = Vector3::from(tools.rack_m[tool]) + Vector3::from(sim.rack_shift_mm) / 1e3;
            Pose::from_parts(place.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
        });
        let cut = Translation3::from(Vector3::from(line.terminal_m).normalize() * line.cut_at_m);
        let targets =
            std::array::from_fn(|tool| if tool == Operation::Cut.tool() { cable * cut } else { cable });
        let mut world = Self { cable, slots, targets, stages: Vec::new() };
        world.stages = world.stages(machine, profile)?;
        Ok(world)
    }

    fn stages(&self, machine: &AsBuilt, profile: &LiveLineProfile) -> Result<Vec<Stage>, SceneError> {
        let (loaded, chain) = (machine.checker()?, &machine.chain);
        let (base, tip) = (machine.robot.root(), chain.link_name(chain.tip()));
        let mut bare = machine.robot.clone();
        bare.set_shapes(tip, &[])?;
        let bare = Checker::new(&bare.chain(base, tip)?, &Scene::new(base), Margins::default())?;

        let mut stages = Vec::new();
        for held in (0..TOOLS.len()).map(Some).chain([None]) {
            for lead in [false, true] {
                let arm = if held.is_some() { &loaded } else { &bare };
                let (mut strict, mut lenient) = (arm.clone(), arm.clone());
                let mut scene = self.scene(chain, profile, held, lead);
                strict.set_scene(&scene)?;
                for obstacle in &mut scene.obstacles {
                    if [CABLE, LEAD].contains(&obstacle.name.as_str()) {
                        obstacle.allow(tip);
                    } else if TOOLS.contains(&obstacle.name.as_str()) {
                        obstacle.allow(&profile.tools.coupling);
                    }
                }
                lenient.set_scene(&scene)?;
                stages.push(Stage { held, lead, strict, lenient });
            }
        }
        Ok(stages)
    }

    fn scene(&self, arm: &Chain, profile: &LiveLineProfile, held: Option<usize>, lead: bool) -> Scene {
        let mut scene = Scene::new(arm.link_name(arm.base()));
        let mut add = |name: &str, shape: Shape| {
            scene.add(name, shape);
        };
        profile.platform.parts.iter().for_each(|part| add(&part.name, shape_of(part)));
        profile.line.parts.iter().for_each(|part| add(&part.name, shape_of(part).moved(&self.cable)));
        if lead {
            add(LEAD, lead_wire(profile).moved(&self.cable));
        }
        let placement = arm.place(&Default::default());
        for (_, shape) in placement.shapes().filter(|(link, _)| *link == arm.tip()) {
            for tool in (0..TOOLS.len()).filter(|tool| held != Some(*tool)) {
                add(TOOLS[tool], shape.moved(&(self.slots[tool] * placement.tip().inverse())));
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

fn lead_wire(profile: &LiveLineProfile) -> Shape {
    Shape::capsule(Point3::origin(), profile.line.terminal_m, profile.line.lead_radius_m)
}

/// The live parts, and the least distance that the arm has kept from them.
pub(super) struct LiveParts {
    /// What no tool works on.
    others: Vec<Shape>,
    cable: Vec<Shape>,
    lead: Shape,
    tool: LinkId,
    pub(super) promised_m: f64,
    pub(super) least_m: f64,
}

impl LiveParts {
    pub(super) fn new(profile: &LiveLineProfile, cable: &Pose, tool: LinkId) -> Self {
        let of_line = |is_cable: bool| {
            let parts =
                profile.line.parts.iter().filter(move |part| part.live && (part.name == CABLE) == is_cable);
            parts.map(|part| shape_of(part).moved(cable))
        };
        let of_platform = profile.platform.parts.iter().filter(|part| part.live).map(shape_of);
        Self {
            others: of_line(false).chain(of_platform).collect(),
            cable: of_line(true).collect(),
            lead: lead_wire(profile).moved(cable),
            tool,
            promised_m: profile.work.live_clearance_m,
            least_m: f64::INFINITY,
        }
    }

    /// Judges one posture. A tool that `is_at_work` may come up to the cable and its lead wire.
    pub(super) fn observe(&mut self, arm: &Placement, has_lead: bool, is_at_work: bool) {
        for (link, shape) in arm.shapes() {
            let (centre, radius) = shape.bounding_sphere();
            let worked_on = self.cable.iter().chain(has_lead.then_some(&self.lead));
            for part in worked_on.filter(|_| !(is_at_work && link == self.tool)).chain(&self.others) {
                if part.distance_to_point(&centre) - radius < self.least_m {
                    self.least_m = self.least_m.min(shape.distance(part));
                }
            }
        }
    }
}
