//! Finds each sensor's matrix and place from a log of the tool moving under live conductors.
//!
//! The tracker finds the conductors. Then a bank with wide priors for the sensors is run over every
//! window of the log, and again about what it found.

use core::convert::Infallible;
use core::time::Duration;

use nalgebra::{Matrix3, Vector3};

use crate::locate::bank::{Bank, Scratch, Start};
use crate::locate::dynamics::CALIBRATING;
use crate::locate::gaussian::{Gaussian, Update};
use crate::locate::posterior::{Averager, prepare_choice};
use crate::locate::priors::Priors;
use crate::locate::state::{MAX_STATES, SensorStates, states};
use crate::locate::{Track, Window, sensor_errors};
use crate::{Calibration, Config, FieldSample, Localizer, NoFix, Settings};

const PERIOD: Duration = Duration::from_millis(100);
/// What the tracker is told of sensors that have yet to be calibrated.
const GAIN_TOLERANCE: f64 = 0.02;
const OFFSET_TOLERANCE_M: f64 = 0.004;
const PASSES: usize = 3;
/// Those of a longer log are not kept, but found again for each pass.
const KEPT_WINDOWS: usize = 1500;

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

/// All that a log says about the sensors.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FullCalibration {
    /// The gains and offsets.
    pub calibrated: Calibrated,
    /// For each sensor, its entry of [`Config::matrices`], with ones on the diagonal.
    pub matrices: Vec<Matrix3<f64>>,
    /// For each sensor, the largest standard deviation of the other entries.
    pub matrix_sigmas: Vec<f64>,
}

/// The gains and offsets of [`calibrate_fully`].
///
/// # Errors
///
/// As there.
pub fn calibrate(samples: &[FieldSample], settings: Settings) -> Result<Calibrated, NoFix> {
    calibrate_fully(samples, settings.into()).map(|found| found.calibrated)
}

/// Refines the calibration in `config` on samples in the order of their stamps. This allocates.
///
/// # Errors
///
/// Why the conductors cannot be found in the log.
pub fn calibrate_fully(samples: &[FieldSample], config: Config) -> Result<FullCalibration, NoFix> {
    let read = |take: &mut dyn FnMut(FieldSample)| {
        samples.iter().copied().for_each(take);
        Ok::<(), Infallible>(())
    };
    let Ok(found) = calibrate_streamed(read, config);
    found
}

/// Like [`calibrate_fully`], in memory that does not grow with the log. Each call of `read` must give the same
/// samples to its argument.
///
/// # Errors
///
/// The outer one is `read`'s.
pub fn calibrate_streamed<E>(
    read: impl Fn(&mut dyn FnMut(FieldSample)) -> Result<(), E>,
    config: Config,
) -> Result<Result<FullCalibration, NoFix>, E> {
    // The windows of the last track, and their numbers among all.
    let (mut kept, mut numbers) = (Vec::new(), 0..0);
    let track = track_through(&read, config, |window, is_first| {
        if is_first {
            kept.clear();
            numbers.start = numbers.end;
        }
        numbers.end += 1;
        kept.extend((kept.len() < KEPT_WINDOWS).then_some(*window));
    })?;
    let track = match track {
        Ok(track) => track,
        Err(reason) => return Ok(Err(reason)),
    };
    let (priors, size) = (Priors::for_calibration(&config.settings), states(track.sensors));
    let (mut bank, mut scratch, mut averager) = (Bank::new(), Scratch::new(), Averager::new(&priors));
    let (mut found, mut swayed) = (Gaussian::with_capacity(size), false);
    found.mean = track.best;
    for _ in 0..PASSES {
        let (&Track { sensors, frequencies, .. }, still) = (&track, config.settings.still);
        bank.restart(Start {
            processes: CALIBRATING,
            about: &found.mean,
            priors: &priors,
            sensors,
            still,
            frequencies,
        });
        let mut take = |window: &Window| bank.take(window, &track.model, frequencies, &mut scratch);
        if kept.len() == numbers.len() {
            kept.iter().for_each(take);
        } else {
            let mut is_wanted = (0..).map(|number| numbers.contains(&number));
            let _same_track = track_through(&read, config, |window, _| {
                if is_wanted.next() == Some(true) {
                    take(window);
                }
            })?;
        }
        let Some(filter) = bank.likeliest() else { return Ok(Err(NoFix::Unexplained)) };
        let update = &mut scratch.update;
        let choice = averager.average(&filter.gaussian, &priors, 0.0, 0.0, update).likeliest;
        prepare_choice(&filter.gaussian, &priors, choice, size, update);
        found.copy_from(&filter.gaussian, size);
        update.correct(&mut found);
        swayed = filter.process.sways();
    }
    Ok(Ok(report(found, &config, track.sensors, swayed)))
}

