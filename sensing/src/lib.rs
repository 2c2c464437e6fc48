//! Mains phasors and the localization of conductors by their magnetic field.
//!
//! A [`Localizer`] takes [`FieldSample`]s as they come and gives an [`Estimate`] once per job. It
//! does not allocate after construction, and its work per job is bounded. `docs/localization.md`
//! explains the method.
//!
//! ```
//! use core::time::Duration;
//! use hotstick_sensing::{FieldSample, Localizer, NoFix, Settings};
//!
//! let mut localizer = Localizer::new(Settings::default());
//! for tick in 0..100_u32 {
//!     let stamp = Duration::from_millis(5) * tick;
//!     let mains = libm::cos(core::f64::consts::TAU * 60.0 * stamp.as_secs_f64());
//!     let field = [20.0 + 8.0 * mains, 3.0 * mains, -45.0].into();
//!     localizer.push(FieldSample { sensor: 0, stamp, field, ticks: None, pose: None });
//! }
//! let estimate = localizer.update(Duration::from_millis(500));
//!
//! assert_eq!(estimate.no_fix, Some(NoFix::NoPose));
//! assert_eq!(estimate.mains_hz.round(), 60.0);
//! assert_eq!(localizer.phasors()[0].amplitude.x.abs().round(), 8.0);
//! ```

mod calibrate;
mod estimate;
pub mod geodesy;
mod localizer;
mod locate;
mod sample;
mod settings;
mod signal;

pub use calibrate::{
    Calibrated, CalibratedSensor, FullCalibration, calibrate, calibrate_fully, calibrate_streamed,
};
pub use estimate::{Bundle, BundleShape, Estimate, NoFix};
pub use localizer::Localizer;
pub use sample::{FieldSample, MAX_SENSORS, Phasor};
pub use settings::{Calibration, Conductors, Config, Settings};

fn square(value: f64) -> f64 {
    value * value
}

fn mean<T>(mut values: impl Iterator<Item = T>) -> Option<T>
where
    T: core::ops::Add<Output = T> + core::ops::Div<f64, Output = T>,
{
    let first = values.next()?;
    let (sum, count) = values.fold((first, 1.0), |(sum, count), value| (sum + value, count + 1.0));
    Some(sum / count)
}
