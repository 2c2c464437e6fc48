//! The accidents that no controller can prevent. A rehearsal lists them, and counts them apart.

use hotstick_rt_config::Document;

use crate::RunResult;

/// A stop that began this soon after the fault was as quick as the bus allows.
const PROMPT_MS: f64 = 100.0;

/// Why the accident in `result` could not have been prevented, if `faults` left no safe answer. A false success
/// never has an excuse.
pub(super) fn cause(document: &Document, faults: &[String], result: &RunResult) -> Option<&'static str> {
    if result.with_recovery().any(RunResult::is_false_success) {
        return None;
    }
    let has = |kind: &str| faults.iter().any(|fault| fault.split([':', '@']).next() == Some(kind));
    let accident = result.with_recovery().find(|run| run.has_contact() || run.ends_in_motion())?;
    let was_prompt = accident.truth()["stop_delay_ms"].as_f64().is_some_and(|delay| delay <= PROMPT_MS);
    let can_fall = || {
        document
            .common()
            .is_ok_and(|common| (0..common.arm.nodes.len()).any(|axis| !common.sim.has_brake(axis)))
    };
    let holds_when_cut = document.value::<bool>("io.hold_when_low").unwrap_or(false);
    if (has("drive-fault") || has("node-reboot")) && was_prompt && can_fall() {
        Some("a joint without a brake fell when its drive lost its torque")
    } else if has("hold-cut") && !holds_when_cut && !result.with_recovery().any(RunResult::has_contact) {
        Some("with the wire for Hold cut, nothing can stop the rover")
    } else {
        None
    }
}
