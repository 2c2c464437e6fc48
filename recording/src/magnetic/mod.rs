//! Magnetometer samples and joint states, from the messages of any log.

mod flight;
mod names;
mod roster;
mod sensor;
mod table;
mod unit;

pub use sensor::Sensor;
pub use unit::FieldUnit;

use self::flight::Compass;
use self::roster::{Roster, Stamps};
use self::table::{Group, Report};
use crate::codec::Codec;
use crate::error::{Result, quoted};
use crate::formats::csv::Columns;
use crate::occurrences::Occurrences;
use crate::ros::{COUNTER, JOINT_STATE, MAGNETIC_FIELD, RosCodec, TICKS};
use crate::table::Cells;
use crate::{Clock, Message};

/// The name of a sensor whose table gives it none.
const UNNAMED: &str = "mag";

pub(crate) fn is_known(key: &str) -> bool {
    names::meaning(key).is_some()
}

/// A sensor's place in the base frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// In metres.
    pub position: [f64; 3],
    /// A quaternion: x, y, z, w.
    pub rotation: [f64; 4],
}

/// Something that a localizer can use. Stamps are in nanoseconds.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Reading {
    /// A sample of one of [`Readings::sensors`], in that sensor's frame and unit. `ticks` is the
    /// sensor's own counter.
    Field { stamp: i64, sensor: usize, field: [f64; 3], pose: Option<Pose>, ticks: Option<u32> },
    /// The positions of named joints.
    Joints { stamp: i64, positions: Vec<(String, f64)> },
}

/// Finds the [`Reading`]s in the messages of one log.
#[derive(Clone, Default)]
pub struct Readings {
    roster: Roster,
    /// The sensors in a row, for each table by the fingerprint of its header.
    groups: Vec<(u64, Vec<Group>)>,
    unreadable: Occurrences,
    /// The latest row, kept for its memory.
    cells: Cells,
}

impl Readings {
    /// Follows the sensors with these names, in this order, or else all in the order in which they
    /// are met. A `unit` overrides the log's.
    pub fn new(names: &[String], unit: Option<FieldUnit>, clock: Clock) -> Self {
        let sensors = names.iter().map(|name| Sensor::new(name.clone(), unit)).collect();
        Self { roster: Roster { clock, unit, is_closed: !names.is_empty(), sensors }, ..Self::default() }
    }

    /// The sensors so far.
    pub fn sensors(&self) -> &[Sensor] {
        &self.roster.sensors
    }

    /// What the user should know about the samples so far.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let unitless = self.sensors().iter().find(|sensor| sensor.unit.is_none() && sensor.samples > 0);
        let unitless = unitless.map(|sensor| {
            format!(
                "the field's unit is not stated ({} reads {:.3e} on average), so it can give phasors but \
                 no fix; if you know the unit, give --field-unit",
                quoted(&sensor.name),
                sensor.mean_size()
            )
        });
        self.sensors()
            .iter()
            .flat_map(Sensor::warnings)
            .chain(unitless)
            .chain(self.unreadable.unreadable_messages())
    }

    /// Hands what a message holds to `take`. Without a stamp, a sample is only counted. A binary
    /// message that cannot be decoded is left out, with a warning.
    pub fn read(&mut self, message: &Message, take: &mut dyn FnMut(Reading)) -> Result<()> {
        let stream = message.stream;
        if let Some(columns) = stream.codec_as::<Columns>() {
            return self.read_row(message, columns, take).map_err(|error| message.locate(error));
        }
        let ros = stream.codec_as::<RosCodec>();
        let is_ticks = ros.is_some() && stream.type_name() == COUNTER && stream.name().ends_with(TICKS);
        let compass = Compass::of(stream);
        let holds = |type_name| ros.is_some_and(|ros| ros.layout.holds(type_name));
        if !(is_ticks || compass.is_some() || holds(MAGNETIC_FIELD) || holds(JOINT_STATE)) {
            return Ok(());
        }
        let Some(value) = self.unreadable.decode_or_note(message)? else { return Ok(()) };
        let outcome = match compass {
            Some(compass) => self.roster.read_compass(message, compass, &value, take),
            None if is_ticks => {
                self.roster.read_ticks(message, &value);
                Ok(())
            }
            None => self.roster.read_value(message, &value, stream.name(), take),
        };
        outcome.map_err(|error| message.locate(error))
    }

    fn read_row(
        &mut self,
        message: &Message,
        columns: &Columns,
        take: &mut dyn FnMut(Reading),
    ) -> Result<()> {
        let table = columns.fingerprint();
        if !self.groups.iter().any(|(known, _)| *known == table) {
            self.groups.push((table, table::groups(columns, self.roster.unit.is_some())?));
        }
        let Some((_, groups)) =
            self.groups.iter().find(|(known, groups)| *known == table && !groups.is_empty())
        else {
            return Ok(());
        };
        self.cells.restore(message.data);
        for group in groups {
            let joined;
            let name = match (columns.sensor.map(|_| message.stream.name()), group.sensor.as_str()) {
                (None, "") => UNNAMED,
                (None, name) | (Some(name), "") => name,
                (Some(row), group) => {
                    joined = format!("{row}.{group}");
                    &joined
                }
            };
            let Some(sensor) = self.roster.find(name, group.unit)? else { continue };
            match group.read(columns, &self.cells)? {
                Report::Absent => {}
                Report::Missing => self.roster.miss(sensor, message),
                Report::Sample(field, pose) => {
                    self.roster.add(sensor, Stamps::of(message), field, pose, take)
                }
            }
        }
        Ok(())
    }
}
