//! Follows the conductors with an extended Kalman filter in the base frame.
//!
//! The filter doubts everything that it was told: the spacing, the sensors' gains and places, and
//! that the conductors are long, balanced and free of harmonics. That keeps its uncertainty honest.
//! The estimate then takes each of those back as far as the data bear it out, which keeps it sharp.

use arrayvec::ArrayVec;
use nalgebra::Point3;

use super::belief::Belief;
use super::evidence::{Evidence, Linearisation, Sensor};
use super::model::{
    AMPS, HARMONICS, HEADING, HEIGHT, IMBALANCE, Line, MAX_STATES, SHORTNESS, SIDEWAYS, SLOPE, SPACING,
    SPEED, State, gains, offsets, states,
};
use super::search::{Found, IMBALANCE_SIGMA, SLOPE_SIGMA};
use crate::signal::Channel;
use crate::{Conductors, Estimate, MAX_SENSORS, NoFix, Settings, square};

const HARMONIC_SIGMA: f64 = 0.02;
const SHORTNESS_SIGMA: f64 = 0.2;
/// How well a stated spacing is known, in metres.
const SPACING_TOLERANCE_M: f64 = 0.0005;
/// The sideways speed that sway may have at first, in metres a second.
const SPEED_SIGMA: f64 = 0.02;
/// How far the speed of a still conductor wanders in a second.
const CALM: f64 = 3e-4;
/// The share of its mean square that the speed's variance gains in a second.
const SWING: f64 = 3.0;
const SWAY_MEMORY_S: f64 = 1.5;
/// How far other states wander in a second: metres, radians, and a share of the current.
const WANDER: [(usize, f64); 4] = [(HEIGHT, 1e-4), (HEADING, 2e-4), (SLOPE, 2e-4), (AMPS, 1e-3)];
/// A run of corrections is a trend if its square is this many times what chance gives.
const TREND: f64 = 12.0;
/// A job whose mean surprise is above this is not taken in.
const GATE: f64 = 10.0;
/// There is no fix while the running mean surprise is above this.
const MAX_MISFIT: f64 = 4.0;
/// A fix outlives the centre of its last window by this long.
const COAST_S: f64 = 0.4;
/// After this long without a window that fits, the search starts again.
const LOST_S: f64 = 0.7;
/// The states that may move when nothing predicts it.
const RESTLESS: [usize; 5] = [SPEED, HEIGHT, HEADING, SLOPE, AMPS];

/// See the module.
pub(crate) struct Tracker {
    settings: Settings,
    anchor: Point3<f64>,
    /// The time that the beliefs hold for.
    time: f64,
    fitted_time: f64,
    doubting: Belief,
    trusting: Belief,
    scratch: Belief,
    /// The standard deviation of each state before any measurement.
    prior: State,
    /// The variances of the position and of the heading, if the spacing is as stated.
    variances: (f64, f64),
    sensors: [Sensor; MAX_SENSORS],
    /// The running mean square of the sideways speed.
    sway: f64,
    /// For each restless state, the running sum of its corrections in standard deviations.
    trends: [f64; RESTLESS.len()],
    misfit: f64,
    windows: f64,
}

