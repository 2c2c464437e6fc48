//! The drive profile's state machine and modes (CiA 402 part 2).

use core::fmt;

use serde::{Deserialize, Serialize};

use super::object::{self, Address};

/// Commands and bits of the controlword.
pub mod control {
    /// Leads to Switch on disabled.
    pub const DISABLE_VOLTAGE: u16 = 0x00;
    /// Brakes an enabled drive, and disables any other.
    pub const QUICK_STOP: u16 = 0x02;
    /// Leads to Ready to switch on.
    pub const SHUTDOWN: u16 = 0x06;
    /// Leads to Switched on.
    pub const SWITCH_ON: u16 = 0x07;
    /// Leads to Operation enabled.
    pub const ENABLE_OPERATION: u16 = 0x0F;
    /// Enables interpolation in mode 7, starts homing in mode 6, and announces a setpoint in mode 1.
    pub const FOLLOW: u16 = 1 << 4;
    /// Clears a fault, on its rising edge.
    pub const FAULT_RESET: u16 = 1 << 7;
    /// Brakes, and stays enabled.
    pub const HALT: u16 = 1 << 8;
}

/// The statusword's bit for "internal limit active".
pub const INTERNAL_LIMIT: u16 = 1 << 11;

/// Bits of the statusword whose meaning depends on the mode.
pub(crate) mod status {
    /// In modes 7 to 10: the drive follows its setpoints.
    pub(crate) const FOLLOWING: u16 = 1 << 12;
    /// In mode 6: the zero is known.
    pub(crate) const HOMING_ATTAINED: u16 = 1 << 12;
    /// In mode 6: that, and "target reached".
    pub(crate) const HOMED: u16 = HOMING_ATTAINED | 1 << 10;
    /// In mode 6.
    pub(crate) const HOMING_ERROR: u16 = 1 << 13;
}

/// Values of the quick stop and fault reaction option codes, 0x605A and 0x605E. 0 only cuts the torque, and
/// 1 and 5 take the ramp of ordinary moves (CiA 402 part 2, on those objects). maxon's EPOS4 takes only 6.
pub(crate) mod stop_option {
    /// Brake on the quick stop ramp, then switch off.
    pub(crate) const RAMP: i16 = 2;
    /// Brake on the quick stop ramp, then hold in Quick stop active.
    pub(crate) const RAMP_AND_HOLD: i16 = 6;

    /// On that ramp, or at the current or voltage limit.
    pub(crate) fn brakes(code: i16) -> bool {
        matches!(code, 2..=4 | 6..=8)
    }
}

/// The number of the homing mode in object 0x6060.
pub(crate) const HOMING_MODE: u8 = 6;

/// A state of the power drive system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DriveState {
    /// Still starting, or an undefined statusword.
    #[default]
    NotReady,
    /// No power to the motor.
    SwitchOnDisabled,
    /// The first step towards operation.
    ReadyToSwitchOn,
    /// Powered, with the brake applied.
    SwitchedOn,
    /// Following setpoints.
    OperationEnabled,
    /// Braking, or holding after it.
    QuickStopActive,
    /// Braking because of a fault.
    FaultReactionActive,
    /// Disabled until the fault is reset.
    Fault,
}

impl DriveState {
    /// The state that a statusword shows.
    pub fn of(statusword: u16) -> Self {
        match statusword & 0x6F {
            0x40 | 0x60 => Self::SwitchOnDisabled,
            0x21 => Self::ReadyToSwitchOn,
            0x23 => Self::SwitchedOn,
            0x27 => Self::OperationEnabled,
            0x07 => Self::QuickStopActive,
            0x0F | 0x2F => Self::FaultReactionActive,
            0x08 | 0x28 => Self::Fault,
            _ => Self::NotReady,
        }
    }

    /// Whether the motor is being driven, braked or held.
    pub fn has_torque(self) -> bool {
        matches!(self, Self::OperationEnabled | Self::QuickStopActive | Self::FaultReactionActive)
    }

    /// Whether the drive has a fault.
    pub fn is_fault(self) -> bool {
        matches!(self, Self::FaultReactionActive | Self::Fault)
    }
}

impl fmt::Display for DriveState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotReady => "Not ready to switch on",
            Self::SwitchOnDisabled => "Switch on disabled",
            Self::ReadyToSwitchOn => "Ready to switch on",
            Self::SwitchedOn => "Switched on",
            Self::OperationEnabled => "Operation enabled",
            Self::QuickStopActive => "Quick stop active",
            Self::FaultReactionActive => "Fault reaction active",
            Self::Fault => "Fault",
        })
    }
}

/// The modes in which a drive takes one position per SYNC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    /// Mode 7.
    InterpolatedPosition = 7,
    /// Mode 8.
    CyclicSynchronousPosition = 8,
}

impl Mode {
    /// The mode with this number in object 0x6060, if it is one of the two.
    pub fn from_number(number: u8) -> Option<Self> {
        [Self::InterpolatedPosition, Self::CyclicSynchronousPosition]
            .into_iter()
            .find(|&mode| mode as u8 == number)
    }

    /// This mode's bit in the list of supported modes.
    pub fn bit(self) -> u32 {
        1 << (self as u8 - 1)
    }

    /// The object that takes the setpoint.
    pub fn setpoint(self) -> Address {
        match self {
            Self::InterpolatedPosition => object::INTERPOLATION_SETPOINT,
            Self::CyclicSynchronousPosition => object::TARGET_POSITION,
        }
    }
}

/// What a drive is given at each SYNC. It closes the loops below that itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Control {
    /// In either [`Mode`].
    #[default]
    Position,
    /// In mode 9, cyclic synchronous velocity.
    Velocity,
    /// In mode 10, cyclic synchronous torque. For a linear axis it is a force.
    Torque,
}

impl Control {
    /// Its number in object 0x6060, and the object that takes its setpoint. A position has a [`Mode`] instead.
    pub(crate) fn mode(self) -> Option<(u8, Address)> {
        match self {
            Self::Position => None,
            Self::Velocity => Some((9, object::TARGET_VELOCITY)),
            Self::Torque => Some((10, object::TARGET_TORQUE)),
        }
    }

    /// In bytes.
    pub(crate) fn setpoint_size(self) -> usize {
        if self == Self::Torque { 2 } else { 4 }
    }
}
