//! Angles and lengths as people type them.

use std::f64::consts::PI;
use std::str::FromStr;

/// What a joint's position is in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    Radian,
    Metre,
}

impl Unit {
    pub(super) fn symbol(self) -> &'static str {
        if self == Self::Radian { "rad" } else { "m" }
    }

    /// The unit that `name` is a multiple of, and how much of it.
    pub(super) fn named(name: &str) -> Option<(Self, f64)> {
        Some(match name.to_lowercase().as_str() {
            "rad" | "radian" | "radians" => (Self::Radian, 1.0),
            "mrad" => (Self::Radian, 1e-3),
            "deg" | "degree" | "degrees" | "°" | "º" => (Self::Radian, PI / 180.0),
            "m" => (Self::Metre, 1.0),
            "cm" => (Self::Metre, 1e-2),
            "mm" => (Self::Metre, 1e-3),
            _ => return None,
        })
    }

    /// With the figure in degrees or millimetres beside it.
    pub(super) fn show(self, value: f64) -> String {
        match self {
            Self::Radian => format!("{value:.4} rad ({:.2}°)", value.to_degrees()),
            Self::Metre => format!("{value:.4} m ({:.1} mm)", value * 1e3),
        }
    }
}

/// An angle or a length. Without a unit it is in that of its joint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Amount {
    /// In radians or metres.
    pub(super) value: f64,
    pub(super) unit: Option<Unit>,
}

impl FromStr for Amount {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let text = typed.trim().replace('−', "-");
        let (number, name) =
            text.split_at(text.trim_end_matches(|c: char| c.is_alphabetic() || c == '°').len());
        let number = number.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        let number = number.ok_or_else(|| format!("`{typed}` is no amount such as 0.1, 5deg or 20mm"))?;
        if name.is_empty() {
            return Ok(Self { value: number, unit: None });
        }
        let unknown = || format!("`{name}` is no unit here; they are rad, mrad, deg, m, cm and mm");
        let (unit, scale) = Unit::named(name).ok_or_else(unknown)?;
        Ok(Self { value: number * scale, unit: Some(unit) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_amount_is_read_with_or_without_a_unit() {
        let read = |text: &str| text.parse::<Amount>().ok().map(|amount| (amount.value, amount.unit));
        assert_eq!(read("1e-2"), Some((0.01, None)));
        assert_eq!(read("−90 DEG"), Some((-PI / 2.0, Some(Unit::Radian))));
        assert_eq!(read("+180°"), Some((PI, Some(Unit::Radian))));
        assert_eq!(read("20mm"), Some((0.02, Some(Unit::Metre))));
        for bad in ["", "deg", "5 turns", "nan", "inf", "1e999", "0,5"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }
}
