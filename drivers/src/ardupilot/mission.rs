//! Mission items, numbered as in MAVLink's common message set.

use serde::{Deserialize, Serialize};

/// What an item's altitude is measured from.
pub mod frame {
    /// Mean sea level.
    pub const GLOBAL: u8 = 0;
    /// For an item without a position. In any other frame, QGroundControl takes parameters 5 and 6 for degrees, and
    /// uploads them times 1e7.
    pub const MISSION: u8 = 2;
    /// Home.
    pub const ABOVE_HOME: u8 = 3;
}

/// A `MAV_CMD` number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Command(pub u16);

impl Command {
    /// Drives to a position, and waits there for parameter 1 in whole seconds.
    pub const NAV_WAYPOINT: Self = Self(16);
    /// Stands still for parameter 1 in seconds.
    pub const NAV_DELAY: Self = Self(93);
    /// Holds back the DO items after it, while the vehicle drives on.
    pub const CONDITION_DELAY: Self = Self(112);
    /// Sets the output in parameter 1 to the pulse width in parameter 2.
    pub const DO_SET_SERVO: Self = Self(183);
    /// As [`DO_SET_ROI`](Self::DO_SET_ROI), which it supersedes.
    pub const DO_SET_ROI_LOCATION: Self = Self(195);
    /// Stops the mount tracking.
    pub const DO_SET_ROI_NONE: Self = Self(197);
    /// Makes the mount track a position. All zeros cancel it.
    pub const DO_SET_ROI: Self = Self(201);
    /// Pulses the camera trigger, but only if parameter 5 is 1.
    pub const DO_DIGICAM_CONTROL: Self = Self(203);

    /// Whether it is a NAV item. One of those runs at a time, beside one of the others.
    pub fn is_nav(self) -> bool {
        self.0 <= 95
    }
}

/// One line of a mission. Item 0 is home, and is never run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    /// What it does.
    pub command: Command,
    /// One of [`frame`].
    pub frame: u8,
    /// Parameters 1 to 7. A position is in the last three: latitude, longitude, altitude.
    pub parameters: [f64; 7],
}
