//! Triangles in a tree of boxes, to measure the gap between two links by their meshes themselves.

use std::f64::consts::{PI, TAU};
use std::fmt;
use std::sync::Arc;

use nalgebra::{Matrix3, Point3, Vector3};

use super::triangle::{self, Triangle};
use super::{bounds, fan};
use crate::{Pose, Shape};

/// Of the prism round a cylinder, which stands out by half a percent of the radius.
const SIDES: usize = 32;
/// Settling for this share of a gap spares looking at every triangle that is nearly as near.
const SETTLE_FOR: f64 = 0.75;

/// Every point within `radius` of some triangles.
pub(crate) struct Surface {
    triangles: Vec<[Point3<f32>; 3]>,
    /// The lowest and highest corner of each box, parents first. A leaf holds one triangle.
    boxes: Vec<[Point3<f32>; 2]>,
    radius: f64,
}

/// A surface, and its pose in the link or frame that carries it.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) surface: Arc<Surface>,
    pub(crate) pose: Pose,
}

/// A box of the tree, and the triangles in it.
#[derive(Clone, Copy)]
struct Branch {
    index: usize,
    first: usize,
    count: usize,
}

impl Branch {
    fn halves(self) -> [Self; 2] {
        let (Self { index, first, count }, left) = (self, self.count / 2);
        [
            Self { index: index + 1, first, count: left },
            Self { index: index + 2 * left, first: first + left, count: count - left },
        ]
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Surface({} triangles)", self.triangles.len())
    }
}

impl Surface {
    /// There must be a triangle.
    pub(super) fn new(triangles: &[Triangle], radius: f64) -> Self {
        let mut triangles: Vec<_> = triangles.iter().map(|corners| corners.map(Point3::cast)).collect();
        let mut boxes = Vec::with_capacity(2 * triangles.len());
        add_boxes(&mut boxes, &mut triangles);
        Self { triangles, boxes, radius }
    }

    pub(super) fn triangles(&self) -> impl Iterator<Item = Triangle> {
        (0..self.triangles.len()).map(|index| self.triangle(index))
    }

    pub(super) fn bounds(&self) -> (Point3<f64>, Point3<f64>) {
        bounds(self.boxes[0].iter().map(|corner| corner.cast()))
    }

    /// The distance to `point`, or `at_least` if that is more. The larger that is, the quicker.
    pub(super) fn distance_to_point(&self, point: &Point3<f64>, at_least: f64) -> f64 {
        let (mut nearest, mut pending) = (f64::INFINITY, vec![(0.0, self.root())]);
        while let Some((bound, branch)) = pending.pop().filter(|_| nearest > at_least) {
            if bound >= nearest {
                continue;
            } else if branch.count == 1 {
                nearest = nearest.min(triangle::to_point(&self.triangle(branch.first), point));
                continue;
            }
            let [left, right] = branch.halves().map(|half| {
                let (centre, size) = self.centre_and_half(half);
                (excess((point - centre).abs() - size), half)
            });
            pending.extend(if left.0 < right.0 { [right, left] } else { [left, right] });
        }
        nearest.max(at_least)
    }

    fn root(&self) -> Branch {
        Branch { index: 0, first: 0, count: self.triangles.len() }
    }

    fn triangle(&self, index: usize) -> Triangle {
        self.triangles[index].map(Point3::cast)
    }

    fn centre_and_half(&self, branch: Branch) -> (Point3<f64>, Vector3<f64>) {
        let [low, high] = self.boxes[branch.index].map(Point3::cast::<f64>);
        (low.lerp(&high, 0.5), (high - low) / 2.0)
    }
}

fn add_boxes(boxes: &mut Vec<[Point3<f32>; 2]>, triangles: &mut [[Point3<f32>; 3]]) {
    let corners = triangles.as_flattened().iter();
    let [low, high] =
        corners.fold([triangles[0][0]; 2], |[low, high], corner| [low.inf(corner), high.sup(corner)]);
    boxes.push([low, high]);
    if triangles.len() > 1 {
        let axis = (high - low).imax();
        let middle = |[a, b, c]: &[Point3<f32>; 3]| a[axis] + b[axis] + c[axis];
        // A stable sort gives the same tree with every compiler, and finds most of the order there already.
        triangles.sort_by(|a, b| middle(a).total_cmp(&middle(b)));
        let (left, right) = triangles.split_at_mut(triangles.len() / 2);
        add_boxes(boxes, left);
        add_boxes(boxes, right);
    }
}

/// The length of the part of `beyond` that is positive.
fn excess(beyond: Vector3<f64>) -> f64 {
    beyond.map(|length| length.max(0.0)).norm()
}

