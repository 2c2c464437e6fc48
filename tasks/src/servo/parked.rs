//! A known posture at the start: the one thing that shows a zero which was lost while nothing watched.

use hotstick_motion::Joints;

use crate::fault::MotionFault;

/// Where the drives must be until the arm is ready.
#[derive(Clone, Copy)]
pub(super) struct Parked {
    pub(super) drives: Joints,
    pub(super) tolerance: f64,
}

impl Parked {
    pub(super) fn check(&self, measured: &[f64]) -> Result<(), MotionFault> {
        (1..).zip(measured.iter().zip(self.drives.iter())).try_for_each(|(joint, (&position, &parked))| {
            if (position - parked).abs() > self.tolerance {
                return Err(MotionFault::NotParked {
                    joint,
                    position: position as f32,
                    parked: parked as f32,
                });
            }
            Ok(())
        })
    }
}
