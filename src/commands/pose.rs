//! `hotstick pose`: forward kinematics of any URDF.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use hotstick_motion::{Chain, Joints, Robot};
use hotstick_runtime::arm::{RobotFiles, read_urdf};
use hotstick_runtime::{Exit, notice, print_result};
use serde::Serialize;

/// Prints a link's pose and Jacobian for given joint positions
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hotstick pose rt_config/robots/lwa4p-spacer.urdf --tip tool -- 0 -2.2 -1.62 0 -0.58 0"
)]
pub(super) struct Args {
    /// The robot's description
    urdf: PathBuf,
    /// The link whose pose is wanted
    #[arg(long, value_name = "LINK")]
    tip: String,
    /// The link whose frame the pose is in [default: the URDF's root]
    #[arg(long, value_name = "LINK")]
    base: Option<String>,
    /// A folder with the packages that `package://` names, if they are not beside the URDF; may be repeated
    #[arg(long, value_name = "DIR")]
    package_path: Vec<PathBuf>,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
    /// A position for each driven joint from base to tip, in radians or metres
    #[arg(allow_negative_numbers = true)]
    q: Vec<f64>,
}

#[derive(Serialize)]
struct Answer {
    joints: Vec<String>,
    position: [f64; 3],
    quat: [f64; 4],
    jacobian: [Vec<f64>; 6],
}

pub(super) fn run(args: Args) -> anyhow::Result<Exit> {
    let robot = read_urdf(&args.urdf)?;
    let base = args.base.as_deref().unwrap_or(robot.root());
    let chain = robot.chain(base, &args.tip).with_context(|| args.urdf.display().to_string())?;
    let q = positions(&chain, &args.q)?;
    robot
        .notes()
        .iter()
        .cloned()
        .chain(missing_meshes(&robot, &args))
        .for_each(|note| notice(format_args!("note: {note}")));
    let (pose, jacobian) = (chain.pose(&q), chain.jacobian(&q));
    let answer = Answer {
        joints: chain.joint_names().to_vec(),
        position: pose.translation.into(),
        quat: (pose.rotation.coords * 1.0_f64.copysign(pose.rotation.w)).into(),
        jacobian: std::array::from_fn(|row| jacobian.row(row).iter().copied().take(chain.dof()).collect()),
    };
    print_result(&answer, args.json)?;
    Ok(Exit::Success)
}

fn missing_meshes(robot: &Robot, args: &Args) -> Option<String> {
    let mut files = RobotFiles::default();
    files.package_path.clone_from(&args.package_path);
    let missing =
        files.meshes(robot, &args.urdf).into_iter().filter_map(|(name, path)| Some((name, path.err()?)));
    let (names, causes): (Vec<_>, Vec<_>) = missing.unzip();
    Some(format!("a pose needs no mesh, but planning would miss {}: {}", names.join(", "), causes.first()?))
}

fn positions(chain: &Chain, given: &[f64]) -> anyhow::Result<Joints> {
    let names = chain.joint_names();
    let q = Joints::from_slice(given).filter(|q| q.len() == names.len()).with_context(|| {
        format!("expected {} joint positions ({}), but got {}", names.len(), names.join(", "), given.len())
    })?;
    for ((name, &position), limit) in names.iter().zip(q.iter()).zip(chain.limits()) {
        ensure!(position.is_finite(), "the position of `{name}` must be a finite number, not {position}");
        if limit.clamp(position) != position {
            notice(format_args!(
                "note: `{name}` is at {position}, outside {} to {}",
                limit.lower, limit.upper
            ));
        }
    }
    Ok(q)
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Adding zero turns a rounded -0 into 0.
        let cell = |value: &f64| format!("{:10.6}", (value * 1e6).round() / 1e6 + 0.0);
        let row = |values: &[f64]| values.iter().map(cell).collect::<Vec<_>>().join(" ");
        writeln!(f, "joints           {}", self.joints.join(" "))?;
        writeln!(f, "position (m)   {}", row(&self.position))?;
        writeln!(f, "quat (x y z w) {}", row(&self.quat))?;
        write!(f, "Jacobian, along the base's axes")?;
        let mut rows = ["vx", "vy", "vz", "wx", "wy", "wz"].into_iter().zip(&self.jacobian);
        rows.try_for_each(|(name, values)| write!(f, "\n  {name:12} {}", row(values)))
    }
}
