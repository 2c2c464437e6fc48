//! A camera and an IMU, as far as the measurement port shows them: late and noisy records.

use std::time::Duration;

use hotstick_drivers::measurement::Record;
use hotstick_executive::Job;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::faults::NOISE_SHARE;
use crate::missions::{Line, transmit};
use crate::noise::StandardNormal;
use crate::wire::Wire;

/// From a measurement until its record is sent.
const LATENCY: Duration = Duration::from_millis(10);

/// The far end of the measurement port.
pub struct Perception {
    line: Line,
    wire: Wire,
    random: Pcg64Mcg,
    noise: f64,
    is_silent: bool,
    /// The stretch of time that the present job covers.
    span: [Duration; 2],
}

impl Perception {
    /// Every standard deviation is multiplied by `noise`.
    pub fn new(line: Line, baud: u32, noise: f64, seed: u64) -> Self {
        let mut random = Pcg64Mcg::seed_from_u64(!seed);
        let wire = Wire::new(baud, random.random());
        Self { line, wire, random, noise, is_silent: false, span: [Duration::ZERO; 2] }
    }

    pub(super) fn add_noise(&mut self) {
        self.wire.set_noise(NOISE_SHARE);
    }

    pub(super) fn silence(&mut self) {
        self.is_silent = true;
    }

    pub(super) fn step(&mut self, job: &mut Job, measure: impl FnOnce(&mut Self)) {
        self.span = [self.span[1], job.deadline().since_start()];
        if !self.is_silent {
            measure(self);
        }
        self.wire.advance(self.span[1]);
        transmit(job, &mut self.line, || self.wire.transmit());
    }

    /// Sends record `id` once per `period`. Each true value comes with its standard deviation.
    pub(in crate::missions) fn send(&mut self, id: u8, period: Duration, values: &[(f64, f64)]) {
        let [before, now] = self.span.map(|time| time.as_nanos() / period.as_nanos());
        if now == before {
            return;
        }
        let noisy = |(value, sigma): &(f64, f64)| {
            value + sigma * self.noise * self.random.sample::<f64, _>(StandardNormal)
        };
        if let Some(record) = Record::new(id, LATENCY, values.iter().map(noisy)) {
            self.wire.send(self.span[1] + LATENCY, &record.encode());
        }
    }
}
