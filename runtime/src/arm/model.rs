//! The arm as a profile describes it: its model and its limits.

use anyhow::Context;
use hotstick_motion::{Chain, Checker, Joints, Margins, MotionLimits, Planner, Robot, Scene, ServoLaw};
use hotstick_rt_config::{Common, Document, Problem, ToolSpan};
use hotstick_tasks::servo;

use super::RobotFiles;

/// The model that the profile names, or else `built_in`, with the profile's tool at its length, and the pose of its base.
pub fn robot(common: &Common, built_in: &str) -> anyhow::Result<Robot> {
    let robot = match &common.arm.urdf {
        Some(path) => files(common).read(path)?,
        None => files(common).assemble(Robot::from_urdf(built_in)?)?,
    };
    let Some(ToolSpan { key, ends, span_m, .. }) = common.arm.tool_span else { return Ok(robot) };
    robot.with_span(&common.arm.tip, ends, span_m).with_context(|| format!("`{key}`"))
}

pub(super) fn files(Common { arm, .. }: &Common) -> RobotFiles {
    RobotFiles {
        srdf: arm.srdf.clone(),
        tool: arm.tool.clone(),
        flange: Some(arm.flange.as_ref().unwrap_or(&arm.tip).clone()),
        base_position_m: arm.base_position_m,
        base_rpy_rad: arm.base_rpy_rad,
        package_path: arm.package_path.clone(),
    }
}

/// What a user should know of how their own model was read.
pub(super) fn notes(common: &Common, chain: &Chain) -> Vec<String> {
    if common.arm.urdf.is_none() && common.arm.tool.is_none() {
        return Vec::new();
    }
    let checker = Checker::new(chain, &Scene::new(chain.link_name(chain.base())), Margins::default());
    let of_shapes = checker.map_or(Vec::new(), |checker| checker.inventory().notes());
    chain.notes().iter().chain(&of_shapes).map(|note| format!("The arm's model: {note}.")).collect()
}

/// The chain from the model's root to `arm.tip`. `built_in` is the mission's own URDF.
pub fn chain(document: &Document, common: &Common, built_in: &str) -> anyhow::Result<Chain> {
    let arm = &common.arm;
    let robot = robot(common, built_in)?;
    let blame = |keys: &[&str], cause: String| document.locate(Problem::new(keys, cause));
    let chain = robot
        .chain(robot.root(), &arm.tip)
        .map_err(|cause| blame(&["arm.tip", "arm.urdf"], cause.to_string()))?;
    if chain.dof() > arm.nodes.len() || chain.dof() == 0 {
        let cause =
            format!("the arm has {} joints up to its tip, and {} node ids", chain.dof(), arm.nodes.len());
        return Err(blame(&["arm.nodes", "arm.tip", "arm.urdf"], cause).into());
    }
    Ok(chain)
}

/// The arm in an empty scene. Every link that moves must have a collision shape.
pub fn checker(chain: &Chain) -> anyhow::Result<Checker> {
    let scene = Scene::new(chain.link_name(chain.base()));
    let checker = Checker::new(chain, &scene, Margins { scene: 0.0, own: 0.0 }).context("`arm.urdf`")?;
    let bare = chain.bare_links();
    anyhow::ensure!(
        bare.is_empty(),
        "`arm.urdf`: these links move and have no <collision>, so nothing would keep them clear: {}",
        bare.join(", ")
    );
    Ok(checker)
}

/// The profile's limits of speed, acceleration and jerk, within those of the model.
pub fn limits(common: &Common, chain: &Chain) -> MotionLimits {
    let of_each = |limit: fn(&Common, usize) -> f64| Joints::from_fn(chain.dof(), |axis| limit(common, axis));
    MotionLimits {
        speed: of_each(Common::max_speed).zip_map(&chain.speed_limits(), f64::min),
        acceleration: of_each(Common::max_acceleration),
        jerk: of_each(Common::max_jerk),
    }
}

/// A planner with the profile's bound on its iterations.
pub fn planner(common: &Common, seed: u64) -> Planner {
    let mut planner = Planner::new(seed);
    planner.max_iterations = common.planner.max_iterations as usize;
    planner
}

/// How `servo` may move the arm, by the profile.
pub fn servo_settings(common: &Common, chain: &Chain) -> servo::Settings {
    let mut law = ServoLaw::new(chain);
    let MotionLimits { speed, acceleration, .. } = limits(common, chain);
    law.speed = speed;
    law.braking = acceleration.iter().copied().fold(f64::INFINITY, f64::min);
    law.damp_below = common.servo.damping;
    servo::Settings {
        law,
        acceleration,
        max_linear: common.servo.max_linear_m_s,
        max_angular: common.servo.max_angular_rad_s,
        delay: common.servo.delay,
    }
}
