//! `spacer.length_m`, and the keys that follow it.

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;

use crate::{Document, ToolSpan};

const KEY: &str = "spacer.length_m";
/// Of the built-in tool, for which the sensors have their default places.
const BUILT_IN_M: f64 = 0.4;

/// `None` for the robot model's own.
#[derive(Deserialize)]
struct Length(#[serde(deserialize_with = "deserialize")] Option<f64>);

pub(super) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    match Value::deserialize(input)? {
        Value::String(word) if word == "auto" => Ok(None),
        Value::Float(metres @ 0.3..=0.6) => Ok(Some(metres)),
        _ => Err(Error::custom("must be from 0.3 to 0.6, in metres, or \"auto\" for the robot model's")),
    }
}

/// Where the profile wants the jaws, if it is a spacer's and says so.
pub(crate) fn tool_span(document: &Document) -> Result<Option<ToolSpan>, crate::Error> {
    if document.mission() != "spacer" || document.get(&["spacer", "length_m"]).is_none() {
        return Ok(None);
    }
    let Length(length_m) = document.value(KEY)?;
    Ok(length_m.map(|span_m| ToolSpan { key: KEY, ends: ["jaw1", "jaw2"], span_m }))
}

/// The outer sensors ride on the tool's halves. Right under a wire, its field would be past their range.
pub(crate) fn adapt(document: &mut Document) {
    let Ok(Some(ToolSpan { span_m, .. })) = tool_span(document) else { return };
    document.set_default(&["line", "spacing_m"], span_m);
    for (sensor, side) in [("mag1", 1.0), ("mag3", -1.0)] {
        let path = ["sensors", sensor, "position_m"];
        if let Some(Ok([x, y, z])) = document.built_in(&path).cloned().map(Value::try_into::<[f64; 3]>) {
            document.set_default(&path, vec![x, y + side * (span_m - BUILT_IN_M) / 2.0, z]);
        }
    }
}
