//! A decoded message, whatever its format.

use std::borrow::Cow;
use std::fmt;

use serde::{Serialize, Serializer};

use crate::scalar::Numbers;

/// A decoded message or a part of one. It borrows from the message and from its stream.
///
/// In JSON, bytes are hexadecimal text, and the floats that JSON lacks are `"nan"`, `"inf"` and `"-inf"`.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Value<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Uint(u64),
    Float(f64),
    Text(Cow<'a, str>),
    /// A number that is written in hexadecimal, such as a CAN identifier.
    Identifier(u32),
    Bytes(&'a [u8]),
    /// An array of numbers, left packed: it may be a whole point cloud.
    Numbers(Numbers<'a>),
    List(Vec<Value<'a>>),
    /// Named fields, and the name of their type where the format has one.
    Record(&'a str, Vec<(Cow<'a, str>, Value<'a>)>),
}

impl<'a> Value<'a> {
    pub(crate) fn record(fields: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self::Record("", fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    /// A field of a record.
    pub fn get(&self, name: &str) -> Option<&Self> {
        let Self::Record(_, fields) = self else { return None };
        fields.iter().find(|(field, _)| field == name).map(|(_, value)| value)
    }

    /// Any number, as a float.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(number) => Some(number as f64),
            Self::Uint(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }

    /// Text.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

impl From<serde_json::Value> for Value<'_> {
    fn from(json: serde_json::Value) -> Self {
        use serde_json::Value as Json;
        match json {
            Json::Null => Self::Null,
            Json::Bool(flag) => Self::Bool(flag),
            Json::Number(number) => (number.as_i64().map(Self::Int))
                .or(number.as_u64().map(Self::Uint))
                .or(number.as_f64().map(Self::Float))
                .unwrap_or(Self::Null),
            Json::String(text) => Self::Text(text.into()),
            Json::Array(items) => Self::List(items.into_iter().map(Self::from).collect()),
            Json::Object(fields) => Self::Record(
                "",
                fields.into_iter().map(|(name, value)| (name.into(), value.into())).collect(),
            ),
        }
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => out.serialize_none(),
            Self::Bool(flag) => out.serialize_bool(*flag),
            Self::Int(number) => out.serialize_i64(*number),
            Self::Uint(number) => out.serialize_u64(*number),
            Self::Float(number) if number.is_finite() => out.serialize_f64(*number),
            Self::Float(number) if number.is_nan() => out.serialize_str("nan"),
            Self::Float(infinite) => out.collect_str(infinite),
            Self::Text(text) => out.serialize_str(text),
            Self::Identifier(id) => out.collect_str(&format_args!("{id:X}")),
            Self::Bytes(bytes) => out.collect_str(&Hex(bytes)),
            Self::Numbers(numbers) => out.collect_seq(numbers.iter()),
            Self::List(items) => out.collect_seq(items),
            Self::Record(_, fields) => out.collect_map(fields.iter().map(|(name, value)| (name, value))),
        }
    }
}

pub(crate) struct Hex<'a>(pub(crate) &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
        let mut text = [[0; 2]; 256];
        self.0.chunks(text.len()).try_for_each(|bytes| {
            for (pair, byte) in text.iter_mut().zip(bytes) {
                *pair = [DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]];
            }
            f.write_str(str::from_utf8(text[..bytes.len()].as_flattened()).map_err(|_| fmt::Error)?)
        })
    }
}
