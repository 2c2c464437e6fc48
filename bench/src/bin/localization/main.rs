//! The localizer beside the spacer paper's method, on logs whose truth is known.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin localization -- FOLDER`.

mod paper;
mod simplex;

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::Parser;
use hotstick_bench::{quantile, thread_time};
use hotstick_recording::magnetic::{Pose, Reading, Readings};
use hotstick_recording::{Log, ReadOptions};
use hotstick_sensing::{Conductors, FieldSample, Localizer, Settings};
use nalgebra::{Isometry3, Point3, Quaternion, UnitQuaternion, Vector3};
use serde::Deserialize;

use self::paper::Paper;

const PERIOD: Duration = Duration::from_millis(100);
/// When the tool rests at the approach pose and at the pre-installation pose, in seconds.
const RESTS: [(f64, f64); 2] = [(5.0, 6.0), (11.0, 12.0)];

#[derive(Parser)]
struct Args {
    /// Holds `truth.json` and a magnetometer log for each of its entries
    folder: PathBuf,
}

#[derive(Deserialize)]
struct Truth {
    mains_hz: f64,
    spacing_m: f64,
    amps_rms: f64,
    centre_m: Point3<f64>,
    direction: Vector3<f64>,
    sway: Sway,
    /// Names a file, if the wires move in some other way.
    track: Option<String>,
}

#[derive(Deserialize)]
struct Sway {
    amplitude_m: f64,
    hz: f64,
    phase_rad: f64,
    axis: Vector3<f64>,
}

impl Truth {
    fn error_mm(&self, point: &Point3<f64>, seconds: f64) -> f64 {
        let swing = self.sway.amplitude_m * libm::sin(TAU * self.sway.hz * seconds + self.sway.phase_rad);
        1e3 * (point - self.centre_m - self.sway.axis * swing).cross(&self.direction).norm()
    }
}

/// Runs a job every period, adds its time to `job_us`, and describes the errors of its answers.
fn score(
    samples: &[FieldSample],
    truth: &Truth,
    job_us: &mut Vec<f64>,
    mut job: impl FnMut(&[FieldSample], Duration) -> Option<Point3<f64>>,
) -> String {
    let job_of = |sample: &FieldSample| sample.stamp.as_nanos().div_ceil(PERIOD.as_nanos()) as u32;
    let mut errors = Vec::new();
    for batch in samples.chunk_by(|a, b| job_of(a) == job_of(b)) {
        let (now, start) = (PERIOD * job_of(&batch[0]), thread_time());
        let point = job(batch, now);
        job_us.push(1e6 * (thread_time() - start).as_secs_f64());
        errors.extend(point.map(|point| (now.as_secs_f64(), truth.error_mm(&point, now.as_secs_f64()))));
    }
    if truth.amps_rms == 0.0 {
        return format!("{:>20} fixes", errors.len());
    }
    let between = |from: f64, to: f64| {
        errors.iter().filter(|e| from < e.0 && e.0 <= to).map(|e| e.1).collect::<Vec<_>>()
    };
    let [approach, end] = RESTS.map(|(from, to)| quantile(&between(from, to), 0.5));
    format!("{approach:8.1} {end:8.2} {:8.1}", quantile(&between(RESTS[0].0, f64::INFINITY), 1.0))
}

fn read_samples(path: &Path) -> anyhow::Result<Vec<FieldSample>> {
    let mut log = Log::open(path, &ReadOptions::default())?;
    let mut readings = Readings::new(&[], None, log.clock());
    let isometry = |Pose { position, rotation }| {
        Isometry3::from_parts(position.into(), UnitQuaternion::new_normalize(Quaternion::from(rotation)))
    };
    let mut samples = Vec::new();
    while let Some(message) = log.next_message()? {
        readings.read(&message, &mut |reading| {
            if let Reading::Field { stamp, sensor, field, pose, ticks } = reading {
                let (stamp, pose) = (Duration::from_nanos(stamp.max(0) as u64), pose.map(isometry));
                samples.push(FieldSample { sensor: sensor as u8, stamp, field: field.into(), ticks, pose });
            }
        })?;
    }
    ensure!(!samples.is_empty(), "{} has no magnetometer samples", path.display());
    Ok(samples)
}

fn main() -> anyhow::Result<()> {
    let folder = Args::parse().folder;
    let path = folder.join("truth.json");
    let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let truths: BTreeMap<String, Truth> = serde_json::from_str(&text)?;

    println!(
        "Error in mm: the median at the approach pose and at the end, and the worst from the approach on"
    );
    println!("{:16} {:>26}   {:>26}", "", "hotstick", "the paper's method");
    let (mut our_us, mut paper_us) = (Vec::new(), Vec::new());
    for (name, truth) in &truths {
        let samples = read_samples(&folder.join(format!("{name}.csv")))?;
        let conductors = Conductors::Two { spacing_m: truth.spacing_m };
        let mut localizer = Localizer::new(Settings { conductors, ..Settings::default() });
        let ours = score(&samples, truth, &mut our_us, |batch, now| {
            batch.iter().for_each(|sample| localizer.push(*sample));
            Some(localizer.update(now)).filter(|estimate| estimate.fix()).map(|estimate| estimate.point)
        });
        let mut paper = Paper::new(truth.mains_hz, truth.spacing_m, truth.amps_rms);
        let theirs = score(&samples, truth, &mut paper_us, |batch, _| {
            batch.iter().for_each(|sample| paper.push(*sample));
            paper.locate()
        });
        match truth.track {
            Some(_) => println!("{name:16} timed only: its wires follow a track"),
            None => println!("{name:16} {ours}   {theirs}"),
        }
    }
    for (label, share) in [("p50", 0.5), ("p99", 0.99), ("max", 1.0)] {
        let [ours, theirs] = [&our_us, &paper_us].map(|times| quantile(times, share));
        println!("job {label}: {ours:.0} µs of processor time, against {theirs:.0} µs");
    }
    Ok(())
}
