//! A task's end of the [measurement port](hotstick_drivers::measurement).

use std::time::Duration;

use hotstick_drivers::measurement::{Decoder, Record};
use hotstick_drivers::serial::SerialFault;
use hotstick_executive::{Job, Time};
use serde::{Deserialize, Serialize};

use crate::serial::{SerialPort, drain};

/// A record, placed on the run's clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    /// The instant that it describes: its arrival less its age.
    pub time: Time,
    /// What was measured.
    pub record: Record,
}

/// Reads the measurement port inside whichever task needs it. It does not allocate.
pub struct Measurements {
    port: SerialPort,
    decoder: Decoder,
    newest: Vec<Option<Measurement>>,
}

impl Measurements {
    /// A reader that has heard nothing yet.
    pub fn new(port: SerialPort) -> Self {
        Self { port, decoder: Decoder::default(), newest: vec![None; 1 << u8::BITS] }
    }

    /// Takes in what has arrived, and shows each measurement to `each`. Call it in every job.
    pub fn poll(&mut self, job: &mut Job, mut each: impl FnMut(&Measurement)) -> Result<(), SerialFault> {
        let now = job.now().since_start();
        drain(&mut self.port, job, |mut input| {
            while let Some(record) = self.decoder.decode(&mut input) {
                let measurement = Measurement { time: Time::START + now.saturating_sub(record.age), record };
                each(&measurement);
                self.newest[usize::from(record.id)] = Some(measurement);
            }
        })
    }

    /// The newest values of `id`, if there are `N` of them and they are no older than `max_age`.
    pub fn fresh<const N: usize>(&self, id: u8, now: Time, max_age: Duration) -> Option<[f64; N]> {
        let newest = self.newest[usize::from(id)]?;
        newest.record.values().filter(|_| (now - newest.time).max(newest.record.age) <= max_age)
    }
}
