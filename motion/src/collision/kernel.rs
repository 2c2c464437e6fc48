//! Tests sixteen postures at once, and finds how much of the curve each of them proves free.

use fearless_simd::prelude::*;

use super::levers::Levers;
use super::placed::{Placed, Points};
use super::solids::Block;
use super::spheres::{Group, Spheres};
use super::{Checker, FLOOR, Other};
use crate::simd::{Lanes, Wide, set_bits};

/// A tree of spheres is never deeper: each level at least halves the leaves.
const MAX_DEPTH: usize = 32;

/// Lanes in which a sphere round a piece of a body is so close to something that the body itself must be measured.
pub(super) struct Doubt {
    pub(super) body: usize,
    pub(super) other: Other,
    pub(super) lanes: u64,
    /// How fast the gap can shrink along the curve.
    pub(super) speed: f32,
}

/// Some lane is within a margin.
pub(super) struct Blocked;

/// The kernel's input, output and working memory.
pub(super) struct Batch {
    pub(super) placed: Placed,
    /// A bound on how fast each joint moves along the curve.
    pub(super) rates: Levers,
    /// Extra clearance to ask of the scene.
    pub(super) padding: f32,
    /// Where on the curve each lane is.
    pub(super) t: Lanes,
    /// Going in, how far to either side of `t` a lane is asked to prove free. Coming out, how far it does.
    pub(super) reach: Lanes,
    pub(super) doubts: Vec<Doubt>,
}

impl Batch {
    #[inline(always)]
    pub(super) fn test<S: Simd>(&mut self, simd: S, checker: &Checker) -> Result<(), Blocked> {
        self.doubts.clear();
        self.placed.place(simd, self.t.load(simd));
        for group in &checker.spheres.groups {
            self.test_scene(simd, checker, group)?;
        }
        for &root in &checker.spheres.pair_roots {
            self.test_own(simd, &checker.spheres, root)?;
        }
        Ok(())
    }

    /// Finds the obstacles near one frame, sixteen at a time, by the box round all its postures.
    #[inline(always)]
    fn test_scene<S: Simd>(&mut self, simd: S, checker: &Checker, group: &Group) -> Result<(), Blocked> {
        let (root, speed) = (&checker.spheres.nodes[group.root], group.levers.speed(&self.rates));
        let [x, y, z] = self.placed.centre(simd, root);
        let radius = self.reach.load(simd) * speed + (root.radius + self.padding + FLOOR);
        let low = [(x - radius).reduce_min(), (y - radius).reduce_min(), (z - radius).reduce_min()];
        let high = [(x + radius).reduce_max(), (y + radius).reduce_max(), (z + radius).reduce_max()];
        for (index, block) in checker.blocks.iter().enumerate() {
            let near = block.within(simd, &low, &high);
            if near != 0 {
                self.descend(simd, &checker.spheres, (group.root, speed), (index, block), near)?;
            }
        }
        Ok(())
    }

    /// Walks one tree of spheres. Each node hands down only the solids that it is near.
    #[inline(always)]
    fn descend<S: Simd>(
        &mut self,
        simd: S,
        spheres: &Spheres,
        (root, speed): (usize, f32),
        (block_index, block): (usize, &Block),
        near_root: u64,
    ) -> Result<(), Blocked> {
        let mut near = [0_u16; MAX_DEPTH];
        near[0] = near_root as u16;
        let mut index = root;
        while index < spheres.nodes[root].end {
            let node = &spheres.nodes[index];
            let (centre, radius) = (self.placed.centre(simd, node), node.radius + self.padding);
            let swept = self.reach.load(simd) * speed + (radius + FLOOR);
            let mut still_near = 0;
            for slot in set_bits(near[node.depth % MAX_DEPTH].into()) {
                let solid = &block.solids[slot];
                let (squared, limit) = (solid.squared_distance(centre), swept + solid.keep);
                let is_near = squared.simd_lt(limit * limit).any_true();
                still_near |= u16::from(is_near) << slot;
                if let Some(leaf) = &node.leaf
                    && is_near
                    && block.allowed[leaf.body] >> slot & 1 == 0
                {
                    let other = Other::Obstacle(block_index * crate::simd::LANES + slot);
                    let spare = squared.sqrt() - (radius + solid.keep);
                    self.limit_reach(spare, leaf.slack, &leaf.levers, (leaf.body, other))?;
                }
            }
            near[(node.depth + 1) % MAX_DEPTH] = still_near;
            index = if still_near == 0 { node.end } else { index + 1 };
        }
        Ok(())
    }

    /// Walks one tree of pairs of the robot's own spheres.
    #[inline(always)]
    fn test_own<S: Simd>(&mut self, simd: S, spheres: &Spheres, root: usize) -> Result<(), Blocked> {
        let speed = spheres.pairs[root].levers.speed(&self.rates);
        let mut index = root;
        while index < spheres.pairs[root].end {
            let pair = &spheres.pairs[index];
            let (a, b) = (&spheres.nodes[pair.nodes[0]], &spheres.nodes[pair.nodes[1]]);
            let squared = squared_distance(self.placed.centre(simd, a), self.placed.centre(simd, b));
            let limit = self.reach.load(simd) * speed + (pair.apart + FLOOR);
            if !squared.simd_lt(limit * limit).any_true() {
                index = pair.end;
                continue;
            }
            if let (Some(a), Some(b)) = (&a.leaf, &b.leaf) {
                self.limit_reach(
                    squared.sqrt() - pair.apart,
                    a.slack + b.slack,
                    &pair.levers,
                    (a.body, Other::Body(b.body)),
                )?;
            }
            index += 1;
        }
        Ok(())
    }

    /// Shortens each lane's reach to the time in which a leaf could use up its `spare` clearance. The body's own
    /// lies between that and `spare + slack`.
    #[inline(always)]
    fn limit_reach<S: Simd>(
        &mut self,
        mut spare: Wide<S>,
        slack: f32,
        levers: &Levers,
        (body, other): (usize, Other),
    ) -> Result<(), Blocked> {
        if spare.simd_lt(FLOOR - slack).any_true() {
            return Err(Blocked);
        }
        let speed = levers.speed(&self.rates).max(f32::MIN_POSITIVE);
        let doubtful = spare.simd_lt(FLOOR + slack / 4.0);
        if doubtful.any_true() {
            self.doubt(Doubt { body, other, lanes: doubtful.to_bitmask(), speed });
            spare = doubtful.select(Wide::splat(spare.simd, f32::INFINITY), spare);
        }
        self.reach = Lanes::of(self.reach.load(spare.simd).min(spare * (1.0 / speed)));
        Ok(())
    }

    #[cold]
    fn doubt(&mut self, new: Doubt) {
        match self.doubts.iter_mut().find(|known| (known.body, known.other) == (new.body, new.other)) {
            Some(known) => (known.lanes, known.speed) = (known.lanes | new.lanes, known.speed.max(new.speed)),
            None => self.doubts.push(new),
        }
    }
}

#[inline(always)]
fn squared_distance<S: Simd>(a: Points<S>, b: Points<S>) -> Wide<S> {
    let (x, y, z) = (a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    x * x + y * y + z * z
}
