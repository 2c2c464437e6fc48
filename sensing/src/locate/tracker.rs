//! Follows the conductors with an extended Kalman filter in the base frame.
//!
//! The filter doubts everything that it was told: the spacing, the sensors' gains and places, and
//! that the conductors are long, balanced and free of harmonics. That keeps its uncertainty honest.
//! [`Trust`] then takes each doubt back as far as the data allow, which keeps the estimate sharp.

use nalgebra::Point3;

use super::belief::{Belief, Revision};
use super::evidence::{Evidence, Linearisation, Sensor};
use super::model::{
    ACCELERATION, AMPS, HARMONICS, HEADING, HEIGHT, IMBALANCE, Line, MAX_STATES, SHORTNESS, SIDEWAYS, SLOPE,
    SPACING, SPEED, STIFFNESS, State, gains, offsets, states,
};
use super::motion::Motion;
use super::plane::IMBALANCE_SIGMA;
use super::search::{Found, SLOPE_SIGMA};
use super::trust::{Trust, assume_spacing};
use crate::signal::{Axes, Channel};
use crate::{Estimate, MAX_SENSORS, NoFix, Settings, square};

const HARMONIC_SIGMA: f64 = 0.03;
/// That of conductors 4.5 m long.
const SHORTNESS_SIGMA: f64 = 0.2;
/// A job whose mean surprise is above this is not taken in.
const GATE: f64 = 10.0;
/// There is no fix while the running mean surprise is above this.
const MAX_MISFIT: f64 = 4.0;
/// Beyond this, the weaker conductor is too faint to say on which side of the other it hangs.
const MAX_IMBALANCE: f64 = 0.35;
/// The first fix rests on this many windows.
const FIRST_WINDOWS: f64 = 1.9;
/// A fix outlives the centre of its last window by this long.
const COAST_S: f64 = 0.4;
/// After this long without a window that fits, the search starts again.
const LOST_S: f64 = 0.7;
/// A track is vague if its standard deviation is above this, and too large for a fix.
const VAGUE_M: f64 = 0.05;
/// When the estimate moves, what was learned about the old one is wrong by about this share of the move.
const STALENESS: f64 = 0.25;

/// See the module.
pub(crate) struct Tracker {
    settings: Settings,
    doubting: Belief,
    trust: Trust,
    evidence: Evidence,
    trial: Revision,
    /// The standard deviation of each state before any measurement.
    prior: State,
    track: Track,
}

/// What starts afresh with each track.
#[derive(Default)]
struct Track {
    anchor: Point3<f64>,
    /// The variance of the place that the search found.
    first_variance: f64,
    /// The time that the beliefs hold for.
    time: f64,
    /// The last such time at which the model explained the data.
    fitted_time: f64,
    /// The running mean surprise: 1 if the model is right.
    misfit: f64,
    total_surprise: f64,
    windows: f64,
    motion: Motion,
    sensors: [Sensor; MAX_SENSORS],
}

/// What a track knew at its end.
pub(crate) struct Finished {
    pub(crate) belief: Belief,
    /// Takes the spacing as stated, and keeps every other doubt.
    pub(crate) revision: Revision,
    /// How many windows the track took in.
    pub(crate) windows: f64,
    /// How badly the model fitted them, on average.
    pub(crate) surprise: f64,
}

