//! Numbers with a unit or a range, for `#[serde(deserialize_with)]`.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// Past this, a value is a typing mistake in any of our units.
const LARGEST: f64 = 1e7;
const SECOND_NS: u64 = 1_000_000_000;

fn within<'de, D: Deserializer<'de>>(
    input: D,
    range: RangeInclusive<f64>,
    wanted: &str,
) -> Result<f64, D::Error> {
    let value = f64::deserialize(input)?;
    if range.contains(&value) {
        Ok(value)
    } else {
        let is_long = value != 0.0 && !(1e-9..1e12).contains(&value.abs());
        let value = if is_long { format!("{value:e}") } else { value.to_string() };
        Err(Error::custom(format!("must be {wanted}, not {value}")))
    }
}

pub(crate) fn positive<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    within(input, 1e-9..=LARGEST, "above zero (and at most 1e7)")
}

pub(crate) fn not_negative<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    within(input, 0.0..=LARGEST, "zero or more (and at most 1e7)")
}

/// Zero stands for none.
pub(crate) fn unless_zero<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    not_negative(input).map(|value| (value > 0.0).then_some(value))
}

pub(crate) fn baud<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    Some(u32::deserialize(input)?).filter(|&baud| baud > 0).ok_or_else(|| Error::custom("must be above zero"))
}

pub(crate) fn seconds<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    positive(input).map(|seconds| from_millis(seconds * 1e3))
}

pub(crate) fn millis<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    within(input, 1e-3..=LARGEST, "from 0.001 to 1e7 ms").map(from_millis)
}

pub(crate) fn millis_or_zero<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    not_negative(input).map(from_millis)
}

fn from_millis(millis: f64) -> Duration {
    Duration::from_nanos((millis * 1e6).round() as u64)
}

/// An empty text stands for none.
pub(crate) fn optional<'de, D: Deserializer<'de>, T: From<String>>(input: D) -> Result<Option<T>, D::Error> {
    String::deserialize(input).map(|text| (!text.is_empty()).then(|| text.into()))
}

pub(crate) fn false_if_auto<'de, D: Deserializer<'de>>(input: D) -> Result<bool, D::Error> {
    match toml::Value::deserialize(input)? {
        toml::Value::Boolean(value) => Ok(value),
        toml::Value::String(word) if word == "auto" => Ok(false),
        _ => Err(Error::custom("must be true, false or \"auto\"")),
    }
}

/// The period of a rate in hertz. A rounded one would drift against the other tasks.
pub(crate) fn period<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    let hertz = within(input, 0.01..=100_000.0, "from 0.01 to 100000 Hz")?;
    let nanos = SECOND_NS as f64 / hertz;
    if (nanos - nanos.round()).abs() < 1e-3 {
        return Ok(Duration::from_nanos(nanos.round() as u64));
    }
    let is_exact = |rate: &u64| SECOND_NS.is_multiple_of(*rate);
    let below = (1..=hertz as u64).rev().find(is_exact).map_or(0.01, |rate| rate as f64);
    let above = (hertz as u64 + 1..).find(is_exact).unwrap_or(SECOND_NS);
    Err(Error::custom(format!("{hertz} Hz has no period in whole nanoseconds; use {below} or {above}")))
}
