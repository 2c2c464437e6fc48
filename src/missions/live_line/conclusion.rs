//! What a run says at its end: what is done, and where the next one would go on.

use hotstick_rt_config::missions::live_line::{Operation, Work};
use hotstick_runtime::Conclusion;
use hotstick_tasks::missions::live_line::Operate;

pub(super) fn conclude(work: &Work, machine: &Operate, end: &mut Conclusion) {
    let finished = machine.finished();
    let next = work.remaining().nth(finished.len());
    end.add("operations", finished.iter().map(|done| done.name()).collect::<Vec<_>>());
    end.add("resume_at", next.map(Operation::name));
    end.achieved(format!(
        "{}, and the tools are back in the rack; the paths kept {:.0} mm clear",
        in_words(finished),
        machine.least_clearance_m() * 1e3
    ));
    if let Some(next) = next.filter(|&next| Some(next) != work.operations.iter().next()) {
        end.warn(format!(
            "the job is half done; once the cause is mended and the tools are in the rack, `--set work.resume_at={}` \
             goes on with it",
            next.name()
        ));
    }
}

fn in_words(finished: &[Operation]) -> String {
    let on_cable =
        [(Operation::Strip, "stripped"), (Operation::Test, "tested"), (Operation::Clamp, "clamped")];
    let done: Vec<_> = on_cable
        .iter()
        .filter(|(operation, _)| finished.contains(operation))
        .map(|(_, word)| *word)
        .collect();
    let cable = done.split_last().map(|(last, before)| match before {
        [] => format!("the cable is {last}"),
        _ => format!("the cable is {} and {last}", before.join(", ")),
    });
    let lead = match finished.last() {
        Some(Operation::Cut) => Some("the lead wire is cut".to_owned()),
        Some(Operation::CutLower) => Some("the lead wire is cut at both ends".to_owned()),
        _ => None,
    };
    cable.into_iter().chain(lead).collect::<Vec<_>>().join(", ")
}
