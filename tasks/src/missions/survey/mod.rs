//! The mission `survey`: the motion controller of Gyrichidi et al., "GNSS-Based Narrow-Angle UV Camera
//! Targeting: Case Study of a Low-Cost MAD Robot".
//!
//! [`Plan`] is the autopilot's mission, and [`Survey`] the state machine that answers its triggers.
//! [`AutopilotTask`] and [`GnssTask`] read the serial lines for it.

mod autopilot;
mod gnss;
mod guide;
mod machine;
mod plan;
mod reception;
mod shot;
mod stand;
mod targeter;

pub use autopilot::{AutopilotLinks, AutopilotTask, Signals};
pub use gnss::{Epoch, GnssLinks, GnssTask, Navigation, UtcMark};
pub use guide::MountWatch;
pub use machine::{Links, Survey};
pub use plan::{Plan, Sight};
pub use reception::{Reception, Shares, Spread};
pub use shot::{Shot, Skip};

pub use crate::compat::NoGuide;
pub use crate::fault::survey::SurveyFault;
