//! A serializer that feeds a digest, a word for each number. Unlike a compact wire format it takes all
//! that serde can express: flattened fields, sequences of unknown length, fields that are left out.

use std::fmt::{self, Write};

use serde::ser::{self, Serialize};

use super::Digest;

/// Stands for a field that `skip_serializing_if` left out.
const SKIPPED_FIELD: u64 = u64::from_le_bytes(*b"skipped\0");
// x86-64 and ARM differ in the sign of a NaN that they make, and in which zero `min` and `max` return. So all
// NaNs count as these, and adding zero makes -0 into +0.
const NAN_F32: u32 = 0x7FC0_0000;
const NAN_F64: u64 = 0x7FF8_0000_0000_0000;

/// A message's own `Serialize` failed. The text is dropped, since keeping it would allocate.
#[derive(Debug, thiserror::Error)]
#[error("the value refused to be serialised")]
pub(super) struct Unserializable;

impl ser::Error for Unserializable {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self
    }
}

type Outcome<T = ()> = Result<T, Unserializable>;

pub(super) struct Hasher<'a> {
    digest: &'a mut Digest,
    /// In a sequence of unknown length, a 1 comes before each element and a 0 after the last.
    is_open_ended: bool,
}

impl<'a> Hasher<'a> {
    #[inline]
    pub(super) fn new(digest: &'a mut Digest) -> Self {
        Self { digest, is_open_ended: false }
    }

    #[inline]
    fn after(self, word: impl Into<u64>) -> Self {
        self.digest.add_word(word.into());
        self
    }

    #[inline]
    fn word(self, word: impl Into<u64>) -> Outcome {
        self.digest.add_word(word.into());
        Ok(())
    }

    #[inline]
    fn sequence(self, len: Option<usize>) -> Self {
        Self { is_open_ended: len.is_none(), ..self.after(len.map_or(u64::MAX, |len| len as u64)) }
    }

    #[inline]
    fn part<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome {
        if self.is_open_ended {
            self.digest.add_word(1);
        }
        value.serialize(Hasher::new(self.digest))
    }

    #[inline]
    fn close(self) -> Outcome {
        if self.is_open_ended { self.word(0_u8) } else { Ok(()) }
    }
}

impl Write for Hasher<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().for_each(|byte| self.digest.add_word(byte.into()));
        Ok(())
    }
}

macro_rules! words {
    ($($method:ident($value:ident: $type:ty) => $word:expr;)*) => {$(
        #[inline]
        fn $method(self, $value: $type) -> Outcome {
            self.word($word)
        }
    )*};
}

impl ser::Serializer for Hasher<'_> {
    type Ok = ();
    type Error = Unserializable;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    words! {
        serialize_bool(value: bool) => value;
        serialize_char(value: char) => value;
        serialize_u8(value: u8) => value;
        serialize_u16(value: u16) => value;
        serialize_u32(value: u32) => value;
        serialize_u64(value: u64) => value;
        serialize_i8(value: i8) => value.cast_unsigned();
        serialize_i16(value: i16) => value.cast_unsigned();
        serialize_i32(value: i32) => value.cast_unsigned();
        serialize_i64(value: i64) => value.cast_unsigned();
        serialize_f32(value: f32) => if value.is_nan() { NAN_F32 } else { (value + 0.0).to_bits() };
        serialize_f64(value: f64) => if value.is_nan() { NAN_F64 } else { (value + 0.0).to_bits() };
    }

    fn serialize_u128(self, value: u128) -> Outcome {
        self.after(value as u64).word((value >> 64) as u64)
    }

    fn serialize_i128(self, value: i128) -> Outcome {
        self.serialize_u128(value.cast_unsigned())
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Outcome {
        self.serialize_bytes(text.as_bytes())
    }

    #[inline]
    fn serialize_bytes(self, bytes: &[u8]) -> Outcome {
        let (words, rest) = bytes.as_chunks();
        self.digest.add_word(bytes.len() as u64);
        words.iter().for_each(|word| self.digest.add_word(u64::from_le_bytes(*word)));
        self.word(rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)))
    }

    fn collect_str<T: fmt::Display + ?Sized>(mut self, value: &T) -> Outcome {
        write!(self, "{value}").map_err(|_| Unserializable)?;
        self.word(u64::MAX)
    }

    #[inline]
    fn serialize_none(self) -> Outcome {
        self.word(0_u8)
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        value.serialize(self.after(1_u8))
    }

    #[inline]
    fn serialize_unit(self) -> Outcome {
        Ok(())
    }

    #[inline]
    fn serialize_unit_struct(self, _: &str) -> Outcome {
        Ok(())
    }

    #[inline]
    fn serialize_unit_variant(self, _: &str, variant: u32, _: &str) -> Outcome {
        self.word(variant)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Outcome {
        value.serialize(self)
    }

    #[inline]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        variant: u32,
        _: &str,
        value: &T,
    ) -> Outcome {
        value.serialize(self.after(variant))
    }

    #[inline]
    fn serialize_seq(self, len: Option<usize>) -> Outcome<Self> {
        Ok(self.sequence(len))
    }

    #[inline]
    fn serialize_map(self, len: Option<usize>) -> Outcome<Self> {
        Ok(self.sequence(len))
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Outcome<Self> {
        Ok(self)
    }

    #[inline]
    fn serialize_tuple_struct(self, _: &str, _: usize) -> Outcome<Self> {
        Ok(self)
    }

    #[inline]
    fn serialize_tuple_variant(self, _: &str, variant: u32, _: &str, _: usize) -> Outcome<Self> {
        Ok(self.after(variant))
    }

    #[inline]
    fn serialize_struct(self, _: &str, _: usize) -> Outcome<Self> {
        Ok(self)
    }

    #[inline]
    fn serialize_struct_variant(self, _: &str, variant: u32, _: &str, _: usize) -> Outcome<Self> {
        Ok(self.after(variant))
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

macro_rules! compounds {
    ($($trait:ident { $($method:ident($($name:ty)?)),* $(; $skip:ident)? })*) => {$(
        impl ser::$trait for Hasher<'_> {
            type Ok = ();
            type Error = Unserializable;

            $(#[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? value: &T) -> Outcome {
                self.part(value)
            })*

            $(fn $skip(&mut self, _: &'static str) -> Outcome {
                self.part(&SKIPPED_FIELD)
            })?

            #[inline]
            fn end(self) -> Outcome {
                self.close()
            }
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key(), serialize_value() }
    SerializeStruct { serialize_field(&'static str); skip_field }
    SerializeStructVariant { serialize_field(&'static str); skip_field }
}
