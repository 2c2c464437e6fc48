//! Puts the tasks that run in this process on the executive, each with the faults that are meant for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hotstick_executive::{Executive, Handle, Job, Sender, Slot, Task, Time};
use hotstick_rt_config::Common;
use hotstick_sim::faults::{Fault, Kind, Sabotaged, Schedule};

use super::ports::Side;
use crate::profile::task_spec;

/// The executive of this process, and one for the other side's tasks, which is never run. So a mission
/// is wired up in one way only, wherever its devices are.
pub(super) struct Executives {
    pub(super) here: Executive,
    elsewhere: Executive,
    side: Side,
}

impl Executives {
    pub(super) fn new(side: Side) -> Self {
        Self { here: Executive::new(), elsewhere: Executive::new(), side }
    }

    /// Reserves the place of one of the profile's `[tasks]`.
    pub(super) fn declare(&mut self, common: &Common, name: &str) -> anyhow::Result<Slot> {
        Ok(self.of(name).declare(task_spec(common, name))?)
    }

    /// The handle is of use only if the task runs here.
    pub(super) fn install<T: Task>(&mut self, slot: Slot, task: T) -> Handle<T> {
        self.of(&slot.spec().name).install(slot, task)
    }

    fn of(&mut self, task: &str) -> &mut Executive {
        if self.side.runs(task) { &mut self.here } else { &mut self.elsewhere }
    }
}

pub(super) struct Installer {
    pub(super) executives: Executives,
    /// The tasks that a fault can name.
    pub(super) names: Vec<String>,
    pub(super) faults: Vec<Fault>,
    pub(super) stage: Sender<(u8, Time)>,
}

impl Installer {
    pub(super) fn install<T: Task>(&mut self, slot: Slot, task: T) -> Handle<Sabotaged<T>> {
        let sabotage = self.sabotage(&slot);
        self.executives.install(slot, Sabotaged::new(task, sabotage))
    }

    pub(super) fn sabotage(&mut self, slot: &Slot) -> Option<Schedule> {
        let name = &slot.spec().name;
        let is_victim = |fault: &&Fault| match fault.kind {
            Kind::TaskStall | Kind::TaskPanic => self.names[fault.target] == *name,
            kind => kind == Kind::SupervisorStall && name == "mission",
        };
        let faults: Vec<_> = self.faults.iter().filter(is_victim).copied().collect();
        (!faults.is_empty()).then(|| Schedule::new(faults, self.stage.subscribe(slot)))
    }
}

/// A rig that, when it runs alone, ends the run once its switch is set.
pub(super) struct Switched<R> {
    pub(super) rig: R,
    pub(super) off: Option<Arc<AtomicBool>>,
}

impl<R: Task> Task for Switched<R> {
    fn step(&mut self, job: &mut Job) {
        self.rig.step(job);
        if self.off.as_ref().is_some_and(|off| job.outside(|| off.load(Ordering::Relaxed))) {
            job.end_run();
        }
    }
}
