//! One entry of a described dictionary: its type, its access and its values.

use super::EdsError;
use super::ini::{self, Field, Section};
use crate::canopen::{Address, object};

/// The type of an entry (CiA 301, table 44).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataType {
    /// An unsigned number, or a boolean, of this many bytes.
    Unsigned(u8),
    /// A signed number of this many bytes.
    Signed(u8),
    /// A floating-point number of this many bytes.
    Real(u8),
    /// A visible string.
    Text,
    /// An octet string, a domain, or a type of the maker's own.
    Bytes,
}

impl DataType {
    fn from_code(code: u16) -> Self {
        match code {
            0x01 | 0x05 => Self::Unsigned(1),
            0x02 => Self::Signed(1),
            0x03 => Self::Signed(2),
            0x04 => Self::Signed(4),
            0x06 => Self::Unsigned(2),
            0x07 => Self::Unsigned(4),
            0x08 => Self::Real(4),
            0x09 => Self::Text,
            0x10 => Self::Signed(3),
            0x11 => Self::Real(8),
            0x12..=0x15 => Self::Signed((code - 0x12) as u8 + 5),
            0x16 => Self::Unsigned(3),
            0x18..=0x1B => Self::Unsigned((code - 0x18) as u8 + 5),
            _ => Self::Bytes,
        }
    }

    /// The length of a value in bytes, if the type fixes it.
    pub fn size(self) -> Option<usize> {
        match self {
            Self::Unsigned(size) | Self::Signed(size) | Self::Real(size) => Some(usize::from(size)),
            Self::Text | Self::Bytes => None,
        }
    }

    /// A value of this type as a whole number, if the type is one.
    pub fn integer(self, value: &[u8]) -> Option<i128> {
        let raw = i128::from(object::unsigned(value));
        match self {
            Self::Unsigned(_) => Some(raw),
            Self::Signed(size) => {
                let unused = 128 - 8 * u32::from(size.clamp(1, 8));
                Some(raw << unused >> unused)
            }
            _ => None,
        }
    }
}

/// What a client may do with an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// `ro` or `const`.
    ReadOnly,
    /// `wo`.
    WriteOnly,
    /// `rw`, `rwr` or `rww`.
    ReadWrite,
}

/// A value as a file gives it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    /// The same for every node, as it travels.
    Fixed(Vec<u8>),
    /// `$NODEID` plus a number.
    PlusNodeId {
        /// What is added to the node id.
        offset: u64,
        /// The length of the value in bytes.
        size: u8,
    },
}

impl Literal {
    /// The value for `node`, as it travels.
    pub fn bytes(&self, node: u8) -> Vec<u8> {
        match *self {
            Self::Fixed(ref bytes) => bytes.clone(),
            Self::PlusNodeId { offset, size } => low_bytes(offset.wrapping_add(node.into()), size),
        }
    }

    pub(super) fn read(field: &Field<'_>, data_type: DataType) -> Result<Option<Self>, EdsError> {
        let text = field.bare_value();
        let (literal, expected) = match data_type {
            DataType::Text => (Some(Self::Fixed(field.value.into())), ""),
            _ if text.is_empty() => return Ok(None),
            DataType::Unsigned(size) | DataType::Signed(size) => {
                let signed = matches!(data_type, DataType::Signed(_));
                (
                    whole(text, size, signed),
                    "a whole number that fits the DataType, such as 100, 0x64 or $NODEID+0x180",
                )
            }
            DataType::Real(size) => (real(text, size), "a number that fits the DataType, such as 1.5"),
            DataType::Bytes => (octets(text), "pairs of hexadecimal digits"),
        };
        literal.map(Some).ok_or_else(|| field.error(expected))
    }
}

fn low_bytes(number: u64, size: u8) -> Vec<u8> {
    number.to_le_bytes().into_iter().take(size.into()).collect()
}

fn whole(text: &str, size: u8, signed: bool) -> Option<Literal> {
    let (mut sum, mut plus_node_id) = (0, false);
    for term in text.strip_prefix('+').unwrap_or(text).split('+').map(str::trim) {
        if term.eq_ignore_ascii_case("$NODEID") { plus_node_id = true } else { sum += ini::integer(term)? }
    }
    // Hexadecimal gives a signed number's bits; decimal gives its value.
    let span = 1i128 << (8 * size);
    let lowest = if signed { -span / 2 } else { 0 };
    let end = if signed && !text.contains(['x', 'X']) { span / 2 } else { span };
    (lowest..end).contains(&sum).then(|| match plus_node_id {
        true => Literal::PlusNodeId { offset: sum as u64, size },
        false => Literal::Fixed(low_bytes(sum as u64, size)),
    })
}

