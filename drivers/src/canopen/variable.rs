//! A number in a node's dictionary, for mapping into a PDO or for an SDO.

use core::str::FromStr;

use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::Address;
use super::eds::DataType;

/// How a number travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are Rust's types")]
pub enum NumberType {
    U8,
    U16,
    U32,
    I8,
    I16,
    I32,
    F32,
}

/// An object that holds a number. An `f64` holds each of its values exactly.
///
/// ```
/// use hotstick_drivers::canopen::{Address, NumberType, Variable};
///
/// assert_eq!("0x6078/i16".parse(), Ok(Variable::new(Address::new(0x6078, 0), NumberType::I16)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variable {
    /// Where it is.
    pub address: Address,
    /// Its type in the device's manual.
    pub number_type: NumberType,
}

impl Variable {
    /// The number of this type at `address`.
    pub const fn new(address: Address, number_type: NumberType) -> Self {
        Self { address, number_type }
    }

    /// Whether the master's stop, limits or units rest on it, so that nothing else may write it during a run.
    pub fn is_reserved(self) -> bool {
        let is_communication = matches!(self.address.index, 0x1000..=0x1FFF | 0x6007);
        let is_command = matches!(self.address.index, 0x6040 | 0x6060 | 0x6071 | 0x607A | 0x60B0 | 0x60FF);
        let is_interpolation = matches!(self.address.index, 0x60C0..=0x60C4);
        let is_braking = matches!(self.address.index, 0x605A | 0x605E | 0x6072 | 0x6085 | 0x60C6);
        let is_unit = matches!(self.address.index, 0x6076 | 0x607C | 0x607E | 0x6089..=0x6097);
        is_communication || is_command || is_interpolation || is_braking || is_unit
    }

    /// Its type, as a device file has it.
    pub fn data_type(self) -> DataType {
        let size = self.size() as u8;
        match self.number_type {
            NumberType::U8 | NumberType::U16 | NumberType::U32 => DataType::Unsigned(size),
            NumberType::I8 | NumberType::I16 | NumberType::I32 => DataType::Signed(size),
            NumberType::F32 => DataType::Real(size),
        }
    }

    /// In bytes.
    pub(crate) fn size(self) -> usize {
        match self.number_type {
            NumberType::U8 | NumberType::I8 => 1,
            NumberType::U16 | NumberType::I16 => 2,
            NumberType::U32 | NumberType::I32 | NumberType::F32 => 4,
        }
    }

    /// Its entry in a PDO's mapping.
    pub(crate) fn mapped(self) -> u32 {
        self.address.mapped(8 * self.size() as u8)
    }

    /// The value in the low bytes of `bits`.
    pub(crate) fn decode(self, bits: u32) -> f64 {
        match self.number_type {
            NumberType::U8 => (bits as u8).into(),
            NumberType::U16 => (bits as u16).into(),
            NumberType::U32 => bits.into(),
            NumberType::I8 => (bits as i8).into(),
            NumberType::I16 => (bits as i16).into(),
            NumberType::I32 => (bits as i32).into(),
            NumberType::F32 => f32::from_bits(bits).into(),
        }
    }

    /// The nearest value of its type, if `value` is within that type's range.
    pub(crate) fn encode(self, value: f64) -> Option<u32> {
        if self.number_type == NumberType::F32 {
            return Some(value as f32).filter(|value| value.is_finite()).map(f32::to_bits);
        }
        Some(value.round() as i64 as u32).filter(|&bits| self.decode(bits) == value.round())
    }
}

/// A text that names no [`Variable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
#[error(
    "write an object as INDEX[:SUB]/TYPE, in hexadecimal, such as \"0x6078/i16\"; the types are u8, u16, u32, \
     i8, i16, i32 and f32"
)]
#[non_exhaustive]
pub struct ParseVariableError;

impl FromStr for Variable {
    type Err = ParseVariableError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        use NumberType::*;
        let text = text.to_ascii_lowercase();
        let (address, name) = text.split_once('/').ok_or(ParseVariableError)?;
        let (index, sub) = address.split_once(':').unwrap_or((address, "0"));
        let hex = |digits: &str| u16::from_str_radix(digits.trim().trim_start_matches("0x"), 16).ok();
        let types =
            [("u8", U8), ("u16", U16), ("u32", U32), ("i8", I8), ("i16", I16), ("i32", I32), ("f32", F32)];
        let parsed = || {
            let (_, number_type) = types.into_iter().find(|(known, _)| *known == name.trim())?;
            Some(Self::new(Address::new(hex(index)?, hex(sub)?.try_into().ok()?), number_type))
        };
        parsed().ok_or(ParseVariableError)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_travels_unchanged_or_is_refused() {
        let round_trip = |name: &str, value: f64| {
            let variable: Variable = format!("2000:0A / {name}").parse().unwrap();
            variable.encode(value).map(|bits| variable.decode(bits))
        };
        for (name, value) in [("u8", 255.0), ("I16", -32768.0), ("u32", 4_294_967_295.0), ("f32", -1.5)] {
            assert_eq!(round_trip(name, value), Some(value));
        }
        for (name, value) in [("u8", 256.0), ("u16", -1.0), ("i32", 3e9), ("i8", f64::NAN), ("f32", 1e39)] {
            assert_eq!(round_trip(name, value), None, "{name}");
        }
    }

    #[test]
    fn a_text_without_a_type_or_with_a_wide_address_is_refused() {
        for text in ["0x6078", "0x6078/i64", "0x16078/i16", "0x6078:100/i16", "/u8"] {
            assert_eq!(text.parse::<Variable>(), Err(ParseVariableError), "{text}");
        }
    }
}
