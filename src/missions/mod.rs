//! From a profile to a set of tasks that is ready to run: a folder per mission.

pub(crate) mod arm;
mod conclusion;
mod crossing;
mod curves;
mod demands;
mod drives;
mod faults;
mod installer;
pub(crate) mod live_line;
mod misses;
mod ports;
pub(crate) mod recorded;
mod riding;
mod snake;
pub(crate) mod spacer;
pub(crate) mod survey;
mod topics;
mod wiring;

use std::io;
use std::sync::Arc;

use hotstick_executive::{Executive, Report, Tap};
use hotstick_recording::record::Topics;
use hotstick_rt_config::Document;
use hotstick_tasks::missions::Status;
use hotstick_tasks::operator::Operator;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

pub(crate) use self::conclusion::{Conclusion, Findings, Recovery};
pub(crate) use self::demands::{Demands, Overloaded};
pub(crate) use self::faults::FaultArg;
pub(crate) use self::ports::Hookup;
use crate::report::History;
use crate::report::chart::Chart;

/// What the program takes from a mission's folder.
struct Entry {
    name: &'static str,
    prepare: fn(&Document, &Options) -> anyhow::Result<Flight>,
    plots: fn(&Document, &History) -> anyhow::Result<Vec<Chart>>,
}

macro_rules! entries {
    ($($name:literal in $folder:ident,)*) => {
        &[$(Entry { name: $name, prepare: $folder::prepare, plots: $folder::plots }),*]
    };
}

const MISSIONS: &[Entry] = hotstick_rt_config::with_missions!(entries);

fn entry(document: &Document) -> &'static Entry {
    MISSIONS.iter().find(|entry| entry.name == document.mission()).expect("both come from one list")
}

/// Wires up the mission that the profile is for. Nothing moves yet.
pub(crate) fn prepare(document: &Document, options: &Options) -> anyhow::Result<Flight> {
    (entry(document).prepare)(document, options)
}

/// The mission's own charts of a run with this profile.
pub(crate) fn plots(document: &Document, history: &History) -> anyhow::Result<Vec<Chart>> {
    (entry(document).plots)(document, history)
}

/// What a run takes besides its profile.
#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) seed: u64,
    pub(crate) faults: Vec<FaultArg>,
    pub(crate) operator: Operator,
    /// Whether the steps that ask for it wait for the operator.
    pub(crate) confirm: bool,
    pub(crate) hookup: Hookup,
    /// Whether to tap the channels that a recording shows.
    pub(crate) record: bool,
}

impl Options {
    /// From now on SIGINT, SIGTERM and SIGHUP ask for the safe stop, instead of ending the process.
    pub(crate) fn stop_on_signals(&self) -> io::Result<()> {
        let register = |signal| signal_hook::flag::register(signal, Arc::clone(&self.operator.interrupted));
        [SIGINT, SIGTERM, SIGHUP].into_iter().try_for_each(|signal| register(signal).map(drop))
    }
}

/// A mission that is ready to run, on either clock.
pub(crate) struct Flight {
    pub(crate) executive: Executive,
    pub(crate) states: &'static [&'static str],
    pub(crate) status: Tap<Status>,
    pub(crate) topics: Topics,
    pub(crate) demands: Demands,
    /// The real ports, each after its key in the profile.
    pub(crate) ports: Vec<(String, String)>,
    /// What the user should know before it starts.
    pub(crate) notices: Vec<String>,
    /// Reads the result from the finished tasks.
    pub(crate) conclude: Box<dyn FnOnce(&Report) -> Conclusion>,
}
