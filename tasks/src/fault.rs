//! Every reason for a safe stop. They are `Copy`, and put into words off the real-time cores.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why a run was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// Another task's messages stopped.
    #[error("the {0} task stopped running")]
    TaskSilent(Role),
    /// The process got a signal.
    #[error("the operator stopped the run")]
    Interrupted,
}

/// A task that others depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are the tasks' names")]
pub enum Role {
    Sync,
    Servo,
    Magnetometer,
    Localizer,
    Bolts,
    Mission,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sync => "sync",
            Self::Servo => "servo",
            Self::Magnetometer => "magnetometer",
            Self::Localizer => "localizer",
            Self::Bolts => "bolts",
            Self::Mission => "mission",
        })
    }
}
