//! How a value from outside is written in a journal.
//!
//! Most go as postcard, which is small and quick, but cannot carry what serde has to look at before it
//! knows the type: tagged and untagged enums, flattened fields, fields that are left out. Such a value
//! goes as CBOR, behind a mark and its length.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Digest;

const CBOR_MARK: [u8; 8] = *b"\xD9\xD9\xF7CBOR\xFF";
const HEADER_BYTES: usize = CBOR_MARK.len() + size_of::<u32>();

/// Writes `value` at the start of `buffer`, and gives its length. `None` if it does not fit, or
/// cannot be serialised.
#[inline]
pub(crate) fn encode<T: Serialize + DeserializeOwned>(value: &T, buffer: &mut [u8]) -> Option<usize> {
    match postcard::to_slice(value, buffer) {
        Ok(bytes) if reads_back(bytes, value) => Some(bytes.len()),
        _ => encode_as_cbor(value, buffer),
    }
}

#[inline]
fn reads_back<T: Serialize + DeserializeOwned>(bytes: &[u8], value: &T) -> bool {
    let is_same = |(read, rest): (T, &[u8])| rest.is_empty() && Digest::of(&read) == Digest::of(value);
    !bytes.starts_with(&CBOR_MARK) && postcard::take_from_bytes(bytes).is_ok_and(is_same)
}

#[cold]
fn encode_as_cbor(value: &impl Serialize, buffer: &mut [u8]) -> Option<usize> {
    let (header, mut body) = buffer.split_at_mut_checked(HEADER_BYTES)?;
    let room = body.len();
    cbor4ii::serde::to_writer(&mut body, value).ok()?;
    let length = room - body.len();
    header[..CBOR_MARK.len()].copy_from_slice(&CBOR_MARK);
    header[CBOR_MARK.len()..].copy_from_slice(&u32::try_from(length).ok()?.to_le_bytes());
    Some(HEADER_BYTES + length)
}

/// Whether more bytes could make the mark of these.
pub(crate) fn may_be_cut_mark(bytes: &[u8]) -> bool {
    (1..CBOR_MARK.len()).contains(&bytes.len()) && CBOR_MARK.starts_with(bytes)
}

/// The value at the start of `bytes`, and what follows it.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<(T, &[u8])> {
    let Some(marked) = bytes.strip_prefix(&CBOR_MARK) else { return postcard::take_from_bytes(bytes).ok() };
    let (length, rest) = marked.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    Some((cbor4ii::serde::from_slice(body).ok()?, rest))
}
