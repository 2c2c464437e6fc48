//! How the rover truly moves: it turns on the spot, drives straight, stops a little off, and rocks.

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Vector3};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::TICK_S;
use super::earth::{Place, bearing_deg, towards, wrapped};

const CRUISE_M_S: f64 = 1.3;
const ACCELERATION_M_S2: f64 = 1.0;
const TURN_DEG_S: f64 = 45.0;
const STOP_ERROR_M: f64 = 0.1;
const SETTLING_S: std::ops::Range<f64> = 1.0..2.2;
const ROCKING_DEG: f64 = 1.0;
const ROCKING_HZ: f64 = 1.5;

#[derive(Debug)]
pub(super) struct Chassis {
    /// The camera's pivot, which is also the autopilot's origin.
    pub(super) pivot: Place,
    pub(super) speed_m_s: f64,
    /// Zero while it moves or turns.
    pub(super) still_for_s: f64,
    heading_deg: f64,
    goal: Option<Place>,
    /// Which way the ground rises, and by how many degrees.
    uphill_deg: Vector3<f64>,
    max_slope_deg: f64,
    settling_s: f64,
    /// Draws the first visit's stops again, for their slopes.
    ground: Pcg64Mcg,
    rng: Pcg64Mcg,
}

/// How the rover comes to stand at a waypoint.
struct Stop {
    error_m: Vector3<f64>,
    uphill_deg: Vector3<f64>,
    settling_s: f64,
}

impl Stop {
    fn draw(rng: &mut Pcg64Mcg, max_slope_deg: f64) -> Self {
        let mut within =
            |radius: f64| towards(rng.random_range(0.0..360.0)) * radius * rng.random::<f64>().sqrt();
        let (error_m, uphill_deg) = (within(STOP_ERROR_M), within(max_slope_deg));
        Self { error_m, uphill_deg, settling_s: rng.random_range(SETTLING_S) }
    }
}

impl Chassis {
    pub(super) fn new(pivot: Place, max_slope_deg: f64, mut ground: Pcg64Mcg, mut rng: Pcg64Mcg) -> Self {
        let [_, heading_deg] = [&mut ground, &mut rng].map(|rng| rng.random_range(-180.0..180.0));
        Self {
            pivot,
            speed_m_s: 0.0,
            still_for_s: SETTLING_S.end,
            heading_deg,
            goal: None,
            uphill_deg: Vector3::zeros(),
            max_slope_deg,
            settling_s: SETTLING_S.end,
            ground,
            rng,
        }
    }

    pub(super) fn drive_to(&mut self, waypoint: &Place) {
        let Stop { error_m, settling_s, .. } = Stop::draw(&mut self.rng, self.max_slope_deg);
        (self.goal, self.settling_s) = (Some(waypoint.moved(&error_m)), settling_s);
        self.uphill_deg = Stop::draw(&mut self.ground, self.max_slope_deg).uphill_deg;
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.goal.is_none()
    }

    pub(super) fn tick(&mut self, is_held: bool) {
        self.still_for_s += TICK_S;
        let Some(goal) = self.goal.filter(|_| !is_held || self.speed_m_s > 0.0) else { return };
        self.still_for_s = 0.0;
        let way = self.pivot.ned_to(&goal);
        let (distance, turn) = (way.xy().norm(), wrapped(bearing_deg(&way) - self.heading_deg));
        if distance <= self.speed_m_s * TICK_S {
            (self.pivot, self.goal, self.speed_m_s) = (goal, None, 0.0);
            return;
        }
        self.heading_deg += turn.clamp(-TURN_DEG_S * TICK_S, TURN_DEG_S * TICK_S);
        let braking_speed = (2.0 * ACCELERATION_M_S2 * distance).sqrt();
        let wanted = if is_held || turn.abs() > 1.0 { 0.0 } else { CRUISE_M_S.min(braking_speed) };
        let step = ACCELERATION_M_S2 * TICK_S;
        self.speed_m_s = wanted.clamp(self.speed_m_s - step, self.speed_m_s + step);
        self.pivot = self.pivot.moved(&(way * self.speed_m_s * TICK_S / distance));
    }

    /// Roll, pitch and yaw in degrees.
    pub(super) fn attitude_deg(&self) -> [f64; 3] {
        let envelope = (1.0 - self.still_for_s / self.settling_s).max(0.0);
        let rocking = ROCKING_DEG * envelope * libm::sin(TAU * ROCKING_HZ * self.still_for_s);
        let rise = |bearing_deg| self.uphill_deg.dot(&towards(bearing_deg));
        [-rise(self.heading_deg + 90.0), rise(self.heading_deg) + rocking, self.heading_deg + rocking]
    }

    /// Turns forward, right and down into north, east and down.
    pub(super) fn rotation(&self) -> Rotation3<f64> {
        let [roll, pitch, yaw] = self.attitude_deg().map(f64::to_radians);
        Rotation3::from_euler_angles(roll, pitch, yaw)
    }

    /// Whether it neither drives nor turns. It may still rock.
    pub(super) fn is_standing(&self) -> bool {
        self.still_for_s > 0.0 || self.goal.is_none()
    }

    pub(super) fn has_settled(&self) -> bool {
        self.still_for_s >= self.settling_s
    }
}
