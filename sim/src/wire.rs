//! A device's end of a serial line: bytes take their time, and noise can hit them.

use core::time::Duration;
use std::collections::VecDeque;

use hotstick_drivers::serial::{Chunk, wire_time};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// The device's transmit buffer, with the adapter's behind it.
const CAPACITY: usize = 4096;

/// What a device notices on its line.
pub(crate) enum Heard {
    /// So long a silence that half a request is to be given up.
    Timeout,
    /// A byte, and when the last of those that came with it is in.
    Byte(u8, Duration),
}

#[derive(Debug)]
pub(crate) struct Wire {
    byte_time: Duration,
    capacity: usize,
    /// Each byte with the time at which its last bit has left.
    outgoing: VecDeque<(Duration, u8)>,
    /// When the line has sent all that it holds.
    free_at: Duration,
    now: Duration,
    heard_at: Duration,
    noise: f64,
    echoes: bool,
    rng: Pcg64Mcg,
}

impl Wire {
    pub(crate) fn new(baud: u32, seed: u64) -> Self {
        Self {
            byte_time: wire_time(1, baud),
            capacity: CAPACITY,
            outgoing: VecDeque::with_capacity(CAPACITY),
            free_at: Duration::ZERO,
            now: Duration::ZERO,
            heard_at: Duration::ZERO,
            noise: 0.0,
            echoes: false,
            rng: Pcg64Mcg::seed_from_u64(seed),
        }
    }

    /// Makes the transmit buffer larger by `bytes`.
    pub(crate) fn make_room(&mut self, bytes: usize) {
        self.capacity += bytes;
        self.outgoing.reserve(self.capacity);
    }

    /// From now on this share of the bytes, in both directions, arrives as some other byte.
    pub(crate) fn set_noise(&mut self, share: f64) {
        self.noise = share;
    }

    /// From now on the host hears its own bytes, as it does through some RS-485 adapters.
    pub(crate) fn echo(&mut self) {
        self.echoes = true;
    }

    /// Hands the host's bytes to `device` one by one, with the wire to answer on.
    pub(crate) fn receive(
        &mut self,
        bytes: &[u8],
        timeout: Duration,
        mut device: impl FnMut(&mut Self, Heard),
    ) {
        if self.now - core::mem::replace(&mut self.heard_at, self.now) >= timeout {
            device(self, Heard::Timeout);
        }
        if self.echoes {
            self.send(self.now, bytes);
        }
        let received_at = self.now.saturating_add(self.time_for(bytes.len()));
        for &byte in bytes {
            let byte = self.carry(byte);
            device(self, Heard::Byte(byte, received_at));
        }
    }

    /// A byte as it comes off the line.
    fn carry(&mut self, byte: u8) -> u8 {
        let hit = self.noise > 0.0 && self.rng.random::<f64>() < self.noise;
        if hit { byte ^ self.rng.random_range(1..=u8::MAX) } else { byte }
    }

    /// The time that `bytes` take.
    fn time_for(&self, bytes: usize) -> Duration {
        self.byte_time.saturating_mul(bytes as u32)
    }

    /// Starts sending at `at`, or once the line is free. A packet that finds no room is dropped.
    pub(crate) fn send(&mut self, at: Duration, packet: &[u8]) {
        if self.outgoing.len() + packet.len() > self.capacity {
            return;
        }
        self.free_at = self.free_at.max(at);
        for &byte in packet {
            self.free_at = self.free_at.saturating_add(self.byte_time);
            let byte = self.carry(byte);
            self.outgoing.push_back((self.free_at, byte));
        }
    }

    /// Like [`send`](Self::send), but on a line that is too slow it drops the packet rather than fall behind.
    pub(crate) fn send_unless_behind(&mut self, at: Duration, packet: &[u8]) {
        if self.free_at <= at.saturating_add(self.time_for(packet.len())) {
            self.send(at, packet);
        }
    }

    pub(crate) fn advance(&mut self, now: Duration) {
        self.now = self.now.max(now);
    }

    /// The next bytes that have wholly left. A packet may be cut anywhere.
    pub(crate) fn transmit(&mut self) -> Option<Chunk> {
        let mut bytes = [0; Chunk::CAPACITY];
        let mut count = 0;
        while count < bytes.len()
            && let Some((_, byte)) = self.outgoing.pop_front_if(|&mut (due, _)| due <= self.now)
        {
            bytes[count] = byte;
            count += 1;
        }
        Chunk::new(&bytes[..count]).filter(|_| count > 0)
    }
}
