//! What the benchmarks share.

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use hotstick_motion::{ProblemSet, Robot};
use hotstick_runtime::arm::RobotFiles;
use rustix::time::{ClockId, clock_gettime};

/// The values below which these shares of `values` lie. NaN if there are none.
pub fn quantiles<const N: usize>(values: impl Iterator<Item = f64>, shares: [f64; N]) -> [f64; N] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().saturating_sub(1) as f64;
    shares.map(|share| values.get((last * share).round() as usize).copied().unwrap_or(f64::NAN))
}

/// One of [`quantiles`].
pub fn quantile(values: &[f64], share: f64) -> f64 {
    quantiles(values.iter().copied(), [share])[0]
}

/// The processor time of this thread, which other programs' turns do not count toward.
pub fn thread_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).expect("a thread's time is not negative")
}

/// A file in the format of `hotstick plan`, and the robot that it names.
pub fn read_problems(path: &Path) -> anyhow::Result<(ProblemSet, Robot)> {
    let text = fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let set: ProblemSet = serde_json::from_str(&text).context("not a set of planning problems")?;
    let beside = |file: &String| path.with_file_name(file);
    let mut files = RobotFiles::default();
    (files.srdf, files.tool) = (set.srdf.as_ref().map(beside), set.tool.as_ref().map(beside));
    (files.base_position_m, files.base_rpy_rad) = (set.base_position_m, set.base_rpy_rad);
    (files.flange, files.package_path) = (set.flange.clone(), set.package_path.iter().map(beside).collect());
    let robot = files.read(&beside(&set.urdf))?;
    Ok((set, robot))
}
