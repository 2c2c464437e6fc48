//! Turns one sensor's window into linear measurements of the state.
//!
//! Each sample is compared with the field predicted at its own pose, so motion within the window
//! costs nothing. The differences are then boiled down to three amplitudes and four harmonics.

use arrayvec::ArrayVec;
use nalgebra::{Complex, Isometry3, Point3, SVector, Vector3, Vector4};

use super::belief::{Belief, Revision};
use super::model::{HARMONICS, Line, SHAPE, SIDEWAYS, SPEED, State, gains, offsets};
use crate::signal::{Axes, Channel, Projection, Reading, Regression};
use crate::{Conductors, MAX_SENSORS, square};

/// The basis is the steady field, its drift, a shift in phase, the waveform, and its four harmonics.
const BASIS: usize = 8;
const WAVEFORM: usize = 3;
/// The step of numerical derivatives.
const STEP: f64 = 1e-7;
/// The share of the field that no model of ours accounts for.
const MODEL_FLOOR: f64 = 0.001;
/// How far a sample and its pose may be apart in time.
const POSE_JITTER_S: f64 = 0.003;
/// While the place is uncertain, the slopes are too. This share of that error counts as noise, so
/// that the filter does not grow sure of a wrong place.
const BEND_SHARE: f64 = 0.6;
/// An axis is dead after missing a clear field in this many windows.
const DEAD_WINDOWS: f64 = 3.5;

/// The shape, the speed and three offsets.
type Slopes = ArrayVec<(usize, Vector3<f64>), { SHAPE.end + 4 }>;
/// Those, a gain and four harmonics.
const TERMS: usize = SHAPE.end + 9;

/// One linear measurement: the sum of `slope * state` over `terms` is `value`.
struct Row {
    terms: ArrayVec<(usize, f64), TERMS>,
    value: f64,
    noise: f64,
}

/// The conductors at one state, and nudged along each state that shapes the field.
pub(super) struct Linearisation<'a> {
    state: &'a State,
    time: f64,
    /// The variance of the conductors' place about this state.
    spread: f64,
    line: Line,
    nudged: [Line; SHAPE.end],
}

/// What the windows of one job say.
pub(super) struct Evidence {
    /// The amplitude on each live axis.
    amplitudes: Vec<Row>,
    /// All sensors see the same harmonics, so their measurements are pooled. They are in the first column.
    harmonics: Regression<4>,
    /// The largest share of a window that is new.
    pub(super) novelty: f64,
}

impl Evidence {
    pub(super) fn new() -> Self {
        Self { amplitudes: Vec::with_capacity(3 * MAX_SENSORS), harmonics: Regression::new(), novelty: 0.0 }
    }

    pub(super) fn clear(&mut self) {
        self.amplitudes.clear();
        (self.harmonics, self.novelty) = (Regression::new(), 0.0);
    }

    /// Takes all of it into `revision`, and returns the amplitudes' mean surprise.
    pub(super) fn revise(&self, revision: &mut Revision, belief: &Belief) -> f64 {
        let pooled = self.harmonics.project();
        for row in 0..HARMONICS.len() {
            let terms = [0, 1, 2, 3].map(|k| (HARMONICS.start + k, pooled.factor[(k, row)]));
            revision.observe(belief, &terms, pooled.scores[(row, 0)], 1.0);
        }
        let observe = |row: &Row| revision.observe(belief, &row.terms, row.value, row.noise).surprise();
        self.amplitudes.iter().map(observe).sum::<f64>() / self.amplitudes.len() as f64
    }
}

/// What comparing a sensor with the model has shown.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sensor {
    /// Whether its reading has the opposite sign to the model's field.
    pub(crate) inverted: bool,
    /// The running variance of a sample about the model.
    noise: f64,
    /// For each axis, the windows that missed a clear field since it last showed one.
    deaf_windows: [f64; 3],
}

impl Sensor {
    pub(crate) fn dead(&self) -> [bool; 3] {
        self.deaf_windows.map(|windows| windows > DEAD_WINDOWS)
    }

