//! What the snake adds to the simulator's verdict.

use std::time::Duration;

use hotstick_motion::Joints;
use hotstick_rt_config::missions::snake::JOINTS;
use serde::Serialize;

use crate::missions::riding::Instant;

/// A drive runs at a steady speed from one SYNC to the next, so acceleration is judged over this time.
const ACCELERATION_WINDOW: Duration = Duration::from_millis(25);

/// What the snake adds to the simulator's verdict.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Verdict {
    /// Whether the head grips a line beyond a clamp.
    pub(super) clamped: bool,
    /// Those that the tail has followed the head past.
    pub(super) clamps_crossed: usize,
    /// Whether both claws grip one line.
    pub(super) in_stance: bool,
    /// Of any of the seven joints.
    max_speed_rad_s: f64,
    max_accel_rad_s2: f64,
    /// Of each, from the tail.
    pub(super) max_joint_torque_nm: [f64; JOINTS],
    /// About the line, on the tail and on the head; and the torque at which either slips.
    pub(super) max_grip_torque_nm: [f64; 2],
    pub(super) grip_limit_nm: f64,
    /// How far the two have slipped round their lines, in all.
    pub(super) grip_slip_deg: f64,
    /// How far the head was at worst from its seat, across the line and in direction, as it gripped beyond a clamp.
    pub(super) position_error_um: Option<f64>,
    pub(super) angle_error_urad: Option<f64>,
    /// Of the first clamp.
    pub(super) alpha_deg: f64,
    pub(super) beta_deg: f64,
    /// Of the tail, while it holds the robot.
    pub(super) max_roll_deg: f64,
    /// Hanging from the head alone, and in all.
    pub(super) rolled_m: f64,
    pub(super) walked_m: f64,
    /// How far a wheel's tread slid on the line.
    pub(super) wheel_slip_mm: f64,
    /// The joints at the ends of the last two windows, and the number of the newer.
    #[serde(skip)]
    samples: Option<([Joints; 2], u128)>,
}

impl Verdict {
    pub(super) fn note_motion(&mut self, now: &Instant) {
        let speeds = Joints::from_fn(JOINTS, |joint| now.velocities[joint]);
        self.max_speed_rad_s = self.max_speed_rad_s.max(speeds.max_abs());

        let (time, window) = (now.time.since_start().as_nanos(), ACCELERATION_WINDOW.as_nanos());
        let ([older, old], number) = *self.samples.get_or_insert(([now.driven; 2], time / window));
        if time / window > number {
            let at_its_end = now.driven - speeds * ((time % window) as f64 / 1e9);
            let seconds = ACCELERATION_WINDOW.as_secs_f64();
            let acceleration = (at_its_end - old * 2.0 + older).max_abs() / (seconds * seconds);
            self.max_accel_rad_s2 = self.max_accel_rad_s2.max(acceleration);
            self.samples = Some(([old, at_its_end], time / window));
        }
    }
}
