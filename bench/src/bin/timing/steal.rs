//! How much time a hypervisor keeps from this machine. Past about 1%, p99 measures that and not the programs.

use std::fs;

/// Ticks of all cores, summed over some turns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Steal {
    stolen: f64,
    all: f64,
}

impl Steal {
    pub(crate) fn during<T>(&mut self, turn: impl FnOnce() -> T) -> T {
        let (before, outcome, after) = (ticks(), turn(), ticks());
        self.stolen += after.stolen - before.stolen;
        self.all += after.all - before.all;
        outcome
    }

    pub(crate) fn percent(self) -> f64 {
        100.0 * self.stolen / self.all.max(1.0)
    }
}

/// The first line of `/proc/stat` counts ticks of eight kinds, of which the stolen ones are the last.
fn ticks() -> Steal {
    let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
    let ticks: Vec<f64> = stat.split_whitespace().skip(1).take(8).flat_map(str::parse).collect();
    Steal { stolen: ticks.last().copied().unwrap_or_default(), all: ticks.iter().sum() }
}
