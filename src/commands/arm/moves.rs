//! `arm jog`, `move`, `follow` and `home`. Each checks all that it can before a drive is touched.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use hotstick_drivers::canopen::cia402::DriveState;
use hotstick_drivers::canopen::object;
use hotstick_motion::{Joints, TimedPath};
use hotstick_rt_config::{Document, Encoder};
use hotstick_runtime::{App, Exit, Result, RunArgs, arm, notice};

use super::bus::Bus;
use super::goal::Goal;
use super::mission::Order;
use super::model::Model;
use super::motion::{Router, Target};
use super::path_file::PathFile;
use super::units::Amount;

/// The share of its speed at which a joint jogs, unless `--speed` says otherwise.
const JOG_SPEED: f64 = 0.2;

/// Moves one joint, at a fifth of its speed unless --speed is given
///
/// A joint that is beyond a limit may come back, and never goes further.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm jog 1 --by -5deg --config rig.toml")]
pub(super) struct Jog {
    /// Its name in the URDF, or its number from 1
    joint: String,
    /// Radians or metres, or with a unit: 5deg, 20mm
    #[arg(long, value_name = "ANGLE", allow_hyphen_values = true)]
    by: Amount,
    #[command(flatten)]
    flags: MotionArgs,
}

/// Moves to a posture, by a path that is planned and proved free
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hotstick arm move --to 0,-120deg,-90deg,0,-30deg,0\n  \
                        hotstick arm move --to start --speed 25% --config rig.toml")]
pub(super) struct Move {
    /// A position for each joint, or `start` for the posture in which the profile's mission begins
    #[arg(long, value_name = "Q,Q,...|start", allow_hyphen_values = true)]
    to: String,
    #[command(flatten)]
    flags: MotionArgs,
}

/// Follows a timed trajectory, once all of it has been checked
///
/// The arm first moves to its first row. --speed is a share of the file's own speed.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hotstick arm follow wave.csv --config rig.toml\n  \
                        hotstick arm follow run.bag --speed 0.25 --report follow.html")]
pub(super) struct Follow {
    /// A table with `time` and a column for each joint, or a bag with joint states or a joint trajectory
    file: PathBuf,
    /// The bag's topic, where several have the arm's joints
    #[arg(long, value_name = "NAME")]
    topic: Option<String>,
    /// By how much smoothing may miss a row [default: five times `arm.following_error`]
    #[arg(long, value_name = "ANGLE")]
    tolerance: Option<Amount>,
    #[command(flatten)]
    flags: MotionArgs,
}

/// Homes the drives that have lost their zero, one at a time. Nothing checks their path
///
/// These are the drives with `drives.encoder = "incremental"` or a `drives.homing_method`.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm home --set drives.homing_method=17")]
pub(super) struct Home {
    #[command(flatten)]
    flags: MotionArgs,
}

#[derive(clap::Args)]
pub(super) struct MotionArgs {
    /// Keeps the whole arm under this height, in metres above the model's root
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    ceiling: Option<f64>,
    /// Stops and takes over drives that are found enabled
    #[arg(long)]
    take_over: bool,
    #[command(flatten)]
    run: RunArgs,
}

impl Jog {
    pub(super) fn run(mut self, app: &App) -> Result<Exit> {
        let (profile, model) = self.flags.load(app)?;
        let joint = model.joint(&self.joint)?;
        let target = Target::Jog { joint, by: model.joints[joint].value_of(self.by).context("--by")? };
        self.flags.run.speed_mut().get_or_insert(JOG_SPEED);
        self.flags.execute(app, &profile, model, Goal::Go(target))
    }
}

impl Move {
    pub(super) fn run(self, app: &App) -> Result<Exit> {
        let (profile, model) = self.flags.load(app)?;
        let to =
            model.posture(&self.to).and_then(|to| model.check_range(&to).map(|()| to)).context("--to")?;
        self.flags.execute(app, &profile, model, Goal::Go(Target::Posture(to)))
    }
}