impl Tracker {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            settings,
            anchor: Point3::origin(),
            time: 0.0,
            fitted_time: f64::NEG_INFINITY,
            doubting: Belief::new(),
            trusting: Belief::new(),
            scratch: Belief::new(),
            prior: [0.0; MAX_STATES],
            variances: (0.0, 0.0),
            sensors: [Sensor::default(); MAX_SENSORS],
            sway: 0.0,
            trends: [0.0; RESTLESS.len()],
            misfit: 0.0,
            windows: 0.0,
        }
    }

    /// Whether there is a track at `now` that covers this many sensors.
    pub(crate) fn is_tracking(&self, now: f64, sensors: usize) -> bool {
        now - self.fitted_time < LOST_S && self.doubting.size() == states(sensors)
    }

    pub(crate) fn sensor(&self, index: u8) -> &Sensor {
        &self.sensors[usize::from(index)]
    }

    pub(crate) fn start(&mut self, found: &Found, time: f64, sensors: usize) {
        let pair = f64::from(self.settings.conductors != Conductors::One);
        let spacing = self.settings.conductors.spacing_m();
        let reach = 0.03 + 3.0 * found.sigma_m;
        let mut mean = [0.0; MAX_STATES];
        for (state, value, sigma) in [
            (SIDEWAYS, 0.0, reach),
            (HEIGHT, 0.0, reach),
            (HEADING, found.heading, 0.1),
            (SLOPE, found.slope, SLOPE_SIGMA),
            (AMPS, found.amps, 0.5 * found.amps),
            (IMBALANCE, 0.0, pair * IMBALANCE_SIGMA),
            (SPACING, spacing, 0.25 * spacing),
            (SHORTNESS, 0.0, SHORTNESS_SIGMA),
            (SPEED, 0.0, SPEED_SIGMA),
        ] {
            (mean[state], self.prior[state]) = (value, sigma);
        }
        self.prior[HARMONICS].fill(HARMONIC_SIGMA);
        for sensor in 0..sensors {
            self.prior[gains(sensor)].fill(self.settings.gain_tolerance);
            self.prior[offsets(sensor)].fill(self.settings.offset_tolerance_m);
        }
        self.doubting.reset(&mean, &self.prior[..states(sensors)]);
        self.trusting.copy_from(&self.doubting);
        self.trusting.mean[IMBALANCE] = found.imbalance;
        (self.anchor, self.time, self.fitted_time) = (found.point, time, time);
        (self.sway, self.trends) = (square(SPEED_SIGMA), [0.0; RESTLESS.len()]);
        (self.misfit, self.windows, self.variances) = (1.0, 0.0, (2.0 * square(reach), 0.01));
        self.sensors = [Sensor::default(); MAX_SENSORS];
    }

    /// Takes in the channels' latest readings, whose windows are centred on about `time`.
    pub(crate) fn track<'a>(&mut self, channels: impl Iterator<Item = &'a Channel>, time: f64) {
        let step = (time - self.time).max(0.0);
        self.predict(step);
        let at = Linearisation::new(&self.anchor, &self.trusting.mean, self.time, self.settings.conductors);
        let mut novelty: f64 = 0.0;
        let mut evidence = ArrayVec::<Evidence, MAX_SENSORS>::new();
        for channel in channels {
            let sensor = &mut self.sensors[usize::from(channel.index())];
            let Some(window) = at.evidence(channel, sensor) else { continue };
            novelty = novelty.max(channel.reading().map_or(0.0, |reading| reading.novelty));
            evidence.push(window);
        }
        if evidence.is_empty() {
            return;
        }
        let mut surprise = self.try_update(&evidence, false) / novelty;
        if surprise > GATE {
            surprise = self.try_update(&evidence, true) / novelty;
        }
        self.misfit += 0.15 * novelty * (surprise.min(GATE) - self.misfit);
        if surprise <= GATE {
            core::mem::swap(&mut self.doubting, &mut self.scratch);
            self.follow_trends(step);
            self.trust();
            self.windows += novelty;
            if self.misfit <= MAX_MISFIT {
                self.fitted_time = self.time;
            }
        }
    }

    fn predict(&mut self, step: f64) {
        let speed = self.trusting.mean[SPEED];
        self.time += step;
        self.trusting.mean[SIDEWAYS] += speed * step;
        // A swinging conductor's acceleration goes with its speed, so a still one is averaged longer.
        self.sway += (square(speed) - self.sway) * (step / SWAY_MEMORY_S).min(1.0);
        let jostle = (square(CALM) + SWING * self.sway) * step;
        self.doubting.shear(SIDEWAYS, SPEED, step / 2.0);
        self.doubting.loosen(SPEED, jostle);
        self.doubting.shear(SIDEWAYS, SPEED, step / 2.0);
        for (state, per_root_second) in WANDER {
            let per_root_second =
                per_root_second * if state == AMPS { self.trusting.mean[AMPS] } else { 1.0 };
            self.doubting.loosen(state, square(per_root_second) * step);
        }
    }

    /// Updates a copy of the belief, and returns the mean surprise. A `jump` allows for a switched load.
    fn try_update(&mut self, evidence: &[Evidence], jump: bool) -> f64 {
        self.scratch.copy_from(&self.doubting);
        if jump {
            self.scratch.loosen(AMPS, square(0.5 * self.trusting.mean[AMPS]));
            self.scratch.loosen(SPEED, square(SPEED_SIGMA));
            self.scratch.loosen(SIDEWAYS, square(0.1 * SPEED_SIGMA));
        }
        let (mut total, mut count) = (0.0, 0.0);
        for window in evidence {
            for row in &window.harmonics {
                self.scratch.observe(&row.terms, row.value, row.noise);
            }
            for row in &window.amplitudes {
                total += self.scratch.observe(&row.terms, row.value, row.noise).surprise();
                count += 1.0;
            }
        }
        if (total / count).is_finite() { total / count } else { f64::INFINITY }
    }

    /// Loosens a state whose corrections keep pointing one way: it has begun to move.
    fn follow_trends(&mut self, step: f64) {
        let keep = (1.0 - step / 0.5).max(0.0);
        let (before, after) = (&self.scratch, &mut self.doubting);
        for (trend, state) in self.trends.iter_mut().zip(RESTLESS) {
            let expected = before.variance(state) - after.variance(state);
            if expected > 0.0 {
                *trend = keep * *trend + (after.mean[state] - before.mean[state]) / expected.sqrt();
            }
            if square(*trend) * (1.0 - keep * keep) > TREND {
                after.loosen(state, after.variance(state) * 10.0 * step);
            }
        }
    }

    /// The spacing that the field shows, if it is clearly not the stated one.
    fn other_spacing(&self) -> Option<f64> {
        let (measured, stated) = (self.doubting.mean[SPACING], self.settings.conductors.spacing_m());
        let allowed = 4.0 * (self.doubting.variance(SPACING) * self.misfit.max(1.0)).sqrt() + 0.01 * stated;
        ((measured - stated).abs() > allowed).then_some(measured.abs())
    }

    /// Derives the trusting belief from the doubting one.
    fn trust(&mut self) {
        self.trusting.copy_from(&self.doubting);
        if self.other_spacing().is_none() {
            let stated = self.settings.conductors.spacing_m();
            self.trusting.observe(&[(SPACING, 1.0)], stated, square(SPACING_TOLERANCE_M));
        }
        let doubted = self.trusting.mean;
        let variance = self.trusting.variance(SIDEWAYS) + self.trusting.variance(HEIGHT);
        let heading_variance = self.trusting.variance(HEADING);

        let sensors = (0..MAX_SENSORS).take_while(|&sensor| states(sensor) < self.doubting.size());
        let all_offsets: ArrayVec<usize, MAX_STATES> = sensors.clone().flat_map(offsets).collect();
        let all_gains: ArrayVec<usize, MAX_STATES> = sensors.flat_map(gains).collect();
        self.weigh(HARMONICS);
        self.weigh([SHORTNESS]);
        self.weigh(all_offsets);
        self.weigh(all_gains);
        self.weigh([IMBALANCE]);

        let shift = |state: usize| square(self.trusting.mean[state] - doubted[state]);
        self.variances = (variance + shift(SIDEWAYS) + shift(HEIGHT), heading_variance + shift(HEADING));
    }

    /// Moves the trusting belief towards these states all being zero, by the probability that they
    /// are: from even odds, the ratio of the belief's density there to the prior's (Savage and Dickey).
    fn weigh(&mut self, group: impl IntoIterator<Item = usize>) {
        self.scratch.copy_from(&self.trusting);
        let (mut surprise, mut narrowing) = (0.0, 1.0);
        for state in group.into_iter().filter(|&state| self.prior[state] > 0.0) {
            let prior = square(self.prior[state]);
            let innovation = self.scratch.observe(&[(state, 1.0)], 0.0, 1e-6 * prior);
            surprise += innovation.surprise();
            narrowing *= innovation.variance / prior;
        }
        let odds_against = libm::exp(0.5 * (surprise + libm::log(narrowing)));
        self.trusting.blend(&self.scratch, 1.0 / (1.0 + odds_against));
    }

    /// Fills in the conductors as they are at `now`, seen from `sensors`.
    pub(crate) fn describe(&self, estimate: &mut Estimate, now: f64, sensors: &Point3<f64>) {
        let state = &self.trusting.mean;
        let line = Line::new(&self.anchor, state, self.settings.conductors);
        let (ahead, along) = (now - self.time, (sensors - line.point).dot(&line.along));
        let covariance = |a, b| self.trusting.covariance(a, b);
        let lever = |place, turn| along * (2.0 * covariance(place, turn) + along * covariance(turn, turn));
        let travel = lever(SIDEWAYS, HEADING) + lever(HEIGHT, SLOPE);
        let swing = ahead * (2.0 * covariance(SIDEWAYS, SPEED) + ahead * covariance(SPEED, SPEED));
        let scale = self.misfit.max(1.0);

        estimate.velocity = line.left * state[SPEED];
        estimate.point = line.point + line.along * along + estimate.velocity * ahead;
        estimate.direction = line.along;
        estimate.amps_rms = state[AMPS].abs();
        estimate.imbalance = state[IMBALANCE];
        estimate.sigma_m = (scale * (self.variances.0 + travel.max(0.0) + swing.max(0.0))).sqrt();
        estimate.sigma_heading_rad = (scale * self.variances.1).sqrt();
        estimate.no_fix = if let Some(measured) = self.other_spacing() {
            Some(NoFix::WrongSpacing { measured_m: measured as f32 })
        } else if now - self.fitted_time > COAST_S || self.misfit > MAX_MISFIT {
            Some(NoFix::Unexplained)
        } else if self.windows < 1.9 {
            Some(NoFix::Acquiring)
        } else {
            (estimate.sigma_m > self.settings.max_sigma_m).then_some(NoFix::PoorGeometry)
        };
    }
}
