//! How much time a hypervisor keeps from this machine. Past about 1%, p99 measures that and not the programs.

use std::fs;

pub(crate) struct Steal {
    before: (f64, f64),
}

impl Steal {
    pub(crate) fn start() -> Self {
        Self { before: stolen_and_all() }
    }

    pub(crate) fn share(&self) -> f64 {
        let (stolen, all) = stolen_and_all();
        (stolen - self.before.0) / (all - self.before.1).max(1.0)
    }
}

/// The first line of `/proc/stat` counts ticks of eight kinds, of which the stolen ones are the last.
fn stolen_and_all() -> (f64, f64) {
    let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
    let ticks: Vec<f64> = stat.split_whitespace().skip(1).take(8).flat_map(str::parse).collect();
    (ticks.last().copied().unwrap_or_default(), ticks.iter().sum())
}
