use std::f64::consts::TAU;

use hotstick_motion::{Checker, Joints, Margins, ModelError, Robot, Scene, Shape};
use nalgebra::Point3;

use crate::{ABOUT_Z, serial_urdf};

type Triangle = [Point3<f64>; 3];

/// A closed tube along x, bent into an arc so that it is not convex.
fn bent_tube() -> Vec<Triangle> {
    let at = |ring: usize, side: usize| {
        let (sin, cos) = libm::sincos(TAU * side as f64 / 12.0);
        let (x, radius) = (0.05 * ring.clamp(1, 5) as f64, if (1..=5).contains(&ring) { 0.03 } else { 0.0 });
        Point3::new(x, 2.0 * x * x + radius * cos, radius * sin)
    };
    let quads = (0..6).flat_map(|ring| (0..12).map(move |side| (ring, side)));
    quads
        .flat_map(|(r, s)| {
            [[at(r, s), at(r + 1, s), at(r, s + 1)], [at(r + 1, s), at(r + 1, s + 1), at(r, s + 1)]]
        })
        .collect()
}

fn coordinates(triangles: &[Triangle], before: &str, scale: f64) -> String {
    let corners = triangles.as_flattened().iter().map(|corner| corner * scale);
    corners.map(|corner| format!("{before}{} {} {}\r\n", corner.x, corner.y, corner.z)).collect()
}

fn binary_stl(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, as many binary files begin").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        let numbers =
            [0.0; 3].into_iter().chain(triangle.iter().flat_map(|corner| [corner.x, corner.y, corner.z]));
        bytes.extend(numbers.flat_map(|number| (number as f32).to_le_bytes()).chain([0; 2]));
    }
    bytes
}

fn text_stl(triangles: &[Triangle]) -> String {
    let facet = |one| {
        format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", coordinates(one, "vertex ", 1.0))
    };
    format!("solid tube\n{}endsolid tube\n", triangles.chunks(1).map(facet).collect::<String>())
}

/// In millimetres.
fn obj(triangles: &[Triangle]) -> String {
    triangles.chunks(1).map(|one| coordinates(one, "v ", 1e3) + "f -3/1/1 -2//1 -1\n").collect()
}

/// In centimetres, and drawn 3 cm from where its nodes put it.
fn collada(triangles: &[Triangle]) -> String {
    let lowered: Vec<_> =
        triangles.iter().map(|one| one.map(|p| Point3::new(p.x, p.y, p.z - 0.03))).collect();
    let indices: String = (0..3 * triangles.len()).map(|index| format!("0 {index} ")).collect();
    format!(
        "<COLLADA><asset><unit meter='0.01'/><up_axis>Y_UP</up_axis></asset><library_geometries><geometry id='g'><mesh>\
         <source id='s'><float_array>{}</float_array><technique_common><accessor stride='3'/></technique_common></source>\
         <vertices id='v'><input semantic='POSITION' source='#s'/></vertices><polylist>\
         <input semantic='NORMAL' offset='0'/><input semantic='VERTEX' source='#v' offset='1'/>\
         <vcount>{}</vcount><p>{indices}</p></polylist></mesh></geometry></library_geometries>\
         <library_visual_scenes><visual_scene><node><translate>0 0 1</translate><node>\
         <matrix>1 0 0 0 0 1 0 0 0 0 1 2 0 0 0 1</matrix><instance_geometry url='#g'/>\
         </node></node></visual_scene></library_visual_scenes></COLLADA>",
        coordinates(&lowered, "", 100.0),
        "3 ".repeat(triangles.len())
    )
}

fn mesh(attributes: &str) -> String {
    format!("<collision><geometry><mesh {attributes}/></geometry></collision>")
}

fn checker_of(urdf: &str, bytes: &[u8], tip: &str) -> Result<Checker, ModelError> {
    let robot = Robot::from_urdf(urdf)?.with_meshes(&mut |_| Ok(bytes.to_vec()))?;
    Ok(Checker::new(&robot.chain("l0", tip)?, &Scene::new("l0"), Margins::default()).unwrap())
}

#[test]
fn every_format_is_enclosed_and_no_more_is_added_than_is_said() {
    let tube = bent_tube();
    for (attributes, bytes) in [
        ("filename='a.stl'", binary_stl(&tube)),
        ("filename='a.STL'", text_stl(&tube).into_bytes()),
        ("filename='a.obj' scale='0.001 0.001 0.001'", obj(&tube).into_bytes()),
        ("filename='a.dae'", collada(&tube).into_bytes()),
    ] {
        let checker =
            checker_of(&serial_urdf(&[("revolute", ABOUT_Z, &mesh(attributes))]), &bytes, "l1").unwrap();
        let shapes: Vec<_> =
            checker.chain().place(&Joints::zeros(1)).shapes().map(|(_, shape)| shape).collect();
        let gap = |point: &Point3<f64>| {
            shapes.iter().map(|shape| shape.distance_to_point(point)).fold(1.0, f64::min)
        };
        for ([a, b, c], step) in tube.iter().flat_map(|triangle| (0..121).map(move |step| (triangle, step))) {
            let point = a.lerp(b, f64::from(step % 11) / 10.0).lerp(c, f64::from(step / 11) / 10.0);
            assert!(gap(&point) < 0.0, "{attributes}: {point}");
        }
        assert!(gap(&Point3::new(0.15, 0.045, 0.0)) < 0.0, "{attributes}: it is hollow");
        let added_m = checker.inventory().fitted_links[0].added_mm / 1e3;
        assert!(added_m < 0.015, "{attributes}: {added_m}");
        for x in (5..=25).map(|x| f64::from(x) / 100.0) {
            assert!(gap(&Point3::new(x, 2.0 * x * x, 0.031 + added_m)) > 0.0, "{attributes}: at {x}");
        }
    }
}

