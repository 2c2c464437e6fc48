//! The tables of every robot that rides the line.

#![expect(missing_docs, reason = "the built-in profiles document each key")]

use std::time::Duration;

use serde::Deserialize;

use crate::{Problem, value};

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Claws {
    pub node: u8,
    #[serde(rename = "settle_ms", deserialize_with = "value::millis")]
    pub settle: Duration,
    #[serde(rename = "timeout_s", deserialize_with = "value::seconds")]
    pub timeout: Duration,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Wheels {
    #[serde(deserialize_with = "value::positive")]
    pub radius_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub speed_m_s: f64,
    #[serde(deserialize_with = "value::positive")]
    pub acceleration_m_s2: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Measurement {
    #[serde(deserialize_with = "value::optional")]
    pub port: Option<String>,
    #[serde(deserialize_with = "value::baud")]
    pub baud: u32,
    #[serde(rename = "max_age_ms", deserialize_with = "value::millis")]
    pub max_age: Duration,
}

/// Checks that `range` runs upward within `bounds`.
pub(super) fn validate_range(key: &str, [low, high]: [f64; 2], bounds: [f64; 2]) -> Result<(), Problem> {
    Problem::unless(
        bounds[0] <= low && low <= high && high <= bounds[1],
        &[key],
        format_args!("must be a least and a greatest value, from {} to {}", bounds[0], bounds[1]),
    )
}

/// Checks that each key's lengths are of a size that a robot on a line can meet.
pub(super) fn validate_lengths(keys: &[(&str, &[f64])]) -> Result<(), Problem> {
    keys.iter().try_for_each(|(key, lengths)| {
        let is_plausible = lengths.iter().all(|length| (0.0..=5.0).contains(length));
        Problem::unless(is_plausible, &[key], "must be from 0 to 5 m")
    })
}
