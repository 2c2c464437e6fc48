//! What a recording is shown of `servo`: how near each guard is to its limit, and what the arm keeps clear of.

use std::time::Duration;

use hotstick_executive::{Job, Probe, Time};
use hotstick_motion::{Chain, Joints, LinkId, Shape};

use super::Surroundings;
use crate::fault::ObstacleKind;
use crate::guard::{Checked, Reading};

const SURROUNDINGS_PERIOD: Duration = Duration::from_millis(100);
/// The search for the tightest gap first looks only this far past the last one.
const SEARCH_STEP_M: f64 = 0.005;

/// One part of a snapshot of the [`Surroundings`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are those of `KeepOut`")]
pub enum Surrounding {
    /// One obstacle.
    Obstacle { kind: ObstacleKind, shape: Shape, margin_m: f64 },
    /// That was all, and they are in the frame of this link.
    End { frame: LinkId },
}

#[derive(Default)]
pub(super) struct Probes {
    pub(super) guards: Probe<Checked>,
    pub(super) surroundings: Probe<Surrounding>,
    pub(super) next_snapshot: Time,
    /// What the tightest gap had beyond its margin.
    pub(super) spare_m: f64,
}

impl Probes {
    /// Notes the obstacles if that is due, or if the arm `is_stopping` among them.
    pub(super) fn snapshot(
        &mut self,
        job: &Job,
        chain: &Chain,
        surroundings: &Surroundings,
        is_stopping: bool,
    ) {
        if !self.surroundings.is_on() || (job.now() < self.next_snapshot && !is_stopping) {
            return;
        }
        self.next_snapshot = job.now() + SURROUNDINGS_PERIOD;
        for obstacle in surroundings.obstacles() {
            let (kind, shape, margin_m) = (obstacle.kind, obstacle.shape, obstacle.margin_m);
            self.surroundings.note(job, || Surrounding::Obstacle { kind, shape, margin_m });
        }
        self.surroundings.note(job, || Surrounding::End { frame: surroundings.frame(chain) });
    }

    /// The gap that has least to spare at `posture`, and the least that it may be: its margin plus `floor_m`.
    pub(super) fn tightest_gap(
        &mut self,
        chain: &Chain,
        surroundings: &Surroundings,
        posture: &Joints,
        floor_m: f64,
    ) -> Option<Reading> {
        let search = |mut least_m: f64| {
            let mut tightest = None;
            surroundings.sweep(chain, posture, posture, |sweep| {
                for gap in sweep.gaps_within(least_m) {
                    let spare_m = gap.distance_m - gap.obstacle.margin_m;
                    if spare_m < least_m {
                        least_m = spare_m;
                        tightest = Some((
                            spare_m,
                            Reading::at_least(gap.distance_m, gap.obstacle.margin_m + floor_m),
                        ));
                    }
                }
            });
            tightest
        };
        if surroundings.is_empty() {
            return None;
        }
        let (spare_m, reading) = search(self.spare_m + SEARCH_STEP_M).or_else(|| search(f64::INFINITY))?;
        self.spare_m = spare_m;
        Some(reading)
    }
}
