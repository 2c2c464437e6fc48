//! Straight lines that meet at suspension clamps.
//!
//! A real span sags, and rises again to the next clamp. These are too short for that, so each clamp is drawn as if the
//! line to it were level, and the robot's weight follows suit when it begins to cross that clamp.

use hotstick_motion::{Pose, Shape};
use hotstick_rt_config::missions::snake::Sim;
use nalgebra::{Point3, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::missions::riding::{Conductor, INSULATOR_STRING_M, SUSPENSION_CLAMP_M, lying, standing};

/// Of the line before the start, and of the one past the last clamp.
const END_SPAN_M: f64 = 200.0;
/// Three clamps with their strings, and three lines.
pub(super) const MOST_OBSTACLES: usize = 9;

/// A suspension clamp, where one line ends and the next begins.
#[derive(Clone, Copy)]
pub(super) struct Clamp {
    /// Along the line that ends here.
    pub(super) at_m: f64,
    pub(super) alpha: f64,
    pub(super) beta: f64,
    /// Itself, and its insulator string.
    pub(super) shapes: [Shape; 2],
}

/// Line `n` ends at clamp `n`. Each line's frame is where it begins, with y level.
pub(super) struct Course {
    pub(super) lines: Vec<Conductor>,
    pub(super) clamps: Vec<Clamp>,
}

impl Course {
    pub(super) fn draw(settings: &Sim, seed: u64) -> Self {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let (mut course, mut axis) = (Self { lines: Vec::new(), clamps: Vec::new() }, Pose::identity());
        for index in 0..settings.clamps {
            let (start_m, length_m) =
                if index == 0 { (-END_SPAN_M, settings.distance_m) } else { (0.0, settings.span_m) };
            let [at_m, alpha_deg, beta_deg] = [length_m, settings.alpha_deg, settings.beta_deg]
                .map(|[low, high]| random.random_range(low..=high));
            let (alpha, beta) = (alpha_deg.to_radians(), beta_deg.to_radians());
            let plane = Pose::new(Vector3::x() * at_m, Vector3::x() * alpha);
            let [halfway, next] = [0.5, 1.0].map(|share| plane * Pose::rotation(Vector3::y() * beta * share));
            let shapes = [
                lying(&halfway, SUSPENSION_CLAMP_M),
                standing(Point3::new(at_m, 0.0, SUSPENSION_CLAMP_M[1]), INSULATOR_STRING_M),
            ];
            course.lines.push(Conductor::new(axis, [start_m, at_m]));
            course.clamps.push(Clamp { at_m, alpha, beta, shapes: shapes.map(|shape| shape.moved(&axis)) });
            let up = next.rotation.inverse() * Vector3::z();
            axis *= next * Pose::rotation(Vector3::x() * libm::atan2(-up.y, up.z));
        }
        course.lines.push(Conductor::new(axis, [0.0, END_SPAN_M]));
        course
    }

    /// How far along line `line` a claw is.
    pub(super) fn along(&self, line: usize, claw: &Pose) -> f64 {
        self.lines[line].axis.inverse_transform_point(&claw.translation.vector.into()).x
    }

    /// From a claw on line `line` to the clamp at its end, if it has one.
    pub(super) fn ahead(&self, line: usize, claw: &Pose) -> Option<f64> {
        Some(self.clamps.get(line)?.at_m - self.along(line, claw))
    }

    /// What a robot at clamp `clamp` could touch, apart from the lines that its claws are for.
    pub(super) fn obstacles(
        &self,
        clamp: usize,
        claws_lines: [usize; 2],
    ) -> impl Iterator<Item = (&'static str, Shape)> {
        let first = clamp.saturating_sub(1);
        let lines = self.lines.iter().enumerate().take(clamp + 3).skip(first);
        let others = lines.filter(move |(line, _)| !claws_lines.contains(line));
        let clamps = self.clamps.iter().take(clamp + 2).skip(first);
        let fittings = clamps.flat_map(|clamp| ["fitting", "insulator string"].into_iter().zip(clamp.shapes));
        fittings.chain(others.map(|(_, line)| ("line", line.shape)))
    }
}
