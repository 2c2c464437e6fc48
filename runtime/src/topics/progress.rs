//! How a run went: its states, the faults that were injected, its stop and its verdict.

use std::cell::RefCell;
use std::rc::Rc;

use hotstick_executive::{Sender, Time};
use hotstick_recording::record::{Publisher, Topics};
use hotstick_sim::faults::{INTO_STATE, When};
use hotstick_tasks::arm::ArmState;
use hotstick_tasks::missions::Status;
use serde_json::Value;

use super::{INJECTED_FAULTS, InjectedFault, STATE, STOP, STOPPED, Stop, VERDICT, Verdict};
use crate::conclusion::cause_in_words;

/// What has been published of the run so far.
struct Published {
    state: &'static str,
    stopped_at: Option<Time>,
}

impl Published {
    /// Only the first cause counts.
    fn stop(&mut self, out: &mut Publisher, cause: impl FnOnce() -> String) {
        if self.stopped_at.is_none() {
            self.stopped_at = Some(out.now());
            out.typed(STOP, &Stop { state: self.state.to_owned(), cause: cause() });
            out.text(STATE, STOPPED);
        }
    }
}

/// `hub` tells of the stop, and `tasks` are the names of all the tasks.
pub(crate) fn record_states(
    topics: &mut Topics,
    states: &'static [&'static str],
    status: &mut Sender<Status>,
    hub: &mut Sender<ArmState>,
    tasks: Vec<String>,
) {
    let published = Rc::new(RefCell::new(Published { state: states[0], stopped_at: None }));
    let (by_hub, by_mission) = (Rc::clone(&published), Rc::clone(&published));
    topics.add(hub, move |out, hub| {
        if let Some(fault) = hub.fault {
            by_hub.borrow_mut().stop(out, || cause_in_words(fault, |task| &tasks[task.index()]));
        } else {
            // After a reset.
            by_hub.borrow_mut().stopped_at = None;
        }
    });
    topics.add(status, move |out, status| {
        let mut published = by_mission.borrow_mut();
        published.state = states[usize::from(status.state)];
        let has_stopped = published.stopped_at.is_some_and(|stopped_at| stopped_at <= out.now());
        out.text(STATE, if has_stopped { STOPPED } else { published.state });
    });
    // A hub that is gone has told of no stop.
    topics.at_end(move |out, result| {
        if result["controller_outcome"] == "failed" {
            published.borrow_mut().stop(out, || text(result, "reason"));
        }
    });
}

pub(crate) fn record_verdict(topics: &mut Topics) {
    topics.at_end(|out, result| {
        let [outcome, reason, guard] = ["outcome", "reason", "guard"].map(|key| text(result, key));
        out.typed(VERDICT, &Verdict { outcome, reason, guard });
    });
}

fn text(result: &Value, key: &str) -> String {
    result[key].as_str().unwrap_or_default().to_owned()
}

/// `stage` carries the mission's state, and when it was entered. No task tells of a fault, since it may be the victim.
pub(crate) fn record_faults(
    topics: &mut Topics,
    stage: &mut Sender<(u8, Time)>,
    faults: Vec<(When, InjectedFault)>,
) {
    if faults.is_empty() {
        return;
    }
    let pending = Rc::new(RefCell::new(faults));
    let waiting = Rc::clone(&pending);
    topics.add(stage, move |_, (state, entered)| {
        for (when, _) in waiting.borrow_mut().iter_mut().filter(|(when, _)| *when == When::InState(state)) {
            *when = When::At(entered + INTO_STATE);
        }
    });
    topics.at_each_poll(move |out| {
        pending.borrow_mut().retain(|(when, fault)| match *when {
            When::At(due) if due <= out.now() => {
                out.at(due, |out| out.typed(INJECTED_FAULTS, fault));
                false
            }
            _ => true,
        });
    });
}