impl Tracker {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            settings,
            doubting: Belief::new(),
            trust: Trust::new(),
            evidence: Evidence::new(),
            trial: Revision::new(),
            prior: [0.0; MAX_STATES],
            track: Track { fitted_time: f64::NEG_INFINITY, ..Track::default() },
        }
    }

    /// Whether there is a track at `now` that covers this many sensors.
    pub(crate) fn is_tracking(&self, now: f64, sensors: usize) -> bool {
        now - self.track.fitted_time < LOST_S && self.doubting.sensors() == sensors
    }

    pub(crate) fn sensor(&self, index: u8) -> &Sensor {
        &self.track.sensors[usize::from(index)]
    }

    pub(crate) fn start(&mut self, found: &Found, time: f64, sensors: usize) {
        let spacing = self.settings.conductors.spacing_m();
        // Wide, because the search's views saw the same errors of calibration as the track will.
        let reach = 0.02 + 3.0 * found.sigma_m;
        let motion = Motion::new(self.settings.still);
        let mut mean = [0.0; MAX_STATES];
        for (state, value, sigma) in [
            (SIDEWAYS, 0.0, reach),
            (HEIGHT, 0.0, reach),
            (HEADING, found.heading, 0.1),
            (SLOPE, found.slope, SLOPE_SIGMA),
            (AMPS, found.amps, 0.5 * found.amps),
            (IMBALANCE, 0.0, if spacing > 0.0 { IMBALANCE_SIGMA } else { 0.0 }),
            (SPACING, spacing, 0.25 * spacing),
            (SHORTNESS, 0.0, SHORTNESS_SIGMA),
        ]
        .into_iter()
        .chain(motion.prior())
        {
            (mean[state], self.prior[state]) = (value, sigma);
        }
        self.prior[HARMONICS].fill(HARMONIC_SIGMA);
        for sensor in 0..sensors {
            self.prior[gains(sensor)].fill(self.settings.gain_tolerance);
            self.prior[offsets(sensor)].fill(self.settings.offset_tolerance_m);
        }
        self.doubting.reset(&mean, &self.prior[..states(sensors)]);
        self.derive_trust();
        self.trust.best[IMBALANCE] = found.imbalance;
        self.track = Track {
            anchor: found.point,
            first_variance: square(found.sigma_m),
            time,
            fitted_time: time,
            misfit: 1.0,
            motion,
            ..Track::default()
        };
    }

    /// Takes in the channels' latest readings, whose windows are centred on about `time`.
    pub(crate) fn track<'a>(&mut self, channels: impl Iterator<Item = &'a Channel>, axes: &Axes, time: f64) {
        let step = (time - self.track.time).max(0.0);
        self.track.time += step;
        let Track { anchor, time, first_variance, motion, sensors, .. } = &mut self.track;
        motion.predict(&mut self.doubting, &mut self.trust.best, step);

        let spread = self.trust.place_variance.min(*first_variance);
        let best = self.trust.best;
        let at = Linearisation::new(anchor, &best, *time, spread, self.settings.conductors);
        self.evidence.clear();
        for channel in channels {
            at.gather(channel, axes, &mut sensors[usize::from(channel.index())], &mut self.evidence);
        }
        let novelty = self.evidence.novelty;
        if novelty == 0.0 {
            return;
        }

        let mut surprise = self.try_update() / novelty;
        if surprise > GATE {
            self.track.motion.jolt(&mut self.doubting);
            surprise = self.try_update() / novelty;
        }
        self.track.misfit += 0.15 * novelty * (surprise.min(GATE) - self.track.misfit);
        self.track.total_surprise += novelty * surprise.min(GATE);
        if surprise <= GATE {
            self.track.motion.correct(&mut self.doubting, &self.trial, step);
            self.derive_trust();
            self.allow_for_move(&best, novelty);
            self.track.windows += novelty;
            // A track that stays vague lapses too: the search does not suffer from a poor start.
            let is_vague = self.trust.place_variance > square(self.settings.max_sigma_m.max(VAGUE_M));
            if self.track.misfit <= MAX_MISFIT && !is_vague {
                self.track.fitted_time = self.track.time;
            }
        }
    }

    /// Revises the belief on trial, and returns the mean surprise.
    fn try_update(&mut self) -> f64 {
        self.trial.begin(&self.doubting);
        let surprise = self.evidence.revise(&mut self.trial, &self.doubting);
        if surprise.is_finite() { surprise } else { f64::INFINITY }
    }

    fn assume_spacing(&mut self) -> f64 {
        let stated = self.settings.conductors.spacing_m();
        assume_spacing(&mut self.trial, &self.doubting, stated, self.prior[SPACING], self.track.misfit)
    }

    fn derive_trust(&mut self) {
        let doubt = self.assume_spacing();
        self.trust.settle(&mut self.trial, &self.doubting, doubt, &self.prior);
    }

    /// Loosens the shape after the estimate has moved from `before`, where the past was linearised.
    fn allow_for_move(&mut self, before: &State, novelty: f64) {
        let moved = |state: usize| square(STALENESS * (self.trust.best[state] - before[state]));
        let half_spacing = self.settings.conductors.spacing_m() / 2.0;
        let variance = (moved(HEIGHT) + square(half_spacing) * moved(IMBALANCE)) / novelty;
        self.doubting.loosen(HEIGHT, variance);
        if half_spacing > 0.0 {
            self.doubting.loosen(SPACING, variance);
            self.doubting.loosen(IMBALANCE, variance / square(half_spacing));
        }
    }

    /// Fills in the conductors as they are at `now`, seen from `sensors`.
    pub(crate) fn describe(&self, estimate: &mut Estimate, now: f64, sensors: &Point3<f64>) {
        let Trust { best, place_variance, heading_variance, levers: [swing, turn, climb], .. } = &self.trust;
        let line = Line::new(&self.track.anchor, best, self.settings.conductors);
        let (ahead, along) = (now - self.track.time, (sensors - line.point).dot(&line.along));
        let carried = swing.growth(ahead) + turn.growth(along) + climb.growth(along);
        let scale = self.track.misfit.max(1.0);

        let (speed, acceleration) = (best[SPEED], best[ACCELERATION]);
        let jerk = -best[STIFFNESS] * speed;
        estimate.acceleration = line.left * (acceleration + ahead * jerk);
        estimate.velocity = line.left * (speed + ahead * (acceleration + ahead * jerk / 2.0));
        estimate.point =
            line.point + line.along * along + line.left * (ahead * (speed + ahead * acceleration / 2.0));
        estimate.direction = line.along;
        estimate.amps_rms = best[AMPS].abs();
        estimate.imbalance = best[IMBALANCE];
        estimate.sigma_m = (scale * (place_variance + carried)).sqrt();
        estimate.sigma_heading_rad = (scale * heading_variance).sqrt();
        estimate.no_fix = self.objection(estimate, now);
    }

    fn objection(&self, estimate: &Estimate, now: f64) -> Option<NoFix> {
        if estimate.imbalance.abs() > MAX_IMBALANCE {
            Some(NoFix::OneConductor)
        } else if self.trust.wrong_spacing {
            Some(NoFix::spacing(self.doubting.mean[SPACING], self.settings.conductors))
        } else if self.track.windows < FIRST_WINDOWS {
            Some(NoFix::Acquiring)
        } else if self.track.misfit > MAX_MISFIT {
            Some(NoFix::Unexplained)
        } else if estimate.sigma_m <= self.settings.max_sigma_m {
            (now - self.track.fitted_time > COAST_S).then_some(NoFix::Unexplained)
        } else {
            Some(NoFix::PoorGeometry)
        }
    }

    pub(crate) fn finish(mut self) -> Finished {
        self.assume_spacing();
        let Track { windows, total_surprise, .. } = self.track;
        Finished { belief: self.doubting, revision: self.trial, windows, surprise: total_surprise / windows }
    }
}
