//! What a crossing or a recovery says at its end, and what it leaves for the next recovery.

use std::marker::PhantomData;

use hotstick_rt_config::missions::crossing as profile;
use hotstick_runtime::{Conclusion, Graph};
use hotstick_sim::missions::crossing::CrossingWorld;
use hotstick_sim::missions::riding::RidingRig;
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::crossing::{Crossing, CrossingFault, LastReading, Lookout};
use hotstick_tasks::sync::SyncTask;

use super::{Model, build_world, graph};
use crate::missions::state_file::{StateFile, StateFiles};

pub(in crate::missions) const LAST_READING: StateFiles<LastReading> = StateFiles {
    prefix: "rods-",
    choice: "last_readings",
    purpose: "to notice a lost zero",
    content: PhantomData,
};

type ReadingFile = Option<StateFile<LastReading>>;

pub(super) fn reading_file(graph: &Graph) -> ReadingFile {
    LAST_READING.of(graph, graph.profile().common().ok()?.can.port.as_deref())
}

pub(super) fn of_crossing(model: &Model, machine: &Crossing, file: ReadingFile, end: &mut Conclusion) {
    let crossed = match machine.crossed() {
        0 => "no obstacle is crossed".to_owned(),
        1 => "the obstacle is crossed".to_owned(),
        count => format!("{count} obstacles are crossed"),
    };
    end.achieved(match model.profile.mission.crossing {
        profile::Crossing { obstacles: profile::Crossing::ALL, distance_m, .. } => {
            format!("{crossed}, and no more can be within {distance_m} m (`crossing.distance_m`)")
        }
        _ => crossed,
    });
    if let Some(Fault::Crossing(fault)) = end.fault() {
        bodies_at_odds(machine, fault).into_iter().for_each(|bodies| end.explain(bodies));
    }
    let is_out_of_stance = end.fault() == Some(CrossingFault::NotInStance.into());
    if end.has_failed() && !machine.is_gripping() && (is_out_of_stance || end.has_entered("open")) {
        end.warn("a claw may be off the line; once the cause is mended, `hotstick recover` sets it down");
    }
    let last_reading = leave_reading(model, file, end);
    if let Some(rig) = end.task::<RidingRig<CrossingWorld>>() {
        let earlier = (rig.world().clone(), rig.aftermath());
        end.offer_recovery(
            move |graph| graph::recover(graph, last_reading),
            |simulation| build_world(simulation, Some(earlier)),
        );
    }
}

pub(super) fn of_recovery(model: &Model, file: ReadingFile, end: &mut Conclusion) {
    end.achieved("both claws grip the line");
    leave_reading(model, file, end);
}

/// A run that failed before it opened a claw leaves the file as it is, so that no second try forgets a lost zero.
fn leave_reading(model: &Model, file: ReadingFile, end: &mut Conclusion) -> Option<LastReading> {
    let reading = end.task::<SyncTask>().and_then(|sync| LastReading::of(sync, &model.profile.common.arm));
    if let Some(file) = file.filter(|_| end.has_entered("open") || !end.has_failed()) {
        file.replace(reading.filter(|_| end.has_failed()), end);
    }
    reading
}

/// The two bodies for whose sake an obstacle was refused on sight. The planner names its own.
fn bodies_at_odds(machine: &Crossing, fault: CrossingFault) -> Option<String> {
    let ([Some(next), after], &[rear, front]) = (machine.last_look(), Lookout::LINKS) else { return None };
    let (number, name) = (machine.crossed() + 1, next.name());
    let this = format!("obstacle {number}, a `{name}`");
    Some(match fault {
        CrossingFault::TooLong { .. } => format!("`{front}` would meet {this}"),
        CrossingFault::NoRoomBefore { .. } if number == 1 => {
            format!("for {this}, `{rear}` would have to roll back onto `unknown line`")
        }
        CrossingFault::NoRoomBefore { .. } => {
            format!("for {this}, `{rear}` would have to roll back into obstacle {}", number - 1)
        }
        CrossingFault::NoRoomBeyond { .. } => {
            let (beyond, gap_m) = (after?.name(), after?.ahead - next.ahead);
            format!("`{front}` would meet the `{beyond}` that is {gap_m:.2} m beyond {this}")
        }
        _ => return None,
    })
}
