//! The tables `[axes.NAME]`: drives whose loop the mission closes itself.

#![expect(missing_docs, reason = "the built-in profile documents each key")]

use std::ops::RangeInclusive;

use serde::Deserialize;
use toml::Value;

use crate::{Can, Document, Drive, Encoder, Error, Problem, value};

pub(crate) const TABLE: &str = "axes";
/// A drive's torques are 16-bit thousandths.
const MOST_RATED_TORQUES: f64 = 32.0;

/// The axes that share one bus.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AxesBus {
    /// The name of the bus's table, and of its task.
    pub name: String,
    pub can: Can,
    pub axes: Vec<Axis>,
    /// For each axis, the keys that it shares with an arm's drives.
    pub drives: Vec<Drive>,
}

/// One axis, in radians or metres, seconds, and N m or N.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Axis {
    #[serde(skip)]
    pub name: String,
    bus: String,
    pub node: u8,
    pub control: Control,
    range: Vec<f64>,
    #[serde(deserialize_with = "value::positive")]
    pub max_speed: f64,
    #[serde(deserialize_with = "value::unless_zero")]
    max_acceleration: Option<f64>,
    #[serde(deserialize_with = "value::unless_zero")]
    quick_stop_deceleration: Option<f64>,
    #[serde(deserialize_with = "value::unless_zero")]
    pub max_torque: Option<f64>,
    #[serde(deserialize_with = "value::unless_zero")]
    pub rated_torque: Option<f64>,
    #[serde(deserialize_with = "value::unless_zero")]
    pub inertia: Option<f64>,
    pub counts_per_unit: f64,
    pub zero_offset: f64,
    #[serde(deserialize_with = "value::positive")]
    pub following_error: f64,
    pub reports_velocity: bool,
    #[serde(deserialize_with = "value::unless_zero")]
    pub velocity_counts_per_unit: Option<f64>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub sim: SimAxis,
}

/// What an axis's commands are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Control {
    Position,
    Velocity,
    Torque,
}

/// The table `[axes.NAME.sim]`.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct SimAxis {
    pub start: f64,
    #[serde(deserialize_with = "value::unless_zero")]
    pub inertia: Option<f64>,
    #[serde(deserialize_with = "value::unless_zero")]
    pub rated_torque: Option<f64>,
    #[serde(deserialize_with = "value::not_negative")]
    pub friction: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub damping: f64,
    pub load: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub end_stop: f64,
}

impl Axis {
    /// The whole name of one of its keys.
    pub fn key(&self, key: &str) -> String {
        format!("{TABLE}.{}.{key}", self.name)
    }

    /// Where it may be. An endless axis may be anywhere.
    pub fn range(&self) -> RangeInclusive<f64> {
        match self.range[..] {
            [least, most] => least..=most,
            _ => f64::NEG_INFINITY..=f64::INFINITY,
        }
    }

    /// Of its quick stop. Left out, that takes a tenth of a second, or half the torque if that is gentler.
    pub fn deceleration(&self) -> f64 {
        let usual = (10.0 * self.max_speed).min(self.hardest_braking() / 2.0);
        self.quick_stop_deceleration.unwrap_or(usual.max(self.max_acceleration.unwrap_or(0.0)))
    }

    /// The most at which its setpoints change speed, and at which it slows for the ends of its range.
    pub fn acceleration(&self) -> f64 {
        self.max_acceleration.unwrap_or(self.deceleration() / 2.0)
    }

    fn hardest_braking(&self) -> f64 {
        self.max_torque.zip(self.inertia).map_or(f64::INFINITY, |(torque, inertia)| torque / inertia)
    }

    fn validate(&self, drive: &Drive, can: &Can) -> Result<(), Problem> {
        let unless = |holds: bool, keys: &[&str], cause: &str| {
            let keys: Vec<_> = keys.iter().map(|key| self.key(key)).collect();
            Problem::unless(holds, &keys.iter().map(String::as_str).collect::<Vec<_>>(), cause)
        };
        unless(
            matches!(self.range[..], [least, most] if least < most)
                || (self.range.is_empty() && drive.endless),
            &["range", "endless"],
            "the range needs the least position and then the most, such as [-1.5, 1.5], or else `endless = true`",
        )?;
        unless(
            self.control != Control::Torque || (self.max_torque.is_some() && self.inertia.is_some()),
            &["control", "max_torque", "inertia"],
            "torque control needs `max_torque`, `rated_torque` and `inertia`",
        )?;
        let rated = self.rated_torque.unwrap_or(0.0);
        unless(
            self.max_torque.is_none_or(|torque| (1e-3..=MOST_RATED_TORQUES).contains(&(torque / rated))),
            &["max_torque", "rated_torque"],
            "`max_torque` needs a `rated_torque`, and must be 0.001 to 32 times that",
        )?;
        let (deceleration, hardest) = (self.deceleration(), self.hardest_braking());
        unless(
            self.acceleration() <= deceleration,
            &["quick_stop_deceleration", "max_acceleration"],
            "a stop must brake at least as hard as a move does; lower `max_acceleration`",
        )?;
        unless(
            deceleration <= hardest,
            &["quick_stop_deceleration", "max_acceleration", "max_torque", "inertia"],
            &format!(
                "`max_torque` brakes this `inertia` by at most {hardest:.3} a second squared, not {deceleration}"
            ),
        )?;
        unless(
            !can.home || drive.encoder != Encoder::Incremental || drive.homing_method != 0,
            &["encoder"],
            "homing needs a `homing_method`",
        )
    }
}

impl Document {
    /// The profile's `[axes]`, bus by bus. Most missions have none.
    pub fn axes(&self) -> Result<Vec<AxesBus>, Error> {
        let mut buses: Vec<AxesBus> = Vec::new();
        for (name, _) in tables(self) {
            let table = format!("{TABLE}.{name}");
            let (axis, drive): (Axis, Drive) = (self.value(&table)?, self.value(&table)?);
            let axis = Axis { name: name.clone(), ..axis };
            if self.get(&[&axis.bus, "jobs_per_cycle"]).is_none() {
                let cause = format!("the mission has no bus `{}` for its axes", axis.bus);
                return Err(self.locate(Problem::new(&[&axis.key("bus")], cause)));
            }
            let bus = match buses.iter().position(|bus| bus.name == axis.bus) {
                Some(known) => &mut buses[known],
                None => buses.push_mut(self.empty_bus(&axis.bus)?),
            };
            axis.validate(&drive, &bus.can).map_err(|problem| self.locate(problem))?;
            bus.axes.push(axis);
            bus.drives.push(drive);
        }
        Ok(buses)
    }

    fn empty_bus(&self, name: &str) -> Result<AxesBus, Error> {
        let (can, jobs): (Can, _) = (self.value(name)?, format!("{name}.jobs_per_cycle"));
        Problem::unless(self.value::<u8>(&jobs)? >= 2, &[&jobs], "must be 2 or more")
            .and(can.validate(name))
            .map_err(|problem| self.locate(problem))?;
        Ok(AxesBus { name: name.to_owned(), can, axes: Vec::new(), drives: Vec::new() })
    }
}

fn tables(document: &Document) -> impl Iterator<Item = (&String, &Value)> {
    document.get(&[TABLE]).and_then(Value::as_table).into_iter().flatten()
}

/// The bus of each axis.
pub(crate) fn bus_names(document: &Document) -> Vec<String> {
    tables(document).filter_map(|(_, axis)| Some(axis.get("bus")?.as_str()?.to_owned())).collect()
}
