//! What a graph asks of its links and devices, noted as it is declared.

use std::fmt;
use std::time::Duration;

use hotstick_drivers::canopen::MasterConfig;
use hotstick_executive::TaskSpec;
use hotstick_executive::host::{Finding, Grade, Remedy};
use hotstick_rt_config::{Document, Problem};

use crate::faults::Injectable;

/// The most of a serial line that cyclic traffic may take. Sensors' clocks run a little fast.
const FULLEST_LINE: f64 = 0.95;

#[derive(Default)]
pub(crate) struct Requirements {
    /// Each link's kind, and its load in words. All of them fit.
    pub(crate) loads: Vec<(&'static str, String)>,
    /// Chains of tasks, each from one that reads a sensor to `servo`.
    pub(crate) paths: Vec<Vec<&'static str>>,
    /// The jobs of `sync` that send setpoints, with the SYNC that latches them as their deadline.
    pub(crate) setpoints: Option<TaskSpec>,
    /// Of each CAN bus, after the key of its port.
    pub(crate) bit_rates: Vec<(String, u32)>,
    pub(crate) ports: Vec<RealPort>,
    /// Whether each actuator stops without us.
    pub(crate) watchdogs: Vec<Finding>,
    /// How far an arm can run, beside its clearance.
    pub(crate) stopping: Vec<Finding>,
    /// Why the run would stop as soon as it began. It may still be made, to rehearse that stop.
    pub(crate) foreseen: Vec<Finding>,
    /// What `--fault` can name.
    pub(crate) faults: Vec<Injectable>,
}

/// A port that is not a wire within the process.
#[derive(Clone)]
pub(crate) struct RealPort {
    /// Its key in the profile.
    pub(crate) key: String,
    pub(crate) name: String,
}

/// A profile asks more of the bus or a line than it can carry.
#[derive(Debug)]
pub(crate) struct Overloaded(pub(crate) hotstick_rt_config::Error);

impl fmt::Display for Overloaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Overloaded {}

impl Requirements {
    pub(crate) fn add_bus(&mut self, bus: &MasterConfig) {
        self.loads.insert(0, ("CAN bus", bus.bus_load().to_string()));
        let (period, sent) = (bus.sync_period, bus.setpoint_time());
        self.setpoints = Some(TaskSpec::new("sync", period).offset(sent).deadline(period - sent));
    }

    pub(crate) fn add_actuator(
        &mut self,
        TaskSpec { name, period, priority, .. }: &TaskSpec,
        watchdog: Option<Duration>,
    ) {
        let fatal = |found: String, remedy: &str| Finding::fatal("actuator", found, Remedy::anywhere(remedy));
        self.watchdogs.push(match watchdog {
            None => fatal(
                format!("{name} has no watchdog, so it would run on if its task or this process died"),
                "let the device brake by itself after a silence, and give that time in `Actuator::watchdog`",
            ),
            Some(silence) if silence < 2 * *period => fatal(
                format!("the watchdog of {name} ({silence:?}) would trip after one lost job, at a period of {period:?}"),
                "lengthen the watchdog, or raise the task's rate",
            ),
            Some(_) if *priority == 0 => fatal(
                format!("{name} is on a normal thread, which braking must not depend on"),
                "give its table in the profile a `core` and a `priority`",
            ),
            Some(silence) => Finding::good("actuator", format!("{name} brakes by itself after {silence:?} of silence")),
        });
    }

    /// Refuses an actuator that would not stop by itself, even in a simulation: that would rehearse a run that can
    /// never be made.
    pub(crate) fn insist_on_watchdogs(&self) -> anyhow::Result<()> {
        let fatal = self.watchdogs.iter().filter(|finding| finding.grade == Grade::Fatal);
        let causes: String = fatal.map(|finding| super::text::finding(finding).to_string()).collect();
        anyhow::ensure!(
            causes.is_empty(),
            "this run cannot be stopped safely, and nothing has moved:\n{}",
            causes.trim_end()
        );
        Ok(())
    }

    /// The line of the profile's `table` is busy for `share` of the time.
    pub(crate) fn add_line(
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
