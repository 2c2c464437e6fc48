//! The snake's tracker three ways, as in its paper: plain, with the speed limit, and with the filter as well.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin snake`. It uses the model alone, without drives.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_6, TAU};

use hotstick_motion::{Chain, Joints, Robot, ServoLaw};
use hotstick_rt_config::missions::snake::{JOINTS, SnakeProfile, URDF};
use hotstick_rt_config::{Document, Profile};
use hotstick_tasks::missions::snake::{Geometry, Goal, Site};
use nalgebra::Vector3;

const DT: f64 = 0.025;
const SPEED_LIMIT: f64 = 0.1;
const SETTLED: f64 = 1e-4;
const SITE: Site = Site { roll: 0.0, distance: 0.16, alpha: 0.2, beta: 0.25 };
/// The target stands still for this long, and then rises and falls for as long again.
const PHASE_S: f64 = 40.0;
const SWING: (f64, f64) = (0.005, 20.0);

#[derive(Default)]
struct Figures {
    speed: f64,
    acceleration: f64,
    settled_s: f64,
    still_error: f64,
    moving_error: f64,
    condition: f64,
}

fn track(chain: &Chain, geometry: &Geometry, law: &ServoLaw) -> Figures {
    let mut q = Joints::new([80f64.to_radians(), 0.0, -FRAC_PI_2, 0.0, FRAC_PI_6, 0.0, 0.0]);
    let (mut velocity, mut figures) = (Joints::zeros(JOINTS), Figures::default());
    for time in (0..(2.0 * PHASE_S / DT) as u32).map(|step| f64::from(step) * DT) {
        let drop = SWING.0 * (1.0 - libm::cos(TAU * (time - PHASE_S).max(0.0) / SWING.1));
        let head = chain.pose(&q);
        let target = geometry.target(&Goal::Head(-Vector3::z() * drop), &SITE, &head);
        let (step, error) = (law.filtered(chain, (&q, &velocity), &target, DT), target.error(&head).amax());
        figures.speed = figures.speed.max(step.velocity.max_abs());
        figures.acceleration = figures.acceleration.max((step.velocity - velocity).max_abs() / DT);
        figures.condition = figures.condition.max(step.condition);
        if time >= PHASE_S {
            figures.moving_error = figures.moving_error.max(error);
        } else {
            figures.still_error = error;
            figures.settled_s = if error < SETTLED { figures.settled_s } else { time + DT };
        }
        (q, velocity) = (q + step.velocity * DT, step.velocity);
    }
    figures
}

fn main() -> anyhow::Result<()> {
    let Profile { common, mission } = Document::load(Some("snake"), None)?.profile::<SnakeProfile>()?;
    let chain = Robot::from_urdf(URDF)?.chain("tail", "head")?;
    let geometry = Geometry { snake: mission.snake, line: mission.line, gain: mission.tracker.gain };
    let trackers = [
        ("plain", 1e6, 0.0),
        ("limited", SPEED_LIMIT, 0.0),
        ("filtered", SPEED_LIMIT, mission.tracker.filter_s),
    ];

    println!(
        "| Tracker | Speed, rad/s | Acceleration, rad/s² | Under 1e-4 after | Error at rest | Error in motion | Condition |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (name, limit, filter_s) in trackers {
        let speed = Joints::from_fn(JOINTS, |joint| if mission.tracker.locked[joint] { 0.0 } else { limit });
        let law = ServoLaw { speed, filter_s, damp_below: common.servo.damping, ..ServoLaw::new(&chain) };
        let Figures { speed, acceleration, settled_s, still_error, moving_error, condition } =
            track(&chain, &geometry, &law);
        println!(
            "| {name} | {speed:.3} | {acceleration:.3} | {settled_s:.1} s | {still_error:.0e} | {moving_error:.1e} | {condition:.0} |"
        );
    }
    Ok(())
}
