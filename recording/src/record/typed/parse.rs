//! From a decoded message to a serde type.

use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, Error as _, IntoDeserializer, Visitor,
};

use super::transcode::held_by_a_double;
use super::{DATA, VARIANT, field_names};
use crate::Value;

/// The greatest number often stands for "never", and must still do so.
const GREATEST: u64 = held_by_a_double(u64::MAX);

pub(crate) fn parse<T: DeserializeOwned>(value: Value) -> Result<T, Error> {
    T::deserialize(Part(value))
}

struct Part<'a>(Value<'a>);

impl<'a> Part<'a> {
    /// Without the message that was put round a value with no name.
    fn bare(self) -> Value<'a> {
        match self.0 {
            Value::Record(_, mut fields) if fields.len() == 1 && fields[0].0 == DATA => fields.remove(0).1,
            value => value,
        }
    }

    fn items(self) -> Vec<Self> {
        match self.bare() {
            Value::Bytes(bytes) => bytes.iter().map(|&byte| Self(Value::Uint(byte.into()))).collect(),
            Value::Numbers(numbers) => numbers.iter().map(Part).collect(),
            Value::List(items) => items.into_iter().map(Self).collect(),
            Value::Record(_, fields) => fields.into_iter().map(|(_, value)| Self(value)).collect(),
            _ => Vec::new(),
        }
    }
}

impl<'de> IntoDeserializer<'de> for Part<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! bare_values {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            Part(self.bare()).deserialize_any(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Part<'_> {
    type Error = Error;

    bare_values! {
        deserialize_bool deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_u8
        deserialize_u16 deserialize_u32 deserialize_f32 deserialize_f64 deserialize_char deserialize_str
        deserialize_string deserialize_bytes deserialize_byte_buf
    }

    serde::forward_to_deserialize_any!(map identifier ignored_any);

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(flag) => visitor.visit_bool(flag),
            Value::Int(number) => visitor.visit_i64(number),
            Value::Uint(number) => visitor.visit_u64(number),
            Value::Identifier(id) => visitor.visit_u32(id),
            Value::Float(number) => visitor.visit_f64(number),
            Value::Text(text) => visitor.visit_str(&text),
            Value::Bytes(_) | Value::Numbers(_) | Value::List(_) => self.deserialize_seq(visitor),
            Value::Record(_, fields) => visitor
                .visit_map(MapDeserializer::new(fields.into_iter().map(|(name, value)| (name, Part(value))))),
        }
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.bare() {
            Value::Uint(GREATEST) => visitor.visit_u64(u64::MAX),
            value => Part(value).deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let content = match self.bare() {
            Value::Null => None,
            Value::Float(number) if number.is_nan() => None,
            Value::Text(name) if name.is_empty() => None,
            array @ (Value::Bytes(_) | Value::Numbers(_) | Value::List(_)) => Part(array).items().pop(),
            value => Some(Part(value)),
        };
        match content {
            Some(content) => visitor.visit_some(content),
            None => visitor.visit_none(),
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(SeqDeserializer::new(self.items().into_iter()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        wanted: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let Value::Record(_, fields) = self.0 else { return self.deserialize_seq(visitor) };
        let is_as_written = wanted.iter().all(|name| fields.iter().any(|(field, _)| field == name));
        let recorded = if is_as_written { Vec::new() } else { field_names(wanted.iter().copied(), "") };
        visitor.visit_map(MapDeserializer::new(fields.into_iter().map(|(name, value)| {
            let own = recorded.iter().position(|field| *field == name).map(|at| wanted[at].into());
            (own.unwrap_or(name), Part(value))
        })))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let value = self.bare();
        let name =
            value.get(VARIANT).unwrap_or(&value).as_str().ok_or_else(|| Error::custom("it is no enum"))?;
        let index = variants.iter().position(|variant| *variant == name);
        let index = index.ok_or_else(|| Error::unknown_variant(name, variants))?;
        let content = value
            .get(VARIANT)
            .and_then(|_| value.get(&field_names(variants[..=index].iter().copied(), VARIANT)[index]))
            .and_then(|array| Part(array.clone()).items().pop());
        visitor.visit_enum(Variant { name: variants[index], content: content.unwrap_or(Part(Value::Null)) })
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

struct Variant<'a> {
    name: &'static str,
    content: Part<'a>,
}

impl<'de, 'a> de::EnumAccess<'de> for Variant<'a> {
    type Error = Error;
    type Variant = Part<'a>;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Part<'a>), Error> {
        Ok((seed.deserialize(Part(Value::Text(self.name.into())))?, self.content))
    }
}

impl<'de> de::VariantAccess<'de> for Part<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_struct("", fields, visitor)
    }
}
