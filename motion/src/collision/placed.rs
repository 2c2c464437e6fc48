//! Forward kinematics for sixteen postures at once.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;

use super::Curve;
use super::spheres::Node;
use crate::Chain;
use crate::simd::{Lanes, Wide};

/// A point or a direction in each lane.
pub(super) type Points<S> = [Wide<S>; 3];

/// One frame of the chain, and its joint's part in the curve that is being checked.
struct Stage {
    parent: usize,
    slides: bool,
    /// The three axes and the origin, in the parent's frame.
    origin: [[f32; 3]; 4],
    /// The curve's three coefficients, in turns or in metres.
    curve: [f32; 3],
    /// The joint's position in each lane, with its sine and cosine.
    at: [Lanes; 3],
}

/// Every frame of a chain at sixteen places on a curve.
pub(super) struct Placed {
    stages: Vec<Stage>,
    /// Three axes and the origin.
    frames: Vec<[[Lanes; 3]; 4]>,
}

impl Placed {
    pub(super) fn new(chain: &Chain) -> Self {
        let stages = chain.frames.iter().map(|frame| {
            let origin = frame.origin.to_matrix().fixed_rows::<3>(0).into_owned().cast().into();
            Stage {
                parent: frame.parent,
                slides: frame.slides,
                origin,
                curve: [0.0; 3],
                at: Default::default(),
            }
        });
        let stages: Vec<Stage> = stages.collect();
        let frames = stages.iter().map(|stage| stage.origin.map(|column| column.map(Lanes::splat))).collect();
        Self { stages, frames }
    }

    pub(super) fn follow(&mut self, chain: &Chain, curve: &Curve) {
        for (stage, frame) in self.stages.iter_mut().zip(&chain.frames).skip(1) {
            let (drive, unit) = (frame.drive, if frame.slides { 1.0 } else { 1.0 / TAU });
            let from = (drive.multiplier * curve.from[drive.joint] + drive.offset) * unit;
            // Whole turns go before precision does, however many a continuous joint has made.
            let from = if frame.slides { from } else { from - (from as i64) as f64 };
            let scale = drive.multiplier * unit;
            stage.curve =
                [from, curve.line[drive.joint] * scale, curve.bend[drive.joint] * scale].map(|c| c as f32);
        }
    }

    /// Places the frames at the curve's parameters `t`.
    #[inline(always)]
    pub(super) fn place<S: Simd>(&mut self, simd: S, t: Wide<S>) {
        let bent = t * t * t * (t * -0.5 + 1.0);
        // A loop of its own, so that the joints' long chains of arithmetic overlap.
        for stage in &mut self.stages[1..] {
            let position = t * stage.curve[1] + bent * stage.curve[2] + stage.curve[0];
            let (sin, cos) = sin_cos(position);
            stage.at = [Lanes::of(position), Lanes::of(sin), Lanes::of(cos)];
        }
        for (index, stage) in self.stages.iter().enumerate().skip(1) {
            let (sin, cos) = (stage.at[1].load(simd), stage.at[2].load(simd));
            for row in 0..3 {
                let parent = &self.frames[stage.parent];
                let mut x = direction(simd, parent, row, &stage.origin[0]);
                let mut y = direction(simd, parent, row, &stage.origin[1]);
                let z = direction(simd, parent, row, &stage.origin[2]);
                let mut origin = direction(simd, parent, row, &stage.origin[3]) + parent[3][row].load(simd);
                if stage.slides {
                    origin += z * stage.at[0].load(simd);
                } else {
                    (x, y) = (x * cos + y * sin, y * cos - x * sin);
                }
                let frame = &mut self.frames[index];
                (frame[0][row], frame[1][row]) = (Lanes::of(x), Lanes::of(y));
                (frame[2][row], frame[3][row]) = (Lanes::of(z), Lanes::of(origin));
            }
        }
    }

    #[inline(always)]
    pub(super) fn centre<S: Simd>(&self, simd: S, node: &Node) -> Points<S> {
        let frame = &self.frames[node.frame];
        [
            direction(simd, frame, 0, &node.centre) + frame[3][0].load(simd),
            direction(simd, frame, 1, &node.centre) + frame[3][1].load(simd),
            direction(simd, frame, 2, &node.centre) + frame[3][2].load(simd),
        ]
    }
}

/// One coordinate of a vector that is given along a frame's axes.
#[inline(always)]
fn direction<S: Simd>(simd: S, frame: &[[Lanes; 3]; 4], row: usize, local: &[f32; 3]) -> Wide<S> {
    frame[0][row].load(simd) * local[0]
        + frame[1][row].load(simd) * local[1]
        + frame[2][row].load(simd) * local[2]
}

/// Of an angle in turns, to within 1e-6: Taylor series for half the angle, then doubled.
#[inline(always)]
fn sin_cos<S: Simd>(turns: Wide<S>) -> (Wide<S>, Wide<S>) {
    /// Adding this pushes the fraction out of an `f32`.
    const ROUND: f32 = 12_582_912.0;
    let half = (turns - (turns + ROUND - ROUND)) * std::f32::consts::PI;
    let square = half * half;
    let sin =
        half * series(square, [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0, -2.469e-8]);
    let cos = series(square, [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0, -2.709e-7]);
    ((sin + sin) * cos, (cos - sin) * (cos + sin))
}

/// A polynomial by Estrin's scheme, whose terms do not wait for each other. The callers' last coefficients are
/// adjusted to stand for the terms that are left out.
#[inline(always)]
fn series<S: Simd>(x: Wide<S>, c: [f32; 6]) -> Wide<S> {
    let square = x * x;
    (x * c[1] + c[0]) + ((x * c[3] + c[2]) + (x * c[5] + c[4]) * square) * square
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sine_and_cosine_are_as_good_as_stated() {
        for step in -40_000..40_000 {
            let turns = step as f32 / 9973.0;
            let (sin, cos) = sin_cos(Wide::splat(fearless_simd::Fallback::new(), turns));
            let (true_sin, true_cos) = libm::sincos(f64::from(turns) * TAU);
            let error = (f64::from(sin[0]) - true_sin).abs().max((f64::from(cos[0]) - true_cos).abs());
            assert!(error < 1e-6, "{error} at {turns}");
        }
    }
}
