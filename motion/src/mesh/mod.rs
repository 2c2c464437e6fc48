//! Collision meshes: reading them, enclosing them in shapes, and measuring between them.

mod collada;
mod cover;
mod fit;
mod obj;
mod stl;
mod surface;
mod triangle;
mod voxels;

use nalgebra::{Point3, Vector3};

pub(crate) use fit::{Fit, fit};
pub(crate) use surface::{Part, Probe, Surface};
use triangle::Triangle;

const MAX_TRIANGLES: usize = 2_000_000;
/// No link is this large, but one that was drawn in millimetres seems so.
const LARGEST_M: f64 = 20.0;

/// The surface in a file, whose `name` tells its format. An error says what is wrong with the file.
pub(crate) fn read(name: &str, bytes: &[u8], scale: &Vector3<f64>) -> Result<Surface, String> {
    if bytes.starts_with(b"version https://git-lfs") {
        return Err("it is a Git LFS pointer; fetch the mesh with `git lfs pull`".into());
    }
    let text = || String::from_utf8_lossy(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes));
    let mut triangles = match name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase().as_str() {
        "stl" => stl::read(bytes)?,
        "obj" => obj::read(&text())?,
        "dae" => collada::read(&text())?,
        _ => return Err("only STL, OBJ and DAE are read; convert it to one of them".into()),
    };
    check_count(triangles.len())?;
    triangles.as_flattened_mut().iter_mut().for_each(|corner| corner.coords.component_mul_assign(scale));
    if triangles.is_empty() {
        return Err("it has no triangles".into());
    } else if !triangles.as_flattened().iter().flat_map(|corner| corner.iter()).all(|x| x.abs() < 1e9) {
        return Err("a coordinate is not a finite number".into());
    }
    let (low, high) = bounds(triangles.as_flattened().iter().copied());
    match (high - low).max() {
        size if size > LARGEST_M => Err(format!(
            "it is {size:.0} m across; if it is in millimetres, give its <mesh> scale=\"0.001 0.001 0.001\""
        )),
        _ => Ok(Surface::new(&triangles, 0.0)),
    }
}

fn check_count(triangles: usize) -> Result<(), String> {
    match triangles {
        0..=MAX_TRIANGLES => Ok(()),
        _ => Err(format!("it has more than {MAX_TRIANGLES} triangles; simplify it")),
    }
}

/// The lowest and the highest corner of the box round the points.
fn bounds(points: impl Iterator<Item = Point3<f64>>) -> (Point3<f64>, Point3<f64>) {
    let empty = (Point3::from([f64::INFINITY; 3]), Point3::from([f64::NEG_INFINITY; 3]));
    points.fold(empty, |(low, high), point| (low.inf(&point), high.sup(&point)))
}

/// Triangles that cover a flat polygon, convex or not.
fn fan(corners: &[Point3<f64>]) -> impl Iterator<Item = Triangle> {
    corners.windows(2).skip(1).map(|edge| [corners[0], edge[0], edge[1]])
}

/// The point that the next three words give.
fn point<'a>(words: &mut impl Iterator<Item = &'a str>) -> Option<Point3<f64>> {
    let mut number = || words.next()?.parse().ok();
    Some(Point3::new(number()?, number()?, number()?))
}
