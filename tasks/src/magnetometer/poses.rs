//! The tool's recent poses.

use arrayvec::ArrayVec;
use hotstick_executive::Time;
use nalgebra::Isometry3;

use crate::arm::ToolPose;

/// Oldest first. They span 160 ms at the fastest SYNC.
#[derive(Default)]
pub(super) struct Poses(ArrayVec<ToolPose, 32>);

impl Poses {
    pub(super) fn push(&mut self, pose: ToolPose) {
        if self.newest().is_some_and(|newest| pose.time <= newest) {
            return;
        }
        if self.0.is_full() {
            self.0.remove(0);
        }
        self.0.push(pose);
    }

    pub(super) fn newest(&self) -> Option<Time> {
        self.0.last().map(|pose| pose.time)
    }

    /// Interpolates, and never extrapolates.
    pub(super) fn at(&self, time: Time) -> Option<Isometry3<f64>> {
        let next = self.0.partition_point(|pose| pose.time < time);
        let (before, after) = (self.0.get(next.checked_sub(1)?)?, self.0.get(next)?);
        let share = (time - before.time).div_duration_f64(after.time - before.time);
        before.pose.try_lerp_slerp(&after.pose, share, 0.0)
    }
}
