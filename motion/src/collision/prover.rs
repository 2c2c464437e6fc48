//! Proofs that a motion is free, and quicker tests that only sample it.
//!
//! A posture with `c` metres of clearance to spare, on a curve along which no point of the robot moves faster than
//! `v`, proves the stretch `c / v` to either side free. A curve is proved when such stretches cover it.

use std::collections::VecDeque;

use fearless_simd::dispatch;

use super::kernel::{Batch, Blocked};
use super::placed::Placed;
use super::{Checker, FLOOR};
use crate::Joints;
use crate::mesh::Probe;
use crate::simd::{LANES, Lanes, set_bits};

/// A proof that needs more batches than this gives up: the curve scrapes along something.
const MAX_BATCHES: usize = 20_000;
/// Past this travel, in radians or metres, single precision is too coarse for one curve.
const MAX_TRAVEL: f64 = 16.0;
/// A straight line is proved in pieces up to this travel, and is refused beyond it.
const MAX_LINE_TRAVEL: f64 = 1e3 * MAX_TRAVEL;

/// `from + line * t + bend * (t^3 - t^4 / 2)` for `t` from 0 to 1: a straight line, or a rounded corner.
pub(crate) struct Curve {
    pub(crate) from: Joints,
    pub(crate) line: Joints,
    pub(crate) bend: Joints,
}

impl Curve {
    pub(super) fn straight(from: &Joints, to: &Joints) -> Self {
        Self { from: *from, line: *to - *from, bend: *from * 0.0 }
    }

    pub(super) fn at(&self, t: f64) -> Joints {
        self.from + self.line * t + self.bend * (t * t * t * (1.0 - t / 2.0))
    }

    /// The greatest rate at which each joint changes with `t`.
    pub(super) fn rates(&self) -> Joints {
        self.line.zip_map(&self.bend, |line, bend| line.abs().max((line + bend).abs()))
    }

    /// Proves by conservative advancement that `spare`, which changes with `t` no faster than `slope`, never
    /// reaches zero. It gives up where that is under `floor`.
    pub(super) fn keeps_positive(&self, floor: f64, slope: f64, spare: impl Fn(&Joints) -> f64) -> bool {
        let mut t = 0.0;
        while t <= 1.0 {
            let spare = spare(&self.at(t));
            if spare < floor || spare.is_nan() {
                return false;
            }
            t += spare / slope;
        }
        true
    }
}

