//! COLLADA (`.dae`): the geometry of its scene, placed by its nodes and scaled by its unit.
//!
//! `<up_axis>` is ignored, as it is in ROS: a URDF is written for the axes that the file has.

use std::collections::BTreeMap;
use std::str::FromStr;

use nalgebra::{Matrix4, Point3, Unit, Vector3};

use super::{Triangle, check_count, fan};
use crate::ModelError;
use crate::model::xml::{self, Element};

/// Nodes can instance each other, in a circle too.
const MAX_DEPTH: usize = 64;
const MAX_INSTANCES: usize = 100_000;

struct Reader<'a> {
    by_id: BTreeMap<&'a str, Element<'a>>,
    instances: usize,
    triangles: Vec<Triangle>,
}

pub(super) fn read(text: &str) -> Result<Vec<Triangle>, String> {
    xml::read(text, "COLLADA", read_scene).map_err(|error| error.to_string())
}

fn read_scene(root: Element) -> Result<Vec<Triangle>, ModelError> {
    let by_id = root.descendants().filter_map(|element| Some((element.attribute("id")?, element))).collect();
    let mut reader = Reader { by_id, instances: 0, triangles: Vec::new() };
    let unit = root.child("asset").and_then(|asset| asset.child("unit"));
    let to_metres = Matrix4::new_scaling(unit.map_or(Ok(1.0), |unit| unit.number_or("meter", 1.0))?);
    let scene = match root.child("scene").and_then(|scene| scene.child("instance_visual_scene")) {
        Some(instance) => Some(reader.follow(instance, "url")?),
        None => root.descendants().find(|element| element.tag() == "visual_scene"),
    };
    match scene {
        Some(scene) => reader.add_node(scene, to_metres, 0)?,
        None => (root.descendants().filter(|element| element.tag() == "geometry"))
            .try_for_each(|geometry| reader.add_geometry(geometry, &to_metres))?,
    }
    Ok(reader.triangles)
}

impl<'a> Reader<'a> {
    fn follow(&self, element: Element<'a>, attribute: &str) -> Result<Element<'a>, ModelError> {
        let url = element.text(attribute)?;
        let target = self.by_id.get(url.trim_start_matches('#')).copied();
        target.ok_or_else(|| element.error(format!("`{url}` is not in this file")))
    }

    fn add_node(
        &mut self,
        node: Element<'a>,
        mut place: Matrix4<f64>,
        depth: usize,
    ) -> Result<(), ModelError> {
        self.instances += 1;
        if depth > MAX_DEPTH || self.instances > MAX_INSTANCES {
            return Err(node.error("its nodes instance each other too often, or in a circle"));
        }
        for element in node.elements() {
            place *= transform(element)?;
        }
        node.elements().try_for_each(|element| match element.tag() {
            "node" => self.add_node(element, place, depth + 1),
            "instance_node" => self.add_node(self.follow(element, "url")?, place, depth + 1),
            "instance_geometry" => self.add_geometry(self.follow(element, "url")?, &place),
            "instance_controller" => {
                Err(element.error("a skinned mesh is not read; export it without bones"))
            }
            _ => Ok(()),
        })
    }

    fn add_geometry(&mut self, geometry: Element<'a>, place: &Matrix4<f64>) -> Result<(), ModelError> {
        let is_faces = |tag| matches!(tag, "triangles" | "polylist" | "polygons" | "trifans" | "tristrips");
        for faces in geometry.required_child("mesh")?.elements().filter(|element| is_faces(element.tag())) {
            let vertex = input(faces, "VERTEX")?;
            let points = self.positions(self.follow(vertex, "source")?, place)?;
            // Each corner has an index for every input.
            let offset = |input: Element| input.number_or("offset", 0.0).map(|offset| offset as u16 as usize);
            let last =
                faces.children("input").try_fold(0, |last, input| offset(input).map(|at| at.max(last)))?;
            for indices in faces.descendants().filter(|element| element.tag() == "p") {
                let listed = list::<usize>(indices)?.into_iter().skip(offset(vertex)?).step_by(last + 1);
                let corners: Option<Vec<_>> = listed.map(|index| points.get(index).copied()).collect();
                let corners =
                    corners.ok_or_else(|| indices.error("a face names a vertex that is not there"))?;
                self.add_faces(faces, &corners)?;
            }
        }
        Ok(())
    }

    fn add_faces(&mut self, faces: Element, mut corners: &[Point3<f64>]) -> Result<(), ModelError> {
        match faces.tag() {
            "triangles" => self.triangles.extend(corners.as_chunks().0),
            "tristrips" => {
                self.triangles.extend(corners.windows(3).map(|three| [three[0], three[1], three[2]]))
            }
            "polylist" => {
                for count in list(faces.required_child("vcount")?)? {
                    let polygon = corners.split_off(..count);
                    self.triangles.extend(fan(polygon.ok_or_else(|| faces.error("<p> is cut short"))?));
                }
            }
            _ => self.triangles.extend(fan(corners)),
        }
        check_count(self.triangles.len()).map_err(|cause| faces.error(cause))
    }

    fn positions(&self, vertices: Element<'a>, place: &Matrix4<f64>) -> Result<Vec<Point3<f64>>, ModelError> {
        let source = self.follow(input(vertices, "POSITION")?, "source")?;
        let accessor = source.required_child("technique_common")?.required_child("accessor")?;
        let numbers = list::<f64>(source.required_child("float_array")?)?;
        let (offset, stride) = (accessor.number_or("offset", 0.0)?, accessor.number_or("stride", 3.0)?);
        let rows = numbers.get(offset as usize..).unwrap_or_default().chunks_exact((stride as usize).max(3));
        Ok(rows.map(|row| place.transform_point(&Point3::from_slice(&row[..3]))).collect())
    }
}

fn input<'a>(owner: Element<'a>, semantic: &str) -> Result<Element<'a>, ModelError> {
    let found = owner.children("input").find(|input| input.attribute("semantic") == Some(semantic));
    found.ok_or_else(|| owner.error(format!("<{}> needs an <input> of {semantic}", owner.tag())))
}

fn list<T: FromStr>(element: Element) -> Result<Vec<T>, ModelError> {
    let numbers: Result<_, _> = element.content().split_ascii_whitespace().map(str::parse).collect();
    numbers.map_err(|_| element.error(format!("<{}> must hold numbers", element.tag())))
}

/// The identity, for an element that is no transform.
fn transform(element: Element) -> Result<Matrix4<f64>, ModelError> {
    let tag = element.tag();
    if !matches!(tag, "matrix" | "translate" | "scale" | "rotate" | "lookat" | "skew") {
        return Ok(Matrix4::identity());
    }
    Ok(match (tag, &list::<f64>(element)?[..]) {
        ("matrix", rows) if rows.len() == 16 => Matrix4::from_row_slice(rows),
        ("translate", &[x, y, z]) => Matrix4::new_translation(&Vector3::new(x, y, z)),
        ("scale", &[x, y, z]) => Matrix4::new_nonuniform_scaling(&Vector3::new(x, y, z)),
        ("rotate", &[x, y, z, degrees]) => Unit::try_new(Vector3::new(x, y, z), 0.0)
            .map_or(Matrix4::identity(), |axis| Matrix4::from_axis_angle(&axis, degrees.to_radians())),
        _ => return Err(element.error(format!("this <{tag}> cannot be read; export transforms as matrices"))),
    })
}
