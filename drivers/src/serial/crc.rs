//! The 16-bit CRCs of serial protocols.

/// A CRC-16 that is not reflected, and not inverted at the end.
pub(crate) struct Crc16 {
    start: u16,
    table: [u16; 256],
}

impl Crc16 {
    pub(crate) const fn new(polynomial: u16, start: u16) -> Self {
        let mut table = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            let (mut crc, mut bit) = ((byte as u16) << 8, 0);
            while bit < 8 {
                crc = (crc << 1) ^ if crc & 0x8000 == 0 { 0 } else { polynomial };
                bit += 1;
            }
            table[byte] = crc;
            byte += 1;
        }
        Self { start, table }
    }

    /// The CRC of `bytes` as it is sent: low byte first.
    pub(crate) fn of(&self, bytes: &[u8]) -> [u8; 2] {
        let step = |crc: u16, &byte: &u8| (crc << 8) ^ self.table[usize::from((crc >> 8) as u8 ^ byte)];
        bytes.iter().fold(self.start, step).to_le_bytes()
    }

    /// Whether `frame` ends with the CRC of all before it.
    pub(crate) fn ends(&self, frame: &[u8]) -> bool {
        frame.split_last_chunk().is_some_and(|(body, crc)| self.of(body) == *crc)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_polynomials_give_their_check_values() {
        assert_eq!(Crc16::new(0x8005, 0).of(b"123456789"), 0xFEE8_u16.to_le_bytes());
        assert!(Crc16::new(0x1021, 0xFFFF).ends(b"123456789\xB1\x29"));
    }
}
