//! Finds the frames in a byte stream, whatever lies between them.

/// What a protocol makes of the bytes at the front of the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scan {
    /// They could start a frame, but at least this many in all are needed to tell more.
    Need(usize),
    /// No frame starts at the first byte.
    Garbage,
    /// The first so many are a valid frame.
    Frame(usize),
}

impl Scan {
    /// The verdict on a frame that claims to be `len` bytes long.
    pub(crate) fn checked(bytes: &[u8], len: usize, is_intact: impl FnOnce(&[u8]) -> bool) -> Self {
        match bytes.get(..len) {
            None => Self::Need(len),
            Some(frame) if is_intact(frame) => Self::Frame(len),
            Some(_) => Self::Garbage,
        }
    }
}

/// Holds a partial frame of at most `N` bytes.
///
/// A false start costs one byte and no more: what followed it is scanned again, so a real frame
/// inside a corrupt one is still found.
#[derive(Clone, Debug)]
pub(crate) struct Reassembler<const N: usize> {
    bytes: [u8; N],
    start: usize,
    end: usize,
    skipped: u64,
}

impl<const N: usize> Default for Reassembler<N> {
    fn default() -> Self {
        Self { bytes: [0; N], start: 0, end: 0, skipped: 0 }
    }
}

impl<const N: usize> Reassembler<N> {
    /// Takes bytes off `input` until a frame is whole. Every turn of the loop takes or drops a byte.
    pub(crate) fn next(&mut self, input: &mut &[u8], scan: impl Fn(&[u8]) -> Scan) -> Option<&[u8]> {
        loop {
            let held = self.end - self.start;
            match if held == 0 { Scan::Need(1) } else { scan(&self.bytes[self.start..self.end]) } {
                Scan::Frame(len) => {
                    self.start += len;
                    return Some(&self.bytes[self.start - len..self.start]);
                }
                Scan::Need(len) if held < len && len <= N => {
                    if input.is_empty() {
                        return None;
                    }
                    let (taken, rest) = input.split_at(input.len().min(len - held));
                    self.append(taken);
                    *input = rest;
                }
                Scan::Need(_) | Scan::Garbage => {
                    self.start += 1;
                    self.skipped += 1;
                }
            }
        }
    }

    fn append(&mut self, bytes: &[u8]) {
        if self.end + bytes.len() > N {
            self.bytes.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        self.bytes[self.end..][..bytes.len()].copy_from_slice(bytes);
        self.end += bytes.len();
    }

    /// Gives up on the partial frame, when the line has gone quiet in the middle of it.
    pub(crate) fn clear(&mut self) {
        self.skipped += (self.end - self.start) as u64;
        self.start = self.end;
    }

    /// How many bytes so far belonged to no valid frame.
    pub(crate) fn skipped(&self) -> u64 {
        self.skipped
    }
}

/// Whether `bytes` agree with `header` as far as both go.
pub(crate) fn may_start_with(bytes: &[u8], header: &[u8]) -> bool {
    bytes.iter().zip(header).all(|(byte, wanted)| byte == wanted)
}
