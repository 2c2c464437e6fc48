//! The mechanics of one axis under its drive's loops. Times are seconds.

use std::time::Duration;

use super::Dynamics;

/// What an axis can do, in its own unit: radians, or metres for a linear axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mechanics {
    /// Position counts per unit; negative if the drive counts the other way.
    pub counts_per_unit: f64,
    /// The top speed.
    pub max_speed: f64,
    /// The most it can accelerate or brake.
    pub max_acceleration: f64,
    /// How far it runs behind its demand at a steady speed. At least 2 ms.
    pub lag: Duration,
}

impl Mechanics {
    /// A joint of the Schunk LWA 4P. The lag is assumed.
    pub const LWA_4P: Self = Self {
        counts_per_unit: 180_000.0 / std::f64::consts::PI,
        max_speed: 1.26,
        max_acceleration: 6.0,
        lag: Duration::from_millis(10),
    };
}

/// What an axis really does, which no frame tells exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AxisTruth {
    /// Where it is.
    pub position: f64,
    /// How fast it moves.
    pub velocity: f64,
    /// When its drive last gave up following setpoints to brake; `None` before that, and while it follows.
    pub braking_since: Option<Duration>,
    /// Whether its drive is in Operation enabled.
    pub enabled: bool,
    /// Whether its motor has torque, which it also has while it brakes or holds after a quick stop.
    pub has_torque: bool,
    /// The CiA 402 mode that it is in.
    pub mode: i8,
    /// Its motor's torque; without [`Dynamics`], as a share of the most that it has.
    pub torque: f64,
}

/// A demand that moves at a steady speed to a goal, and stays there.
#[derive(Clone, Copy, Default)]
pub(super) struct Ramp {
    pub(super) position: f64,
    goal: f64,
    speed: f64,
}

impl Ramp {
    pub(super) fn resting_at(position: f64) -> Self {
        Self { position, goal: position, speed: 0.0 }
    }

    pub(super) fn head_for(&mut self, goal: f64, speed: f64) {
        (self.goal, self.speed) = (goal, speed);
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.position == self.goal
    }

    /// Moves on, and gives the velocity of that step.
    fn step(&mut self, dt: f64) -> f64 {
        let (left, reach) = (self.goal - self.position, self.speed * dt);
        let travel = left.max(-reach).min(reach);
        self.position = if travel == left { self.goal } else { self.position + travel };
        travel / dt
    }
}

pub(super) struct Axis {
    pub(super) mechanics: Mechanics,
    pub(super) position: f64,
    pub(super) velocity: f64,
    /// The motor's torque, in rated torques.
    pub(super) effort: f64,
    /// The speed at which something stronger than the motor moves it; zero if it is jammed.
    pub(super) forced_speed: Option<f64>,
    /// The acceleration that its load alone would give it.
    pub(super) load: f64,
    /// Without these it follows its drive as far as its [`Mechanics`] allow, whatever torque that takes.
    pub(super) dynamics: Option<Dynamics>,
    /// The most effort that the drive allows.
    pub(super) max_effort: f64,
    /// Whether the drive's loops asked for more than that in the last step.
    pub(super) is_saturated: bool,
    lag: f64,
}

impl Axis {
    /// The share of the motor's deceleration that friction alone gives. Assumed.
    const FRICTION: f64 = 0.1;
    /// The time constant of a velocity loop that has inertia to move. Assumed.
    const VELOCITY_LAG: f64 = 2e-3;

    pub(super) fn new(mechanics: Mechanics, position: f64) -> Self {
        Self {
            mechanics,
            position,
            velocity: 0.0,
            effort: 0.0,
            forced_speed: None,
            load: 0.0,
            dynamics: None,
            max_effort: 1.0,
            is_saturated: false,
            lag: mechanics.lag.as_secs_f64().max(2e-3),
        }
    }

    /// The step of the drive's loops. A torque loop at 1 kHz needs a fine one.
    pub(super) fn step(&self) -> Duration {
        Duration::from_micros(if self.dynamics.is_some() { 125 } else { 1000 })
    }

    fn dt(&self) -> f64 {
        self.step().as_secs_f64()
    }

    /// The motor's torque in the axis's unit.
    pub(super) fn torque(&self) -> f64 {
        self.effort * self.dynamics.map_or(1.0, |dynamics| dynamics.rated_torque)
    }

