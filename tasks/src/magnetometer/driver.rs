//! The protocols that a magnetometer can speak, behind one face.

use std::time::Duration;

use hotstick_drivers::lpms::{self, Lpms, Reading};
use hotstick_drivers::serial::{Chunk, wire_time};
use hotstick_drivers::text_magnetometer::{self, TextMagnetometer};

use super::SensorFault;
use super::clock::PacketClock;

/// A line of text is usually this long.
const USUAL_LINE_BYTES: usize = 32;
/// The speed at which [`Settings::latency`](super::Settings::latency) holds for an LPMS's packet.
const USUAL_BAUD: u32 = 115_200;

/// What a sensor speaks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// LPBUS, set up as its link's `lpms` says.
    #[default]
    Lpms,
    /// [Lines of text](hotstick_drivers::text_magnetometer), at the sensor's own rate.
    Text {
        /// The speed of its line, for the time that a sample spends on it.
        baud: u32,
    },
}

impl Protocol {
    /// The rate of the [`ticks`](hotstick_sensing::FieldSample::ticks) from sensors that speak these, which is the
    /// fastest of their counters'.
    pub fn tick_hz(protocols: &[Self]) -> u32 {
        protocols.iter().map(|protocol| protocol.counter_hz()).fold(lpms::COUNTER_HZ, u32::max)
    }

    pub(super) fn counter_hz(self) -> u32 {
        match self {
            Self::Lpms => lpms::COUNTER_HZ,
            Self::Text { .. } => text_magnetometer::COUNTER_HZ,
        }
    }

    pub(super) fn extra_latency(self) -> Duration {
        let Self::Text { baud } = self else { return Duration::ZERO };
        wire_time(USUAL_LINE_BYTES, baud).saturating_sub(wire_time(lpms::FIELD_PACKET_BYTES, USUAL_BAUD))
    }

    pub(super) fn clock(self, rate_hz: u32) -> PacketClock {
        match self {
            Self::Lpms => PacketClock::new(rate_hz),
            Self::Text { .. } => PacketClock::free_running(rate_hz, self.counter_hz()),
        }
    }
}

pub(super) enum Driver {
    Lpms(Box<Lpms>),
    Text(Box<TextMagnetometer>),
}

impl Driver {
    pub(super) fn new(protocol: Protocol, settings: lpms::Settings) -> Self {
        match protocol {
            Protocol::Lpms => Self::Lpms(Box::new(Lpms::new(settings))),
            Protocol::Text { .. } => Self::Text(Box::default()),
        }
    }

    pub(super) fn receive(&mut self, input: &mut &[u8]) -> Option<Reading> {
        match self {
            Self::Lpms(driver) => driver.receive(input),
            Self::Text(driver) => driver.receive(input),
        }
    }

    /// The request to send now, if any.
    pub(super) fn poll(&mut self, now: Duration) -> Option<Chunk> {
        match self {
            Self::Lpms(driver) => return driver.poll(now),
            Self::Text(driver) => driver.poll(now),
        }
        None
    }

    pub(super) fn is_streaming(&self) -> bool {
        match self {
            Self::Lpms(driver) => driver.is_streaming(),
            Self::Text(driver) => driver.is_streaming(),
        }
    }

    pub(super) fn error(&self) -> Option<SensorFault> {
        match self {
            Self::Lpms(driver) => driver.error().map(SensorFault::Lpms),
            Self::Text(driver) => driver.error().map(SensorFault::Text),
        }
    }
}
