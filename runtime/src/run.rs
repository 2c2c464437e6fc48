//! A run that is ready to start, and what it is made from.

use std::cell::RefCell;
use std::rc::Rc;

use hotstick_executive::{Executive, Report, Tap, Time};
use hotstick_recording::record::Topics;
use hotstick_rt_config::Document;
use hotstick_sim::World;
use hotstick_tasks::missions::Status;
use hotstick_tasks::operator::{Operator, SpeedShare};
use serde_json::{Map, Value};

use crate::conclusion::Outcome;
use crate::control::Controls;
use crate::faults::FaultArg;
use crate::mission::Entry;
use crate::preflight::Requirements;
use crate::report::Preview;
use crate::{Graph, Result, RunResult, Simulation};

/// What a run takes besides its profile.
#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) seed: u64,
    pub(crate) world: World,
    pub(crate) faults: Vec<FaultArg>,
    /// What one of the mission's own commands chose.
    pub(crate) choices: Map<String, Value>,
    pub(crate) operator: Operator,
    /// Whether the steps that ask for it wait for the operator.
    pub(crate) confirm: bool,
    /// Whether every state waits for the operator.
    pub(crate) step: bool,
    /// Without one, the arm moves at full speed.
    pub(crate) speed: Option<SpeedShare>,
    /// Real ports stay closed when the tasks are only to be looked at, or fed from a recording.
    pub(crate) open_ports: bool,
    /// Whether to tap the channels that a recording shows.
    pub(crate) record: bool,
    /// Whether the tasks will have threads of their own, so that one of them can hang.
    pub(crate) on_wall_clock: bool,
    /// Whether logical time is to wait for a late job.
    pub(crate) wait_for_host: bool,
}

impl Options {
    /// From now on a signal asks for the safe stop, instead of ending or suspending the process.
    pub(crate) fn stop_on_signals(&self) -> Result<()> {
        crate::signals::stop_on_signals(&self.operator.interrupted)
    }

    /// For the recovery that follows `failed`. A fault that was timed past its end strikes the recovery instead.
    pub(crate) fn for_recovery(&self, failed: &mut RunResult) -> Self {
        let mut faults = Vec::new();
        for fault in &self.faults {
            if let Some(later) = fault.after(failed.duration_s()) {
                failed.warnings.retain(|warning| *warning != fault.never_fired());
                faults.push(later);
            }
        }
        Self { faults, record: false, ..self.clone() }
    }
}

type Declare<T> = Box<dyn FnOnce(&mut T) -> Result<()>>;

/// A mission's way to declare its tasks, and its world.
pub(crate) struct Recipe {
    pub(crate) graph: Declare<Graph>,
    pub(crate) world: Declare<Simulation>,
}

impl Recipe {
    pub(crate) fn of(mission: &Entry) -> Self {
        Self { graph: Box::new(mission.graph), world: Box::new(mission.world) }
    }

    /// Wires up a run. Nothing moves yet.
    pub(crate) fn prepare(self, document: &Document, options: &Options) -> Result<Run> {
        let mut graph = Graph::new(document, options)?;
        (self.graph)(&mut graph)?;
        graph.finish(self.world)
    }
}

/// The states as the observer of `status` saw them entered. A state machine that hangs cannot be asked.
pub(crate) type StatesSeen = Rc<RefCell<Vec<(&'static str, Time)>>>;

/// Gives the text of [`Graph::display`], when there is a new one.
pub(crate) type Panel = Box<dyn FnMut() -> Option<String>>;

/// Gives each plan of [`Graph::preview`], once.
pub(crate) type NextPreview = Box<dyn FnMut() -> Option<Result<Preview>>>;

/// A mission that is ready to run, on either clock.
pub(crate) struct Run {
    pub(crate) executive: Executive,
    pub(crate) states: &'static [&'static str],
    pub(crate) status: Tap<Status>,
    pub(crate) states_seen: StatesSeen,
    pub(crate) panel: Option<Panel>,
    pub(crate) next_preview: Option<NextPreview>,
    pub(crate) topics: Topics,
    pub(crate) controls: Controls,
    pub(crate) requirements: Requirements,
    /// What the user should know before it starts.
    pub(crate) notices: Vec<String>,
    /// Reads the result from the finished tasks.
    pub(crate) conclude: Box<dyn FnOnce(&Report) -> Outcome>,
}