    /// Compares a reading with its prediction. Returns 1 for each axis to use and 0 for the rest.
    fn compare(&mut self, reading: &Reading, predicted: &Vector3<f64>, doubtful: [bool; 3]) -> Vector3<f64> {
        let tone = &reading.tone;
        self.inverted = predicted.dot(&tone.amplitude) < 0.0;
        Vector3::from_fn(|axis, _| {
            let clear = (100.0 * tone.noise[axis] * tone.dilution).max(0.02 * predicted.norm_squared());
            let deaf = square(predicted[axis]) > clear && tone.is_quiet(axis);
            let windows = &mut self.deaf_windows[axis];
            *windows = if tone.is_loud(axis) { 0.0 } else { *windows + reading.novelty * f64::from(deaf) };
            f64::from(!deaf && !doubtful[axis] && *windows <= DEAD_WINDOWS)
        })
    }

    /// The variance to assume for a window: the running one, unless this window is plainly worse.
    fn pool(&mut self, scatter: f64, novelty: f64) -> f64 {
        if self.noise == 0.0 {
            self.noise = scatter;
        }
        self.noise += 0.2 * novelty * (scatter.min(4.0 * self.noise) - self.noise);
        if scatter > 2.5 * self.noise { scatter } else { self.noise }
    }
}

/// The model of one sensor in one window.
struct Probe {
    index: usize,
    gain: Vector3<f64>,
    offset: Point3<f64>,
    /// Seconds from the state's time to the window's centre.
    age: f64,
}

impl<'a> Linearisation<'a> {
    pub(super) fn new(
        anchor: &Point3<f64>,
        state: &'a State,
        time: f64,
        spread: f64,
        conductors: Conductors,
    ) -> Self {
        let nudged = core::array::from_fn(|nudge| {
            let shape: [f64; SHAPE.end] = core::array::from_fn(|k| state[k] + STEP * f64::from(k == nudge));
            Line::new(anchor, &shape, conductors)
        });
        Self { state, time, spread, line: Line::new(anchor, state, conductors), nudged }
    }

    /// Adds what a channel's latest reading says to `evidence`.
    pub(super) fn gather(
        &self,
        channel: &Channel,
        axes: &Axes,
        sensor: &mut Sensor,
        evidence: &mut Evidence,
    ) {
        let Some(reading @ Reading { pose: Some(pose), .. }) = channel.reading() else { return };
        let index = usize::from(channel.index());
        let probe = Probe {
            index,
            gain: Vector3::from_column_slice(&self.state[gains(index)]).add_scalar(1.0),
            offset: Point3::from_slice(&self.state[offsets(index)]),
            age: reading.time - self.time,
        };
        let field = self.predict(&self.line, &probe, pose, 0.0);
        let live = sensor.compare(reading, &field, axes.doubtful(channel.index()));
        if !reading.settled || live.sum() == 0.0 {
            return;
        }
        let (projection, change) =
            self.differences(channel, &probe, if sensor.inverted { -1.0 } else { 1.0 });
        let pivot = projection.factor[(WAVEFORM, WAVEFORM)];
        if projection.freedom < 1.0 || pivot < 0.1 {
            return;
        }
        let scatter = projection.residual.dot(&live) / (projection.freedom * live.sum());
        let floor = square(MODEL_FLOOR) * field.norm_squared()
            + square(POSE_JITTER_S) * change.norm_squared()
            + square(BEND_SHARE * self.spread * self.line.bend(&pose.translation.vector.into()));
        let noise = (sensor.pool(scatter, reading.novelty) + floor * square(pivot)) / reading.novelty;

        let overlap = |row: usize| projection.factor.fixed_view::<4, 1>(WAVEFORM + 1, row);
        let slopes = self.slopes(&probe, pose, &field);
        for axis in (0..3).filter(|&axis| live[axis] > 0.0) {
            let mut terms: ArrayVec<_, TERMS> =
                slopes.iter().map(|(state, slope)| (*state, slope[axis])).collect();
            terms.push((gains(index).start + axis, field[axis] / probe.gain[axis]));
            terms.extend(
                HARMONICS.zip(overlap(WAVEFORM)).map(|(state, part)| (state, part * field[axis] / pivot)),
            );
            let linear: f64 = terms.iter().map(|&(state, slope)| slope * self.state[state]).sum();
            let value = linear + projection.scores[(WAVEFORM, axis)] / pivot;
            evidence.amplitudes.push(Row { terms, value, noise: noise / square(pivot) });
        }
        // A harmonic has the direction of the fundamental, so one number describes it.
        let seen = field.component_mul(&live);
        let harmonics = Vector4::from_column_slice(&self.state[HARMONICS]);
        for row in WAVEFORM + 1..BASIS {
            let excess = projection.scores.row(row).transpose().dot(&seen) / seen.norm_squared();
            let value = Vector3::x() * (overlap(row).dot(&harmonics) + excess);
            let scale = (seen.norm_squared() / noise).sqrt();
            evidence.harmonics.add(&(overlap(row) * scale), &(value * scale), 1.0);
        }
        evidence.novelty = evidence.novelty.max(reading.novelty);
    }

