//! A chart for each field of each recorded message, whatever its type.

use hotstick_motion::MAX_JOINTS;
use serde_json::Value;

use super::History;
use super::chart::{Axis, Chart, Form, Ink};
use super::thinning::{Columns, Curve};
use crate::Result;

/// A message with more numbers than this is a trajectory or the like, not a set of signals.
const MOST_SIGNALS: usize = 64;

/// One number of a message, over time.
struct Signal {
    /// The path to it, such as `wheel.speed`. The items of an array share that of the array.
    field: String,
    /// Its indices within the field, such as `[2]`.
    item: String,
    curve: Curve,
    /// Whether the message in hand has it.
    is_present: bool,
}

impl History {
    /// The measured joints if there are any, and a chart for each field of each recorded channel.
    pub fn charts(&self) -> Result<Vec<Chart>> {
        let mut charts = Vec::from_iter(self.joint_chart()?);
        for topic in &self.channels {
            charts.extend(self.charts_of(topic)?);
        }
        Ok(charts)
    }

    /// A chart for each number, flag or array of them in the messages of `topic`.
    fn charts_of(&self, topic: &str) -> Result<Vec<Chart>> {
        let mut signals = Vec::new();
        self.for_each_of(topic, |time, message| {
            message.parse().into_iter().for_each(|fields| add(&mut signals, &self.columns, time, &fields));
            Ok(())
        })?;
        let chart = |signals: &[Signal]| {
            let title = format!("{}{}", topic.trim_start_matches('/'), signals[0].field);
            let mut chart =
                Chart::of_run(&title, self, Axis::linear("")).bearing_on(title.split(['.', '_', '/']));
            for (number, Signal { item, curve, .. }) in signals.iter().enumerate() {
                let name = if item.is_empty() { title.rsplit('.').next().unwrap_or_default() } else { item };
                chart.add(Ink::Series(number), Form::Line(curve.points(1.0))).named(name);
            }
            chart
        };
        Ok(signals.chunk_by(|a, b| a.field == b.field).map(chart).collect())
    }

    /// Each drive's measured position, by its recorded name.
    fn joint_chart(&self) -> Result<Option<Chart>> {
        let names = &self.joint_names[..self.joint_names.len().min(MAX_JOINTS)];
        let positions = self.drives(names.len())?;
        let mut chart = Chart::of_run("Joint positions", self, Axis::linear("rad or m"));
        for (joint, name) in names.iter().enumerate() {
            chart.curve(Ink::Series(joint), &positions, |all| Some(all[joint])).named(name);
        }
        Ok((!names.is_empty()).then_some(chart))
    }
}

/// `signals` stay grouped by field, in the order in which the fields first appear.
fn add(signals: &mut Vec<Signal>, columns: &Columns, time: f64, message: &Value) {
    for_each_number(message, &mut String::new(), &mut String::new(), &mut |field, item, value| {
        let signal = match signals.iter().position(|known| known.field == field && known.item == item) {
            Some(place) => &mut signals[place],
            None if signals.len() >= MOST_SIGNALS => return,
            None => {
                let place = signals
                    .iter()
                    .rposition(|known| known.field == field)
                    .map_or(signals.len(), |last| last + 1);
                let (field, item, curve) = (field.to_owned(), item.to_owned(), Curve::new(columns));
                signals.insert(place, Signal { field, item, curve, is_present: false });
                &mut signals[place]
            }
        };
        signal.curve.add(time, value);
        signal.is_present = true;
    });
    // A field that this message lacks has a gap there.
    for Signal { curve, is_present, .. } in signals {
        if !std::mem::take(is_present) && curve.last().is_some_and(|value| !value.is_nan()) {
            curve.add(time, f64::NAN);
        }
    }
}

fn for_each_number(
    value: &Value,
    field: &mut String,
    item: &mut String,
    take: &mut dyn FnMut(&str, &str, f64),
) {
    let lengths = (field.len(), item.len());
    match value {
        Value::Number(number) => take(field, item, number.as_f64().unwrap_or(f64::NAN)),
        Value::Bool(flag) => take(field, item, f64::from(*flag)),
        Value::Array(items) => items.iter().enumerate().for_each(|(index, inner)| {
            item.push_str(&format!("[{index}]"));
            for_each_number(inner, field, item, take);
            item.truncate(lengths.1);
        }),
        Value::Object(fields) => fields.iter().for_each(|(name, inner)| {
            field.extend([".", name]);
            for_each_number(inner, field, item, take);
            field.truncate(lengths.0);
        }),
        Value::Null | Value::String(_) => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn nested_fields_flags_and_arrays_become_signals_with_gaps_where_they_are_missing() {
        let messages = [
            (
                0.0,
                json!({"wheels": [{"speed": 1, "hot": false}, {"speed": 2, "hot": true}], "mode": "up", "load": 5}),
            ),
            (1.0, json!({"wheels": [{"speed": 3, "hot": false}, {"speed": 4, "hot": true}], "load": null})),
        ];
        let (mut found, columns) = (Vec::new(), Columns::new(1.0, &[], None));
        messages.iter().for_each(|(time, message)| add(&mut found, &columns, *time, message));
        let names: Vec<_> = found.iter().map(|signal| format!("{}{}", signal.field, signal.item)).collect();
        assert_eq!(
            names,
            [".wheels.speed[0]", ".wheels.speed[1]", ".wheels.hot[0]", ".wheels.hot[1]", ".load"]
        );
        assert_eq!(found[1].curve.points(1.0), [[0.0, 2.0], [1.0, 4.0]]);
        assert!(found[4].curve.points(1.0)[1][1].is_nan());
    }
}
