//! Nelder and Mead's method in three variables, with the usual coefficients.

use nalgebra::Vector3;

const MAX_STEPS: usize = 400;
const TOLERANCE: f64 = 1e-4;

pub(crate) fn minimise(cost: impl Fn(&Vector3<f64>) -> f64, start: Vector3<f64>) -> Vector3<f64> {
    let corner = |point: Vector3<f64>| (cost(&point), point);
    let mut simplex =
        [Vector3::zeros(), Vector3::x(), Vector3::y(), Vector3::z()].map(|to| corner(start + to));
    for _ in 0..MAX_STEPS {
        simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [best, _, next_worst, worst] = simplex;
        if (worst.1 - best.1).amax() < TOLERANCE {
            break;
        }
        let centre = simplex[..3].iter().map(|(_, point)| point).sum::<Vector3<f64>>() / 3.0;
        let beyond = |factor: f64| corner(centre + (centre - worst.1) * factor);
        let reflected = beyond(1.0);
        if reflected.0 < best.0 {
            let expanded = beyond(2.0);
            simplex[3] = if expanded.0 < reflected.0 { expanded } else { reflected };
        } else if reflected.0 < next_worst.0 {
            simplex[3] = reflected;
        } else {
            let contracted = beyond(if reflected.0 < worst.0 { 0.5 } else { -0.5 });
            if contracted.0 < reflected.0.min(worst.0) {
                simplex[3] = contracted;
            } else {
                simplex = simplex.map(|(_, point)| corner(point.lerp(&best.1, 0.5)));
            }
        }
    }
    simplex[0].1
}
