//! The motion crate, through its public interface.

mod geometry;
mod kinematics;
mod servo;
mod spacer_rig;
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
