//! What an installation or a recovery says at its end, and what it leaves for the next recovery.

use hotstick_motion::Joints;
use hotstick_runtime::Conclusion;
use hotstick_sim::missions::spacer::SpacerRig;
use hotstick_tasks::bolts::{Bolts, Rest};
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::spacer::{Remedy, WayIn};
use hotstick_tasks::sync::SyncTask;

use super::way_in::WayInFile;
use super::{Model, graph, suspects, world};

/// `way_in` is `None` if the run knew of none. It then leaves the file as it is, unless it got the tool clear.
pub(super) fn conclude(model: &Model, way_in: Option<WayIn>, file: Option<WayInFile>, end: &mut Conclusion) {
    suspects::explain(model, end);
    if end.task::<Bolts>().is_none_or(|bolts| bolts.state(end.end()).rest == Rest::Unknown) {
        end.warn("a bolt motor may still be turning: cut its power");
    }
    let remedy =
        if matches!(end.fault(), Some(Fault::Bolt { .. })) { Remedy::Remove } else { Remedy::Finish };
    if end.has_failed() && end.has_entered("approach") {
        let flag = if remedy == Remedy::Remove { " --unscrew" } else { "" };
        let rest =
            if end.is_stop_confirmed() { "the arm holds still" } else { "see that the arm has stopped" };
        end.warn(format!("{rest}; once the cause is mended, `hotstick recover{flag}` gets the tool clear"));
    }
    let way_out = way_in.and_then(|way_in| way_out(model, way_in, end));
    if let Some(file) = file.filter(|_| way_in.is_some() || !end.has_failed()) {
        file.replace(way_out.filter(|_| end.has_failed()), end);
    }
    if let Some(aftermath) = end.task::<SpacerRig>().map(SpacerRig::aftermath) {
        end.offer_recovery(
            move |graph| graph::recover(graph, remedy, way_out),
            |simulation| world::build(simulation, Some(aftermath)),
        );
    }
}

/// `way_in` up to where the joints were last seen.
fn way_out(model: &Model, way_in: WayIn, end: &Conclusion) -> Option<WayIn> {
    let sync = end.task::<SyncTask>()?;
    if sync.encoder_jump().is_some() {
        return Some(way_in.with_lost_zero());
    }
    let joints = Joints::from_slice(&sync.final_state().feedback?.position[..model.arm.chain().dof()])?;
    Some(way_in.ending_at(joints))
}
