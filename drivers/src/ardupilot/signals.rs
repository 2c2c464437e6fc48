//! How a survey's mission speaks to us through servo outputs, whose pulses run from 1,000 to 2,000 µs.

use serde::{Deserialize, Serialize};

const LOW_US: u16 = 1000;
const SPAN_US: u16 = 1000;

/// The largest keypoint or part number. The one after it marks the end of the mission.
pub const MAX_ID: u16 = 499;

/// The pulse for a keypoint's or a part's number. Two microseconds a number survive any rounding.
pub fn id_pulse(id: u16) -> u16 {
    LOW_US + 2 * id.min(MAX_ID + 1)
}

/// The number in a pulse, unless it is out of range or lies between two numbers.
pub fn id_from_pulse(pulse_us: u16) -> Option<u16> {
    pulse_us.checked_sub(LOW_US).filter(|&above| above <= SPAN_US && above % 2 == 0).map(|above| above / 2)
}

/// What a trigger asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ShotMode {
    /// One part, at the autopilot's own pan and tilt. They become the keypoint's reference.
    Roi,
    /// Every part of the keypoint, at angles that we compute.
    Gnss,
    /// One part, at an offset from the reference.
    Relative,
}

impl ShotMode {
    /// Its pulse. An output that was never set rests at 1,500 µs or at none, which is no mode.
    pub fn pulse_us(self) -> u16 {
        match self {
            Self::Roi => 1000,
            Self::Gnss => 1250,
            Self::Relative => 2000,
        }
    }

    /// The mode that a pulse stands for, if any.
    pub fn from_pulse(pulse_us: u16) -> Option<Self> {
        [Self::Roi, Self::Gnss, Self::Relative]
            .into_iter()
            .find(|mode| mode.pulse_us().abs_diff(pulse_us) <= 10)
    }
}

/// An angle from `-limit_deg` to `limit_deg`, spread over the pulse range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AngleScale {
    /// The angle at 2,000 µs.
    pub limit_deg: f64,
}

impl AngleScale {
    /// Pan and its offsets, in steps of 0.36 degrees.
    pub const PAN: Self = Self { limit_deg: 180.0 };
    /// Tilt and its offsets, in steps of 0.18 degrees.
    pub const TILT: Self = Self { limit_deg: 90.0 };

    /// The angle of one microsecond.
    pub fn step_deg(self) -> f64 {
        2.0 * self.limit_deg / f64::from(SPAN_US)
    }

    /// The pulse for an angle, not yet rounded, and clamped to the range.
    pub fn pulse_us(self, angle_deg: f64) -> f64 {
        f64::from(LOW_US) + ((angle_deg + self.limit_deg) / self.step_deg()).clamp(0.0, SPAN_US.into())
    }

    /// The angle of a pulse, unless it is out of range.
    pub fn angle_deg(self, pulse_us: u16) -> Option<f64> {
        let above = pulse_us.checked_sub(LOW_US).filter(|&above| above <= SPAN_US)?;
        Some(f64::from(above) * self.step_deg() - self.limit_deg)
    }
}
