//! The fittings on the simulated line, and how many obstacles a mission is to cross.

use std::ops::Deref;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;

use super::Crossing;
use crate::Document;

const EXAMPLE: &str = r#"["damper", "clamp", "damper"]"#;

/// A kind of obstacle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fitting {
    /// A vibration damper.
    Damper,
    /// A suspension clamp under its insulator string.
    Clamp,
}

/// The fittings in the order in which the robot meets them. It reads as a slice.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    fittings: [Fitting; Self::CAPACITY],
    len: usize,
}

impl Course {
    /// The most fittings.
    pub const CAPACITY: usize = 64;
}

impl Deref for Course {
    type Target = [Fitting];

    fn deref(&self) -> &[Fitting] {
        &self.fittings[..self.len]
    }
}

impl<'de> Deserialize<'de> for Course {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let Value::Array(names) = Value::deserialize(input)? else {
            return Err(Error::custom(format!("must be a list with each name in quotes, such as {EXAMPLE}")));
        };
        let (len, most) = (names.len(), Self::CAPACITY);
        if len > most {
            return Err(Error::custom(format!("has {len} fittings, and the most is {most}")));
        }
        let mut fittings = [Fitting::Damper; Self::CAPACITY];
        for ((number, name), fitting) in (1..).zip(names).zip(&mut fittings) {
            let unknown = format!(r#"fitting {number} is {name}, and must be "damper" or "clamp""#);
            *fitting = Fitting::deserialize(name).map_err(|_| Error::custom(unknown))?;
        }
        Ok(Self { fittings, len })
    }
}

/// Reads `crossing.obstacles`.
pub(super) fn count<'de, D: Deserializer<'de>>(input: D) -> Result<u16, D::Error> {
    let count = match Value::deserialize(input)? {
        Value::String(word) if word == "all" || word == "auto" => Some(Crossing::ALL),
        Value::Integer(count) => u16::try_from(count).ok(),
        Value::Float(count) if count.fract() == 0.0 => u16::try_from(count as i64).ok(),
        _ => None,
    };
    count
        .filter(|&count| count > 0)
        .ok_or_else(|| Error::custom(r#"must be from 1 to 65535, "all" or "auto""#))
}

/// What "auto" stands for in `crossing.obstacles`, if the line is simulated and has any fitting.
pub(crate) fn simulated_count(document: &Document) -> Option<i64> {
    let text = |path: &[&str]| document.get(path)?.as_str();
    let is_simulated = ["", crate::SIMULATED_PORT].contains(&text(&["measurement", "port"])?);
    let fittings = document.get(&["sim", "course"])?.as_array()?.len();
    (is_simulated && fittings > 0 && text(&["crossing", "obstacles"])? == "auto").then_some(fittings as i64)
}
