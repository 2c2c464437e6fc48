//! The layout of the state vector: what moves, then the bundle, the site and the sensors.
//!
//! A pair of states is (left, up) across the conductors. Fields are in units of one conductor's own
//! field at a metre, so the background is relative to the bundle's current.

use core::ops::Range;

use super::matrix::padded;
use crate::MAX_SENSORS;

/// The middle of the bundle at rest, in metres from the model's origin.
pub(super) const PLACE: Range<usize> = 0..2;
pub(super) const HEADING: usize = 2;
pub(super) const SLOPE: usize = 3;
/// The whole site's rotation about the conductors, as the arm's error makes it seem.
pub(super) const TWIST: usize = 4;
/// The logarithm of a conductor's peak field at a metre, in microtesla.
pub(super) const LOAD: usize = 5;
pub(super) const LOAD_RATE: usize = 6;
pub(super) const SWAY: Range<usize> = 7..9;
pub(super) const SPEED: Range<usize> = 9..11;
/// The conductors' swing against each other.
pub(super) const SUBSPAN: Range<usize> = 11..13;
/// How the arm's error changes the first five states, per metre that the tool travels.
pub(super) const ARM_DRIFT: Range<usize> = 13..18;
/// The states before this one have dynamics.
pub(super) const MOVING: usize = 18;
/// How much older the samples are than their poses, in seconds.
pub(super) const LATENCY: usize = 18;
/// The cosine and sine parts of the current's third and fifth harmonics, over its fundamental.
pub(super) const HARMONICS: Range<usize> = 19..23;

pub(crate) const BUNDLE: Range<usize> = 23..27;
/// The left conductor's place, less its nominal one. The right one is opposite.
pub(super) const HALF_SPACING: Range<usize> = 23..25;
/// The left conductor's excess of current, in phase and in quadrature.
pub(super) const IMBALANCE: Range<usize> = 25..27;

pub(super) const SITE: Range<usize> = 27..53;
/// The complex coefficients of the background's polynomial across the conductors: in phase with the
/// bundle's current, and in quadrature.
pub(super) const IN_PHASE: Range<usize> = 27..35;
pub(super) const QUADRATURE: Range<usize> = 35..41;
/// The background that varies along the conductors, as near the ends of a laboratory's loop.
pub(super) const ENDS: Range<usize> = 41..51;
/// The current in the upper conductor of a triple bundle, and in each of a quad's.
pub(super) const TRIPLE: usize = 51;
pub(super) const QUAD: usize = 52;

/// The states that change too fast to share one linearisation.
pub(super) const SWING: Range<usize> = SWAY.start..SUBSPAN.end;
/// In whole vectors, as the kernels write them.
pub(crate) const MAX_STATES: usize = padded(states(MAX_SENSORS));

pub(crate) type State = [f64; MAX_STATES];

/// How many states there are with this many sensors.
pub(crate) const fn states(sensors: usize) -> usize {
    SITE.end + 12 * sensors
}

/// Where one sensor's errors begin. Each has three states, in the sensor's frame.
#[derive(Clone, Copy)]
pub(crate) struct SensorStates {
    pub(crate) rotation: usize,
    pub(crate) gain: usize,
    /// The coupling between the two axes other than x, than y and than z.
    pub(crate) cross_axis: usize,
    pub(crate) offset: usize,
}

impl SensorStates {
    pub(crate) const fn of(sensor: usize) -> Self {
        let first = states(sensor);
        Self { rotation: first, gain: first + 3, cross_axis: first + 6, offset: first + 9 }
    }
}

/// The length of the difference between two states, over `range`.
pub(super) fn distance(a: &State, b: &State, range: Range<usize>) -> f64 {
    range.map(|k| crate::square(a[k] - b[k])).sum::<f64>().sqrt()
}
