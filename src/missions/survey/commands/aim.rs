//! `hotstick survey aim`: pan and tilt for one target.

use std::fmt;

use anyhow::ensure;
use hotstick_runtime::{Exit, print_result};
use hotstick_sensing::geodesy::{Aim, Attitude, Geodetic};
use serde::Serialize;

/// Prints the pan (to the right) and the tilt (upward) that point a camera at one target, on WGS 84
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hotstick survey aim --from 55.75,37.62,150 --heading 30 --to 55.7502,37.6203,157.2"
)]
pub(super) struct Args {
    /// The camera's pivot: degrees, and metres above the ellipsoid
    #[arg(long, value_name = "LAT,LON,ALT", value_parser = position, allow_hyphen_values = true)]
    from: Geodetic,
    /// Where the rover faces, clockwise from true north
    #[arg(long, value_name = "DEG", value_parser = number, allow_hyphen_values = true)]
    heading: f64,
    /// The target, likewise
    #[arg(long, value_name = "LAT,LON,ALT", value_parser = position, allow_hyphen_values = true)]
    to: Geodetic,
    /// The rover's roll, right side down
    #[arg(long, value_name = "DEG", value_parser = number, allow_hyphen_values = true, default_value_t = 0.0)]
    roll: f64,
    /// The rover's pitch, nose up
    #[arg(long, value_name = "DEG", value_parser = number, allow_hyphen_values = true, default_value_t = 0.0)]
    pitch: f64,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Answer {
    #[serde(flatten)]
    aim: Aim,
    distance_m: f64,
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "pan {:.5}°, tilt {:.5}°, {:.3} m away",
            self.aim.pan_deg, self.aim.tilt_deg, self.distance_m
        )
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<Exit> {
    let way = args.from.ned_to(&args.to);
    ensure!(way.norm() >= 1e-3, "--from and --to are the same place, so there is no direction between them");
    let attitude = Attitude { roll_deg: args.roll, pitch_deg: args.pitch, heading_deg: args.heading };
    print_result(&Answer { aim: attitude.aim(&way), distance_m: way.norm() }, args.json)?;
    Ok(Exit::Success)
}

fn number(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or(format!("`{}` is not a number", text.trim()))
}

fn position(text: &str) -> Result<Geodetic, String> {
    let [latitude, longitude, altitude] = text.split(',').collect::<Vec<_>>()[..] else {
        return Err("write it as LAT,LON,ALT with decimal points, such as 55.75,37.62,150".to_owned());
    };
    let within = |name, text, limit: f64| match number(text)? {
        value if value.abs() <= limit => Ok(value),
        value => Err(format!("the {name} must be from -{limit} to {limit}, not {value}")),
    };
    Ok(Geodetic {
        latitude_deg: within("latitude", latitude, 90.0)?,
        longitude_deg: within("longitude", longitude, 180.0)?,
        height_m: within("altitude", altitude, 100_000.0)?,
    })
}
