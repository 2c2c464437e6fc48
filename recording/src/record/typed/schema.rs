//! A [`Kind`] in the notation of a `.msg` file.

use std::collections::HashMap;

use super::kind::{Kind, Parts};
use super::{DATA, VARIANT, field_names, snake_case};
use crate::ros::{Wire, definition, with_inner_types};
use crate::scalar::Scalar;

const PACKAGE: &str = "hotstick_msgs";

/// The types of one file, by their full names. Readers take a name to mean one definition throughout.
#[derive(Default)]
pub(crate) struct TypeNames(HashMap<String, String>);

impl TypeNames {
    /// The name of the type of such messages, and its definition as a bag carries it.
    pub(crate) fn define(&mut self, kind: &Kind) -> (String, String) {
        let field = self.field_type(kind);
        let is_message = field.starts_with(PACKAGE) && !field.ends_with(']');
        let name = if is_message { field } else { self.wrapper(&field) }.replacen('/', "/msg/", 1);
        let text = with_inner_types(&name, |name| self.0.get(name).cloned());
        (name, text)
    }

    fn field_type(&mut self, kind: &Kind) -> String {
        match kind {
            Kind::Unknown | Kind::Unit | Kind::Scalar(Scalar::Bool) => "bool".to_owned(),
            Kind::Scalar(Scalar::Int(bytes)) => format!("int{}", 8 * bytes),
            Kind::Scalar(Scalar::Uint(bytes)) => format!("uint{}", 8 * bytes),
            Kind::Scalar(Scalar::Float(bytes)) => format!("float{}", 8 * bytes),
            Kind::Text => "string".to_owned(),
            Kind::Enum(_) if kind.is_name() => "string".to_owned(),
            Kind::Option(inner) if inner.is_name() || matches!(**inner, Kind::Scalar(Scalar::Float(_))) => {
                self.field_type(inner)
            }
            Kind::Option(inner) | Kind::Sequence(inner) => format!("{}[]", self.element_type(inner)),
            Kind::Tuple(items) if items.iter().all(|item| *item == items[0]) => {
                format!("{}[{}]", self.element_type(&items[0]), items.len())
            }
            Kind::Tuple(items) => {
                let fields =
                    (0..).zip(items).map(|(at, item)| format!("{} item_{at}\n", self.field_type(item)));
                let fields = fields.collect();
                self.name("Tuple", fields)
            }
            Kind::Struct(Parts { owner, names, kinds }) => {
                let fields = field_names(names.iter().copied(), "").into_iter().zip(kinds);
                let fields =
                    fields.map(|(name, kind)| format!("{} {name}\n", self.field_type(kind))).collect();
                self.name(owner, fields)
            }
            Kind::Enum(Parts { owner, names, kinds }) => {
                let variants = field_names(names.iter().copied(), VARIANT).into_iter().zip(kinds);
                let contents: String = variants
                    .filter(|(_, kind)| **kind != Kind::Unit)
                    .map(|(name, kind)| format!("{}[] {name}\n", self.element_type(kind)))
                    .collect();
                self.name(owner, format!("string {VARIANT}\n{contents}"))
            }
        }
    }

    /// ROS 2 has no arrays of arrays.
    fn element_type(&mut self, kind: &Kind) -> String {
        let field = self.field_type(kind);
        if field.ends_with(']') { self.wrapper(&field) } else { field }
    }

    fn wrapper(&mut self, field: &str) -> String {
        self.name("Value", format!("{field} {DATA}\n"))
    }

    /// A name for a type with these fields, as other definitions refer to it.
    fn name(&mut self, wanted: &str, fields: String) -> String {
        let capital = |word: &str| word[..1].to_ascii_uppercase() + &word[1..];
        let plain: String = snake_case(wanted).split('_').map(capital).collect();
        let mut name = plain.clone();
        for number in 2.. {
            let full = format!("{PACKAGE}/msg/{name}");
            let is_built_in = definition(&full, Wire::Cdr).is_some();
            if !is_built_in && *self.0.entry(full).or_insert_with(|| fields.clone()) == fields {
                break;
            }
            name = format!("{plain}{number}");
        }
        format!("{PACKAGE}/{name}")
    }
}