impl Follow {
    pub(super) fn run(mut self, app: &App) -> Result<Exit> {
        let (profile, model) = self.flags.load(app)?;
        let tolerance = self.tolerance.map(|amount| amount.value);
        ensure!(tolerance.is_none_or(|tolerance| tolerance > 0.0), "--tolerance must be more than zero");
        let file = PathFile::read(&self.file, self.topic.as_deref(), &model)?;
        // The check depends on the speed, so the path is timed for it, and `servo` runs that at full speed.
        let speed = self.flags.run.speed_mut().take().unwrap_or(1.0);
        let path = TimedPath::new(&file.times, file.positions.clone())?;
        let fit = model.fit(&path, speed, tolerance, |row| file.name_row(row))?;
        notice(format_args!(
            "{} rows pass the checks. The arm moves to the first, then follows them for {:.1} s, within {:.4} of each.",
            file.times.len(),
            fit.spline.duration(),
            fit.deviation
        ));
        let goal = Goal::Follow { times: file.times, positions: file.positions, speed, tolerance };
        self.flags.execute(app, &profile, model, goal)
    }
}

impl Home {
    pub(super) fn run(mut self, app: &App) -> Result<Exit> {
        ensure!(self.flags.ceiling.is_none(), "--ceiling cannot be kept: a drive homes by itself");
        let common = self.flags.run.profile(app, None)?.common()?;
        for (node, _) in
            common.arm.nodes.iter().zip(&common.drives).filter(|(_, drive)| drive.homing_method != 0)
        {
            self.flags.run.set(format!("drives.{node}.encoder=incremental"));
        }
        self.flags.run.set("can.home=true");
        let (profile, model) = self.flags.load(app)?;
        self.flags.execute(app, &profile, model, Goal::Home)
    }
}

impl MotionArgs {
    pub(super) fn load(&self, app: &App) -> Result<(Document, Model)> {
        ensure!(self.ceiling.is_none_or(|height| height.abs() <= 50.0), "--ceiling is in metres, up to 50");
        let profile = self.run.profile(app, None)?;
        let model = Model::new(&profile, app.built_in_urdf(&profile)?, self.ceiling)?;
        Ok((profile, model))
    }

    pub(super) fn execute(self, app: &App, profile: &Document, model: Model, goal: Goal) -> Result<Exit> {
        let found = look_at_drives(profile, &model, self.take_over)?;
        let target = match &goal {
            Goal::Go(target) => Some(*target),
            Goal::Follow { positions, .. } => Some(Target::Posture(positions[0])),
            Goal::Home | Goal::Serve => None,
        };
        if let Some((from, target)) = found.zip(target) {
            let router = Router { planner: arm::planner(&model.common, 1), model };
            router.route(&from, target).context("nothing was moved")?;
            announce(&router.model, &from, target);
        }
        Order::Motion { goal, ceiling_m: self.ceiling }.execute(self.run, app, profile)
    }
}

/// A wrong unit or zero shows here, before the question.
fn announce(model: &Model, from: &Joints, target: Target) {
    for (index, (joint, &now)) in model.joints.iter().zip(from.iter()).enumerate() {
        let goal = match target {
            Target::Jog { joint, by } => Some(now + by).filter(|_| joint == index),
            Target::Posture(to) => Some(to[index]).filter(|goal| (goal - now).abs() >= 1e-4),
        };
        if let Some(goal) = goal {
            notice(format_args!(
                "`{}` is to go from {} to {}.",
                joint.name,
                joint.unit.show(now),
                joint.unit.show(goal)
            ));
        }
    }
}

/// Where the joints are, if their encoders know. It only listens and reads, so it disturbs no other master.
pub(super) fn look_at_drives(
    profile: &Document,
    model: &Model,
    may_take_over: bool,
) -> Result<Option<Joints>> {
    let (mut bus, arm) = (Bus::open(profile, &model.start)?, &model.common.arm);
    ensure!(
        !bus.has_other_master,
        "another master is on the bus, such as a second hotstick or a ROS driver: stop it first; nothing was moved"
    );
    for (&node, answer) in arm.nodes.iter().zip(bus.read_each(&arm.nodes, object::STATUSWORD)) {
        let statusword =
            answer.map_err(|error| bus.explain(node, object::STATUSWORD, error)).context("`arm.nodes`")?;
        ensure!(
            may_take_over
                || DriveState::of(object::unsigned(&statusword) as u16) != DriveState::OperationEnabled,
            "node {node} is enabled already, so another program may be driving it; nothing was moved. \
             --take-over stops it, and goes on"
        );
    }
    let drives = bus.read_drives(model.joints.len())?;
    let joints = Joints::from_fn(drives.len(), |joint| drives[joint] + arm.zero_offset(joint));
    Ok(model.common.drives.iter().all(|drive| drive.encoder == Encoder::Absolute).then_some(joints))
}
