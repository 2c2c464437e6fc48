//! An object's value between its bytes and the user's text.

use anyhow::{Context, Result, ensure};
use hotstick_drivers::canopen::cia402::DriveState;
use hotstick_drivers::canopen::eds::DataType;
use hotstick_drivers::canopen::{Address, object};
use serde_json::{Value, json};

pub(super) fn data_type(name: &str) -> Result<DataType, &'static str> {
    let name = name.to_lowercase();
    let (kind, bits) = name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    match (kind, bits.parse::<u8>().unwrap_or(0)) {
        ("u", bits @ (8 | 16 | 24 | 32 | 64)) => Ok(DataType::Unsigned(bits / 8)),
        ("i", bits @ (8 | 16 | 24 | 32 | 64)) => Ok(DataType::Signed(bits / 8)),
        ("f", bits @ (32 | 64)) => Ok(DataType::Real(bits / 8)),
        ("text", 0) => Ok(DataType::Text),
        ("bytes", 0) => Ok(DataType::Bytes),
        _ => Err("choose from u8 to u64, i8 to i64, f32, f64, text and bytes"),
    }
}

/// Of an object that no file describes, by CiA 301 and 402 and the length of its `value`.
pub(super) fn guess_type(address: Address, value: &[u8]) -> DataType {
    let is_signed = match address.index {
        0x6007 | 0x6042..=0x6044 | 0x605A..=0x605E | 0x6060..=0x6064 | 0x6069 | 0x606B | 0x606C => true,
        0x6071 | 0x6074 | 0x6077 | 0x6078 | 0x607A | 0x607C | 0x6098 | 0x60B0..=0x60B2 | 0x60C0 => true,
        0x60F4 | 0x60FA | 0x60FC | 0x60FF => true,
        0x607B | 0x607D | 0x60C1 => address.sub > 0,
        0x60C2 => address.sub == 2,
        _ => false,
    };
    let is_printable = value.iter().take_while(|&&byte| byte != 0).all(|byte| (b' '..=b'~').contains(byte));
    match value.len() as u8 {
        _ if (0x1008..=0x100A).contains(&address.index) => DataType::Text,
        size @ 1..=4 if is_signed => DataType::Signed(size),
        size @ 1..=4 => DataType::Unsigned(size),
        _ if is_printable && value.iter().take(2).all(|&byte| byte != 0) => DataType::Text,
        size @ 8 => DataType::Unsigned(size),
        _ => DataType::Bytes,
    }
}

/// The same, but that one of a maker's own objects is taken to be signed if `typed` is negative.
pub(super) fn guess_type_to_write(address: Address, present: &[u8], typed: &str) -> DataType {
    match guess_type(address, present) {
        DataType::Unsigned(size) if typed.starts_with('-') && (0x2000..0x6000).contains(&address.index) => {
            DataType::Signed(size)
        }
        guess => guess,
    }
}

/// For JSON, and for people.
pub(super) fn decode(bytes: &[u8], data_type: DataType, address: Address) -> (Value, String) {
    // A node need not say how much of a short answer is meant.
    let bytes = &bytes[..data_type.size().unwrap_or(bytes.len()).min(bytes.len())];
    let (raw, digits) = (object::unsigned(bytes), 2 * bytes.len());
    let value = match (data_type, data_type.integer(bytes)) {
        (DataType::Unsigned(_), _) if address == object::STATUSWORD => {
            return (json!(raw), format!("{raw} (0x{raw:0digits$X}): {}", DriveState::of(raw as u16)));
        }
        (_, Some(number)) => return (json!(number), format!("{number} (0x{raw:0digits$X})")),
        (DataType::Real(4), _) => json!(f32::from_bits(raw as u32)),
        (DataType::Real(_), _) => json!(f64::from_bits(raw)),
        (DataType::Text, _) => json!(String::from_utf8_lossy(bytes).trim_end_matches('\0')),
        _ => json!(bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>()),
    };
    let text = value.to_string();
    (value, text)
}

pub(super) fn encode(typed: &str, data_type: DataType) -> Result<Vec<u8>> {
    let real = || {
        typed
            .parse::<f64>()
            .ok()
            .filter(|number| (*number as f32).is_finite())
            .with_context(|| format!("`{typed}` is no number"))
    };
    Ok(match data_type {
        DataType::Unsigned(size) | DataType::Signed(size) => {
            let number = integer(typed)
                .with_context(|| format!("`{typed}` is no whole number, such as 100 or 0x64"))?;
            // Hexadecimal gives a signed number's bits.
            let is_signed = data_type == DataType::Signed(size) && !typed.to_lowercase().starts_with("0x");
            let span = 1i128 << (8 * size);
            let range = if is_signed { -span / 2..span / 2 } else { 0..span };
            ensure!(
                range.contains(&number),
                "it holds {} to {}, and not {typed}",
                range.start,
                range.end - 1
            );
            number.to_le_bytes()[..size.into()].to_vec()
        }
        DataType::Real(4) => (real()? as f32).to_le_bytes().to_vec(),
        DataType::Real(_) => real()?.to_le_bytes().to_vec(),
        DataType::Text => typed.into(),
        DataType::Bytes => {
            let byte = |at: usize| u8::from_str_radix(typed.get(at..at + 2)?, 16).ok();
            let bytes = (0..typed.len()).step_by(2).map(byte).collect::<Option<_>>();
            bytes.with_context(|| format!("`{typed}` is not pairs of hexadecimal digits"))?
        }
    })
}

/// In decimal, or after `0x` or `0b`.
pub(super) fn integer(typed: &str) -> Option<i128> {
    let text = typed.trim().to_lowercase().replace('_', "");
    match text.split_at_checked(2) {
        Some(("0x", digits)) => i128::from_str_radix(digits, 16).ok(),
        Some(("0b", digits)) => i128::from_str_radix(digits, 2).ok(),
        _ => text.parse().ok(),
    }
}
