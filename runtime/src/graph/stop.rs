//! The network of the safe stop. Every task can ask one hub for it, and the hub tells every actuator.
//!
//! With an arm the hub is `sync`, and `servo` watches that the other tasks are alive. Without one, `safety` does both.

use std::time::Duration;

use hotstick_executive::{Latest, MissPolicy, Receiver, Report, Sender, TaskId, Time};
use hotstick_rt_config::Safety;
use hotstick_tasks::arm::{ArmState, StopRequest};
use hotstick_tasks::fault::{Fault, Role};
use hotstick_tasks::guard::FirstViolation;
use hotstick_tasks::servo::Watch;

use super::{Graph, Installed, MISSION, Tasks, safety};
use crate::Result;
use crate::stalls::StallLimits;

/// What the hub has to say after the run. By default the stop is not confirmed.
#[derive(Default)]
pub(crate) struct HubReport {
    pub(crate) fault: Option<Fault>,
    /// Whether the drives, if there are any, said that they are at rest.
    pub(crate) is_confirmed: bool,
    pub(crate) warnings: Vec<String>,
}

/// Gives the hub its code, once no more tasks can come.
type InstallHub = Box<dyn FnOnce(&mut Graph, HubLinks) -> Result<ReadHub>>;
pub(crate) type ReadHub = fn(&Installed, &Report) -> Option<HubReport>;

pub(crate) struct HubLinks {
    /// Within one job, the earlier in the list counts as the first cause.
    pub(crate) requests: Vec<Receiver<StopRequest>>,
    pub(crate) watches: Vec<Watch>,
    pub(crate) state: Sender<ArmState>,
}

pub(crate) struct SafeStop {
    hub: TaskId,
    watcher: TaskId,
    limits: Safety,
    links: Option<HubLinks>,
    shortest_watchdog: Duration,
    /// The mission's state and when it was entered. It is that task's pulse too.
    pub(crate) stage: Option<Sender<(u8, Time)>>,
    pub(crate) install_hub: Option<InstallHub>,
    /// The longest that any device needs to notice that we are gone, and to brake by itself.
    pub(crate) unattended_stop: Duration,
    /// From each task that has guards.
    pub(crate) violations: Vec<FirstViolation>,
    /// From each [`Actuator`](super::Actuator): whether its stop is over.
    pub(super) actuators: Vec<super::actuator::Registered>,
}

impl SafeStop {
    pub(super) fn new(tasks: &mut Tasks, limits: &Safety, has_arm: bool) -> Result<Self> {
        let (hub, watcher) = if has_arm { ("sync", "servo") } else { (safety::NAME, safety::NAME) };
        let (hub, watcher, mission) = (tasks.declare(hub)?, tasks.declare(watcher)?, tasks.declare(MISSION)?);
        let mut stage = tasks.slot(mission).sender(1);
        let watch = Watch::new(Role::Mission, limits.mission_silence, stage.subscribe(tasks.slot(watcher)));
        Ok(Self {
            hub,
            watcher,
            limits: limits.clone(),
            links: Some(HubLinks {
                requests: Vec::new(),
                watches: vec![watch],
                state: tasks.slot(hub).sender(1),
            }),
            shortest_watchdog: Duration::MAX,
            stage: Some(stage),
            install_hub: (!has_arm).then(|| Box::new(safety::install) as InstallHub),
            unattended_stop: Duration::ZERO,
            violations: Vec::new(),
            actuators: Vec::new(),
        })
    }

    pub(super) fn hub(&self) -> TaskId {
        self.hub
    }

    /// Notes the silence after which a device brakes by itself.
    pub(crate) fn add_watchdog(&mut self, silence: Duration) {
        self.shortest_watchdog = self.shortest_watchdog.min(silence);
    }

    pub(super) fn stall_limits(&self, tasks: &Tasks) -> StallLimits {
        let miss_limits = tasks.slots().filter_map(|slot| match slot.spec().on_miss {
            MissPolicy::StopAfter(misses) => Some(slot.spec().period.saturating_mul(misses)),
            _ => None,
        });
        let realtime = miss_limits.fold(self.limits.task_silence.min(self.shortest_watchdog), Duration::min);
        StallLimits { realtime, mission: self.limits.mission_silence }
    }

    pub(crate) fn links(&mut self) -> &mut HubLinks {
        self.links.as_mut().expect("the hub is installed last")
    }

    pub(super) fn line(&mut self, tasks: &Tasks, task: TaskId) -> Sender<StopRequest> {
        let (sender, receiver) = tasks.slot(task).channel_to(tasks.slot(self.hub), 1);
        self.links().requests.push(receiver);
        sender
    }

    pub(super) fn state(&mut self, tasks: &Tasks, task: TaskId) -> Latest<ArmState> {
        self.links().state.subscribe(tasks.slot(task)).latest()
    }

    /// Stops the run when `task` no longer sends on the channel that this gives. One lost release is ridden out.
    pub(super) fn watch(&mut self, tasks: &Tasks, task: TaskId) -> Sender<()> {
        let (slot, limits) = (tasks.slot(task), &self.limits);
        let spec = slot.spec();
        let silence = if spec.is_realtime() { limits.task_silence } else { limits.mission_silence };
        let (pulse, far_end) = slot.channel_to(tasks.slot(self.watcher), 1);
        let watch =
            Watch::raising(Fault::silence_of(task, &spec.name), silence.max(2 * spec.period), far_end);
        self.links().watches.push(watch);
        pulse
    }

    /// All that leads to the hub. A task's limit of misses comes first: whatever else it causes follows from that.
    pub(super) fn close(&mut self, tasks: &mut Tasks) -> HubLinks {
        let mut links = self.links.take().expect("there is one hub");
        let limited = tasks.slots().filter(|slot| slot.spec().on_miss != MissPolicy::Skip);
        for (place, task) in limited.map(|slot| slot.id()).collect::<Vec<_>>().into_iter().enumerate() {
            let (mut line, far_end) = tasks.slot(task).channel_to(tasks.slot(self.hub), 1);
            tasks.on_miss_limit(task, move |job, misses| {
                line.send(job, StopRequest::Fault(Fault::Missed { task, misses }));
            });
            links.requests.insert(place, far_end);
        }
        links
    }
}
