//! Finds what a type is made of, by letting it deserialise itself from made-up values.

use serde::de::value::{Error, U32Deserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Error as _, Visitor};

use crate::scalar::Scalar;

/// A level may become two in ROS 2's terms, and must stay within [`NESTING`](crate::limits::NESTING).
const DEEPEST: usize = 15;

/// What a type is made of.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Kind {
    /// Not looked at yet.
    #[default]
    Unknown,
    Unit,
    Scalar(Scalar),
    Text,
    Option(Box<Kind>),
    Sequence(Box<Kind>),
    Tuple(Vec<Kind>),
    Struct(Parts),
    Enum(Parts),
}

/// The fields of a struct, or the variants of an enum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parts {
    pub(super) owner: &'static str,
    pub(super) names: &'static [&'static str],
    pub(super) kinds: Vec<Kind>,
}

impl Parts {
    fn new(owner: &'static str, names: &'static [&'static str]) -> Self {
        Self { owner, names, kinds: vec![Kind::Unknown; names.len()] }
    }
}

impl Kind {
    /// `None` for a type that must see a value to know its fields, or that refuses the made-up ones.
    pub(crate) fn of<T: DeserializeOwned>() -> Option<Self> {
        let mut kind = Self::Unknown;
        // Each round enters one more variant of each enum.
        while !kind.is_known() {
            let before = kind.clone();
            T::deserialize(Tracer { kind: &mut kind, name: "", depth: 0 }).ok()?;
            if kind == before {
                return None;
            }
        }
        Some(kind)
    }

    /// Whether it is an enum whose variants carry nothing.
    pub(super) fn is_name(&self) -> bool {
        matches!(self, Self::Enum(variants) if variants.kinds.iter().all(|kind| *kind == Self::Unit))
    }

    fn is_known(&self) -> bool {
        match self {
            Self::Unknown => false,
            Self::Unit | Self::Scalar(_) | Self::Text => true,
            Self::Option(inner) | Self::Sequence(inner) => inner.is_known(),
            Self::Tuple(kinds) | Self::Struct(Parts { kinds, .. }) | Self::Enum(Parts { kinds, .. }) => {
                kinds.iter().all(Self::is_known)
            }
        }
    }

    fn inner(&mut self) -> &mut [Kind] {
        match self {
            Self::Option(inner) | Self::Sequence(inner) => std::slice::from_mut(inner),
            Self::Tuple(kinds) | Self::Struct(Parts { kinds, .. }) | Self::Enum(Parts { kinds, .. }) => kinds,
            _ => &mut [],
        }
    }
}

/// Notes in `kind` what is asked of it.
struct Tracer<'a> {
    kind: &'a mut Kind,
    /// Of the variant that it is the content of.
    name: &'static str,
    depth: usize,
}

impl<'a> Tracer<'a> {
    /// Notes that it is `found`, and gives what is within.
    fn enter(self, found: Kind) -> Result<Within<'a>, Error> {
        if self.depth > DEEPEST {
            return Err(Error::custom("it nests too deep"));
        }
        if *self.kind == Kind::Unknown {
            *self.kind = found;
        }
        Ok(Within { kinds: self.kind.inner().iter_mut(), depth: self.depth + 1 })
    }
}

struct Within<'a> {
    kinds: std::slice::IterMut<'a, Kind>,
    depth: usize,
}

impl<'a> Iterator for Within<'a> {
    type Item = Tracer<'a>;

    fn next(&mut self) -> Option<Tracer<'a>> {
        Some(Tracer { kind: self.kinds.next()?, name: "", depth: self.depth })
    }
}

impl<'de> de::SeqAccess<'de> for Within<'_> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Error> {
        self.next().map(|tracer| seed.deserialize(tracer)).transpose()
    }
}

fn has_no_layout() -> Error {
    Error::custom("it has no fixed layout")
}

/// The made-up number is one, since some types refuse zero.
macro_rules! leaves {
    ($($method:ident: $kind:expr, $visit:ident($($value:expr)?);)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.enter($kind)?;
            visitor.$visit($($value)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Tracer<'_> {
    type Error = Error;

    leaves! {
        deserialize_bool: Kind::Scalar(Scalar::Bool), visit_bool(false);
        deserialize_i8: Kind::Scalar(Scalar::Int(1)), visit_i8(1);
        deserialize_i16: Kind::Scalar(Scalar::Int(2)), visit_i16(1);
        deserialize_i32: Kind::Scalar(Scalar::Int(4)), visit_i32(1);
        deserialize_i64: Kind::Scalar(Scalar::Int(8)), visit_i64(1);
        deserialize_u8: Kind::Scalar(Scalar::Uint(1)), visit_u8(1);
        deserialize_u16: Kind::Scalar(Scalar::Uint(2)), visit_u16(1);
        deserialize_u32: Kind::Scalar(Scalar::Uint(4)), visit_u32(1);
        deserialize_u64: Kind::Scalar(Scalar::Uint(8)), visit_u64(1);
        deserialize_f32: Kind::Scalar(Scalar::Float(4)), visit_f32(1.0);
        deserialize_f64: Kind::Scalar(Scalar::Float(8)), visit_f64(1.0);
        deserialize_char: Kind::Text, visit_char('a');
        deserialize_str: Kind::Text, visit_str("");
        deserialize_string: Kind::Text, visit_str("");
        deserialize_bytes: Kind::Sequence(Box::new(Kind::Scalar(Scalar::Uint(1)))), visit_bytes(&[]);
        deserialize_byte_buf: Kind::Sequence(Box::new(Kind::Scalar(Scalar::Uint(1)))), visit_bytes(&[]);
        deserialize_unit: Kind::Unit, visit_unit();
    }

    serde::forward_to_deserialize_any!(map identifier ignored_any);

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(has_no_layout())
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self.enter(Kind::Option(Box::default()))?.next().ok_or_else(has_no_layout)?)
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.enter(Kind::Sequence(Box::default()))?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        let found = if length == 0 { Kind::Unit } else { Kind::Tuple(vec![Kind::Unknown; length]) };
        visitor.visit_seq(self.enter(found)?)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let found = if fields.is_empty() { Kind::Unit } else { Kind::Struct(Parts::new(name, fields)) };
        visitor.visit_seq(self.enter(found)?)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let mut within = self.enter(Kind::Enum(Parts::new(name, variants)))?;
        let index = within.kinds.as_slice().iter().position(|kind| !kind.is_known()).unwrap_or(0);
        let (content, name) = within.nth(index).zip(variants.get(index)).ok_or_else(has_no_layout)?;
        visitor.visit_enum(Variant { index: index as u32, content: Tracer { name, ..content } })
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

struct Variant<'a> {
    index: u32,
    content: Tracer<'a>,
}

impl<'de, 'a> de::EnumAccess<'de> for Variant<'a> {
    type Error = Error;
    type Variant = Tracer<'a>;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Tracer<'a>), Error> {
        Ok((seed.deserialize(U32Deserializer::<Error>::new(self.index))?, self.content))
    }
}

impl<'de> de::VariantAccess<'de> for Tracer<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.enter(Kind::Unit).map(drop)
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let name = self.name;
        self.deserialize_struct(name, fields, visitor)
    }
}
