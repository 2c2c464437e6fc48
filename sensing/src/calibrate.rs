//! Finds the sensors' gains and places from a log of the tool moving under live conductors.
//!
//! The tracker already estimates them. Here it is given wide tolerances, and asked what it found.

use core::ops::Range;
use core::time::Duration;

use nalgebra::Vector3;

use crate::locate::Finished;
use crate::locate::model::{gains, offsets};
use crate::{Calibration, FieldSample, Localizer, NoFix, Settings};

const PERIOD: Duration = Duration::from_millis(100);
const GAIN_TOLERANCE: f64 = 0.03;
const OFFSET_TOLERANCE_M: f64 = 0.004;
/// The conductors count as still if allowing for sway fits no better than by this factor.
const STILL_SURPRISE: f64 = 1.15;

/// What a log says about the sensors.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibrated {
    /// One entry for each sensor, by index.
    pub sensors: Vec<CalibratedSensor>,
    /// One standard deviation of the offset that all the sensors share. Only turning the tool shows
    /// that offset, and only tilting it shows its vertical part.
    pub shared_offset_sigma_m: Vector3<f64>,
    /// Whether the conductors swayed. Sway in step with the tool's turning passes for a shared offset.
    pub swayed: bool,
}

/// One sensor's calibration, with standard deviations that leave out what all the sensors share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CalibratedSensor {
    /// The best estimate. It stays near the given one where the log says little.
    pub calibration: Calibration,
    /// Of each gain, as a fraction. A gain that all axes share only scales the current.
    pub gain_sigma: Vector3<f64>,
    /// Of each coordinate of the offset.
    pub offset_sigma_m: Vector3<f64>,
}

/// Refines `settings.calibration` on samples in the order of their stamps. This allocates.
///
/// # Errors
///
/// Why the log gives no fix, if it has none at its end.
pub fn calibrate(samples: &[FieldSample], settings: Settings) -> Result<Calibrated, NoFix> {
    let settings = Settings {
        gain_tolerance: GAIN_TOLERANCE,
        offset_tolerance_m: OFFSET_TOLERANCE_M,
        max_sigma_m: f64::INFINITY,
        ..settings
    };
    // Still conductors tell more, because sway could pass for an offset that turns with the tool.
    let swaying = refine(samples, settings)?;
    let fits = |(_, still): &(Settings, Finished)| {
        still.windows > 0.9 * swaying.1.windows && still.surprise < STILL_SURPRISE * swaying.1.surprise
    };
    let still = refine(samples, Settings { still: true, ..settings }).ok().filter(fits);
    let (settings, mut track) = still.unwrap_or(swaying);

    let count = track.belief.sensors();
    let shared_offset_sigma_m = Vector3::from_fn(|axis, _| {
        pin_mean(&mut track, (0..count).map(|sensor| offsets(sensor).start + axis))
    });
    pin_mean(&mut track, (0..count).flat_map(gains));
    let sigmas = |states: Range<usize>| {
        Vector3::from_iterator(states.map(|state| track.revision.variance(&track.belief, state).sqrt()))
    };
    let sensor = |index: usize| CalibratedSensor {
        calibration: settings.calibration[index],
        gain_sigma: sigmas(gains(index)),
        offset_sigma_m: sigmas(offsets(index)),
    };
    Ok(Calibrated {
        sensors: (0..count).map(sensor).collect(),
        shared_offset_sigma_m,
        swayed: !settings.still,
    })
}

/// Tracks through the log. Returns the settings with the calibration corrected, and the last track.
fn refine(samples: &[FieldSample], mut settings: Settings) -> Result<(Settings, Finished), NoFix> {
    let mut localizer = Localizer::new(settings);
    let mut no_fix = Some(NoFix::Acquiring);
    let job_of = |sample: &FieldSample| sample.stamp.as_nanos() / PERIOD.as_nanos();
    for job in samples.chunk_by(|a, b| job_of(a) == job_of(b)) {
        job.iter().for_each(|sample| localizer.push(*sample));
        no_fix = localizer.update(job[job.len() - 1].stamp).no_fix;
    }
    no_fix.map_or(Ok(()), Err)?;

    let track = localizer.into_tracker().finish();
    for (sensor, calibration) in settings.calibration.iter_mut().enumerate().take(track.belief.sensors()) {
        let gain_error = Vector3::from_column_slice(&track.revision.mean[gains(sensor)]);
        calibration.gain.component_mul_assign(&gain_error.add_scalar(1.0));
        calibration.offset_m += Vector3::from_column_slice(&track.revision.mean[offsets(sensor)]);
    }
    Ok((settings, track))
}

/// Takes the mean of these states as known, and returns the standard deviation that it had.
fn pin_mean(track: &mut Finished, states: impl Iterator<Item = usize> + Clone) -> f64 {
    let share = 1.0 / states.clone().count() as f64;
    let terms: Vec<_> = states.map(|state| (state, share)).collect();
    track.revision.observe(&track.belief, &terms, 0.0, 1e-12).variance.sqrt()
}
