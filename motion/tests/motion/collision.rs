use hotstick_motion::{Checker, Constraint, InstructionSet, Joints, Margins, Pose, Robot, Scene, Shape};
use nalgebra::Vector3;
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use crate::geometry::any_shape;
use crate::{ABOUT_Z, BEAD, START, any_posture, lwa4p, serial_chain, serial_urdf};

const MARGINS: Margins = Margins { scene: 0.01, own: 0.005 };

/// An arm with every kind of joint and shape, among more obstacles than one vector holds.
fn any_world(random: &mut Pcg64Mcg) -> Checker {
    let urdf = serial_urdf(&[
        ("revolute", ABOUT_Z, ""),
        ("prismatic", "<axis xyz='1 1 0'/><limit lower='-0.3' upper='0.3'/>", ""),
        ("continuous", "<origin xyz='0.1 0 0.3' rpy='1 0 0'/><axis xyz='0 0 -1'/>", ""),
        ("continuous", "<origin xyz='0 0.2 0'/><mimic joint='j1' multiplier='1.5'/>", ""),
    ]);
    let mut robot = Robot::from_urdf(&urdf).unwrap();
    for link in ["l1", "l2", "l3", "l4"] {
        robot.set_shapes(link, &[any_shape(random, 0.25), any_shape(random, 0.25)]).unwrap();
    }
    let mut scene = Scene::new("l0");
    for _ in 0..20 {
        scene.add("thing", any_shape(random, 0.2).moved(&Pose::translation(0.0, 0.0, 0.4)));
    }
    scene.obstacles[17].keep_away(0.1);
    scene.obstacles[18].allow("l4");
    Checker::new(&robot.chain("l0", "l4").unwrap(), &scene, MARGINS).unwrap()
}

#[test]
fn a_proved_edge_keeps_its_margins_and_a_refused_one_does_not() {
    let (mut random, mut verdicts) = (Pcg64Mcg::seed_from_u64(4), [0, 0]);
    for _ in 0..12 {
        let mut checker = any_world(&mut random);
        for _ in 0..25 {
            let from = checker.chain().clamp(&any_posture(3, &mut random));
            let to = checker.chain().clamp(&(from + any_posture(3, &mut random) * 0.1));
            let spare = |step| {
                checker
                    .tightest(&from.lerp(&to, f64::from(step) / 100.0))
                    .map(|gap| gap.distance - gap.margin)
            };
            let least = (0..=100).filter_map(spare).fold(f64::INFINITY, f64::min);
            let proved = checker.edge_is_free(&from, &to);
            assert!(if proved { least > 0.0 } else { least < 0.002 }, "{proved} with {least} to spare");
            verdicts[usize::from(proved)] += 1;
            for instructions in InstructionSet::available() {
                checker.set_instructions(instructions);
                assert_eq!(checker.edge_is_free(&from, &to), proved, "{instructions}");
            }
        }
    }
    assert!(verdicts[0] > 30 && verdicts[1] > 30, "{verdicts:?}");
}

#[test]
fn a_wire_thinner_than_any_sampling_step_is_found_on_every_turn() {
    let chain = serial_chain(&[("continuous", "<axis xyz='0 0 1'/>", BEAD)]);
    for step in 1..200 {
        let (sin, cos) = libm::sincos(f64::from(step) * 0.015);
        for (out, free) in [(1.00109, false), (1.00115, true)] {
            let mut scene = Scene::new("l0");
            scene
                .add("wire", Shape::capsule([out * cos, out * sin, -1.0], [out * cos, out * sin, 1.0], 1e-4));
            let checker = Checker::new(&chain, &scene, Margins::default()).unwrap();
            let turns = f64::from(step % 3) * 1000.0 * std::f64::consts::TAU;
            assert_eq!(checker.edge_is_free(&Joints::new([turns]), &Joints::new([turns + 3.0])), free);
        }
    }
}

#[test]
fn a_scene_is_placed_by_its_frame() {
    let chain = serial_chain(&[("fixed", "<origin xyz='0 0 0.9'/>", ""), ("revolute", ABOUT_Z, BEAD)]);
    let clearance = |frame| {
        let mut scene = Scene::new(frame);
        scene.add("ball", Shape::sphere([1.0, 0.0, 0.0], 0.1));
        Checker::new(&chain, &scene, Margins::default())
            .map(|checker| checker.clearance(&Joints::zeros(1)).unwrap())
    };
    assert_eq!(clearance("l0").unwrap().to_string(), "`l2` is 799.0 mm from `ball`");
    assert_eq!(clearance("l1").unwrap().to_string(), "`l2` touches `ball`");
    assert!(clearance("l2").unwrap_err().to_string().contains("which moves"));
}

#[test]
fn attitude_holds_between_the_ends_of_an_edge() {
    let mut checker = Checker::new(&lwa4p("tool"), &Scene::new("base"), Margins::default()).unwrap();
    let (from, mut to) = (Joints::new(START), Joints::new(START));
    (to[3], to[4]) = (2.9, 0.58);
    assert!(checker.edge_is_free(&from, &to));
    checker.constrain(Constraint::Attitude {
        axis: Vector3::z_axis(),
        direction: Vector3::z_axis(),
        within: 0.3,
    });
    assert!(checker.is_free(&from) && checker.is_free(&to) && !checker.edge_is_free(&from, &to));
}

#[test]
fn gravity_load_holds_between_the_ends_of_an_edge() {
    let weighted = format!("{BEAD}<inertial><origin xyz='0.5 0 0'/><mass value='2'/></inertial>");
    let chain = serial_chain(&[("continuous", "<axis xyz='0 -1 0'/>", &weighted)]);
    assert!((chain.place(&Joints::zeros(1)).gravity_load()[0] - 9.80665).abs() < 1e-9);
    for (limit, free) in [(9.8, false), (9.82, true)] {
        let mut checker = Checker::new(&chain, &Scene::new("l0"), Margins::default()).unwrap();
        checker.constrain(Constraint::GravityLoad(Joints::new([limit])));
        assert_eq!(checker.edge_is_free(&Joints::new([-1.0]), &Joints::new([1.3])), free);
    }
}
