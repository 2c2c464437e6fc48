//! The mission `spacer`: installs a spacer between two conductors that it finds by their magnetic field.
//!
//! | Part | Where |
//! |---|---|
//! | Profile | [`hotstick_rt_config::missions::spacer`] |
//! | State machines | [`hotstick_tasks::missions::spacer`] |
//! | Simulated world | [`hotstick_sim::missions::spacer`] |

mod calibrate;
mod conclusion;
mod graph;
mod plots;
mod sensors;
pub(crate) mod settings;
mod start;
mod suspects;
mod topics;
mod way_in;
mod world;

use hotstick_motion::{Checker, Joints};
use hotstick_rt_config::missions::spacer::{PROFILE, SpacerProfile, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_runtime::report::{Chart, History};
use hotstick_runtime::{App, Graph, Mission, Result, Simulation, arm};
use hotstick_tasks::missions::spacer::{Geometry, Remedy};

pub(crate) use self::graph::bolt_port;
pub(crate) use self::sensors::magnetometer_task;
pub(super) use self::way_in::WAY_IN;
use super::recover::UNSCREW;

/// How far the jaws may be from where the profile implies them.
const SPAN_TOLERANCE_M: f64 = 0.0101;
const HEIGHT_TOLERANCE_M: f64 = 0.002;
/// How far along the tool a sensor may be from its link.
const SENSOR_TOLERANCE_M: f64 = 0.02;

pub(crate) struct Spacer;

impl Mission for Spacer {
    const NAME: &str = "spacer";
    const PROFILE: &str = PROFILE;
    const URDF: &str = URDF;
    const HAS_RECOVERY: bool = true;

    fn graph(graph: &mut Graph) -> Result<()> {
        match graph.choice(UNSCREW) {
            Some(true) => graph::recover(graph, Remedy::Remove, None),
            Some(false) => graph::recover(graph, Remedy::Finish, None),
            None => graph::install(graph),
        }
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        world::build(simulation, None)
    }

    fn plots(profile: &Document, history: &History) -> Result<Vec<Chart>> {
        plots::plots(profile, history)
    }

    fn commands(app: App) -> App {
        app.command("recover", super::recover::run).command("calibrate", calibrate::run)
    }
}

/// The start posture of a spacer profile that leaves it to be solved for.
pub(crate) fn solved_start(document: &Document) -> Option<Joints> {
    document.value::<Vec<f64>>("sim.start_rad").ok().filter(Vec::is_empty)?;
    Model::new(document).ok()?.start(document).ok()
}

/// The rig as its profile describes it.
struct Model {
    profile: Profile<SpacerProfile>,
    arm: Checker,
}

impl Model {
    fn new(document: &Document) -> Result<Self> {
        let profile: Profile<SpacerProfile> = document.profile()?;
        Problem::unless(
            profile.mission.line.conductors == 2,
            &["line.conductors"],
            "a spacer joins two conductors",
        )
        .map_err(|problem| document.locate(problem))?;
        let model = Self { arm: arm::checker(&arm::chain(document, &profile.common, URDF)?)?, profile };
        model
            .check_jaws()
            .and_then(|()| model.check_sensors())
            .map_err(|problem| document.locate(problem))?;
        Ok(model)
    }

    /// The robot model has the jaws, and the profile aims them: the two must agree.
    fn check_jaws(&self) -> Result<(), Problem> {
        let geometry @ Geometry { spacer, line } = self.geometry();
        let jaws = geometry.jaws(self.arm.chain());
        let (span_m, height_m) = ((jaws[0] - jaws[1]).norm(), jaws[0].z.midpoint(jaws[1].z));
        Problem::unless(
            (span_m - line.spacing_m).abs() <= SPAN_TOLERANCE_M,
            &["line.spacing_m", "spacer.length_m", "arm.urdf"],
            format_args!(
                "the robot model's jaws are {span_m:.3} m apart, and cannot take wires at {} m; set \
                 `spacer.length_m` for another spacer, and leave `line.spacing_m` out",
                line.spacing_m
            ),
        )?;
        Problem::unless(
            jaws.iter().all(|jaw| (jaw.z - spacer.jaw_height_m).abs() <= HEIGHT_TOLERANCE_M),
            &["spacer.jaw_height_m", "arm.urdf"],
            format_args!(
                "the robot model's jaws are {height_m:.3} m above the tool's frame, not {} m",
                spacer.jaw_height_m
            ),
        )
    }

    /// A sensor that the profile leaves behind, when its link moves with the spacer's length, has no collision shape.
    fn check_sensors(&self) -> Result<(), Problem> {
        let (chain, SpacerProfile { spacer, sensors, .. }) = (self.arm.chain(), &self.profile.mission);
        let Some(length_m) = spacer.length_m else { return Ok(()) };
        let placement = chain.place(&Joints::zeros(chain.dof()));
        sensors.iter().try_for_each(|(name, sensor)| {
            let Ok(link) = chain.link(&name.replace("mag", "magnetometer")) else { return Ok(()) };
            let modelled = placement.tip().inv_mul(&placement.link(link)).translation.vector;
            Problem::unless(
                (modelled.y - sensor.position_m[1]).abs() <= SENSOR_TOLERANCE_M,
                &[&format!("sensors.{name}.position_m"), "spacer.length_m", "arm.tool", "arm.urdf"],
                format_args!(
                    "with a spacer of {length_m} m the robot model has {name} at y = {:.3} m, and \
                     `sensors.{name}.position_m` at {:.3}; make them agree",
                    modelled.y, sensor.position_m[1]
                ),
            )
        })
    }

    /// Where a simulated arm starts.
    fn start(&self, document: &Document) -> Result<Joints> {
        let SpacerProfile { sim, spacer, .. } = &self.profile.mission;
        let given = Joints::from_slice(&sim.start_rad).filter(|start| !start.is_empty());
        given.or_else(|| start::solve(&self.arm, spacer.ceiling_m)).ok_or_else(|| {
            let cause = "no start posture was found that has the tool upright and the arm under `spacer.ceiling_m`; \
                         lower the arm with `arm.base_position_m`, or give `sim.start_rad`";
            let keys = ["sim.start_rad", "arm.base_position_m", "arm.tool", "arm.urdf"];
            document.locate(Problem::new(&keys, cause)).into()
        })
    }

    fn geometry(&self) -> Geometry {
        Geometry { spacer: self.profile.mission.spacer, line: self.profile.mission.line }
    }
}
