//! Makes a task's limit of misses end in the safe stop.

use hotstick_executive::{MissPolicy, Receiver, Slot};
use hotstick_tasks::arm::StopRequest;
use hotstick_tasks::fault::Fault;

use super::installer::Executives;
use super::ports::Side;

/// The line on which `sync` hears that `task` has reached its limit, if it has one and both run here.
pub(super) fn alarm(
    executives: &mut Executives,
    side: Side,
    task: &Slot,
    sync: &Slot,
) -> Option<Receiver<StopRequest>> {
    if task.spec().on_miss == MissPolicy::Skip || !side.runs(&task.spec().name) || !side.runs("sync") {
        return None;
    }
    let ((mut line, far_end), id) = (task.channel_to(sync, 1), task.id());
    executives.here.on_miss_limit(task, move |job, misses| {
        line.send(job, StopRequest::Fault(Fault::Missed { task: id, misses }));
    });
    Some(far_end)
}