impl Part {
    /// The surface of a shape, or one just round it.
    pub(crate) fn of(shape: &Shape) -> Self {
        let (triangles, radius, pose) = match *shape {
            Shape::Sphere { centre, radius } => (vec![[centre; 3]], radius, Pose::identity()),
            Shape::Capsule { a, b, radius } => (vec![[a, b, b]], radius, Pose::identity()),
            Shape::Cylinder { pose, radius, length } => {
                let outer = radius / libm::cos(PI / SIDES as f64);
                let rim = (0..SIDES).map(|side| libm::sincos(TAU * side as f64 / SIDES as f64));
                (prism(rim.map(|(sin, cos)| [outer * cos, outer * sin]), length), 0.0, pose)
            }
            Shape::Box { pose, size } => {
                let (x, y) = (size.x / 2.0, size.y / 2.0);
                (prism([[x, y], [-x, y], [-x, -y], [x, -y]].into_iter(), size.z), 0.0, pose)
            }
        };
        Self { surface: Arc::new(Surface::new(&triangles, radius)), pose }
    }

    pub(crate) fn moved(&self, by: &Pose) -> Self {
        Self { surface: self.surface.clone(), pose: by * self.pose }
    }
}

fn prism(outline: impl Iterator<Item = [f64; 2]> + Clone, length: f64) -> Vec<Triangle> {
    let [top, bottom]: [Vec<_>; 2] =
        [0.5, -0.5].map(|end| outline.clone().map(|[x, y]| Point3::new(x, y, end * length)).collect());
    let sides = (0..top.len()).map(|side| (side, (side + 1) % top.len()));
    let walls = sides.flat_map(|(a, b)| [[top[a], top[b], bottom[a]], [top[b], bottom[b], bottom[a]]]);
    walls.chain(fan(&top)).chain(fan(&bottom)).collect()
}

/// A search for the least gap between surfaces. It is *real-time*, bounded by their triangles.
pub(crate) struct Probe {
    margin: f64,
    /// The surfaces so far have at least this much beyond the margin. It is zero once they are within it.
    pub(crate) spare: f64,
    /// The search ends once the gap is known to have less than this to spare, which then counts as none.
    needed: f64,
    /// How many pairs of boxes it has looked at.
    pub(crate) work: usize,
}

/// Two surfaces, and how the second lies in the frame of the first.
struct Facing<'a> {
    surfaces: [&'a Surface; 2],
    rotation: Matrix3<f64>,
    spread: Matrix3<f64>,
    shift: Vector3<f64>,
    /// Both radii and the margin.
    apart: f64,
}

impl Probe {
    /// Finds how much there is beyond `margin`, up to `at_most`.
    pub(crate) fn up_to(margin: f64, at_most: f64) -> Self {
        Self { margin, spare: at_most, needed: 0.0, work: 0 }
    }

    /// Finds only whether there is as much as `needed`.
    pub(crate) fn for_exactly(margin: f64, needed: f64) -> Self {
        Self { margin, spare: needed, needed, work: 0 }
    }

    /// Takes in two parts. `between` is the pose of the second's carrier in the frame of the first's.
    pub(crate) fn measure(&mut self, first: &Part, second: &Part, between: &Pose) {
        let pose = first.pose.inv_mul(&(between * second.pose));
        let rotation = pose.rotation.to_rotation_matrix().into_inner();
        let surfaces = [&*first.surface, &*second.surface];
        let apart = surfaces[0].radius + surfaces[1].radius + self.margin;
        let facing =
            Facing { surfaces, rotation, spread: rotation.abs(), shift: pose.translation.vector, apart };
        let roots = surfaces.map(Surface::root);
        self.descend(&facing, roots, facing.spare_at_least(roots));
    }

    fn descend(&mut self, facing: &Facing, branches @ [a, b]: [Branch; 2], at_least: f64) {
        self.work += 1;
        if self.spare <= 0.0 || at_least >= self.spare {
            return;
        }
        let [first, second] = facing.surfaces;
        if a.count == 1 && b.count == 1 {
            let other = second.triangle(b.first).map(|corner| facing.rotation * corner + facing.shift);
            let enough = self.spare + facing.apart;
            let gap = triangle::between(&first.triangle(a.first), &other, enough);
            if gap < enough {
                let spare = gap - facing.apart;
                self.spare = if spare < self.needed { 0.0 } else { SETTLE_FOR * spare };
            }
            self.work += 4;
            return;
        }
        let size = |surface: &Surface, branch| surface.centre_and_half(branch).1.norm_squared();
        let opened = usize::from(a.count == 1 || (b.count > 1 && size(second, b) > size(first, a)));
        let [left, right] = branches[opened].halves().map(|half| {
            let pair = if opened == 0 { [half, b] } else { [a, half] };
            (pair, facing.spare_at_least(pair))
        });
        for (pair, at_least) in if left.1 < right.1 { [left, right] } else { [right, left] } {
            self.descend(facing, pair, at_least);
        }
    }
}

impl Facing<'_> {
    /// From each box to the box round the other that is square to it.
    fn spare_at_least(&self, [a, b]: [Branch; 2]) -> f64 {
        let (centre, half) = self.surfaces[0].centre_and_half(a);
        let (other_centre, other_half) = self.surfaces[1].centre_and_half(b);
        let offset = self.rotation * other_centre + self.shift - centre;
        let seen_by_first = excess(offset.abs() - half - self.spread * other_half);
        let seen_by_second =
            excess(self.rotation.tr_mul(&offset).abs() - other_half - self.spread.tr_mul(&half));
        seen_by_first.max(seen_by_second) - self.apart
    }
}
