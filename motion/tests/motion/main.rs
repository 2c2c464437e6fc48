//! The motion crate, through its public interface.

mod collision;
mod geometry;
mod inspector;
mod kinematics;
mod meshes;
mod model;
mod offline;
mod planning;
mod servo;
mod spacer_rig;
mod timed_path;
mod trajectory;

use hotstick_motion::{Chain, Joints, Robot};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

const START: [f64; 6] = [0.0, -2.2, -1.62, 0.0, -0.58, 0.0];

fn lwa4p(tip: &str) -> Chain {
    let urdf = include_str!("../../../rt_config/robots/lwa4p-spacer.urdf");
    Robot::from_urdf(urdf).unwrap().chain("base", tip).unwrap()
}

fn any_posture(dof: usize, random: &mut Pcg64Mcg) -> Joints {
    Joints::from_fn(dof, |_| random.random_range(-2.6..2.6))
}

/// A URDF whose links are `l0`, `l1`, ... in a row. Each entry is a joint's type and contents, then its link's.
fn serial_urdf(stages: &[(&str, &str, &str)]) -> String {
    let stage = |(index, (kind, joint, link)): (usize, &(&str, &str, &str))| {
        let next = index + 1;
        format!(
            "<joint name='j{next}' type='{kind}'><parent link='l{index}'/><child link='l{next}'/>{joint}</joint>\n\
             <link name='l{next}'>{link}</link>\n"
        )
    };
    format!(
        "<robot>\n<link name='l0'/>\n{}</robot>",
        stages.iter().enumerate().map(stage).collect::<String>()
    )
}

fn serial_chain(stages: &[(&str, &str, &str)]) -> Chain {
    Robot::from_urdf(&serial_urdf(stages)).unwrap().chain("l0", &format!("l{}", stages.len())).unwrap()
}

/// A ball of 1 mm, a metre out along x.
const BEAD: &str =
    "<collision><origin xyz='1 0 0'/><geometry><sphere radius='0.001'/></geometry></collision>";
const ABOUT_Z: &str = "<axis xyz='0 0 1'/><limit lower='-7' upper='7'/>";
