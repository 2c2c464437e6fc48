//! An LPMS 2-series sensor, as awkward as the real one, or a like chip behind a microcontroller that prints text.
//!
//! In each step of the rig: hand it the host's bytes with [`Sensor::receive`], call
//! [`Sensor::advance`], and pass on what [`Sensor::transmit`] yields. None of them allocates.
//!
//! The LPMS starts by streaming six outputs at 100 Hz. Its packet clock is off by up to 100 ppm, and its field is
//! refreshed every 12.80 to 12.88 ms and held. It has 0.25 µT of noise, a hard-iron offset of up to 20 µT and steps
//! of 0.029 µT at 8 gauss, and clips at its range. The text sensor has the same chip and clock, but measures at its
//! own rate.

mod chip;
mod firmware;
mod text;

use core::time::Duration;

use hotstick_drivers::lpms::Decoder;
use hotstick_drivers::serial::Chunk;
use nalgebra::Vector3;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use self::chip::Chip;
use self::firmware::Firmware;
use self::text::Printer;
use crate::wire::{Heard, Wire};

/// The silence after which the sensor gives up on half a request.
const REQUEST_TIMEOUT: Duration = Duration::from_millis(50);

/// What makes one sensor differ from the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model {
    /// Its LPBUS id.
    pub id: u16,
    /// The speed of its line.
    pub baud: u32,
    /// The time between measurements. Packets in between repeat the last one.
    pub refresh_period: Duration,
    /// How much faster than true time its packet clock runs, in parts per million.
    pub clock_error_ppm: f64,
    /// One standard deviation of a measurement on each axis, in µT.
    pub noise_ut: f64,
    /// A constant offset on each axis, in µT.
    pub hard_iron_ut: [f64; 3],
    /// What each axis reads for a true field of one.
    pub gain: [f64; 3],
    /// Draws its noise, and where its clocks start.
    pub seed: u64,
}

impl Model {
    /// A sensor off the shelf, but for its gains, which are exact.
    pub fn draw(seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        Self {
            id: 1,
            baud: 115_200,
            refresh_period: Duration::from_nanos(rng.random_range(12_800_000..=12_880_000)),
            clock_error_ppm: rng.random_range(-100.0..100.0),
            noise_ut: 0.25,
            hard_iron_ut: [(); 3].map(|()| rng.random_range(-20.0..20.0)),
            gain: [1.0; 3],
            seed: rng.random(),
        }
    }
}

/// A simulated sensor. It starts streaming in a factory configuration that is of no use to us.
#[derive(Debug)]
pub struct Sensor {
    chip: Chip,
    firmware: Firmware,
    /// With one, the firmware is idle.
    printer: Option<Printer>,
    decoder: Decoder,
    wire: Wire,
    silent: bool,
}

impl Sensor {
    /// A sensor that has had power for a while.
    pub fn new(model: &Model) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(model.seed);
        Self {
            chip: Chip::new(model, rng.random()),
            firmware: Firmware::new(model, &mut rng),
            printer: None,
            decoder: Decoder::default(),
            wire: Wire::new(model.baud, rng.random()),
            silent: false,
        }
    }

    /// A sensor that measures every `model.refresh_period` by its own clock, and sends each sample as
    /// [a line of text](hotstick_drivers::text_magnetometer). Its counter wraps within 20 s.
    pub fn sending_text(model: &Model) -> Self {
        let speed = 1.0 + model.clock_error_ppm * 1e-6;
        let mut sensor = Self::new(&Model { refresh_period: model.refresh_period.div_f64(speed), ..*model });
        let first_count = u32::MAX - (model.seed % 20_000_000) as u32;
        sensor.printer = Some(Printer { first_count, counts_per_s: 1e6 * speed });
        sensor.chip.range_gauss = 16;
        sensor
    }

    /// Takes bytes from the host, at the time to which the sensor was last advanced.
    pub fn receive(&mut self, bytes: &[u8]) {
        if self.printer.is_some() {
            return;
        }
        self.wire.receive(bytes, REQUEST_TIMEOUT, |wire, heard| {
            let Heard::Byte(byte, at) = heard else { return self.decoder.clear() };
            let mut input = &[byte][..];
            while let Some(request) = self.decoder.decode(&mut input) {
                self.firmware.answer(request, &mut self.chip, |reply| wire.send(at, reply));
            }
        });
    }

    /// Runs until `now`. `field_ut` gives the true field in the sensor's frame, in µT, at an instant
    /// since the last call.
    pub fn advance(&mut self, now: Duration, mut field_ut: impl FnMut(Duration) -> Vector3<f64>) {
        if let Some(printer) = &self.printer {
            printer.advance(now, &mut self.chip, &mut self.wire, &mut field_ut);
            return self.wire.advance(now);
        }
        while self.firmware.next_tick_at() <= now {
            let at = self.firmware.next_tick_at();
            self.chip.advance(at, &mut field_ut);
            self.firmware.tick(&self.chip, |packet| self.wire.send_unless_behind(at, packet));
        }
        self.chip.advance(now, &mut field_ut);
        self.wire.advance(now);
    }

    /// The next bytes that have reached the host. Call it until it returns `None`.
    pub fn transmit(&mut self) -> Option<Chunk> {
        while self.silent && self.wire.transmit().is_some() {}
        self.wire.transmit()
    }

    /// The fault `mag-silent`: nothing more reaches the host.
    pub fn silence(&mut self) {
        self.silent = true;
    }

    /// The fault `mag-frozen`: packets go on and are counted, but the field in them never changes.
    pub fn freeze(&mut self) {
        self.chip.frozen = true;
    }

    /// The fault `serial-noise`: this share of the bytes is corrupted, in both directions.
    pub fn set_noise(&mut self, share: f64) {
        self.wire.set_noise(share);
    }
}
