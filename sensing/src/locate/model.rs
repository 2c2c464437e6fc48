//! The state that describes the conductors and the sensors, and the field that follows from it.

use core::f64::consts::SQRT_2;
use core::ops::Range;

use nalgebra::{Point3, Vector3};

use crate::{Conductors, MAX_SENSORS, square};

/// Peak microtesla at one metre from one ampere rms.
pub(super) const FIELD_PER_AMP: f64 = 0.2 * SQRT_2;
/// Keeps the field finite on a conductor's axis, in square metres.
pub(super) const CORE: f64 = 1e-8;

/// Metres to the left of the anchor.
pub(super) const SIDEWAYS: usize = 0;
/// Metres above the anchor.
pub(super) const HEIGHT: usize = 1;
pub(super) const HEADING: usize = 2;
pub(super) const SLOPE: usize = 3;
/// The mean rms current of a conductor.
pub(super) const AMPS: usize = 4;
pub(super) const IMBALANCE: usize = 5;
pub(super) const SPACING: usize = 6;
/// One over the square of half the conductors' length: zero for long ones.
pub(super) const SHORTNESS: usize = 7;
/// The states that shape the field.
pub(super) const SHAPE: Range<usize> = 0..8;
/// Sideways, in metres a second.
pub(super) const SPEED: usize = 8;
/// Sideways, in metres a second squared.
pub(super) const ACCELERATION: usize = 9;
/// The square of the sway's angular frequency.
pub(super) const STIFFNESS: usize = 10;
/// The cosine and sine parts of the current's third and fifth harmonics, over its fundamental.
pub(super) const HARMONICS: Range<usize> = 11..15;
pub(super) const MAX_STATES: usize = states(MAX_SENSORS);

pub(crate) type State = [f64; MAX_STATES];

/// How many states there are with this many sensors.
pub(super) const fn states(sensors: usize) -> usize {
    HARMONICS.end + 6 * sensors
}

/// The relative errors of a sensor's gains.
pub(crate) fn gains(sensor: usize) -> Range<usize> {
    states(sensor)..states(sensor) + 3
}

/// The error of a sensor's place, in its own frame.
pub(crate) fn offsets(sensor: usize) -> Range<usize> {
    states(sensor) + 3..states(sensor + 1)
}

/// Straight conductors in the base frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) point: Point3<f64>,
    pub(super) along: Vector3<f64>,
    pub(super) left: Vector3<f64>,
    pub(super) up: Vector3<f64>,
    /// Each conductor's place to the left of the middle, and its field at one metre.
    sources: [(f64, f64); 2],
    shortness: f64,
}

impl Line {
    pub(super) fn new(anchor: &Point3<f64>, state: &[f64], conductors: Conductors) -> Self {
        let (along, left) = axes(state[HEADING], state[SLOPE]);
        let strength = FIELD_PER_AMP * state[AMPS] * share(conductors);
        Self {
            point: anchor + left * state[SIDEWAYS] + Vector3::z() * state[HEIGHT],
            along,
            left,
            up: along.cross(&left),
            sources: [1.0, -1.0]
                .map(|side| (side * state[SPACING] / 2.0, strength * (1.0 + side * state[IMBALANCE]))),
            shortness: state[SHORTNESS],
        }
    }

    /// The peak field at `place`, by Biot and Savart, to first order in the conductors' shortness.
    pub(super) fn field(&self, place: &Point3<f64>) -> Vector3<f64> {
        let (left, up) = self.across(place);
        let (mut leftward, mut upward) = (0.0, 0.0);
        for (position, strength) in self.sources {
            let beside = left - position;
            let scale = strength * (1.0 / (square(beside) + square(up) + CORE) - 0.5 * self.shortness);
            leftward -= scale * up;
            upward += scale * beside;
        }
        self.left * leftward + self.up * upward
    }

    /// About how much the field at `place` departs from a straight line, per square metre of shift.
    pub(super) fn bend(&self, place: &Point3<f64>) -> f64 {
        let (left, up) = self.across(place);
        let of_source = |(position, strength): (f64, f64)| {
            let distance_squared = square(left - position) + square(up) + CORE;
            strength.abs() / (distance_squared * distance_squared.sqrt())
        };
        self.sources.map(of_source).iter().sum()
    }

    /// How far `place` is to the left of the middle, and above it.
    fn across(&self, place: &Point3<f64>) -> (f64, f64) {
        let from_middle = place - self.point;
        (from_middle.dot(&self.left), from_middle.dot(&self.up))
    }
}

/// Unit vectors along the conductors, and level to their left.
pub(super) fn axes(heading: f64, slope: f64) -> (Vector3<f64>, Vector3<f64>) {
    let (sin, cos) = libm::sincos(heading);
    (Vector3::new(cos, sin, slope).normalize(), Vector3::new(-sin, cos, 0.0))
}

/// A single conductor is modelled as two halves in one place.
pub(super) fn share(conductors: Conductors) -> f64 {
    match conductors {
        Conductors::One => 0.5,
        Conductors::Two { .. } => 1.0,
    }
}
