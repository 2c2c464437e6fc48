//! The magnetometers that have been met, and sorting samples among them.

use super::flight::Compass;
use super::{FieldUnit, Pose, Reading, Sensor};
use crate::error::{ReadError, Result, quoted};
use crate::limits::SENSORS;
use crate::ros::{JOINT_STATE, MAGNETIC_FIELD, TICKS, stamp_of};
use crate::stream::is_named;
use crate::timeline::Standing;
use crate::{Clock, Message, Value};

/// On these topics the spacer rig logs its own amplitudes, in the type of a sensor's samples.
const AMPLITUDE_TOPICS: &str = "/magnetic_vector";

#[derive(Clone, Default)]
pub(super) struct Roster {
    pub(super) clock: Clock,
    pub(super) unit: Option<FieldUnit>,
    pub(super) is_closed: bool,
    pub(super) sensors: Vec<Sensor>,
}

/// A sample's time on the clock in use, and its capture time.
#[derive(Clone, Copy)]
pub(super) struct Stamps {
    stamp: Option<i64>,
    header: Option<i64>,
}

impl Stamps {
    pub(super) fn of(message: &Message) -> Self {
        Self { stamp: message.trusted_stamp(), header: message.header }
    }
}

impl Roster {
    pub(super) fn find(&mut self, name: &str, unit: Option<FieldUnit>) -> Result<Option<usize>> {
        let unit = self.unit.or(unit);
        if let Some(index) = self.sensors.iter().position(|sensor| is_named(name, &sensor.name)) {
            self.sensors[index].unit = unit;
            return Ok(Some(index));
        }
        if self.is_closed || name.starts_with(AMPLITUDE_TOPICS) {
            return Ok(None);
        }
        if self.sensors.len() == SENSORS {
            return Err(ReadError::past_limit(format_args!(
                "{} is one sensor more than the limit of {SENSORS}; choose some with --sensor",
                quoted(name)
            )));
        }
        self.sensors.push(Sensor::new(name.to_owned(), unit));
        Ok(Some(self.sensors.len() - 1))
    }

    pub(super) fn read_ticks(&mut self, message: &Message, value: &Value) {
        let name = message.stream.name().trim_end_matches(TICKS);
        if let Some(sensor) = self.sensors.iter_mut().find(|sensor| is_named(name, &sensor.name)) {
            sensor.ticks = value.get("data").and_then(Value::as_f64).map(|ticks| ticks as u32);
        }
    }

    pub(super) fn read_compass(
        &mut self,
        message: &Message,
        compass: Compass,
        value: &Value,
        take: &mut dyn FnMut(Reading),
    ) -> Result<()> {
        let name = Compass::sensor_name(message.stream, value);
        let Some(sensor) = self.find(&name, Some(compass.unit()))? else { return Ok(()) };
        match compass.field(value) {
            Some(field) => self.add(sensor, Stamps::of(message), field, None, take),
            None => self.miss(sensor, message),
        }
        Ok(())
    }

    pub(super) fn miss(&mut self, sensor: usize, message: &Message) {
        self.sensors[sensor].missing.note(|| message.whereabouts());
    }

    pub(super) fn add(
        &mut self,
        sensor: usize,
        Stamps { stamp, header }: Stamps,
        field: [f64; 3],
        pose: Option<Pose>,
        take: &mut dyn FnMut(Reading),
    ) {
        let counted = &mut self.sensors[sensor];
        counted.count(stamp, field);
        counted.with_pose += u64::from(pose.is_some());
        counted.count_header(header);
        if let Some(stamp) = stamp {
            take(Reading::Field { stamp, sensor, field, pose, ticks: counted.ticks.take() });
        }
    }

    /// Looks through a message, and those within it. `name` is the topic and the way down to `value`.
    pub(super) fn read_value(
        &mut self,
        message: &Message,
        value: &Value,
        name: &str,
        take: &mut dyn FnMut(Reading),
    ) -> Result<()> {
        let header = || stamp_of(value).or(message.header);
        let own = || header().filter(|_| self.clock == Clock::Header).or(message.stamp);
        let stamp = || own().filter(|_| message.standing != Standing::Outlier);
        match value {
            Value::Record(MAGNETIC_FIELD, _) => {
                let stamps = Stamps { stamp: stamp(), header: header() };
                let Some(sensor) = self.find(name, Some(FieldUnit::Tesla))? else { return Ok(()) };
                let axis =
                    |axis| value.get("magnetic_field")?.get(axis)?.as_f64().filter(|part| part.is_finite());
                match ["x", "y", "z"].map(axis) {
                    [Some(x), Some(y), Some(z)] => self.add(sensor, stamps, [x, y, z], None, take),
                    _ => self.miss(sensor, message),
                }
            }
            Value::Record(JOINT_STATE, _) => {
                stamp().zip(joint_positions(value)).into_iter().for_each(|(stamp, positions)| {
                    take(Reading::Joints { stamp, positions });
                });
            }
            Value::Record(_, fields) => {
                for (field, inner) in
                    fields.iter().filter(|(_, inner)| matches!(inner, Value::Record(..) | Value::List(_)))
                {
                    self.read_value(message, inner, &format!("{name}.{field}"), take)?;
                }
            }
            Value::List(items) => {
                for (at, item) in items.iter().enumerate() {
                    self.read_value(message, item, &format!("{name}[{at}]"), take)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn joint_positions(state: &Value) -> Option<Vec<(String, f64)>> {
    let (Value::List(names), Value::Numbers(positions)) = (state.get("name")?, state.get("position")?) else {
        return None;
    };
    names
        .iter()
        .zip(positions.iter())
        .map(|(name, at)| Some((name.as_str()?.to_owned(), at.as_f64()?)))
        .collect()
}
