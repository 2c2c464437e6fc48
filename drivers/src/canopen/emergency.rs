//! Emergency messages (CiA 301, 7.2.7) and their codes in words.

use core::fmt;

use serde::{Deserialize, Serialize};

use super::Service;
use crate::can::Frame;

/// A node's report of an error, or of the end of its errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Emergency {
    /// The error code; 0 means that the errors are cleared.
    pub code: u16,
    /// The node's error register, object 0x1001.
    pub register: u8,
    /// Whatever the maker adds.
    pub detail: [u8; 5],
}

/// Codes of CiA 301 and CiA 402, and Schunk's 0x3222. One that ends in zeros also names its group.
const NAMES: &[(u16, &str)] = &[
    (0x1000, "generic error"),
    (0x2000, "current error"),
    (0x2300, "output current error"),
    (0x2310, "over-current"),
    (0x2320, "short circuit or earth leakage"),
    (0x3000, "voltage error"),
    (0x3100, "mains voltage error"),
    (0x3210, "DC link over-voltage"),
    (0x3220, "DC link under-voltage"),
    (0x3222, "low voltage"),
    (0x4000, "temperature error"),
    (0x4210, "device too hot"),
    (0x4310, "drive too hot"),
    (0x5000, "hardware error"),
    (0x6000, "software error"),
    (0x6320, "parameter error"),
    (0x7000, "error in an additional module"),
    (0x7110, "brake chopper error"),
    (0x7121, "motor blocked"),
    (0x7122, "commutation error"),
    (0x7300, "sensor error"),
    (0x8000, "monitoring error"),
    (0x8100, "communication error"),
    (0x8110, "CAN overrun"),
    (0x8120, "CAN error-passive"),
    (0x8130, "heartbeat or life guarding lost"),
    (0x8140, "recovered from bus-off"),
    (0x8150, "CAN identifier collision"),
    (0x8200, "protocol error"),
    (0x8210, "PDO too short"),
    (0x8220, "PDO too long"),
    (0x8240, "unexpected SYNC length"),
    (0x8250, "RPDO timeout"),
    (0x8300, "torque control error"),
    (0x8400, "velocity control error"),
    (0x8500, "position control error"),
    (0x8611, "following error"),
    (0x8612, "reference limit"),
    (0x8700, "sync controller error"),
    (0x9000, "external error"),
    (0xF000, "error in an additional function"),
    (0xFF00, "maker's own error"),
];

impl Emergency {
    /// Reads a message. Some devices leave out the trailing bytes; only the code is needed.
    pub fn decode(data: &[u8]) -> Option<Self> {
        let code = u16::from_le_bytes(*data.first_chunk()?);
        let byte = |at: usize| data.get(at).copied().unwrap_or(0);
        Some(Self { code, register: byte(2), detail: core::array::from_fn(|i| byte(3 + i)) })
    }

    /// This message as `node` sends it.
    pub fn frame(self, node: u8) -> Frame {
        let ([low, high], [a, b, c, d, e]) = (self.code.to_le_bytes(), self.detail);
        Service::Emergency(node).frame([low, high, self.register, a, b, c, d, e])
    }

    /// Whether this ends the node's errors instead of reporting one.
    pub(crate) fn is_cleared(self) -> bool {
        self.code >> 8 == 0
    }

    /// The code in words, or else its narrowest group.
    pub fn name(self) -> &'static str {
        if self.is_cleared() {
            return "errors cleared";
        }
        let named = |mask: u16| NAMES.iter().find(|(code, _)| *code == self.code & mask);
        [0xFFFF, 0xFFF0, 0xFF00, 0xF000].into_iter().find_map(named).map_or("unknown error", |(_, name)| name)
    }
}

impl fmt::Display for Emergency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (EMCY 0x{:04X}", self.name(), self.code)?;
        if self.detail != [0; 5] {
            write!(f, ", maker's bytes {:02X?}", self.detail)?;
        }
        f.write_str(")")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unlisted_code_takes_the_name_of_its_group() {
        let name = |code: u16| Emergency::decode(&code.to_le_bytes()).unwrap().name();
        assert_eq!(name(0x3222), "low voltage");
        assert_eq!(name(0x3221), "DC link under-voltage");
        assert_eq!(name(0x5441), "hardware error");
        assert_eq!(name(0xB000), "unknown error");
    }
}
