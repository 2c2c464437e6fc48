//! What a mission asks of its links, and the ways from its sensors to its drives.

use std::fmt;

use hotstick_drivers::canopen::MasterConfig;
use hotstick_executive::TaskSpec;
use hotstick_rt_config::{Document, Problem};

/// The most of a serial line that cyclic traffic may take. Sensors' clocks run a little fast.
const FULLEST_LINE: f64 = 0.95;

#[derive(Default)]
pub(crate) struct Demands {
    /// Each link's kind, and its load in words. All of them fit.
    pub(crate) loads: Vec<(&'static str, String)>,
    /// Chains of tasks, each from one that reads a sensor to `servo`.
    pub(crate) paths: Vec<Vec<&'static str>>,
    /// The jobs of `sync` that send setpoints, with the SYNC that latches them as their deadline.
    pub(crate) setpoints: Option<TaskSpec>,
}

/// A profile asks more of the bus or a line than it can carry.
#[derive(Debug)]
pub(crate) struct Overloaded(pub(super) hotstick_rt_config::Error);

impl fmt::Display for Overloaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Overloaded {}

impl Demands {
    pub(super) fn add_bus(&mut self, bus: &MasterConfig) {
        self.loads.insert(0, ("CAN bus", bus.bus_load().to_string()));
        let (period, sent) = (bus.sync_period, bus.setpoint_time());
        self.setpoints = Some(TaskSpec::new("sync", period).offset(sent).deadline(period - sent));
    }

    /// The line of the profile's `table` is busy for `share` of the time.
    pub(super) fn add_line(
        &mut self,
        document: &Document,
        table: &str,
        baud: u32,
        share: f64,
    ) -> Result<(), Overloaded> {
        let load = format!("{:.0}% of {baud} baud", 100.0 * share);
        if share > FULLEST_LINE {
            let cause = format!(
                "the traffic takes {load}, and the limit is {:.0}%: raise the baud rate",
                100.0 * FULLEST_LINE
            );
            let keys = [format!("{table}.baud"), format!("tasks.{table}.rate_hz")];
            return Err(Overloaded(document.locate(Problem::new(&[&keys[0], &keys[1]], cause))));
        }
        self.loads.push(("serial line", format!("{table}: {load}")));
        Ok(())
    }
}