/// A checker with working memory.
pub(crate) struct Prover<'a> {
    pub(crate) checker: &'a Checker,
    /// How many postures have been tested.
    pub(crate) postures: usize,
    batch: Batch,
    /// The stretches that are not yet proved free.
    open: VecDeque<[f32; 2]>,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(checker: &'a Checker) -> Self {
        let batch = Batch {
            placed: Placed::new(&checker.chain),
            rates: Default::default(),
            padding: 0.0,
            t: Lanes::default(),
            reach: Lanes::default(),
            doubts: Vec::new(),
        };
        Self { checker, postures: 0, batch, open: VecDeque::with_capacity(4 * LANES) }
    }

    /// Proves the straight line between two postures free.
    pub(crate) fn proves(&mut self, from: &Joints, to: &Joints) -> bool {
        let line = Curve::straight(from, to);
        let travel = line.line.max_abs();
        if travel > MAX_TRAVEL && travel < MAX_LINE_TRAVEL {
            let middle = from.lerp(to, 0.5);
            return self.proves(from, &middle) && self.proves(&middle, to);
        }
        to.len() == from.len() && self.proves_curve(&line)
    }

    pub(crate) fn proves_curve(&mut self, curve: &Curve) -> bool {
        self.proves_margins(curve) && self.checker.constraints_hold(curve)
    }

    /// Whether one posture keeps the margins, whatever the constraints say.
    pub(super) fn keeps_margins(&mut self, q: &Joints) -> bool {
        self.proves_margins(&Curve::straight(q, q))
    }

    fn proves_margins(&mut self, curve: &Curve) -> bool {
        let rates = curve.rates();
        let well_formed = rates.len() == self.checker.chain.dof() && (curve.from + curve.line).is_finite();
        if !(well_formed && rates.max_abs() <= MAX_TRAVEL) {
            return false;
        }
        self.batch.placed.follow(&self.checker.chain, curve);
        (self.batch.rates, self.batch.padding) = (rates.into(), 0.0);
        self.open.clear();
        self.open.push_back([0.0, 1.0]);
        for _ in 0..MAX_BATCHES {
            self.deal();
            let asked = self.batch.reach;
            if self.test(curve).is_err() {
                return false;
            }
            for ((t, asked), reach) in self.batch.t.0.into_iter().zip(asked.0).zip(self.batch.reach.0) {
                if reach < asked {
                    leave_open(&mut self.open, [t - asked, t - reach]);
                    leave_open(&mut self.open, [t + reach, t + asked]);
                }
            }
            if self.open.is_empty() {
                return true;
            }
        }
        false
    }

    /// Whether postures at most `spacing` apart, up to and with `to`, are free with `padding` to spare. No proof.
    pub(crate) fn samples_free(&mut self, from: &Joints, to: &Joints, spacing: f64, padding: f32) -> bool {
        let line = Curve::straight(from, to);
        if line.line.max_abs() >= MAX_LINE_TRAVEL {
            return false;
        }
        let batches = (line.line.norm() / (spacing * LANES as f64)) as usize + 1;
        self.batch.placed.follow(&self.checker.chain, &line);
        self.batch.padding = padding;
        // Each batch spans the whole line, so the first one finds most collisions.
        (0..batches).all(|batch| {
            let shift = 1.0 - batch as f32 / batches as f32;
            for (t, lane) in self.batch.t.0.iter_mut().zip(&Lanes::INDICES.0) {
                *t = (lane + shift) / LANES as f32;
            }
            self.batch.reach = Lanes::splat(0.0);
            self.test(&line).is_ok()
        }) && self.checker.constraints_hold(&line)
    }

    /// Shares the lanes among the oldest open stretches, by their lengths.
    fn deal(&mut self) {
        let stretches = self.open.len().min(LANES);
        let mut length: f32 = self.open.iter().take(stretches).map(|[from, to]| to - from).sum();
        let mut lane = 0;
        for (index, [from, to]) in self.open.drain(..stretches).enumerate() {
            let (left, waiting) = (LANES - lane, stretches - index - 1);
            let fair = (left as f32 * (to - from) / length + 0.5) as usize;
            let share = if waiting == 0 { left } else { fair.clamp(1, left - waiting) };
            let width = (to - from) / share as f32;
            for piece in 0..share {
                self.batch.t.0[lane + piece] = from + width * (piece as f32 + 0.5);
                self.batch.reach.0[lane + piece] = width / 2.0;
            }
            lane += share;
            length -= to - from;
        }
    }

    fn test(&mut self, curve: &Curve) -> Result<(), Blocked> {
        let Self { checker, batch, .. } = self;
        self.postures += LANES;
        dispatch!(checker.instructions.level, simd => batch.test(simd, checker))?;
        for lane in set_bits(batch.doubts.iter().fold(0, |lanes, doubt| lanes | doubt.lanes)) {
            let placement = checker.chain.place(&curve.at(batch.t.0[lane].into()));
            for doubt in batch.doubts.iter().filter(|doubt| doubt.lanes >> lane & 1 == 1) {
                let gap = checker.gap(&placement, doubt.body, doubt.other);
                let spare = (gap.spare() - checker.rounding) as f32;
                if spare < FLOOR {
                    return Err(Blocked);
                }
                batch.reach.0[lane] = batch.reach.0[lane].min(spare / doubt.speed);
            }
        }
        if checker.survey.close.is_empty() { Ok(()) } else { self.test_meshes(curve) }
    }

    /// Does for the pairs that are measured by their meshes what the kernel does for the others.
    fn test_meshes(&mut self, curve: &Curve) -> Result<(), Blocked> {
        let Self { checker, batch, .. } = self;
        let (rates, floor) = (curve.rates(), f64::from(FLOOR));
        // On a curve that stays where it is, every lane has the same posture.
        let lanes = if rates.max_abs() == 0.0 { 1 } else { LANES };
        for (&t, reach) in batch.t.0.iter().zip(&mut batch.reach.0).take(lanes) {
            let placement = checker.chain.place(&curve.at(t.into()));
            for close in &checker.survey.close {
                let speed = close.levers.dot(&rates);
                let wanted = f64::from(*reach) * speed + floor;
                let margin = checker.margins.own + checker.rounding;
                if !close.pair.is_within(&checker.chain, &placement, margin + wanted) {
                    continue;
                }
                let spare = close.measure(&placement, Probe::up_to(margin, wanted)).spare;
                if spare < floor {
                    return Err(Blocked);
                } else if spare < wanted {
                    *reach = reach.min((spare / speed) as f32);
                }
            }
        }
        Ok(())
    }
}

/// Queues a stretch, joined to the last if they meet.
fn leave_open(open: &mut VecDeque<[f32; 2]>, [from, to]: [f32; 2]) {
    match open.back_mut() {
        Some(last) if (from - last[1]).abs() <= f32::EPSILON => last[1] = last[1].max(to),
        _ => open.push_back([from, to]),
    }
}
