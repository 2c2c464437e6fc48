//! A snapshot in words: live, and in the result.

use std::fmt::{self, Write};

use hotstick_runtime::{Conclusion, printable};
use serde::Serialize;
use serde_json::json;

use super::super::model::Joint;
use super::machine::{Field, Snapshot};

/// What is being watched.
#[derive(Clone)]
pub(super) struct Table {
    pub(super) joints: Vec<Joint>,
    pub(super) nodes: Vec<u8>,
    pub(super) sensors: Vec<String>,
    pub(super) has_bolts: bool,
    pub(super) unwired: Vec<String>,
}

#[derive(Serialize)]
struct Findings {
    drive_states: Vec<Option<String>>,
    unwired: Vec<String>,
    #[serde(skip)]
    text: String,
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Table {
    pub(super) fn show(&self, snapshot: &Snapshot) -> String {
        let mut rows = Vec::new();
        for (index, (joint, node)) in self.joints.iter().zip(&self.nodes).enumerate() {
            let state = snapshot.drives.states[index].map(|state| state.to_string()).unwrap_or_default();
            let position =
                snapshot.drives.positions[index].map_or("no answer".to_owned(), |at| joint.unit.show(at));
            rows.push((printable(&joint.name), format!("node {node:<3} {position:>24}  {state}")));
        }
        for (name, Field { rate_hz, field_ut, mains_ut }) in self.sensors.iter().zip(snapshot.fields) {
            let mains = mains_ut.map(|peak| format!(", and {peak:.2} µT of mains")).unwrap_or_default();
            let text = |[x, y, z]: [f64; 3]| format!("{rate_hz:5.1} Hz {x:8.1}{y:8.1}{z:8.1} µT{mains}");
            rows.push((printable(name), field_ut.map_or("no samples".to_owned(), text)));
        }
        if let Some(estimate) = snapshot.estimate {
            let ([x, y, z], sigma_mm) = (estimate.point.into(), 1e3 * estimate.sigma_m);
            let (amps, hz) = (estimate.amps_rms, estimate.mains_hz);
            let fix = format!("at {x:.3} {y:.3} {z:.3} m ± {sigma_mm:.1} mm, {amps:.1} A at {hz:.2} Hz");
            rows.push(("wires".to_owned(), estimate.no_fix.map_or(fix, |cause| format!("no fix: {cause}"))));
        }
        for number in (0..2).filter(|_| self.has_bolts) {
            let motor = snapshot.bolts.and_then(|state| state.bolts[number].motor);
            let text = motor.map(|motor| {
                format!("{:.2} turns, {:.1} rpm, {:.2} A", motor.turns, motor.rpm, motor.current.amps)
            });
            rows.push((format!("bolt {}", number + 1), text.unwrap_or("no answer".to_owned())));
        }
        if !self.unwired.is_empty() {
            rows.push(("not wired".to_owned(), printable(&self.unwired.join(", "))));
        }
        rows.extend(faults(snapshot).map(|fault| ("fault".to_owned(), fault)));
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        rows.iter().fold(String::new(), |mut text, (name, row)| {
            let _ = writeln!(text, "{name:width$}  {}", row.trim_end());
            text
        })
    }

    pub(super) fn conclude(&self, snapshot: &Snapshot, end: &mut Conclusion) {
        end.named("arm watch");
        end.accept_interrupt();
        end.achieved("no drive was enabled");
        let positions = &snapshot.drives.positions[..self.joints.len()];
        let sensor = |(name, field): (&String, Field)| json!({"name": name, "rate_hz": field.rate_hz, "field_ut": field.field_ut, "mains_ut": field.mains_ut});
        end.add("joints", positions);
        end.add("sensors", Vec::from_iter(self.sensors.iter().zip(snapshot.fields).map(sensor)));
        end.add("estimate", snapshot.estimate);
        end.add("bolts", snapshot.bolts.map(|state| state.bolts));
        for (_, node) in positions.iter().zip(&self.nodes).filter(|(position, _)| position.is_none()) {
            end.warn(format!("node {node} does not answer"));
        }
        for (name, _) in
            self.sensors.iter().zip(snapshot.fields).filter(|(_, field)| field.field_ut.is_none())
        {
            end.warn(format!("`{name}` sends no samples"));
        }
        faults(snapshot).for_each(|fault| end.warn(fault));
        let states = snapshot.drives.states[..self.joints.len()].iter();
        end.found(&Findings {
            drive_states: states.map(|state| state.map(|state| state.to_string())).collect(),
            unwired: self.unwired.clone(),
            text: self.show(snapshot),
        });
    }
}

fn faults(snapshot: &Snapshot) -> impl Iterator<Item = String> {
    let of_tool = [snapshot.sensor_fault, snapshot.bolts.and_then(|state| state.fault)];
    let of_bus = snapshot.drives.bus_fault.map(|fault| fault.to_string());
    of_bus.into_iter().chain(of_tool.into_iter().flatten().map(|fault| fault.to_string()))
}
