//! From a log's readings to samples as the localizer takes them.

use std::time::Duration;

use hotstick_recording::magnetic::{FieldUnit, Pose, Reading, Readings, Sensor};
use hotstick_recording::{Clock, Message, ReadError};
use hotstick_sensing::FieldSample;
use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};

use super::arm::Arm;

/// A sensor that steps back by more than this has had its clock set, and is followed from there.
const CLOCK_SET_NS: i64 = 1_000_000_000;

/// Stamps are nanoseconds on the log's clock.
#[derive(Clone, Copy)]
pub(in super::super) struct Sample {
    pub(super) sensor: u8,
    pub(super) stamp: i64,
    /// Later than `stamp` if its pose had to wait for a joint state.
    pub(super) known_at: i64,
    /// In microtesla, if the unit is known.
    pub(super) field: Vector3<f64>,
    pub(super) pose: Option<Isometry3<f64>>,
    pub(super) ticks: Option<u32>,
}

impl Sample {
    /// As the localizer takes it, unless it is from before `origin`.
    pub(super) fn since(self, origin: i64) -> Option<FieldSample> {
        let Self { sensor, stamp, field, pose, ticks, .. } = self;
        let stamp = Duration::from_nanos(stamp.checked_sub(origin)?.try_into().ok()?);
        Some(FieldSample { sensor, stamp, field, ticks, pose })
    }
}

#[derive(Clone)]
pub(super) struct Source {
    readings: Readings,
    tracks: Vec<Track>,
    arm: Option<Arm>,
}

#[derive(Clone)]
struct Track {
    unit: Option<FieldUnit>,
    latest: i64,
}

impl Source {
    pub(super) fn new(sensors: &[Sensor], unit: Option<FieldUnit>, clock: Clock, arm: Option<Arm>) -> Self {
        let names: Vec<String> = sensors.iter().map(|sensor| sensor.name.clone()).collect();
        let tracks = sensors.iter().map(|sensor| Track { unit: sensor.unit, latest: i64::MIN }).collect();
        Self { readings: Readings::new(&names, unit, clock), tracks, arm }
    }

    /// Adds the samples that are complete with this message.
    pub(super) fn read(&mut self, message: &Message, samples: &mut Vec<Sample>) -> Result<(), ReadError> {
        self.readings.read(message, &mut |reading| match (reading, &mut self.arm) {
            (Reading::Field { stamp, sensor, field, pose, ticks }, arm) => {
                let track = &mut self.tracks[sensor];
                if (1..=CLOCK_SET_NS).contains(&track.latest.saturating_sub(stamp)) {
                    return;
                }
                track.latest = stamp;
                let field = Vector3::from(field) * track.unit.map_or(1.0, FieldUnit::microtesla);
                let pose = track.unit.and(pose).map(isometry);
                let sample = Sample { sensor: sensor as u8, stamp, known_at: stamp, field, pose, ticks };
                match arm {
                    Some(arm) => arm.add_sample(sample, samples),
                    None => samples.push(sample),
                }
            }
            (Reading::Joints { stamp, positions }, Some(arm)) if message.stream.name() == arm.stream => {
                arm.add_joints(stamp, &positions, samples)
            }
            (Reading::Joints { .. }, _) => {}
        })
    }
}

/// Hands a [`Source`]'s samples on in batches.
pub(in super::super) struct Batcher {
    source: Source,
    size: usize,
    held: Vec<Sample>,
}

impl Batcher {
    pub(super) fn new(source: Source, size: usize) -> Self {
        Self { source, size, held: Vec::with_capacity(size) }
    }

    /// The batch that this message fills, if it fills one.
    pub(in super::super) fn read(&mut self, message: &Message) -> Result<Option<Vec<Sample>>, ReadError> {
        self.source.read(message, &mut self.held)?;
        let is_full = self.held.len() >= self.size;
        Ok(is_full.then(|| std::mem::replace(&mut self.held, Vec::with_capacity(self.size))))
    }

    /// The samples that filled no batch.
    pub(in super::super) fn rest(self) -> Vec<Sample> {
        self.held
    }
}

fn isometry(Pose { position, rotation }: Pose) -> Isometry3<f64> {
    Isometry3::from_parts(position.into(), UnitQuaternion::from_quaternion(Quaternion::from(rotation)))
}
