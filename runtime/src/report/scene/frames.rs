//! Which postures of a run go into its page. The script moves the robot smoothly between them.

use hotstick_motion::Joints;

use crate::report::{History, Series};

/// So many frames are spread over the joints' travel, so many over the run, and so many over its last seconds.
const BY_TRAVEL: f64 = 300.0;
const BY_TIME: f64 = 120.0;
const IN_CLOSE_UP: f64 = 60.0;
/// A robot that hardly moves gets no frame for each flicker of an encoder.
const LEAST_STEP: f64 = 1e-3;

/// The largest move of any joint.
fn travel(from: &Joints, to: &Joints) -> f64 {
    from.iter().zip(to.iter()).map(|(from, to)| (to - from).abs()).fold(0.0, f64::max)
}

pub(super) fn chosen(history: &History, joints: &[(f64, Joints)]) -> Series<Joints> {
    let whole: f64 = joints.windows(2).map(|pair| travel(&pair[0].1, &pair[1].1)).sum();
    let step = (whole / BY_TRAVEL).max(LEAST_STEP);
    let mut chosen = Series::<Joints>::new();
    for (place, &(time, posture)) in joints.iter().enumerate() {
        let longest_s = match history.close_up.filter(|_| history.is_in_close_up(time)) {
            Some([start, end]) => (end - start) / IN_CLOSE_UP,
            None => history.duration_s / BY_TIME,
        };
        let is_due = |(before, kept): &(f64, Joints)| {
            let has_new_state = history.states.partition_point(|(entered, _)| entered <= before)
                != history.states.partition_point(|(entered, _)| *entered <= time);
            time - before >= longest_s
                || travel(kept, &posture) >= step
                || (has_new_state && history.has_few_states())
        };
        if place + 1 == joints.len() || chosen.last().is_none_or(is_due) {
            chosen.push((time, posture));
        }
    }
    chosen
}
