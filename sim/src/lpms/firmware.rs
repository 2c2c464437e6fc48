//! The sensor's processor: its settings, its answers and its data packets.

use core::time::Duration;

use arrayvec::ArrayVec;
use hotstick_drivers::lpms::{COUNTER_HZ, Command, Config, Frame, RANGES_GAUSS, RATES_HZ, status};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::Model;
use super::chip::Chip;

/// 100 Hz, with gyroscope, accelerometer, magnetometer, quaternion, Euler angles and linear acceleration.
const FACTORY: Config = Config(4 | 1 << 12 | 1 << 11 | 1 << 10 | 1 << 18 | 1 << 17 | 1 << 21);

/// Each output in packet order: its bit, its value for a level sensor at rest, its scale as an integer.
const OUTPUTS: [(u32, &[f32], f32); 11] = [
    (1 << 12, &[0.0; 3], 1000.0),
    (1 << 11, &[0.0, 0.0, -1.0], 1000.0),
    (Config::MAGNETOMETER, &[], 100.0),
    (1 << 16, &[0.0; 3], 1000.0),
    (1 << 18, &[1.0, 0.0, 0.0, 0.0], 10_000.0),
    (1 << 17, &[0.0; 3], 10_000.0),
    (1 << 21, &[0.0; 3], 1000.0),
    (1 << 9, &[101.3], 100.0),
    (1 << 19, &[0.0], 10.0),
    (1 << 13, &[25.0], 100.0),
    (1 << 14, &[0.0], 1000.0),
];

#[derive(Debug)]
pub(super) struct Firmware {
    id: u16,
    config: Config,
    streaming: bool,
    counter: u32,
    tick_ns: f64,
    next_tick_ns: f64,
}

impl Firmware {
    pub(super) fn new(model: &Model, rng: &mut Pcg64Mcg) -> Self {
        let tick_ns = 1e9 / f64::from(COUNTER_HZ) / (1.0 + model.clock_error_ppm * 1e-6);
        Self {
            id: model.id,
            config: FACTORY,
            streaming: true,
            counter: rng.random_range(0..3600 * COUNTER_HZ),
            tick_ns,
            next_tick_ns: tick_ns * rng.random::<f64>(),
        }
    }

    pub(super) fn next_tick_at(&self) -> Duration {
        Duration::from_nanos(self.next_tick_ns as u64)
    }

    pub(super) fn tick(&mut self, chip: &Chip, send: impl FnOnce(&[u8])) {
        self.next_tick_ns += self.tick_ns;
        self.counter = self.counter.wrapping_add(1);
        let is_due = self.config.rate_hz().is_some_and(|rate| self.counter.is_multiple_of(COUNTER_HZ / rate));
        if self.streaming && is_due {
            self.reply(Command::SENSOR_DATA, &self.data(chip), send);
        }
    }

    fn data(&self, chip: &Chip) -> ArrayVec<u8, 108> {
        let mut data = ArrayVec::from_iter(self.counter.to_le_bytes());
        for (bit, at_rest, scale) in OUTPUTS.into_iter().filter(|(bit, ..)| self.config.0 & bit != 0) {
            for value in if bit == Config::MAGNETOMETER { &chip.held_ut } else { at_rest } {
                if self.config.0 & Config::INTEGERS == 0 {
                    data.extend(value.to_le_bytes());
                } else {
                    data.extend(((value * scale) as i16).to_le_bytes());
                }
            }
        }
        data
    }

    pub(super) fn answer(&mut self, request: Frame, chip: &mut Chip, send: impl FnOnce(&[u8])) {
        if request.id != self.id {
            return;
        }
        if let Some(word) = self.get(request.command, chip) {
            self.reply(request.command, &word.to_le_bytes(), send);
        } else if request.command == Command::SENSOR_DATA {
            self.reply(Command::SENSOR_DATA, &self.data(chip), send);
        } else {
            let verdict = if self.set(request, chip).is_some() { Command::ACK } else { Command::NACK };
            self.reply(verdict, &[], send);
        }
    }

    fn get(&self, command: Command, chip: &Chip) -> Option<u32> {
        match command {
            Command::GET_STATUS => {
                Some(if self.streaming { status::STREAMING } else { status::COMMAND_MODE })
            }
            _ if self.streaming => None,
            Command::GET_ID => Some(self.id.into()),
            Command::GET_CONFIG => Some(self.config.0),
            Command::GET_FIELD_RANGE => Some(chip.range_gauss),
            _ => None,
        }
    }

    fn set(&mut self, request: Frame, chip: &mut Chip) -> Option<()> {
        let mut replace = |mask: u32, bits: u32| self.config.0 = self.config.0 & !mask | bits & mask;
        match (request.command, request.word()) {
            (Command::COMMAND_MODE, None) => self.streaming = false,
            (Command::STREAM_MODE, None) => self.streaming = true,
            _ if self.streaming => return None,
            (Command::SET_OUTPUTS, Some(outputs)) => replace(Config::OUTPUTS, outputs),
            (Command::SET_PRECISION, Some(choice @ 0..=1)) => replace(Config::INTEGERS, choice * u32::MAX),
            (Command::SET_RATE, Some(hz)) => replace(Config::RATE, RATES_HZ.binary_search(&hz).ok()? as u32),
            (Command::SET_FIELD_RANGE, Some(gauss)) if RANGES_GAUSS.contains(&gauss) => {
                chip.range_gauss = gauss
            }
            _ => return None,
        }
        Some(())
    }

    fn reply(&self, command: Command, data: &[u8], send: impl FnOnce(&[u8])) {
        if let Some(bytes) = (Frame { id: self.id, command, data }).encode() {
            send(&bytes);
        }
    }
}