fn real(text: &str, size: u8) -> Option<Literal> {
    if text.contains(['x', 'X']) {
        return whole(text, size, false);
    }
    let fits = |number: &f64| if size == 4 { (*number as f32).is_finite() } else { number.is_finite() };
    let number: f64 = text.parse().ok().filter(fits)?;
    let bits = if size == 4 { (number as f32).to_bits().into() } else { number.to_bits() };
    Some(Literal::Fixed(low_bytes(bits, size)))
}

fn octets(text: &str) -> Option<Literal> {
    let digits = text.trim_start_matches("0x").chars().filter(|c| !c.is_whitespace());
    let digits: Vec<u32> = digits.map(|c| c.to_digit(16)).collect::<Option<_>>()?;
    let byte = |pair: &[u32]| pair.iter().fold(0, |byte, digit| byte << 4 | digit) as u8;
    Some(Literal::Fixed(digits.rchunks(2).rev().map(byte).collect()))
}

/// One sub-index of one object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Where it is.
    pub address: Address,
    /// What the vendor calls it.
    pub name: String,
    /// Its type.
    pub data_type: DataType,
    /// What a client may do with it.
    pub access: Access,
    /// Whether a PDO may carry it.
    pub mappable: bool,
    /// Its value at power-on.
    pub default: Option<Literal>,
    /// The value that a DCF wants written.
    pub configured: Option<Literal>,
    /// The least that may be written.
    pub low_limit: Option<Literal>,
    /// The most that may be written.
    pub high_limit: Option<Literal>,
}

impl Entry {
    /// An entry with no name, value or limit, which no PDO may carry.
    pub fn new(address: Address, data_type: DataType, access: Access) -> Self {
        let (default, configured, low_limit, high_limit) = (None, None, None, None);
        Self {
            address,
            name: String::new(),
            data_type,
            access,
            mappable: false,
            default,
            configured,
            low_limit,
            high_limit,
        }
    }

    /// Sub-index 0 of a compact array.
    pub(super) fn count(index: u16, count: u8) -> Self {
        let entry = Self::new(Address::new(index, 0), DataType::Unsigned(1), Access::ReadOnly);
        Self { default: Some(Literal::Fixed(vec![count])), ..entry }
    }

    pub(super) fn read(address: Address, section: &Section<'_>) -> Result<Self, EdsError> {
        const DOMAIN: i128 = 2;
        // A domain may leave out both its type and its access.
        let domain = section.integer("ObjectType", 0..=255)? == Some(DOMAIN);
        let data_type = match section.integer("DataType", 0..=0xFFFF)? {
            Some(code) => DataType::from_code(code as u16),
            None if domain => DataType::Bytes,
            None => return Err(section.missing("DataType")),
        };
        let access = match section.field("AccessType")? {
            Some(field) => read_access(field)?,
            None if domain => Access::ReadWrite,
            None => return Err(section.missing("AccessType")),
        };
        let literal = |key| section.field(key)?.map_or(Ok(None), |field| Literal::read(field, data_type));
        // Vendors' files are full of defaults and limits that do not fit their types. Those only describe
        // the device, so they are dropped; a value to be written must be right.
        let described = |key| literal(key).unwrap_or(None);
        Ok(Self {
            name: section.field("ParameterName")?.map_or_else(String::new, |field| field.value.into()),
            mappable: section.integer("PDOMapping", 0..=255)?.is_some_and(|flag| flag != 0),
            default: described("DefaultValue"),
            configured: literal("ParameterValue")?,
            low_limit: described("LowLimit"),
            high_limit: described("HighLimit"),
            ..Self::new(address, data_type, access)
        })
    }
}

fn read_access(field: &Field<'_>) -> Result<Access, EdsError> {
    match field.bare_value().to_ascii_lowercase().as_str() {
        "ro" | "const" => Ok(Access::ReadOnly),
        "wo" => Ok(Access::WriteOnly),
        "rw" | "rwr" | "rww" => Ok(Access::ReadWrite),
        _ => Err(field.error("ro, wo, rw, rwr, rww or const")),
    }
}
