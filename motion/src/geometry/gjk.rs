//! The distance between any two convex shapes (Gilbert, Johnson and Keerthi).

use arrayvec::ArrayVec;
use nalgebra::{Matrix3, Vector3};

use super::Shape;

const ITERATIONS: usize = 64;
const TOLERANCE: f64 = 1e-9;

type Simplex = ArrayVec<Vector3<f64>, 4>;

/// Never more than the true gap, so stopping early errs on the safe side. Zero when the shapes overlap.
pub(super) fn distance(a: &Shape, b: &Shape) -> f64 {
    let mut nearest = a.bounding_sphere().0 - b.bounding_sphere().0;
    let mut simplex = Simplex::new();
    let mut proved = 0.0_f64;
    for _ in 0..ITERATIONS {
        let at_most = nearest.norm();
        if at_most - proved < TOLERANCE {
            break;
        }
        let vertex = a.support(&-nearest) - b.support(&nearest);
        proved = proved.max(vertex.dot(&nearest) / at_most);
        if simplex.try_push(vertex).is_err() {
            break;
        }
        (nearest, simplex) = nearest_face(&simplex);
    }
    proved
}

/// The simplex's point that is nearest the origin, and the face that holds it.
fn nearest_face(simplex: &Simplex) -> (Vector3<f64>, Simplex) {
    let mut best = (Vector3::repeat(f64::INFINITY), Simplex::new());
    for members in 1..1_u32 << simplex.len() {
        let face: Simplex =
            simplex.iter().enumerate().filter(|(i, _)| members >> i & 1 == 1).map(|(_, v)| *v).collect();
        if let Some(point) = project_origin(&face).filter(|point| point.norm() < best.0.norm()) {
            best = (point, face);
        }
    }
    best
}

/// The origin's projection onto the span of `face`, if it falls inside the face.
fn project_origin(face: &Simplex) -> Option<Vector3<f64>> {
    let (first, others) = face.split_first()?;
    let edges = Matrix3::from_fn(|row, edge| others.get(edge).map_or(0.0, |other| other[row] - first[row]));
    let mut gram = edges.tr_mul(&edges);
    for unused in others.len()..3 {
        gram[(unused, unused)] = 1.0;
    }
    let weights = gram.cholesky()?.solve(&-edges.tr_mul(first));
    (weights.min() >= 0.0 && weights.sum() <= 1.0).then(|| first + edges * weights)
}
