//! The mission's part of `servo`. The mount follows trajectories only, so there is nothing to track.

use hotstick_rt_config::missions::survey::Mount;

use super::SurveyFault;
use super::machine::State;
use crate::fault::Fault;
use crate::guard::{Guard, Reading};
use crate::servo::{Cycle, Guide};

/// Stops the camera if the mount leaves its aim.
pub struct MountWatch {
    tolerance_deg: f64,
}

impl MountWatch {
    /// A watch on the mount that the profile describes.
    pub fn new(mount: &Mount) -> Self {
        Self { tolerance_deg: mount.tolerance_deg }
    }

    fn aim(&self, cycle: &Cycle) -> Reading {
        Reading::at_most((cycle.measured - cycle.commanded).max_abs().to_degrees(), self.tolerance_deg)
    }

    fn check_aim(&self, cycle: &Cycle) -> Result<(), Fault> {
        let Reading { value: error_deg, limit, .. } = self.aim(cycle);
        if error_deg <= limit {
            Ok(())
        } else {
            Err(SurveyFault::OffAim { error_deg: error_deg as f32 }.into())
        }
    }
}

impl Guide for MountWatch {
    type Goal = ();

    fn guards(&self) -> Vec<Guard<Self, Cycle>> {
        vec![
            Guard::new("mount on aim", Self::check_aim)
                .measured("deg", |watch, cycle| Some(watch.aim(cycle)))
                .during(&[State::Capture]),
        ]
    }
}
