//! Futaba S.Bus, as ArduPilot sends it: 16 channels of 11 bits in a frame of 25 bytes.
//!
//! A frame has no checksum, and ArduPilot never sets its failsafe flag. So [`Receiver`] believes a
//! value only when three of the last four frames agree on it, and keeps a timeout of its own.

use core::time::Duration;

use serde::{Deserialize, Serialize};

use crate::serial::{Reassembler, Scan};

/// The line's speed. It has even parity and two stop bits, and is inverted.
pub const BAUD: u32 = 100_000;
/// The channels in a frame.
pub const CHANNELS: usize = 16;
/// The bytes in a frame.
pub const FRAME_BYTES: usize = 25;

const START: u8 = 0x0F;
const FLAGS: usize = 23;
const LOST_OR_FAILSAFE: u8 = 0b1100;
const BITS: usize = 11;
/// Two would not do: a channel may have a single bit in a byte, and noise can spoil that twice alike.
const VOTES: usize = 3;
const MAX_COUNT: u16 = (1 << BITS) - 1;

/// How ArduPilot turns a pulse width into a count. The two rules differ by up to 6 µs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scaling {
    /// Version 4.4 and earlier.
    Until44,
    /// Version 4.5 and later.
    Since45,
}

impl Scaling {
    /// The count that is sent for a pulse width.
    pub fn count(self, pulse_us: u16) -> u16 {
        let count = match self {
            Self::Until44 => (f32::from(pulse_us.saturating_sub(880)) * (2048.0 / 1276.0)) as u32,
            Self::Since45 => u32::from(pulse_us.saturating_sub(875)) * 8 / 5 + 1,
        };
        count.min(MAX_COUNT.into()) as u16
    }

    /// The pulse width that a count stands for. It is exact from 880 to 2,150 µs.
    pub fn pulse_us(self, count: u16) -> u16 {
        let count = u32::from(count.min(MAX_COUNT));
        match self {
            Self::Until44 => (((2 * count + 1) * 1276 + 2048) / 4096) as u16 + 880,
            Self::Since45 => (count * 5 / 8) as u16 + 875,
        }
    }
}

/// A frame of these counts, with no flag set.
pub fn encode(counts: [u16; CHANNELS]) -> [u8; FRAME_BYTES] {
    let mut frame = [0; FRAME_BYTES];
    frame[0] = START;
    for (channel, count) in counts.into_iter().enumerate() {
        let bit = channel * BITS;
        let shifted = u32::from(count & MAX_COUNT) << (bit % 8);
        for (byte, part) in frame[1 + bit / 8..].iter_mut().zip(shifted.to_le_bytes()) {
            *byte |= part;
        }
    }
    frame
}

fn count(frame: &[u8], channel: usize) -> u16 {
    let bit = channel * BITS;
    let bytes = &frame[1 + bit / 8..];
    (u32::from_le_bytes([bytes[0], bytes[1], bytes[2], 0]) >> (bit % 8)) as u16 & MAX_COUNT
}

fn scan(bytes: &[u8]) -> Scan {
    match (bytes.first(), bytes.get(FLAGS..FRAME_BYTES)) {
        (Some(&START), None) => Scan::Need(FRAME_BYTES),
        (Some(&START), Some(&[0..=0x0F, 0])) => Scan::Frame(FRAME_BYTES),
        _ => Scan::Garbage,
    }
}

/// Follows the channels of one line.
#[derive(Clone, Debug)]
pub struct Receiver {
    scaling: Scaling,
    timeout: Duration,
    stream: Reassembler<FRAME_BYTES>,
    /// Newest first.
    recent: [Option<[u16; CHANNELS]>; VOTES + 1],
    /// The count that each channel was last agreed to have, and when.
    agreed: [Option<(u16, Duration)>; CHANNELS],
}

impl Receiver {
    /// A receiver whose channels lapse after `timeout` without confirmation.
    pub fn new(scaling: Scaling, timeout: Duration) -> Self {
        Self {
            scaling,
            timeout,
            stream: Reassembler::default(),
            recent: [None; VOTES + 1],
            agreed: [None; CHANNELS],
        }
    }