#[test]
fn a_mesh_that_cannot_be_used_is_named_with_its_link_and_the_cause() {
    let (tube, text) = (bent_tube(), |text: &str| text.as_bytes().to_vec());
    for (file, bytes, cause) in [
        ("a.stl", binary_stl(&tube)[..1000].to_vec(), "holds 18 of its 144 triangles"),
        ("a.stl", text(&text_stl(&tube).replace("endsolid tube", "")), "cut short"),
        ("a.stl", text("solid\nendsolid"), "no triangles"),
        ("a.stl", text("version https://git-lfs"), "git lfs pull"),
        ("a.obj", text(&obj(&tube)), "in millimetres"),
        ("a.obj", text("v 0 0 0\nf 1 2 3"), "line 2: a face names a vertex"),
        ("a.obj", text("v 0 0 nan\nf 1 1 1"), "not a finite number"),
        ("a.dae", text(&collada(&tube).replace("#g", "#h")), "`#h` is not in this file"),
        ("a.glb", Vec::new(), "only STL, OBJ and DAE"),
    ] {
        let urdf = serial_urdf(&[("revolute", ABOUT_Z, &mesh(&format!("filename='{file}'")))]);
        let error = checker_of(&urdf, &bytes, "l1").unwrap_err().to_string();
        assert!(error.contains(&format!("`{file}` of the link `l1`")) && error.contains(cause), "{error}");
    }
}

/// The tube is fixed, and a ball circles at `height` over its near end, two joints further on.
fn ball_over_tube(height: f64) -> Checker {
    let ball = format!(
        "<collision><origin xyz='0.1 0 {height}'/><geometry><sphere radius='0.01'/></geometry></collision>"
    );
    let slight = "<axis xyz='0 0 1'/><limit lower='-0.1' upper='0.1'/>";
    let stages = [
        ("fixed", "", &*mesh("filename='a.stl'")),
        ("revolute", slight, ""),
        ("continuous", "<axis xyz='0 0 1'/>", &*ball),
    ];
    checker_of(&serial_urdf(&stages), &binary_stl(&bent_tube()), "l3").unwrap()
}

#[test]
fn links_that_pass_close_are_judged_by_their_meshes() {
    let (rest, [left, right]) = (Joints::zeros(2), [-1.0, 1.5].map(|turn| Joints::new([0.0, turn])));
    // The tube's top is at 0.03, and its shapes reach higher.
    let clear = ball_over_tube(0.042);
    assert_eq!(clear.inventory().never_touching, [["l1", "l3"]]);
    assert!(clear.edge_is_free(&left, &right));

    let grazing = ball_over_tube(0.037);
    assert_eq!(grazing.inventory().measured_by_mesh, [["l1", "l3"]]);
    assert!(grazing.edge_is_free(&left, &rest) && !grazing.touches_itself(&grazing.chain().place(&rest)));
    assert!(!grazing.edge_is_free(&left, &right));
    let on_top = Joints::new([0.0, 0.2]);
    assert!(grazing.touches_itself(&grazing.chain().place(&on_top)));
    assert_eq!(grazing.violation(&on_top).unwrap().to_string(), "`l3` touches `l1`");
}

#[test]
fn an_srdf_can_disable_a_whole_link_but_for_some_pairs() {
    let ball = "<collision><geometry><sphere radius='0.1'/></geometry></collision>";
    let mut robot =
        Robot::from_urdf(&serial_urdf(&[("revolute", ABOUT_Z, ball), ("revolute", ABOUT_Z, "")])).unwrap();
    robot.set_shapes("l2", &[Shape::sphere([0.0; 3], 0.1)]).unwrap();
    for (enabled, is_free) in [("", true), ("<enable_collisions link1='l1' link2='l2'/>", false)] {
        let srdf = format!("<robot><disable_default_collisions link='l2'/>{enabled}</robot>");
        let chain = robot.clone().with_srdf(&srdf).unwrap().chain("l0", "l2").unwrap();
        let checker = Checker::new(&chain, &Scene::new("l0"), Margins::default()).unwrap();
        assert_eq!(checker.is_free(&Joints::zeros(2)), is_free);
    }
}
