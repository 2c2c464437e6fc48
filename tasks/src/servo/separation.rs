//! The guard "separation": the arm can always stop short of every obstacle's margin.
//!
//! This is the speed and separation monitoring of ISO/TS 15066, for each pair of a link and an obstacle. Only the
//! speed at which a pair closes counts, so the arm may pass a wire faster than it may approach one. The gap between
//! two convex shapes closes ever more slowly along a straight move, so its present rate errs on the safe side.

use std::time::Duration;

use hotstick_motion::{BodyPair, Chain, Checker, Joints, Margins, Scene};

use super::surroundings::{Gap, Surroundings};
use crate::fault::MotionFault;

/// The estimate of an obstacle moves this much by itself.
const NOISE_M: f64 = 0.001;
/// An arm that is held to less than this share of its speed for so long will not get there.
const BLOCKED_SHARE: f64 = 0.02;
const BLOCKED_AFTER: Duration = Duration::from_secs(3);

/// One period of a motion, and what it takes to stop it.
pub(super) struct Stride {
    pub(super) from: Joints,
    pub(super) to: Joints,
    /// From its speed to rest, at the acceleration limits.
    pub(super) braking_s: f64,
}

/// The share of a stride's speed that fits, and the gap that sets it.
struct SpeedLimit<'a> {
    share: f64,
    /// `None` at full speed.
    gap: Option<Gap<'a>>,
}

/// How the guard is broken, and by which two bodies.
pub(super) struct Breach {
    pub(super) fault: MotionFault,
    pub(super) bodies: Option<BodyPair>,
}

impl Breach {
    fn at(gap: &Gap, chain: &Chain, fault: MotionFault) -> Self {
        Self { fault, bodies: Some(gap.bodies(chain)) }
    }
}

pub(super) struct Separation {
    period: Duration,
    /// From a setpoint that goes too far until braking begins.
    reaction_s: f64,
    /// `None` for a model without shapes.
    own_links: Option<Checker>,
    /// The least that a gap may have beyond its margin. That is zero, except for an arm that is too near when it
    /// first sees the obstacles: it may back out, and come no nearer.
    pub(super) floor_m: f64,
    held_for: Duration,
}

impl Separation {
    pub(super) fn new(chain: &Chain, delay: Duration) -> Self {
        let own_links =
            Checker::new(chain, &Scene::new(chain.link_name(chain.base())), Margins::default()).ok();
        let (period, held_for) = (Duration::ZERO, Duration::ZERO);
        Self { period, reaction_s: delay.as_secs_f64(), own_links, floor_m: f64::NEG_INFINITY, held_for }
    }

    /// For a new start: an arm that a stop has left too near may back out.
    pub(super) fn forget(&mut self) {
        (self.floor_m, self.held_for) = (f64::NEG_INFINITY, Duration::ZERO);
    }

    /// Checks every margin at `posture`. Call it in every cycle, before the others.
    pub(super) fn check(
        &mut self,
        chain: &Chain,
        surroundings: &Surroundings,
        posture: &Joints,
        period: Duration,
    ) -> Result<(), Breach> {
        self.period = period;
        if surroundings.has_overflowed {
            return Err(Breach { fault: MotionFault::TooManyObstacles, bodies: None });
        } else if surroundings.is_empty() {
            self.floor_m = f64::NEG_INFINITY;
            return Ok(());
        }
        let (mut least_spare, mut tightest) = (NOISE_M, None);
        surroundings.sweep(chain, posture, posture, |sweep| {
            for gap @ Gap { obstacle, distance_m, .. } in sweep.gaps_within(NOISE_M) {
                // A figure that is no number counts as a contact.
                let spare = Some(distance_m - obstacle.margin_m)
                    .filter(|spare| !spare.is_nan())
                    .unwrap_or(f64::NEG_INFINITY);
                if spare < least_spare {
                    let [gap_mm, margin_mm] =
                        [distance_m, obstacle.margin_m].map(|metres| (metres * 1e3) as f32);
                    let fault = MotionFault::TooClose { obstacle: obstacle.kind, gap_mm, margin_mm };
                    (least_spare, tightest) = (spare, Some(Breach::at(&gap, chain, fault)));
                }
            }
        });
        self.floor_m = self.floor_m.max(least_spare - NOISE_M);
        tightest.filter(|_| least_spare < self.floor_m || !least_spare.is_finite()).map_or(Ok(()), Err)
    }

    /// The share of `wanted`'s speed, from 0 to 1, at which the arm can still stop outside every margin.
    pub(super) fn speed_share(
        &mut self,
        chain: &Chain,
        surroundings: &Surroundings,
        wanted: &Stride,
    ) -> Result<f64, Breach> {
        let limit = self
            .limit(chain, surroundings, wanted, |gap| gap.distance_m - gap.obstacle.margin_m - self.floor_m);
        self.held_for =
            if limit.share < BLOCKED_SHARE { self.held_for + self.period } else { Duration::ZERO };
        match limit.gap.filter(|_| self.held_for >= BLOCKED_AFTER) {
            Some(gap) => Err(Breach::at(&gap, chain, MotionFault::Blocked { obstacle: gap.obstacle.kind })),
            None => Ok(limit.share),
        }
    }

    /// Checks that slowing down has worked: that a stop from the stride that was `taken` touches nothing.
    pub(super) fn check_stop(
        &self,
        chain: &Chain,
        surroundings: &Surroundings,
        taken: &Stride,
    ) -> Result<(), Breach> {
        let room = |gap: &Gap| gap.distance_m - self.floor_m;
        let Some(gap) = self.limit(chain, surroundings, taken, room).gap else { return Ok(()) };
        let gap_mm = (gap.distance_m * 1e3) as f32;
        Err(Breach::at(&gap, chain, MotionFault::TooFast { obstacle: gap.obstacle.kind, gap_mm }))
    }

    /// Checks the arm's own links where a stop would leave them. A planned path has been proved, and needs none.
    pub(super) fn check_own_links(&self, chain: &Chain, taken: &Stride) -> Result<(), Breach> {
        let periods = 1.0 + (self.reaction_s + taken.braking_s / 2.0) / self.period.as_secs_f64();
        let at_rest = chain.place(&taken.from.lerp(&taken.to, periods));
        match self.own_links.as_ref().and_then(|checker| checker.own_contact(&at_rest)) {
            None => Ok(()),
            bodies => Err(Breach { fault: MotionFault::SelfContact, bodies }),
        }
    }

    fn limit<'a>(
        &self,
        chain: &Chain,
        surroundings: &'a Surroundings,
        stride: &Stride,
        room: impl Fn(&Gap) -> f64,
    ) -> SpeedLimit<'a> {
        let mut limit = SpeedLimit { share: 1.0, gap: None };
        if surroundings.is_empty() {
            return limit;
        }
        // At the share `s` of its speed, the arm stops within `s * reacting + s² * braking` strides.
        let period_s = self.period.as_secs_f64();
        let (reacting, braking) = (1.0 + self.reaction_s / period_s, stride.braking_s / 2.0 / period_s);
        surroundings.sweep(chain, &stride.from, &stride.to, |sweep| {
            for gap in
                sweep.gaps_within(sweep.travel_m * (reacting + braking)).filter(|gap| gap.closing_m > 0.0)
            {
                let strides = room(&gap).max(0.0) / gap.closing_m;
                let share =
                    2.0 * strides / (reacting + (reacting * reacting + 4.0 * braking * strides).sqrt());
                if share < limit.share {
                    limit = SpeedLimit { share, gap: Some(gap) };
                }
            }
        });
        limit
    }
}
