//! Declaring a robot: its tasks, the channels between them, and its ports.

mod actuator;
mod channel;
mod finish;
mod ports;
mod safety;
mod stop;
mod tasks;

use hotstick_executive::{Latest, Message, Receiver, Sender, Task};
use hotstick_recording::record::{Publisher, Topics};
use hotstick_rt_config::{Document, Timing};
use hotstick_tasks::arm::{ArmState, StopRequest};
use hotstick_tasks::guard::{Guard, Guards};
use hotstick_tasks::planner::{PlannerClient, PlannerTask, Search};
use serde::de::DeserializeOwned;

pub use self::actuator::Actuator;
pub use self::channel::Channel;
use self::channel::ChannelEnds;
use self::finish::InstallMachine;
pub(crate) use self::ports::{CAN_TABLE, FarEnd, RIG, real_port};
pub(crate) use self::stop::{HubLinks, HubReport, ReadHub, SafeStop};
pub(crate) use self::tasks::{Installed, Tasks};
use crate::control::{Controls, MotionLinks};
use crate::preflight::Requirements;
use crate::report::Preview;
use crate::run::{NextPreview, Options, Panel};
use crate::topics::{JointsByNode, guard_probe};
use crate::{Conclusion, Result};

/// The task of the state machine.
pub(crate) const MISSION: &str = "mission";
const PLANNER: &str = "planner";

/// A robot's tasks and what joins them. Tasks go by the names of their `[tasks.NAME]` tables.
///
/// Declare the [channels](Self::channel) and [ports](Self::serial), then hand their ends to the
/// [tasks](Self::task), the [actuators](Self::actuator) and the [state machine](Self::state_machine).
/// Every task is watched: when one panics or stalls, the actuators brake. The hub of that stop is the task `sync`
/// if the profile has an `[arm]`, and otherwise the task `safety`.
///
/// A channel without a writer, a task without code and an actuator without a watchdog are errors that name it,
/// before any thread starts. So is a schedule that cannot be kept, in `check` and on the wall clock.
pub struct Graph {
    document: Document,
    pub(crate) timing: Timing,
    pub(crate) options: Options,
    pub(crate) tasks: Tasks,
    pub(crate) stop: SafeStop,
    pub(crate) topics: Topics,
    pub(crate) joints_by_node: JointsByNode,
    pub(crate) requirements: Requirements,
    pub(crate) controls: Controls,
    pub(crate) motion_links: MotionLinks,
    channels: Vec<ChannelEnds>,
    /// Of the ports, while the devices are simulated.
    far_ends: Vec<FarEnd>,
    notices: Vec<String>,
    panel: Option<Panel>,
    next_preview: Option<NextPreview>,
    machine: Option<InstallMachine>,
    /// Adds to a failure what the planner has said of its refusal.
    explain_refusal: fn(&mut Conclusion),
}

impl Graph {
    pub(crate) fn new(document: &Document, options: &Options) -> Result<Self> {
        let timing = document.timing()?;
        let mut tasks = Tasks::new(&timing);
        let stop = SafeStop::new(&mut tasks, &timing.safety, document.has_arm())?;
        Ok(Self {
            document: document.clone(),
            timing,
            options: options.clone(),
            tasks,
            stop,
            topics: if options.record { Topics::recorded() } else { Topics::default() },
            joints_by_node: JointsByNode::default(),
            requirements: Requirements::default(),
            controls: Controls::default(),
            motion_links: MotionLinks::default(),
            channels: Vec::new(),
            far_ends: Vec::new(),
            notices: Vec::new(),
            panel: None,
            next_preview: None,
            machine: None,
            explain_refusal: |_| {},
        })
    }

    /// The profile of this run. [`Document::value`] gives the mission's own keys.
    pub fn profile(&self) -> &Document {
        &self.document
    }

    /// Seeds whatever the mission draws at random, such as a planner's samples.
    pub fn seed(&self) -> u64 {
        self.options.seed
    }

