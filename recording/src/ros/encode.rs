//! Writing little-endian CDR.

/// One message, at the end of a buffer.
pub(crate) struct Cdr<'a> {
    buffer: &'a mut Vec<u8>,
    /// Where alignment counts from.
    origin: usize,
}

impl<'a> Cdr<'a> {
    pub(crate) fn begin(buffer: &'a mut Vec<u8>) -> Self {
        buffer.extend([0, 1, 0, 0]);
        Self { origin: buffer.len(), buffer }
    }

    fn aligned<const N: usize>(&mut self, bytes: [u8; N]) {
        self.buffer.resize(self.origin + (self.buffer.len() - self.origin).next_multiple_of(N), 0);
        self.buffer.extend(bytes);
    }

    pub(crate) fn u8(&mut self, number: u8) {
        self.buffer.push(number);
    }

    pub(crate) fn u16(&mut self, number: u16) {
        self.aligned(number.to_le_bytes());
    }

    pub(crate) fn u32(&mut self, number: u32) {
        self.aligned(number.to_le_bytes());
    }

    pub(crate) fn u64(&mut self, number: u64) {
        self.aligned(number.to_le_bytes());
    }

    /// Without a count.
    pub(crate) fn floats(&mut self, numbers: &[f64]) {
        numbers.iter().for_each(|number| self.u64(number.to_bits()));
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.u32(bytes.len() as u32);
        self.buffer.extend(bytes);
    }

    pub(crate) fn text(&mut self, text: &str) {
        self.u32(text.len() as u32 + 1);
        self.buffer.extend(text.bytes().chain([0]));
    }
}
