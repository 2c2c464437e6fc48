//! The guard "on course": the measured arm stays near the commanded one, by less than the clearance allows.
//!
//! A drive's following error is a limit in radians, and the same everywhere. This one is in metres, and is as tight
//! as the gap that the error eats into.

use std::collections::VecDeque;
use std::time::Duration;

use hotstick_motion::{Chain, Joints};

use super::surroundings::Surroundings;
use crate::fault::MotionFault;
use crate::guard::Reading;

/// Enough for half a second of lag at 1 kHz.
const HISTORY: usize = 512;
/// An error this small is the encoders' rounding.
const ROUNDING_M: f64 = 1e-4;

pub(super) struct OnCourse {
    /// How long after a setpoint is made a sound drive may still be reported short of it.
    pub(super) lag: Duration,
    setpoints: VecDeque<Joints>,
}

impl OnCourse {
    pub(super) fn new(lag: Duration) -> Self {
        Self { lag, setpoints: VecDeque::with_capacity(HISTORY) }
    }

    /// For a new start, from wherever a stop has left the arm.
    pub(super) fn forget(&mut self) {
        self.setpoints.clear();
    }

    /// Takes the latest setpoint, and gives how far each drive is outside the span of the recent ones. So its lag
    /// costs nothing. When setpoints pause it runs on, so it may be as far ahead as it may be behind.
    pub(super) fn error(&mut self, period: Duration, setpoint: Joints, measured: &Joints) -> Joints {
        let kept = (self.lag.as_nanos().div_ceil(period.as_nanos().max(1)) as usize + 2).min(HISTORY);
        if self.setpoints.len() >= kept {
            self.setpoints.pop_front();
        }
        self.setpoints.push_back(setpoint);
        Joints::from_fn(setpoint.len(), |drive| {
            let recent = self.setpoints.iter().map(|past| (past[drive] - setpoint[drive]).abs());
            let (slack, error) = (recent.fold(0.0, f64::max), measured[drive] - setpoint[drive]);
            error - error.clamp(-slack, slack)
        })
    }
}

/// Checks that `actual` is within the tolerance of `commanded`, and has used up no more than half of any gap.
/// `worst` becomes whichever of those is nearest to its limit.
pub(super) fn check(
    chain: &Chain,
    surroundings: &Surroundings,
    commanded: &Joints,
    actual: &Joints,
    worst: &mut Reading,
) -> Result<(), MotionFault> {
    *worst = Reading::at_most(0.0, surroundings.course_tolerance_m);
    if actual == commanded {
        return Ok(());
    }
    let mut error_m = 0.0_f64;
    let mut compare = |value: f64, limit: f64| {
        if limit - value < worst.margin {
            *worst = Reading::at_most(value, limit);
        }
    };
    surroundings.sweep(chain, commanded, actual, |sweep| {
        error_m = error_m.max(sweep.travel_m);
        if sweep.travel_m > ROUNDING_M {
            for gap in sweep.gaps_within(2.0 * sweep.travel_m) {
                compare(gap.closing_m, (gap.distance_m / 2.0).max(ROUNDING_M));
            }
        }
    });
    compare(error_m, surroundings.course_tolerance_m);
    if worst.margin >= 0.0 && error_m <= surroundings.course_tolerance_m {
        return Ok(());
    }
    let effect_of = |joint: usize| {
        let (mut alone, mut effect_m) = (*commanded, 0.0_f64);
        alone[joint] = actual[joint];
        surroundings.sweep(chain, commanded, &alone, |sweep| effect_m = effect_m.max(sweep.travel_m));
        effect_m
    };
    let effects = (0..commanded.len()).map(effect_of).enumerate();
    let joint = effects.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(joint, _)| joint);
    Err(MotionFault::OffCourse { joint: joint as u8 + 1, error_mm: (error_m * 1e3) as f32 })
}
