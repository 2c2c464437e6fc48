//! What a recording is shown of the drives.

use std::time::Duration;

use hotstick_drivers::canopen::{AxisDiagnostics, Master};
use hotstick_executive::{Job, Probe};

use crate::arm::{Feedback, MAX_AXES};

/// All the drives of a bus, noted when a PDO has come or a controlword has changed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DriveSample {
    /// The newest positions that the other tasks were given.
    pub feedback: Option<Feedback>,
    /// In the order of the bus's axes. The rest are zero.
    pub drives: [AxisDiagnostics; MAX_AXES],
}

#[derive(Default)]
pub(crate) struct DriveProbe {
    probe: Probe<DriveSample>,
    /// Each drive's time of sampling and controlword, as last noted.
    noted: [(Duration, u16); MAX_AXES],
    feedback: Option<Feedback>,
}

impl DriveProbe {
    pub(crate) fn new(probe: Probe<DriveSample>) -> Self {
        Self { probe, ..Self::default() }
    }

    pub(crate) fn look(&mut self, job: &Job, master: &Master, feedback: Option<Feedback>) {
        if !self.probe.is_on() {
            return;
        }
        let mut is_new = feedback.map(|new| new.time) != self.feedback.map(|old| old.time);
        for (noted, drive) in self.noted.iter_mut().zip(master.diagnostics()) {
            let now = (drive.feedback.sampled_at, drive.controlword);
            is_new |= std::mem::replace(noted, now) != now;
        }
        if is_new {
            self.feedback = feedback;
            self.probe.note(job, || DriveSample { feedback, drives: super::collect(master.diagnostics()) });
        }
    }
}
