//! Addresses in the object dictionary, and the values kept there.

use core::fmt;

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

/// The longest value that can be read or written, in bytes.
pub const MAX_VALUE_LEN: usize = 128;

/// An object's value as it travels: little-endian bytes.
pub type Value = ArrayVec<u8, MAX_VALUE_LEN>;

/// The first eight bytes of a value, as an unsigned number.
pub fn unsigned(value: &[u8]) -> u64 {
    value.iter().take(8).rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// An index and a sub-index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Address {
    /// The object.
    pub index: u16,
    /// The entry within it; 0 for a plain variable.
    pub sub: u8,
}

impl Address {
    /// The entry `sub` of object `index`.
    pub const fn new(index: u16, sub: u8) -> Self {
        Self { index, sub }
    }

    /// The PDO mapping entry for `bits` bits of this object (CiA 301, 7.5.2.36).
    pub const fn mapped(self, bits: u8) -> u32 {
        (self.index as u32) << 16 | (self.sub as u32) << 8 | bits as u32
    }

    /// The object's name in the standards, for the objects that this crate uses.
    pub fn name(self) -> Option<&'static str> {
        match self.index & 0xFE00 {
            RPDO_PARAMETERS => Some("RPDO parameters"),
            RPDO_MAPPING => Some("RPDO mapping"),
            TPDO_PARAMETERS => Some("TPDO parameters"),
            TPDO_MAPPING => Some("TPDO mapping"),
            _ => NAMES.iter().find(|(address, _)| *address == self).map(|(_, name)| *name),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:04X}:{:02X}", self.index, self.sub)?;
        self.name().map_or(Ok(()), |name| write!(f, " ({name})"))
    }
}

/// The index of the first RPDO's parameters: sub-index 1 is its COB-ID, 2 its transmission type.
pub const RPDO_PARAMETERS: u16 = 0x1400;
/// The index of the first RPDO's mapping: sub-index 0 counts the entries.
pub const RPDO_MAPPING: u16 = 0x1600;
/// The index of the first TPDO's parameters.
pub const TPDO_PARAMETERS: u16 = 0x1800;
/// The index of the first TPDO's mapping.
pub const TPDO_MAPPING: u16 = 0x1A00;
/// The bit of a COB-ID that switches its PDO off.
pub const PDO_INVALID: u32 = 1 << 31;

macro_rules! objects {
    ($($constant:ident = $index:literal : $sub:literal, $name:literal;)*) => {
        $(#[doc = concat!("The object \"", $name, "\".")]
        pub const $constant: Address = Address::new($index, $sub);)*
        const NAMES: &[(Address, &str)] = &[$(($constant, $name)),*];
    };
}

objects! {
    // CiA 301
    DEVICE_TYPE = 0x1000:0, "device type";
    ERROR_REGISTER = 0x1001:0, "error register";
    SYNC_PERIOD = 0x1006:0, "communication cycle period";
    SYNC_WINDOW = 0x1007:0, "synchronous window length";
    DEVICE_NAME = 0x1008:0, "device name";
    GUARD_TIME = 0x100C:0, "guard time";
    LIFE_TIME_FACTOR = 0x100D:0, "life time factor";
    CONSUMER_HEARTBEAT = 0x1016:1, "consumer heartbeat time";
    PRODUCER_HEARTBEAT = 0x1017:0, "producer heartbeat time";
    VENDOR_ID = 0x1018:1, "vendor id";
    PRODUCT_CODE = 0x1018:2, "product code";
    ERROR_BEHAVIOUR = 0x1029:1, "error behaviour";
    // CiA 401
    DIGITAL_INPUTS = 0x6000:1, "digital inputs";
    DIGITAL_OUTPUTS = 0x6200:1, "digital outputs";
    OUTPUT_ERROR_MODE = 0x6206:1, "output error mode";
    OUTPUT_ERROR_VALUE = 0x6207:1, "output error value";
    // CiA 402
    ABORT_CONNECTION_OPTION = 0x6007:0, "abort connection option code";
    CONTROLWORD = 0x6040:0, "controlword";
    STATUSWORD = 0x6041:0, "statusword";
    QUICK_STOP_OPTION = 0x605A:0, "quick stop option code";
    FAULT_REACTION_OPTION = 0x605E:0, "fault reaction option code";
    MODE = 0x6060:0, "mode of operation";
    MODE_DISPLAY = 0x6061:0, "mode of operation display";
    POSITION = 0x6064:0, "actual position";
    FOLLOWING_ERROR_WINDOW = 0x6065:0, "following error window";
    FOLLOWING_ERROR_TIMEOUT = 0x6066:0, "following error timeout";
    VELOCITY = 0x606C:0, "actual velocity";
    TARGET_TORQUE = 0x6071:0, "target torque";
    MAX_TORQUE = 0x6072:0, "max torque";
    TORQUE = 0x6077:0, "actual torque";
    TARGET_POSITION = 0x607A:0, "target position";
    MIN_POSITION = 0x607D:1, "lower position limit";
    MAX_POSITION = 0x607D:2, "upper position limit";
    PROFILE_VELOCITY = 0x6081:0, "profile velocity";
    PROFILE_DECELERATION = 0x6084:0, "profile deceleration";
    QUICK_STOP_DECELERATION = 0x6085:0, "quick stop deceleration";
    HOMING_METHOD = 0x6098:0, "homing method";
    POSITION_OFFSET = 0x60B0:0, "position offset";
    VELOCITY_OFFSET = 0x60B1:0, "velocity offset";
    TORQUE_OFFSET = 0x60B2:0, "torque offset";
    INTERPOLATION_SUB_MODE = 0x60C0:0, "interpolation sub-mode";
    INTERPOLATION_SETPOINT = 0x60C1:1, "interpolation setpoint";
    INTERPOLATION_PERIOD = 0x60C2:1, "interpolation period";
    INTERPOLATION_EXPONENT = 0x60C2:2, "interpolation period exponent";
    BUFFER_ORGANISATION = 0x60C4:3, "interpolation buffer organisation";
    BUFFER_RECORD_SIZE = 0x60C4:5, "interpolation record size";
    BUFFER_ENABLE = 0x60C4:6, "interpolation buffer clear";
    MAX_DECELERATION = 0x60C6:0, "max deceleration";
    TARGET_VELOCITY = 0x60FF:0, "target velocity";
    SUPPORTED_MODES = 0x6502:0, "supported drive modes";
}

/// Schunk: the temperature of the drive's board.
pub const SCHUNK_TEMPERATURE: Address = Address::new(0x200D, 1);
/// Schunk: how many cycles may pass without a setpoint before a quick stop.
pub const SCHUNK_SETPOINT_TIMEOUT: Address = Address::new(0x200E, 0);
/// Schunk: bit 0 says that the commutation search is done.
pub const SCHUNK_COMMUTATION: Address = Address::new(0x2050, 0);
