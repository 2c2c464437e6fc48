//! Where the conductors are, or why that is not known.

use core::time::Duration;

use nalgebra::{Point3, Vector3};
use serde::{Deserialize, Serialize};

use crate::Conductors;

/// The conductors in the base frame. Without a fix the figures are a guess, or zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The time that the estimate holds for.
    pub time: Duration,
    /// Why the estimate cannot be trusted; `None` is a fix.
    pub no_fix: Option<NoFix>,
    /// The point midway between the conductors that is nearest the sensors.
    pub point: Point3<f64>,
    /// Unit vector along the conductors. It keeps its sense from one estimate to the next.
    /// It is known before the place is, so it also comes with [`NoFix::PoorGeometry`].
    pub direction: Vector3<f64>,
    /// The conductors' velocity across their direction, in m/s: sway and heave.
    pub velocity: Vector3<f64>,
    /// Their acceleration, in m/s².
    pub acceleration: Vector3<f64>,
    /// The mean of the conductors' currents.
    pub amps_rms: f64,
    /// The conductor on the left of `direction` carries `1 + imbalance` times the mean.
    pub imbalance: f64,
    /// One standard deviation of `point`: sideways and in height together.
    pub sigma_m: f64,
    /// One standard deviation of the heading of `direction`.
    pub sigma_heading_rad: f64,
    /// The measured mains frequency, or zero while no sensor sees the mains.
    pub mains_hz: f64,
}

impl Estimate {
    /// An estimate that knows nothing of the conductors.
    pub fn unknown(time: Duration, reason: NoFix) -> Self {
        Self {
            time,
            no_fix: Some(reason),
            point: Point3::origin(),
            direction: Vector3::zeros(),
            velocity: Vector3::zeros(),
            acceleration: Vector3::zeros(),
            amps_rms: 0.0,
            imbalance: 0.0,
            sigma_m: 0.0,
            sigma_heading_rad: 0.0,
            mains_hz: 0.0,
        }
    }

    /// Whether the estimate can be trusted to its `sigma_m`.
    pub fn fix(&self) -> bool {
        self.no_fix.is_none()
    }
}

/// The bundle's cross-section and swing, which go with the [`Estimate`] of the same time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bundle {
    /// The time that it holds for.
    pub time: Duration,
    /// From centre to centre.
    pub spacing_m: f64,
    /// Positive if the conductor on the left of [`Estimate::direction`] is the higher.
    pub roll_rad: f64,
    /// The amplitude of the sideways swing.
    pub sway_m: f64,
    /// The amplitude of the vertical swing.
    pub heave_m: f64,
    /// The greatest speed of the two together, in m/s.
    pub peak_speed: f64,
    /// The strongest field at any sensor over the weakest, or zero without a field. It needs no poses,
    /// and is large only when a sensor is close to a conductor.
    pub contrast: f64,
    /// The probability that the conductors are not as described: not a level twin, for one.
    pub mismatch: f64,
}

/// A bundle that no twin spacer fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum BundleShape {
    #[error("a vertical twin, with one conductor above the other")]
    VerticalTwin,
    #[error("a twin with one conductor much lower than the other")]
    RolledTwin,
    #[error("a triple bundle")]
    Triple,
    #[error("a quad bundle")]
    Quad,
    #[error("a triple or a quad bundle")]
    TripleOrQuad,
    #[error("a vertical twin or a triple bundle")]
    VerticalTwinOrTriple,
}

/// Why there is no fix. Sensors are indexed from 0, and numbered from 1 in the text.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum NoFix {
    /// Too few samples so far.
    #[error("still acquiring the field")]
    Acquiring,
    /// No sensor sees a mains field.
    #[error("no 50 or 60 Hz field: the line is dead or out of range")]
    DeadLine,
    /// A sensor has stopped sending.
    #[error("magnetometer {} is silent", u16::from(*sensor) + 1)]
    SensorSilent {
        /// The sensor's index.
        sensor: u8,
    },
    /// A sensor sends one value over and over.
    #[error("magnetometer {} is frozen: it repeats one value", u16::from(*sensor) + 1)]
    SensorFrozen {
        /// The sensor's index.
        sensor: u8,
    },
    /// At this sample rate the mains folds onto zero or onto half the rate.
    #[error(
        "sampling at {rate_hz:.0} Hz hides {mains_hz:.0} Hz mains from magnetometer {}: use another rate, \
         such as 200 Hz",
        u16::from(*sensor) + 1
    )]
    MainsHidden {
        /// The sensor's index.
        sensor: u8,
        /// How often its field refreshes.
        rate_hz: f32,
        /// The frequency that it cannot see.
        mains_hz: f32,
    },
    /// At this sample rate 50 and 60 Hz fold onto the same frequency.
    #[error(
        "sampling at {rate_hz:.0} Hz cannot tell 50 Hz mains from 60 Hz: set the mains frequency, or use \
         another rate, such as 200 Hz"
    )]
    MainsAmbiguous {
        /// How often the field refreshes.
        rate_hz: f32,
    },
    /// The samples carry no poses.
    #[error("the samples have no sensor poses, so there are phasors but no position")]
    NoPose,
    /// The field fits several places, or one only loosely.
    #[error("poor geometry: the sensors must move or turn across the conductors to place them")]
    PoorGeometry,
    /// The field is that of conductors at another spacing.
    #[error("wrong spacing: the field fits conductors about {measured_m:.2} m apart")]
    WrongSpacing {
        /// The spacing that fits.
        measured_m: f32,
    },
    /// The field is that of one conductor, where two were expected.
    #[error(
        "only one conductor carries current, so the other cannot be placed; from afar a vertical twin or a triple \
         bundle can look the same"
    )]
    OneConductor,
    /// The field is that of a current and its return.
    #[error("opposed currents: the two conductors are not of one phase")]
    OpposedCurrents,
    /// No place of the conductors explains the field.
    #[error("the field does not fit the conductors: check for other sources, and calibrate the sensors")]
    Unexplained,
    /// The field is that of another kind of bundle.
    #[error("not a level twin: the field best fits {shape}")]
    NotLevelTwin {
        /// The kind that fits.
        shape: BundleShape,
    },
    /// The field changes too much within a window.
    #[error("the conductors swing or vibrate too fast to be followed")]
    Unsteady,
}

impl NoFix {
    /// What it means that the field fits conductors `measured_m` apart, and not the `stated` ones.
    pub(crate) fn spacing(measured_m: f64, stated: Conductors) -> Self {
        if measured_m.abs() < 0.2 * stated.spacing_m() {
            Self::OneConductor
        } else {
            Self::WrongSpacing { measured_m: measured_m.abs() as f32 }
        }
    }
}
