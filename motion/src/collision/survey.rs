//! Finding the pairs of links that always touch, that never can, and that only their meshes can tell apart.
//!
//! Shapes that enclose a mesh are larger than it. Links that pass close by each other, as in a wrist, would seem to
//! touch in postures that the real arm takes freely.

use std::collections::VecDeque;
use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::links::{LinkPair, MeshPair};
use crate::mesh::Probe;
use crate::{Chain, Joints, LinkId, Placement};

const POSTURES: usize = 256;
/// A pair is measured by its meshes if its shapes wrongly touch at rest, or in this many of the postures.
const TOO_OFTEN: usize = POSTURES / 8;
/// A proof that two links never touch is tried for so many joints between them, and given up after so many boxes.
const MOST_JOINTS: usize = 2;
const MOST_WORK: usize = 6_000_000;
/// Less, where it would only save the kernel some time.
const SPARE_WORK: usize = 2_000_000;
/// A path may begin this far outside a joint's range.
const OVERRUN: f64 = 0.001;

/// The pairs that are not checked by their shapes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Survey {
    margin: f64,
    /// They touch in every posture that was tried, so they are built into each other.
    pub(super) always: Vec<[LinkId; 2]>,
    /// They come near, but are proved to keep the margin in every posture.
    pub(super) never: Vec<[LinkId; 2]>,
    pub(super) close: Vec<MeshPair>,
}

impl Survey {
    /// A chain and its clones keep the first, since a mission makes several checkers of one arm.
    pub(super) fn of(chain: &Chain, margin: f64) -> Self {
        let Some(kept) = &chain.survey else { return Self::default() };
        let first = kept.get_or_init(|| Self::new(chain, margin));
        if first.margin == margin { first.clone() } else { Self::new(chain, margin) }
    }

    fn new(chain: &Chain, margin: f64) -> Self {
        let placements: Vec<_> = postures(chain).map(|q| chain.place(&q)).collect();
        let mut survey = Self { margin, ..Self::default() };
        LinkPair::all(chain).into_iter().for_each(|pair| survey.add(chain, pair, &placements, margin));
        survey
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = [LinkId; 2]> {
        self.always
            .iter()
            .chain(&self.never)
            .copied()
            .chain(self.close.iter().map(|close| close.pair.links()))
    }

    /// The first of `placements` is the robot at rest.
    fn add(&mut self, chain: &Chain, pair: LinkPair, placements: &[Placement], margin: f64) {
        let links = pair.links();
        // An SRDF has the last word on what may touch.
        let may_touch = !chain.has_srdf();
        if links.iter().all(|&link| chain.fitted(link).is_none()) {
            if may_touch && placements.iter().all(|placement| pair.is_within(chain, placement, 0.0)) {
                self.always.push(links);
            }
            return;
        }
        let seeming: Vec<_> =
            placements.iter().filter(|placement| pair.is_within(chain, placement, margin)).collect();
        if seeming.is_empty() && !placements.iter().any(|placement| pair.is_near(placement)) {
            return;
        }
        let meshes = MeshPair::new(chain, pair);
        let touch = |placement: &Placement, margin| meshes.is_within(chain, placement, margin);
        if may_touch && placements.iter().all(|placement| touch(placement, 0.0)) {
            return self.always.push(links);
        }
        let is_few_joints = meshes.levers.iter().filter(|&&lever| lever > 0.0).count() <= MOST_JOINTS;
        if is_few_joints
            && !seeming.iter().any(|placement| touch(placement, margin))
            && never_touch(chain, &meshes, margin, if seeming.is_empty() { SPARE_WORK } else { MOST_WORK })
        {
            return self.never.push(links);
        }
        let is_wrong_at_rest =
            meshes.pair.is_within(chain, &placements[0], margin) && !touch(&placements[0], margin);
        let mut wrong = seeming.iter().filter(|placement| !touch(placement, margin));
        if is_wrong_at_rest || (seeming.len() > TOO_OFTEN && wrong.nth(TOO_OFTEN).is_some()) {
            self.close.push(meshes);
        }
    }
}

/// The middle of each joint's range, and how far it goes to either side. One turn stands for all, where it can.
fn ranges(chain: &Chain) -> (Joints, Joints) {
    let range = |joint: usize| {
        let limit = chain.limits()[joint];
        if limit.upper - limit.lower > 2.0 * PI && chain.repeats_each_turn(joint) {
            (0.0, PI)
        } else {
            (limit.lower.midpoint(limit.upper), (limit.upper - limit.lower) / 2.0)
        }
    };
    (
        Joints::from_fn(chain.dof(), |joint| range(joint).0),
        Joints::from_fn(chain.dof(), |joint| range(joint).1),
    )
}

/// The posture nearest zero, and then random ones. A joint is often at an end of its range.
fn postures(chain: &Chain) -> impl Iterator<Item = Joints> {
    let ((middle, half), mut random) = (ranges(chain), Pcg64Mcg::seed_from_u64(0));
    let drawn = std::iter::repeat_with(move || {
        Joints::from_fn(chain.dof(), |joint| {
            let share = random.random_range(-1.1..1.1_f64).clamp(-1.0, 1.0);
            if half[joint].is_finite() { middle[joint] + share * half[joint] } else { share * 2.0 * PI }
        })
    });
    std::iter::once(chain.clamp(&Joints::zeros(chain.dof()))).chain(drawn).take(POSTURES)
}

/// Covers the ranges of the joints with cells. The gap at a cell's middle must be more than the joints can take
/// from it within that cell; else the cell is halved.
fn never_touch(chain: &Chain, meshes: &MeshPair, margin: f64, most_work: usize) -> bool {
    let (middle, half) = ranges(chain);
    let half = half.zip_map(&meshes.levers, |half, lever| if lever > 0.0 { half + OVERRUN } else { 0.0 });
    let middle = middle.zip_map(&half, |middle, half| if half > 0.0 { middle } else { 0.0 });
    let (mut cells, mut work) = (VecDeque::from([(middle, half)]), 0);
    while let Some((middle, mut half)) = cells.pop_front() {
        if work > most_work || !half.is_finite() {
            return false;
        }
        let placement = chain.place(&middle);
        let anywhere = || half.zip_map(&meshes.levers, |half, lever| half * lever);
        let travel = meshes.pair.closing(chain, &placement, &half).unwrap_or_else(anywhere);
        let probe = meshes.measure(&placement, Probe::for_exactly(margin, travel.iter().sum()));
        work += probe.work + 50;
        if probe.spare <= 0.0 {
            let widest = if half.max_abs() > 0.2 { half } else { travel };
            let joint = widest.iter().position(|&length| length == widest.max_abs()).unwrap_or(0);
            half[joint] /= 2.0;
            for side in [-1.0, 1.0] {
                let mut middle = middle;
                middle[joint] += side * half[joint];
                cells.push_back((middle, half));
            }
        }
    }
    true
}
