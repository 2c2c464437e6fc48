//! `arm zero`: the offsets that make the present posture a known one.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use hotstick_runtime::output::{FileKind, Outputs};
use hotstick_runtime::{App, Exit, Result, print_result};
use serde::Serialize;

use super::bus::{Bus, BusArgs};
use super::model::Model;
use super::units::Amount;

const HEADER: &str = "# Written by `hotstick arm zero`.";

/// Prints the `arm.zero_offset` that makes the present posture a known one. It only reads
///
/// Add it to the profile, or give its file as one more --config.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hotstick arm zero --config rig.toml > zero.toml\n  \
                        hotstick arm zero --joint 2 --at 90deg --config rig.toml")]
pub(super) struct Args {
    /// The posture that the arm is in, or with --joint that joint's position [default: zero]
    #[arg(
        long,
        visible_alias = "as",
        alias = "to",
        value_name = "Q,Q,...|start",
        allow_hyphen_values = true
    )]
    at: Option<String>,
    /// Changes only this joint's offset
    #[arg(long)]
    joint: Option<String>,
    /// Also writes the key to this file, for one more --config
    #[arg(long, value_name = "F.toml")]
    write_config: Option<PathBuf>,
    /// Lets that replace a file
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    bus: BusArgs,
}

#[derive(Serialize)]
struct Zeros {
    outcome: &'static str,
    /// For each of `arm.nodes`.
    zero_offset: Vec<f64>,
    /// Where the joints are by the offsets so far.
    joints: Vec<f64>,
    simulated: &'static [&'static str],
}

impl Args {
    pub(super) fn run(self, app: &App) -> Result<Exit> {
        let profile = self.bus.load(app)?;
        let model = Model::new(&profile, app.built_in_urdf(&profile)?, None)?;
        let known = self.known_positions(&model)?;
        let mut outputs = Outputs::new(self.overwrite).with_profile(&self.bus.profile, &profile);
        let file = outputs.claim_if_named(self.write_config.as_deref(), FileKind::IRREPLACEABLE)?;

        let (mut bus, arm) = (Bus::open(&profile, &model.start)?, &model.common.arm);
        ensure!(
            !bus.has_other_master,
            "another master is on the bus, and may be moving the arm: stop it first"
        );
        let drives = bus.read_drives(model.joints.len())?;
        let mut zero_offset: Vec<_> = (0..arm.nodes.len()).map(|axis| arm.zero_offset(axis)).collect();
        let joints = drives.iter().zip(&zero_offset).map(|(drive, offset)| drive + offset).collect();
        for (joint, position) in known {
            // Far finer than any encoder, and short enough to read.
            zero_offset[joint] = ((position - drives[joint]) * 1e9).round() / 1e9 + 0.0;
        }
        let zeros = Zeros { outcome: "succeeded", zero_offset, joints, simulated: bus.simulated() };
        file.into_iter().try_for_each(|file| file.save(format!("{zeros}\n")))?;
        print_result(&zeros, self.bus.json)?;
        Ok(Exit::Success)
    }

    /// Each joint that is to be zeroed, and where it truly is.
    fn known_positions(&self, model: &Model) -> Result<Vec<(usize, f64)>> {
        let known: Vec<_> = match (&self.joint, &self.at) {
            (Some(name), at) => {
                let (joint, at) = (model.joint(name)?, at.as_deref().unwrap_or("0"));
                let amount: Amount = at.parse().map_err(anyhow::Error::msg).context("--at")?;
                vec![(joint, model.joints[joint].value_of(amount).context("--at")?)]
            }
            (None, Some(at)) => model.posture(at).context("--at")?.iter().copied().enumerate().collect(),
            (None, None) => (0..model.joints.len()).map(|joint| (joint, 0.0)).collect(),
        };
        known
            .iter()
            .try_for_each(|&(joint, position)| model.joints[joint].check_range(position))
            .context("--at")?;
        Ok(known)
    }
}

impl fmt::Display for Zeros {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let drives = if self.simulated.is_empty() { "" } else { " The drives were simulated." };
        write!(f, "{HEADER}{drives}\n[arm]\nzero_offset = {:?}", self.zero_offset)
    }
}
