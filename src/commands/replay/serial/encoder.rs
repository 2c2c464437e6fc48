//! From a log's messages to a device's own bytes.

use hotstick_drivers::lpms::COUNTER_HZ;
use hotstick_drivers::text_magnetometer as text;
use hotstick_recording::magnetic::{FieldUnit, Reading, Readings, Sensor};
use hotstick_recording::{Clock, Message, ReadError};

use super::{Protocol, lpms};

pub(in super::super) struct Packet {
    pub(super) port: usize,
    pub(super) bytes: Vec<u8>,
}

pub(in super::super) struct Encoder {
    protocol: Protocol,
    readings: Readings,
    /// For each sensor, and so for each port.
    tracks: Vec<Track>,
}

struct Track {
    microtesla: f64,
    period_ns: i64,
    last_stamp: Option<i64>,
    /// The device's clock. It never steps back, though the log's may, and a loop's does.
    elapsed_ns: i64,
}

pub(super) fn is_from_receiver(type_name: &str) -> bool {
    matches!(type_name, "UBX frame" | "GNSS packet")
}

impl Encoder {
    pub(super) fn new(protocol: Protocol, sensors: &[Sensor], unit: Option<FieldUnit>, clock: Clock) -> Self {
        let names: Vec<_> = sensors.iter().map(|sensor| sensor.name.clone()).collect();
        let track = |sensor: &Sensor| Track {
            microtesla: sensor.unit.map_or(1.0, FieldUnit::microtesla),
            period_ns: sensor.rate_hz().map_or(0, |rate| (1e9 / rate).round() as i64),
            last_stamp: None,
            elapsed_ns: 0,
        };
        Self {
            protocol,
            readings: Readings::new(&names, unit, clock),
            tracks: sensors.iter().map(track).collect(),
        }
    }

    pub(in super::super) fn encode(&mut self, message: &Message) -> Result<Vec<Packet>, ReadError> {
        let mut packets = Vec::new();
        if self.protocol == Protocol::Ubx {
            let is_sent = is_from_receiver(message.stream.type_name());
            packets.extend(is_sent.then(|| Packet { port: 0, bytes: message.data.to_vec() }));
            return Ok(packets);
        }
        self.readings.read(message, &mut |reading| {
            let Reading::Field { stamp, sensor, field, .. } = reading else { return };
            let track = &mut self.tracks[sensor];
            let (elapsed_ns, field_ut) = (track.advance(stamp), field.map(|axis| axis * track.microtesla));
            let bytes = match self.protocol {
                Protocol::Text => text::encode(ticks(elapsed_ns, text::COUNTER_HZ), field_ut).to_vec(),
                _ => lpms::packet(ticks(elapsed_ns, COUNTER_HZ), field_ut),
            };
            packets.push(Packet { port: sensor, bytes });
        })?;
        Ok(packets)
    }
}

impl Track {
    fn advance(&mut self, stamp: i64) -> i64 {
        let step = self.last_stamp.replace(stamp).map_or(0, |last| stamp.saturating_sub(last));
        self.elapsed_ns = self.elapsed_ns.saturating_add(if step < 0 { self.period_ns } else { step });
        self.elapsed_ns
    }
}

/// A counter of 32 bits, which wraps.
fn ticks(elapsed_ns: i64, rate_hz: u32) -> u32 {
    ((i128::from(elapsed_ns) * i128::from(rate_hz) + 500_000_000) / 1_000_000_000) as u32
}
