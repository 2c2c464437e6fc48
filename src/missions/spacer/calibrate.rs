//! `hotstick calibrate`: the magnetometers' gains and mounting, from a log of the tool in motion.

use std::fmt;

use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_runtime::{App, Exit, ProfileArgs, notice, print_result};
use hotstick_sensing::{CalibratedSensor, FullCalibration, NoFix, calibrate_streamed};
use nalgebra::Vector3;
use serde::Serialize;

use crate::commands::log::{ReadArgs, printable, warn};
use crate::commands::replay::FieldLog;

/// A value is determined if its standard deviation is below this: about half the default tolerance.
const GAIN_SIGMA: f64 = 0.005;
const MATRIX_SIGMA: f64 = 0.005;
const OFFSET_SIGMA_M: f64 = 0.0007;
/// With a smaller share of the values determined, no keys are printed.
const FEWEST_DETERMINED: f64 = 0.4;
const ADVICE: &str = "log half a minute of the tool 0.1 to 0.3 m under the conductors, turning half a turn, rocking and rising";

/// Prints the magnetometers' gains, matrices and mounting as profile keys, from a log of the tool moving under live
/// conductors
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    hotstick calibrate waving.csv > calibration.toml\n  \
    hotstick run --config calibration.toml")]
pub(super) struct Args {
    /// Uses only this magnetometer; may be repeated
    #[arg(long = "sensor", value_name = "NAME")]
    sensors: Vec<String>,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Prints the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Default, Serialize)]
struct Outcome {
    calibrated: bool,
    /// Why not.
    reason: Option<String>,
    sensors: Vec<Keys>,
    /// The values that the motion did not show, such as `mag1.gain.y`.
    undetermined: Vec<String>,
}

#[derive(Serialize)]
struct Keys {
    name: String,
    gain: Vector3<f64>,
    gain_sigma: Vector3<f64>,
    /// By rows.
    matrix: [[f64; 3]; 3],
    /// The largest of its entries'.
    matrix_sigma: f64,
    offset_m: Vector3<f64>,
    offset_sigma_m: Vector3<f64>,
}

pub(super) fn run(args: Args, app: &App) -> anyhow::Result<Exit> {
    let document = args.profile.load(app, None)?;
    let profile = document.profile::<SpacerProfile>()?;
    let log = FieldLog::open(args.read, args.sensors, &document)?;
    let outcome = match calibrate_streamed(|take| log.read(take), log.settings)? {
        Ok(found) => Outcome::of(&found, &log.names),
        Err(NoFix::PoorGeometry | NoFix::Acquiring) => Outcome::too_poor(),
        Err(reason) => {
            Outcome { reason: Some(format!("the log ends without a fix: {reason}")), ..Outcome::default() }
        }
    };
    if let Some(reason) = &outcome.reason {
        notice(format_args!("not calibrated: {reason}"));
    } else {
        for name in log.names.iter().filter(|name| !profile.mission.sensors.contains_key(*name)) {
            warn(format_args!(
                "the profile has no sensor {name}: rename its table, or give it the other keys"
            ));
        }
    }
    if outcome.calibrated || args.json {
        print_result(&outcome, args.json)?;
    }
    Ok(if outcome.calibrated { Exit::Success } else { Exit::Failure })
}

impl Outcome {
    fn too_poor() -> Self {
        Self { reason: Some(format!("the motion was too poor to tell; {ADVICE}")), ..Self::default() }
    }

    fn of(full: &FullCalibration, names: &[String]) -> Self {
        let found = &full.calibrated;
        let named = names.iter().take(found.sensors.len()).enumerate();
        let sensors: Vec<Keys> = named.map(|(index, name)| Keys::new(name, full, index)).collect();
        let mut undetermined: Vec<String> = sensors.iter().flat_map(Keys::undetermined).collect();
        if undetermined.len() as f64 > (1.0 - FEWEST_DETERMINED) * 6.0 * sensors.len() as f64 {
            return Self { undetermined, ..Self::too_poor() };
        }
        let loose_matrices = sensors.iter().filter(|keys| keys.matrix_sigma > MATRIX_SIGMA);
        undetermined.extend(loose_matrices.map(|keys| format!("{}.matrix", keys.name)));
        undetermined.extend(loose_axes("shared.offset_m", found.shared_offset_sigma_m, OFFSET_SIGMA_M));
        if !undetermined.is_empty() {
            warn(format_args!(
                "the motion left {} uncertain; to find those, {ADVICE}",
                undetermined.join(", ")
            ));
        }
        if found.swayed {
            warn("the conductors swayed, so the sensors may all be off together by more than is stated");
        }
        Self { calibrated: true, reason: None, sensors, undetermined }
    }
}

impl Keys {
    fn new(name: &str, full: &FullCalibration, index: usize) -> Self {
        let CalibratedSensor { calibration, gain_sigma, offset_sigma_m } = full.calibrated.sensors[index];
        Self {
            name: name.to_owned(),
            gain: calibration.gain,
            gain_sigma,
            matrix: full.matrices[index].transpose().into(),
            matrix_sigma: full.matrix_sigmas[index],
            offset_m: calibration.offset_m,
            offset_sigma_m,
        }
    }

    fn undetermined(&self) -> Vec<String> {
        let gains = loose_axes(&format!("{}.gain", self.name), self.gain_sigma, GAIN_SIGMA);
        [gains, loose_axes(&format!("{}.offset_m", self.name), self.offset_sigma_m, OFFSET_SIGMA_M)].concat()
    }
}

fn loose_axes(key: &str, sigma: Vector3<f64>, limit: f64) -> Vec<String> {
    let loose = "xyz".chars().zip(&sigma).filter(|(_, sigma)| **sigma > limit);
    loose.map(|(axis, _)| format!("{key}.{axis}")).collect()
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "# From `hotstick calibrate`. Each comment is one standard deviation, against the other sensors."
        )?;
        for keys in &self.sensors {
            let list = |values: Vector3<f64>| format!("[{:.4}, {:.4}, {:.4}]", values.x, values.y, values.z);
            let name = printable(&keys.name);
            let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
            write!(
                f,
                "\n\n[sensors.{}]",
                if is_bare { name } else { serde_json::Value::from(name).to_string() }
            )?;
            write!(f, "\ngain = {}  # {}", list(keys.gain), list(keys.gain_sigma))?;
            let rows = keys.matrix.map(|row| list(row.into())).join(", ");
            write!(f, "\nmatrix = [{rows}]  # {:.4}", keys.matrix_sigma)?;
            write!(f, "\noffset_m = {}  # {}", list(keys.offset_m), list(keys.offset_sigma_m))?;
        }
        Ok(())
    }
}