    /// The amplitudes that a sensor should read at `pose`, `time` after its window's centre.
    fn predict(&self, line: &Line, probe: &Probe, pose: &Isometry3<f64>, time: f64) -> Vector3<f64> {
        let place = pose * probe.offset - line.left * (self.state[SPEED] * (probe.age + time));
        pose.rotation.inverse_transform_vector(&line.field(&place)).component_mul(&probe.gain)
    }

    /// What the samples have beyond their predictions, and how fast the predictions change.
    fn differences(&self, channel: &Channel, probe: &Probe, sign: f64) -> (Projection<BASIS>, Vector3<f64>) {
        let harmonics = Vector4::from_column_slice(&self.state[HARMONICS]);
        let mut regression = Regression::new();
        let (mut change, mut spread) = (Vector3::zeros(), 0.0);
        for point in channel.points() {
            let Some(pose) = &point.pose else { continue };
            let predicted = self.predict(&self.line, probe, pose, point.time);
            let basis = basis(point.time, sign * point.phase.0, sign * point.phase.1, &harmonics);
            regression.add(&basis, &(point.field - predicted * basis[WAVEFORM]), 1.0);
            change += predicted * point.time;
            spread += square(point.time);
        }
        (regression.project(), change / spread)
    }

    /// How the amplitudes, now `field`, change with the conductors' states and the sensor's place.
    fn slopes(&self, probe: &Probe, pose: &Isometry3<f64>, field: &Vector3<f64>) -> Slopes {
        let slope = |line: &Line, probe: &Probe| (self.predict(line, probe, pose, 0.0) - field) / STEP;
        let mut slopes: Slopes = SHAPE.zip(&self.nudged).map(|(k, line)| (k, slope(line, probe))).collect();
        slopes.push((SPEED, slopes[SIDEWAYS].1 * probe.age));
        slopes.extend(offsets(probe.index).enumerate().map(|(axis, state)| {
            (state, slope(&self.line, &Probe { offset: probe.offset + Vector3::ith(axis, STEP), ..*probe }))
        }));
        slopes
    }
}

fn basis(time: f64, cos: f64, sin: f64, harmonics: &Vector4<f64>) -> SVector<f64, BASIS> {
    let first = Complex::new(cos, sin);
    let third = first * first * first;
    let fifth = third * first * first;
    let waves = Vector4::new(third.re, third.im, fifth.re, fifth.im);
    let slopes = Vector4::new(-3.0 * third.im, 3.0 * third.re, -5.0 * fifth.im, 5.0 * fifth.re);
    let (shift, waveform) = (slopes.dot(harmonics) - sin, cos + waves.dot(harmonics));
    [1.0, 10.0 * time, shift, waveform, waves[0], waves[1], waves[2], waves[3]].into()
}
