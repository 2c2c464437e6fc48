//! Any serde type as a ROS 2 message with typed fields, and back.
//!
//! One value does not show what an empty option or another variant would hold, so the fields are found through the
//! type's `Deserialize`.
//!
//! | Rust | In the message |
//! |---|---|
//! | A struct | Its fields, in snake case |
//! | A tuple or an array | An array; or `item_0`, `item_1` and so on, if they differ in type |
//! | An enum without data | The variant's name |
//! | Any other enum | `variant`, and for each variant with data an array of none or one |
//! | An option | NaN for a float, an empty name for an enum without data, and else an array of none or one |
//! | A bare value, or an array in an array | The field `data` |

mod kind;
mod parse;
mod schema;
mod transcode;

use hotstick_executive::Digest;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(super) use self::kind::Kind;
pub(crate) use self::parse::parse;
pub(super) use self::schema::TypeNames;
use crate::ros::Cdr;

/// The field of a value that has no name of its own.
const DATA: &str = "data";
/// The field that says which variant an enum is.
const VARIANT: &str = "variant";

/// `value` in CDR. `None` if it is not written as `kind` says that it is read, as when it leaves a field out.
pub(super) fn encode<T: Serialize + DeserializeOwned>(kind: &Kind, value: &T) -> Option<Vec<u8>> {
    // Postcard has the values in the order of `kind`, and nothing else.
    let plain = postcard::to_extend(value, Vec::new()).ok()?;
    if digest_of(&postcard::from_bytes::<T>(&plain).ok()?) != digest_of(value) {
        return None;
    }
    let (mut message, mut rest) = (Vec::new(), &plain[..]);
    transcode::transcode(kind, &mut rest, &mut Cdr::begin(&mut message))?;
    rest.is_empty().then_some(message)
}

fn digest_of(value: &impl Serialize) -> Digest {
    let mut digest = Digest::default();
    digest.add(value);
    digest
}

/// Names as ROS 2 allows them for fields, and all different from each other and from `taken`.
fn field_names<'a>(names: impl IntoIterator<Item = &'a str>, taken: &str) -> Vec<String> {
    let mut fields: Vec<String> = Vec::new();
    for name in names {
        let plain = snake_case(name);
        let numbered = (2..).map(|number| format!("{plain}_{number}"));
        let mut candidates = std::iter::once(plain.clone()).chain(numbered);
        fields.extend(candidates.find(|field| field != taken && !fields.contains(field)));
    }
    fields
}

fn snake_case(name: &str) -> String {
    let (mut spaced, mut follows_lower) = (String::new(), false);
    for letter in name.chars() {
        if letter.is_ascii_uppercase() && follows_lower {
            spaced.push(' ');
        }
        follows_lower = letter.is_ascii_lowercase() || letter.is_ascii_digit();
        spaced.push(if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { ' ' });
    }
    let lead =
        (!spaced.trim_start().starts_with(|first: char| first.is_ascii_alphabetic())).then_some("field");
    lead.into_iter().chain(spaced.split_whitespace()).collect::<Vec<_>>().join("_")
}

#[cfg(test)]
mod tests {
    use std::fmt::Debug;
    use std::num::NonZeroU8;
    use std::time::Duration;

    use serde::Deserialize;
    use serde_json::json;

    use super::*;
    use crate::codec::Codec;
    use crate::ros::{Layout, RosCodec, Wire};

    /// The fields as a viewer shows them, once the value has come back whole.
    #[track_caller]
    fn shown<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) -> serde_json::Value {
        let kind = Kind::of::<T>().unwrap();
        let (name, definition) = TypeNames::default().define(&kind);
        let codec =
            RosCodec { layout: Layout::parse(&name, &definition, Wire::Cdr).unwrap(), wire: Wire::Cdr };
        let bytes = encode(&kind, &value).unwrap();
        assert_eq!(parse::<T>(codec.decode(&bytes).unwrap()).unwrap(), value);
        serde_json::to_value(codec.decode(&bytes).unwrap()).unwrap()
    }

    #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
    enum Gear {
        Up,
        Down,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
    enum Order {
        Rest,
        LiftTo(f32),
        Swing { by: [i16; 2], gear: Option<Gear> },
        Variant(u8, bool),
    }

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Winch {
        drum: NonZeroU8,
        load_n: Option<f64>,
        since: Option<Duration>,
        matrix: [[u8; 2]; 2],
        #[serde(rename = "2nd ü")]
        orders: Vec<Order>,
        nothing: (),
    }

    #[test]
    fn every_kind_of_value_has_typed_fields_and_comes_back() {
        let orders = vec![Order::Rest, Order::Swing { by: [-3, 400], gear: Some(Gear::Down) }];
        let (drum, matrix) = (NonZeroU8::MAX, [[1, 2], [3, 4]]);
        assert_eq!(
            shown(Winch {
                drum,
                load_n: None,
                since: Some(Duration::from_millis(1500)),
                matrix,
                orders,
                nothing: ()
            }),
            json!({
                "drum": 255, "load_n": "nan", "since": [{"secs": 1, "nanos": 500_000_000}],
                "matrix": [{"data": "0102"}, {"data": "0304"}],
                "field_2nd": [
                    {"variant": "Rest", "lift_to": [], "swing": [], "variant_2": []},
                    {"variant": "Swing", "lift_to": [], "swing": [{"by": [-3, 400], "gear": "Down"}], "variant_2": []},
                ],
                "nothing": false,
            })
        );
        assert_eq!(shown(f64::INFINITY), json!({"data": "inf"}));
        assert_eq!(shown(Gear::Up), json!({"data": "Up"}));
        assert_eq!(shown(None::<Gear>), json!({"data": ""}));
        assert_eq!(shown(Some(Some([1.5, 2.0]))), json!({"data": [{"data": [{"data": [1.5, 2.0]}]}]}));
        assert_eq!(shown(('ü', -2_i64)), json!({"item_0": "ü", "item_1": -2}));
        assert_eq!(shown(Err::<u8, _>(Order::Variant(7, true)))["err"][0]["variant_2"][0]["item_0"], 7);
        assert_eq!(shown(Order::LiftTo(0.25))["lift_to"], json!([0.25]));
    }

    #[test]
    fn a_whole_number_is_one_that_a_double_holds() {
        let written = shown(u64::MAX)["data"].as_u64().unwrap();
        assert!(written as f64 as u128 == u128::from(written) && u64::MAX - written < 2048);
        assert_eq!(shown(i64::MIN)["data"], i64::MIN);
        assert_eq!(shown((1_u64 << 53) - 1)["data"], (1_u64 << 53) - 1);
    }

    #[test]
    fn a_type_whose_fields_depend_on_its_value_is_not_mistaken() {
        #[derive(Serialize, Deserialize)]
        #[serde(untagged)]
        enum Untagged {
            Code(u8),
        }
        #[derive(Serialize, Deserialize)]
        struct Sparse {
            #[serde(skip_serializing_if = "Option::is_none")]
            first: Option<u8>,
            rest: [u16; 2],
        }
        #[derive(Serialize, Deserialize)]
        struct Endless(Option<Box<Endless>>);
        assert!(Kind::of::<Untagged>().is_none() && Kind::of::<Endless>().is_none());
        assert!(encode(&Kind::of::<Sparse>().unwrap(), &Sparse { first: None, rest: [0, 300] }).is_none());
    }
}
