//! SDO abort codes (CiA 301, table 22).

use core::fmt;

use serde::{Deserialize, Serialize};

/// Why a transfer was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AbortCode(pub u32);

macro_rules! abort_codes {
    ($($constant:ident = $code:literal, $words:literal;)*) => {
        impl AbortCode {
            $(#[doc = concat!("Means \"", $words, "\".")]
            pub const $constant: Self = Self($code);)*

            fn words(self) -> &'static str {
                match self.0 {
                    $($code => $words,)*
                    _ => "a reason of the maker's own",
                }
            }
        }
    };
}

abort_codes! {
    TOGGLE = 0x0503_0000, "the toggle bit did not alternate";
    TIMEOUT = 0x0504_0000, "the transfer timed out";
    BAD_COMMAND = 0x0504_0001, "the command is unknown";
    OUT_OF_MEMORY = 0x0504_0005, "out of memory";
    UNSUPPORTED_ACCESS = 0x0601_0000, "this access is not supported";
    WRITE_ONLY = 0x0601_0001, "the object is write-only";
    READ_ONLY = 0x0601_0002, "the object is read-only";
    NO_OBJECT = 0x0602_0000, "there is no such object";
    NOT_MAPPABLE = 0x0604_0041, "the object cannot be mapped to a PDO";
    PDO_TOO_LONG = 0x0604_0042, "the mapping is too long for a PDO";
    INCOMPATIBLE_PARAMETER = 0x0604_0043, "the value conflicts with another";
    INCOMPATIBLE_DEVICE = 0x0604_0047, "the device has an internal conflict";
    HARDWARE = 0x0606_0000, "a hardware error prevents access";
    WRONG_LENGTH = 0x0607_0010, "the value has the wrong length";
    TOO_LONG = 0x0607_0012, "the value is too long";
    TOO_SHORT = 0x0607_0013, "the value is too short";
    NO_SUB_INDEX = 0x0609_0011, "there is no such sub-index";
    OUT_OF_RANGE = 0x0609_0030, "the value is out of range";
    TOO_HIGH = 0x0609_0031, "the value is too high";
    TOO_LOW = 0x0609_0032, "the value is too low";
    MAX_BELOW_MIN = 0x0609_0036, "the maximum is below the minimum";
    GENERAL = 0x0800_0000, "a general error";
    CANNOT_STORE = 0x0800_0020, "the value cannot be stored";
    LOCAL_CONTROL = 0x0800_0021, "the device is under local control";
    WRONG_STATE = 0x0800_0022, "the device is in the wrong state";
    NO_DICTIONARY = 0x0800_0023, "the device has no object dictionary";
    NO_DATA = 0x0800_0024, "no data is available";
}

impl fmt::Display for AbortCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (SDO abort 0x{:08X})", self.words(), self.0)
    }
}