    /// One step after `demand`. A large error is closed no faster than the axis can brake again.
    pub(super) fn follow(&mut self, demand: &mut Ramp) {
        let feed = demand.step(self.dt());
        let error = demand.position - feed * self.lag - self.position;
        let closing = (error.abs() / self.lag).min((self.mechanics.max_acceleration * error.abs()).sqrt());
        self.run_at(feed + closing.copysign(error));
    }

    /// One step of the velocity loop.
    pub(super) fn run_at(&mut self, wanted: f64) {
        let lagging = self.velocity + (wanted - self.velocity) * self.dt() / Self::VELOCITY_LAG;
        match self.dynamics {
            Some(_) => self.accelerate_towards(lagging, f64::INFINITY),
            None => self.accelerate_towards(wanted, self.mechanics.max_acceleration),
        }
    }

    /// One step with this many rated torques, or as many as the drive allows.
    pub(super) fn exert(&mut self, effort: f64) {
        let Mechanics { max_speed, max_acceleration, .. } = self.mechanics;
        let inertia = max_acceleration.recip();
        let implied =
            Dynamics { friction: Self::FRICTION, load: self.load * inertia, ..Dynamics::new(inertia, 1.0) };
        (self.effort, self.is_saturated) = (effort.clamp(-self.max_effort, self.max_effort), false);
        let velocity = self.dynamics.unwrap_or(implied).accelerate(self.velocity, self.torque(), self.dt());
        self.travel(velocity.clamp(-max_speed, max_speed));
    }

    /// One step of braking on a ramp, as far as the motor can and friction lets it.
    pub(super) fn brake(&mut self, deceleration: f64) {
        let most = self.mechanics.max_acceleration;
        match self.dynamics {
            Some(_) => self.accelerate_towards(0.0, deceleration),
            None => self.accelerate_towards(0.0, deceleration.max(Self::FRICTION * most).min(most)),
        }
    }

    /// One step with the holding brake closed. It is as strong as the motor, and holds any load.
    pub(super) fn hold(&mut self) {
        if self.dynamics.is_none() {
            return self.brake(f64::INFINITY);
        }
        let reach = self.mechanics.max_acceleration * self.dt();
        (self.effort, self.is_saturated) = (0.0, false);
        self.travel(self.velocity - self.velocity.clamp(-reach, reach));
    }

    /// One step without torque or brake.
    pub(super) fn coast(&mut self) {
        if self.dynamics.is_some() {
            return self.exert(0.0);
        }
        self.velocity += self.load * self.dt();
        self.brake(0.0);
        self.effort = 0.0;
    }

    /// Whether the axis is within a hundredth of a count of `position`, and may as well rest there.
    pub(super) fn settle_at(&mut self, position: f64) -> bool {
        let tolerance = 0.01 / self.mechanics.counts_per_unit.abs();
        let settled =
            (position - self.position).abs() < tolerance && self.velocity.abs() * self.lag < tolerance;
        if settled {
            self.velocity = 0.0;
            self.stand();
        }
        settled
    }

    /// One step at rest under the motor's torque, which a load may overcome.
    pub(super) fn stand(&mut self) {
        match self.dynamics {
            Some(_) => self.brake(f64::INFINITY),
            None => self.effort = 0.0,
        }
    }

    fn accelerate_towards(&mut self, wanted: f64, acceleration: f64) {
        let (Mechanics { max_speed, max_acceleration, .. }, dt) = (self.mechanics, self.dt());
        let (wanted, reach) = (wanted.max(-max_speed).min(max_speed), acceleration * dt);
        let velocity = wanted.max(self.velocity - reach).min(self.velocity + reach);
        self.effort = match (self.dynamics, self.forced_speed) {
            (None, _) => (velocity - self.velocity) / (max_acceleration * dt),
            // The loop's integrator winds up against whatever holds the axis.
            (Some(_), Some(forced)) if (velocity - forced).abs() > 1e-6 => {
                f64::INFINITY.copysign(velocity - forced)
            }
            (Some(dynamics), _) => dynamics.torque_for(self.velocity, velocity, dt) / dynamics.rated_torque,
        };
        let is_saturated = self.dynamics.is_some() && self.effort.abs() > self.max_effort;
        if is_saturated {
            self.exert(self.effort)
        } else {
            self.travel(velocity)
        }
        self.is_saturated = is_saturated;
    }

    fn travel(&mut self, velocity: f64) {
        self.velocity = self.forced_speed.unwrap_or(velocity);
        self.position += self.velocity * self.dt();
    }
}
