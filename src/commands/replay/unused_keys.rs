//! Which `--set` changes nothing. Without `--verify`, a replay reads only a few keys of the profile.

use super::Args;

/// A `*` stands for one name, and a pattern covers all the keys below it.
const OF_THE_LOCALIZER: &[&str] = &[
    "line.conductors",
    "line.mains_hz",
    "line.spacing_m",
    "localizer",
    "sensors.*.gain",
    "sensors.*.matrix",
    "sensors.*.offset_m",
    "sensors.*.protocol",
    "spacer.length_m",
    "tasks.localizer.rate_hz",
];
/// Where a sensor's pose comes from the arm's joints.
const OF_THE_MOUNTING: &[&str] = &[
    "arm.base_position_m",
    "arm.base_rpy_rad",
    "arm.flange",
    "arm.package_path",
    "arm.tip",
    "arm.tool",
    "arm.urdf",
    "sensors.*.position_m",
    "sensors.*.rpy_rad",
];
const OF_THE_BUS: &[&str] = &["can.bit_rate", "can.slcan_baud"];

/// What this replay does with the profile.
pub(super) struct Uses {
    pub(super) localizer: bool,
    pub(super) joints: bool,
    /// Whether the log is a recording, whose tasks could be run again.
    pub(super) is_recording: bool,
}

/// One for each such key.
pub(super) fn warnings(args: &Args, uses: &Uses) -> Vec<String> {
    let read = [
        (uses.localizer, OF_THE_LOCALIZER),
        (uses.localizer && uses.joints, OF_THE_MOUNTING),
        (args.to_can.is_some(), OF_THE_BUS),
    ];
    let patterns = || read.iter().filter(|(is_used, _)| *is_used).flat_map(|(_, patterns)| *patterns);
    let remedy = if uses.is_recording { "; --verify runs the recorded tasks with it" } else { "" };
    let unused = args.profile.keys_set().filter(|key| !patterns().any(|pattern| overlaps(pattern, key)));
    unused
        .map(|key| format!("--set {key} has no effect: this replay does not read that key{remedy}"))
        .collect()
}

/// A key may be a whole table, too.
fn overlaps(pattern: &str, key: &str) -> bool {
    pattern.split('.').zip(key.split('.')).all(|(wanted, name)| wanted == "*" || wanted == name)
}
