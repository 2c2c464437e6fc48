//! The tables of every robot that rides the line.

#![expect(missing_docs, reason = "the built-in profiles document each key")]

use std::time::Duration;

use serde::Deserialize;

use crate::value;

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