    /// What the mission's own command passed to [`RunArgs::execute`](crate::RunArgs::execute) under `key`.
    pub fn choice<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        T::deserialize(self.options.choices.get(key)?).ok()
    }

    /// Whether the profile names any real port. Others may be [simulated](Self::is_simulated) all the same.
    pub fn is_real(&self) -> bool {
        real_port(&self.document).is_some()
    }

    /// Whether this graph will move real devices. One that is only checked or replayed must leave nothing behind.
    pub fn moves_real_devices(&self) -> bool {
        self.is_real() && self.options.open_ports
    }

    /// Tells the user something before the run starts, and in `check`.
    pub fn notice(&mut self, text: impl Into<String>) {
        self.notices.push(text.into());
    }

    /// Shows a text of the mission's own while it runs, in place of the progress. `panel` is called often, on a
    /// normal thread: it reads [taps](Sender::tap), and gives a text when it has a new one.
    pub fn display(&mut self, panel: impl FnMut() -> Option<String> + 'static) {
        self.panel = Some(Box::new(panel));
    }

    /// For a mission that plans a job, and then asks for it to be confirmed: the operator gets a page of it first.
    /// `next` is called often, on a normal thread, and gives each plan once.
    pub fn preview(&mut self, next: impl FnMut() -> Option<Result<Preview>> + 'static) {
        self.next_preview = Some(Box::new(next));
    }

    /// For a run that enables no drive, under the profile of a mission with an arm. Call it before all else.
    /// The hub of the safe stop is then `safety`, and the names `sync` and `servo` are free for other code.
    pub fn without_arm(&mut self) -> Result<()> {
        anyhow::ensure!(self.channels.is_empty(), "`Graph::without_arm` must come before any channel");
        if let Some(&sync) = self.timing.tasks.get("sync") {
            self.timing.tasks.entry(safety::NAME.to_owned()).or_insert(sync);
        }
        self.tasks = Tasks::new(&self.timing);
        self.stop = SafeStop::new(&mut self.tasks, &self.timing.safety, false)?;
        Ok(())
    }

    /// Says that the run would stop as soon as it began, so that `check` refuses it.
    pub fn foresee_failure(&mut self, topic: &'static str, cause: impl Into<String>, remedy: &str) {
        use hotstick_executive::host::{Finding, Remedy};
        self.requirements.foreseen.push(Finding::fatal(topic, cause, Remedy::anywhere(remedy)));
    }

    /// Gives the task `name` its code.
    pub fn task<T: Task>(&mut self, name: &str, task: T) -> Result<()> {
        let id = self.tasks.declare(name)?;
        let pulse = self.stop.watch(&self.tasks, id);
        self.tasks.add(id, task, Some(pulse))
    }

    /// Runs `search` as the task `planner`, and gives the state machine's end of it.
    pub fn planner<S: Search>(&mut self, search: S) -> Result<PlannerClient<S::Question, S::Answer>> {
        let (mission, planner) = (self.tasks.declare(MISSION)?, self.tasks.declare(PLANNER)?);
        let (client, task) =
            PlannerClient::connect(search, self.tasks.slot(mission), self.tasks.slot(planner));
        // A search may take any time, so it is not watched: the state that waits for it has a timeout.
        self.tasks.add(planner, task, None)?;
        self.explain_refusal = |end| {
            if let Some(clause) = end.task::<PlannerTask<S>>().and_then(PlannerTask::explanation) {
                end.explain(clause);
            }
        };
        Ok(client)
    }

    /// Lets `task` ask for the safe stop.
    pub fn stop_line(&mut self, task: &str) -> Result<Sender<StopRequest>> {
        let id = self.tasks.declare(task)?;
        Ok(self.stop.line(&self.tasks, id))
    }

    /// What `task` must find true in each state. It calls [`Guards::hold`] in every job, and a broken guard is the
    /// stop's first cause, by name. An arm's guards are its guide's instead.
    pub fn guards<Subject>(&mut self, task: &str, table: Vec<Guard<Subject>>) -> Result<Guards<Subject>> {
        let (stop, id) = (self.stop_line(task)?, self.tasks.declare(task)?);
        let slot = self.tasks.slot(id);
        anyhow::ensure!(
            slot.spec().is_realtime(),
            "`{task}` has guards, and stopping must not depend on a normal thread: give it a `core` and a `priority`"
        );
        let stage = self.stop.stage.as_mut().expect("it is taken last").subscribe(slot).latest();
        let probe = guard_probe(&mut self.topics, slot.spec().rate_hz() * table.len() as f64);
        let guards = Guards::new(table, stage, stop).probed(probe);
        self.stop.violations.push(guards.first_violation());
        Ok(guards)
    }

    /// Gives a channel that is there already one more reader.
    pub fn subscribe<T: Message>(&mut self, sender: &mut Sender<T>, reader: &str) -> Result<Receiver<T>> {
        let id = self.tasks.declare(reader)?;
        Ok(sender.subscribe(self.tasks.slot(id)))
    }

    /// Tells `task` whether the run is stopping, and with an arm where its drives are.
    pub fn stop_state(&mut self, task: &str) -> Result<Latest<ArmState>> {
        let id = self.tasks.declare(task)?;
        Ok(self.stop.state(&self.tasks, id))
    }

    /// Records a channel in a way of your own, such as in a standard ROS 2 type. `publish` runs on a normal thread.
    pub fn record_with<T: Message>(
        &mut self,
        sender: &mut Sender<T>,
        publish: impl FnMut(&mut Publisher, T) + 'static,
    ) {
        self.topics.add(sender, publish);
    }
}
