//! What a drive's maker asks for after a stop.

use super::{AxisFeedback, Drive};
use crate::canopen::Master;

/// A drive's process data in both directions, in the axis's own unit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct AxisDiagnostics {
    /// Its latest report.
    pub feedback: AxisFeedback,
    /// As last received.
    pub statusword: u16,
    /// As last sent.
    pub controlword: u16,
    /// Where it is to be; or its velocity or torque, if that is what is controlled.
    pub setpoint: f64,
    /// How far its latest position was outside the span of the recent setpoints, if that was checked.
    pub following_error: Option<f64>,
    /// The following error that stops it.
    pub following_limit: f64,
}

impl Master {
    /// Each axis's process data, for a recording.
    pub fn diagnostics(&self) -> impl Iterator<Item = AxisDiagnostics> {
        self.drives.iter().map(Drive::diagnostics)
    }
}

impl Drive {
    fn diagnostics(&self) -> AxisDiagnostics {
        let in_units = |counts: f64| counts / self.counts_per_unit.abs();
        AxisDiagnostics {
            feedback: self.feedback,
            statusword: self.statusword,
            controlword: self.controlword,
            setpoint: self.setpoint(),
            following_error: self.following.error_at(self.feedback.sampled_at).map(in_units),
            following_limit: in_units(self.following.limit()),
        }
    }
}