    /// Takes bytes that have arrived.
    pub fn receive(&mut self, now: Duration, mut input: &[u8]) {
        while let Some(frame) = self.stream.next(&mut input, scan) {
            if frame[FLAGS] & LOST_OR_FAILSAFE != 0 {
                continue;
            }
            let counts = core::array::from_fn(|channel| count(frame, channel));
            self.recent.rotate_right(1);
            self.recent[0] = Some(counts);
            for (channel, count) in counts.into_iter().enumerate() {
                if self.recent.iter().flatten().filter(|counts| counts[channel] == count).count() >= VOTES {
                    self.agreed[channel] = Some((count, now));
                }
            }
        }
    }

    /// Tells it that no byte has come for 2 ms or more. Only such a gap marks a frame's start for sure.
    pub fn gap(&mut self) {
        self.stream.clear();
    }

    /// A channel's pulse width, counting channels from 0, unless it has lapsed.
    pub fn pulse_us(&self, now: Duration, channel: usize) -> Option<u16> {
        let (count, at) = (*self.agreed.get(channel)?)?;
        (now.saturating_sub(at) <= self.timeout).then(|| self.scaling.pulse_us(count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_millis(300);

    fn frame(first_us: u16) -> [u8; FRAME_BYTES] {
        let mut pulses = [1500; CHANNELS];
        (pulses[0], pulses[2]) = (first_us, 2000);
        encode(pulses.map(|pulse| Scaling::Since45.count(pulse)))
    }

    #[test]
    fn counts_are_those_of_both_ardupilot_versions() {
        let pulses = [0, 1000, 1100, 1300, 1500, 2000, 2156];
        assert_eq!(pulses.map(|pulse| Scaling::Since45.count(pulse)), [1, 201, 361, 681, 1001, 1801, 2047]);
        assert_eq!(pulses.map(|pulse| Scaling::Until44.count(pulse)), [0, 192, 353, 674, 995, 1797, 2047]);
        assert_eq!(frame(1000)[..8], [0x0F, 0xC9, 0x48, 0x5F, 0xC2, 0xD3, 0x97, 0xBE]);
        assert_eq!(frame(1000)[20..], [0xA5, 0x2F, 0x7D, 0, 0]);
    }

    #[test]
    fn every_pulse_width_comes_back_exactly() {
        for scaling in [Scaling::Until44, Scaling::Since45] {
            for pulse in 880..=2150 {
                assert_eq!(scaling.pulse_us(scaling.count(pulse)), pulse, "{scaling:?}");
            }
        }
    }

    #[test]
    fn two_frames_alone_change_nothing_and_silence_lapses() {
        let mut receiver = Receiver::new(Scaling::Since45, TIMEOUT);
        receiver.receive(
            Duration::ZERO,
            &[frame(1000).repeat(3), frame(1900).repeat(2), frame(1200).to_vec()].concat(),
        );
        assert_eq!(receiver.pulse_us(TIMEOUT, 0), Some(1000));
        assert_eq!(receiver.pulse_us(TIMEOUT, 15), Some(1500));
        assert_eq!(receiver.pulse_us(TIMEOUT * 2, 0), None);
        receiver.receive(TIMEOUT * 2, &frame(1900));
        assert_eq!(receiver.pulse_us(TIMEOUT * 2, 0), Some(1900));
    }

    #[test]
    fn failsafe_frames_are_ignored() {
        let mut failsafe = frame(1000);
        failsafe[FLAGS] = 0b1000;
        let mut receiver = Receiver::new(Scaling::Since45, TIMEOUT);
        receiver.receive(Duration::ZERO, &failsafe.repeat(3));
        assert_eq!(receiver.pulse_us(Duration::ZERO, 0), None);
    }

    #[test]
    fn a_gap_ends_a_false_lock_on_a_start_byte_in_the_data() {
        let mut counts = [0; CHANNELS];
        counts[8] = START.into();
        let frame = encode(counts);
        let mut receiver = Receiver::new(Scaling::Until44, TIMEOUT);
        receiver.receive(Duration::ZERO, &frame[5..]);
        for _ in 0..VOTES {
            receiver.gap();
            receiver.receive(Duration::ZERO, &frame);
        }
        assert_eq!(receiver.pulse_us(Duration::ZERO, 8), Some(Scaling::Until44.pulse_us(START.into())));
    }
}
