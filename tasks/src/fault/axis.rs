//! The faults of an axis whose loop the mission closes itself.

use serde::{Deserialize, Serialize};

/// Why an axis could not be held to its limits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum AxisFault {
    #[error("the command for node {node} is not a finite number")]
    BadCommand { node: u8 },
    #[error(
        "node {node} runs at {speed:.3} rad/s (or m/s), and its `max_speed` is {limit:.3}: its load is too much for \
         it, or its `inertia` or a unit is wrong"
    )]
    Overspeed { node: u8, speed: f32, limit: f32 },
    #[error(
        "node {node} is at {position:.3} rad (or m), and only a quick stop could keep it near the end of its `range`, \
         {limit:.3}"
    )]
    Overtravel { node: u8, position: f32, limit: f32 },
}

impl AxisFault {
    /// The id of the axis's drive.
    pub fn node(self) -> u8 {
        let (Self::BadCommand { node } | Self::Overspeed { node, .. } | Self::Overtravel { node, .. }) = self;
        node
    }
}
