//! One classic CAN frame.

use core::fmt;

use serde::{Deserialize, Serialize};

// The flag bits of Linux's `can_id`.
const EXTENDED: u32 = 1 << 31;
const REMOTE: u32 = 1 << 30;
const MAX_STANDARD_ID: u32 = 0x7FF;
const MAX_EXTENDED_ID: u32 = 0x1FFF_FFFF;

/// A data or remote frame with an 11-bit or 29-bit identifier. It prints as `cansend` takes it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Frame {
    can_id: u32,
    len: u8,
    data: [u8; 8],
}

impl Frame {
    /// A data frame with an 11-bit identifier. Higher bits of `id` are dropped.
    pub fn new<const N: usize>(id: u16, data: [u8; N]) -> Self {
        const { assert!(N <= 8, "a CAN frame holds at most 8 bytes") };
        let mut padded = [0; 8];
        padded[..N].copy_from_slice(&data);
        Self { can_id: u32::from(id) & MAX_STANDARD_ID, len: N as u8, data: padded }
    }

    /// A data frame, or `None` if the identifier or the data does not fit.
    pub fn try_new(id: u32, extended: bool, data: &[u8]) -> Option<Self> {
        let mut padded = [0; 8];
        padded.get_mut(..data.len())?.copy_from_slice(data);
        Some(Self { can_id: can_id(id, extended)?, len: data.len() as u8, data: padded })
    }

    /// A remote frame that asks for `len` bytes, or `None` if the identifier or `len` does not fit.
    pub fn try_remote(id: u32, extended: bool, len: u8) -> Option<Self> {
        (len <= 8).then_some(Self { can_id: can_id(id, extended)? | REMOTE, len, data: [0; 8] })
    }

    /// The identifier, without flags.
    pub fn id(&self) -> u32 {
        self.can_id & MAX_EXTENDED_ID
    }

    /// Whether the identifier has 29 bits.
    pub fn is_extended(&self) -> bool {
        self.can_id & EXTENDED != 0
    }

    /// Whether this is a remote request.
    pub fn is_remote(&self) -> bool {
        self.can_id & REMOTE != 0
    }

    /// The data length code: the number of bytes carried or, in a remote frame, asked for.
    pub fn dlc(&self) -> u8 {
        self.len.min(8)
    }

    /// The bytes carried; none in a remote frame.
    pub fn data(&self) -> &[u8] {
        if self.is_remote() { &[] } else { &self.data[..usize::from(self.dlc())] }
    }

    /// Bit times on the wire, with the most stuffing possible and the gap that follows
    /// (Davis, Burns, Bril and Lukkien, "Controller Area Network (CAN) schedulability analysis").
    pub fn worst_case_bits(&self) -> u32 {
        let overhead = if self.is_extended() { 80 } else { 55 };
        overhead + 10 * self.data().len() as u32
    }
}

fn can_id(id: u32, extended: bool) -> Option<u32> {
    if extended {
        (id <= MAX_EXTENDED_ID).then_some(id | EXTENDED)
    } else {
        (id <= MAX_STANDARD_ID).then_some(id)
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.is_extended() { 8 } else { 3 };
        write!(f, "{:0digits$X}#", self.id())?;
        match (self.is_remote(), self.dlc()) {
            (true, 0) => f.write_str("R"),
            (true, len) => write!(f, "R{len}"),
            (false, _) => self.data().iter().try_for_each(|byte| write!(f, "{byte:02X}")),
        }
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_as_cansend_takes_it() {
        assert_eq!(Frame::new(0x88, [0x10, 0x81]).to_string(), "088#1081");
        assert_eq!(Frame::try_new(0x88, true, &[]).unwrap().to_string(), "00000088#");
        assert_eq!(Frame::try_remote(0x703, false, 1).unwrap().to_string(), "703#R1");
    }

    #[test]
    fn refuses_what_does_not_fit() {
        assert_eq!(Frame::try_new(0x800, false, &[]), None);
        assert_eq!(Frame::try_new(0x2000_0000, true, &[]), None);
        assert_eq!(Frame::try_new(1, false, &[0; 9]), None);
        assert_eq!(Frame::try_remote(1, false, 9), None);
    }

    #[test]
    fn a_full_frame_takes_at_most_135_bits() {
        assert_eq!(Frame::new(0x183, [0; 8]).worst_case_bits(), 135);
    }
}
