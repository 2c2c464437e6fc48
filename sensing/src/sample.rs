//! What a magnetometer reports, and the mains component found in it.

use core::time::Duration;

use nalgebra::{Isometry3, Vector3};
use serde::{Deserialize, Serialize};

/// The most magnetometers that one localizer takes.
pub const MAX_SENSORS: usize = 8;

/// One packet from a magnetometer. It may repeat the field of the packet before it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FieldSample {
    /// Which sensor, below [`MAX_SENSORS`].
    pub sensor: u8,
    /// When the packet was taken or arrived. Several packets may share a stamp.
    pub stamp: Duration,
    /// The field in the sensor's frame: microtesla, or any unit if only phasors are wanted.
    pub field: Vector3<f64>,
    /// The sensor's own counter, at [`Settings::tick_hz`](crate::Settings::tick_hz). It may wrap.
    pub ticks: Option<u32>,
    /// The sensor's pose in the base frame (z up) at `stamp`.
    pub pose: Option<Isometry3<f64>>,
}

/// The mains field at one sensor, over its latest window of samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Phasor {
    /// Which sensor.
    pub sensor: u8,
    /// The time of the job that reports it.
    pub time: Duration,
    /// The measured mains frequency; the nominal one while this sensor sees no mains.
    pub mains_hz: f64,
    /// Signed peak amplitudes in the sensor's frame and unit. The sign of the whole is arbitrary.
    pub amplitude: Vector3<f64>,
    /// One standard deviation of each amplitude.
    pub sigma: f64,
    /// Which of the x, y and z channels show no mains where they should. This is the verdict on all
    /// the samples so far: a channel is cleared as soon as it shows the mains.
    pub dead: [bool; 3],
}
