//! A riding robot as one run leaves it to the next.

use hotstick_motion::Joints;

use super::{Claws, RidingRig, World};
use crate::as_built::Mechanism;

/// The robot where a run has left it, once its devices have been repaired.
#[derive(Clone)]
pub struct Aftermath {
    drives: Joints,
    mechanism: Mechanism,
    claws: Claws,
    /// Of the claws' node.
    outputs: u8,
    holder: usize,
}

impl Aftermath {
    /// Where the drives stand.
    pub fn drives(&self) -> &[f64] {
        &self.drives
    }
}

impl<W: World> RidingRig<W> {
    /// Its world, as it is now.
    pub fn world(&self) -> &W {
        &self.world
    }

    /// The robot, as it is now.
    pub fn aftermath(&self) -> Aftermath {
        Aftermath {
            drives: self.drives.positions(),
            mechanism: self.mechanism.clone(),
            claws: self.claws.repaired(),
            outputs: self.drives.network.outputs().next().unwrap_or(0),
            holder: self.holder,
        }
    }

    /// Goes on from an earlier run. The bus must have been given its [drives](Aftermath::drives).
    pub fn take_over(&mut self, earlier: &Aftermath) {
        self.drives.network.set_outputs(0, earlier.outputs);
        (self.mechanism, self.claws, self.holder) =
            (earlier.mechanism.clone(), earlier.claws, earlier.holder);
    }
}