/// Gives the last track. `take` is shown every window, and whether it is the first of a track.
fn track_through<E>(
    read: &impl Fn(&mut dyn FnMut(FieldSample)) -> Result<(), E>,
    mut config: Config,
    mut take: impl FnMut(&Window, bool),
) -> Result<Result<Track, NoFix>, E> {
    config.settings.gain_tolerance = GAIN_TOLERANCE;
    config.settings.offset_tolerance_m = OFFSET_TOLERANCE_M;
    let mut localizer = Localizer::with_config(config);
    let (mut latest, mut no_fix, mut open_job) = (None, Some(NoFix::Acquiring), None);
    let mut close = |localizer: &mut Localizer, job: u128| {
        let end_ns = u64::try_from((job + 1) * PERIOD.as_nanos()).unwrap_or(u64::MAX);
        no_fix = localizer.update(Duration::from_nanos(end_ns)).no_fix;
        if let Some((window, is_first)) = localizer.tracker().new_window(latest.as_ref()) {
            take(latest.insert(*window), is_first);
        }
    };
    read(&mut |sample| {
        let job = sample.stamp.as_nanos() / PERIOD.as_nanos();
        if let Some(ended) = open_job.replace(job).filter(|open| *open != job) {
            close(&mut localizer, ended);
        }
        localizer.push(sample);
    })?;
    open_job.into_iter().for_each(|last| close(&mut localizer, last));
    // A log with poor geometry still has an answer, whose standard deviations say how little it tells.
    Ok(match no_fix.filter(|reason| *reason != NoFix::PoorGeometry) {
        Some(reason) => Err(reason),
        None => localizer.into_track().ok_or(NoFix::Acquiring),
    })
}

fn report(mut found: Gaussian, config: &Config, count: usize, swayed: bool) -> FullCalibration {
    let own = || (0..count).map(SensorStates::of);
    let shared_offset_sigma_m =
        Vector3::from_fn(|axis, _| hold_mean(&mut found, own().map(|states| states.offset + axis)));
    hold_mean(&mut found, own().flat_map(|states| states.gain..states.gain + 3));
    let sigmas = |first: usize| Vector3::from_fn(|axis, _| found.variance(first + axis).max(0.0).sqrt());

    let (mut sensors, mut matrices, mut matrix_sigmas) = (Vec::new(), Vec::new(), Vec::new());
    for (index, states) in own().enumerate() {
        let Calibration { gain, offset_m } = config.settings.calibration[index];
        let matrix = config.matrices[index] * sensor_errors(&found.mean, index);
        let calibration = Calibration {
            gain: gain.component_mul(&matrix.diagonal()),
            offset_m: offset_m + Vector3::from_column_slice(&found.mean[states.offset..][..3]),
        };
        let (gain_sigma, offset_sigma_m) = (sigmas(states.gain), sigmas(states.offset));
        sensors.push(CalibratedSensor { calibration, gain_sigma, offset_sigma_m });
        matrices.push(Matrix3::from_fn(|row, column| matrix[(row, column)] / matrix[(row, row)]));
        matrix_sigmas.push(sigmas(states.rotation).zip_map(&sigmas(states.cross_axis), libm::hypot).max());
    }
    FullCalibration {
        calibrated: Calibrated { sensors, shared_offset_sigma_m, swayed },
        matrices,
        matrix_sigmas,
    }
}

/// Takes the mean of these states as known, and returns the standard deviation that it had.
fn hold_mean(found: &mut Gaussian, states: impl Iterator<Item = usize> + Clone) -> f64 {
    let (mut weights, mut update) = ([0.0; MAX_STATES], Update::new());
    states.clone().for_each(|state| weights[state] = 1.0 / states.clone().count() as f64);
    let variance = update.hold_fixed(found, &weights);
    update.correct(found);
    variance.sqrt()
}
