//! Holding one axis to its limits of position, speed and torque, whatever it is told. It knows no bus.
//!
//! The range and the top speed give the velocities that are allowed at each position. A position or a velocity is
//! kept to those directly. A torque is kept between the two with which a velocity loop would hold the axis at the
//! lowest and at the highest of them. Should the axis break out even so, that is a fault, and so a quick stop.

use std::ops::RangeInclusive;
use std::time::Duration;

use hotstick_executive::Time;
use hotstick_rt_config::{Axis, Control};

use crate::fault::AxisFault;

/// The time constant of that velocity loop, in cycles. With three cycles of delay it is still stable when the axis
/// has only half the inertia that the profile says.
const LOOP_CYCLES: f64 = 8.0;
/// The load is estimated, and the ends of the range are approached, this many times more slowly.
const OUTER_LOOP: f64 = 4.0;
/// The share of its top speed at which an axis has broken out.
const OVERSPEED: f64 = 1.2;
/// Samples in a row that must show it, since a late SYNC spoils a velocity that comes from positions.
const BREACH_SAMPLES: u8 = 3;
/// From the first of those until the drive brakes.
const REACTION_CYCLES: f64 = 6.0;
/// A setpoint that differs from its command by less has only been rounded.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy)]
struct Sample {
    time: Time,
    position: f64,
    velocity: f64,
}

/// Stands between a controller and one drive. In each cycle it [observes](Self::observe), and [limits](Self::limit).
pub struct Limiter {
    axis: Axis,
    /// In seconds.
    cycle: f64,
    /// The time constant of the approach to an end of the range.
    approach: f64,
    /// The axis's range, widened to where it started until it has come back.
    range: RangeInclusive<f64>,
    latest: Option<Sample>,
    breaches: u8,
    /// The torque that the axis takes apart from that for accelerating: its load and its friction.
    load: f64,
    setpoint: Option<f64>,
    /// Of a position: how fast it moves, and where it is heading.
    velocity: f64,
    target: Option<f64>,
    is_limited: bool,
}

impl Limiter {
    /// For a drive that takes a setpoint every `cycle`, and runs at most `lag` behind a position or a velocity.
    pub fn new(axis: &Axis, cycle: Duration, lag: Duration) -> Self {
        let cycle = cycle.as_secs_f64();
        Self {
            axis: axis.clone(),
            cycle,
            approach: (OUTER_LOOP * LOOP_CYCLES * cycle).max(lag.as_secs_f64()),
            range: f64::NEG_INFINITY..=f64::INFINITY,
            latest: None,
            breaches: 0,
            load: 0.0,
            setpoint: None,
            velocity: 0.0,
            target: None,
            is_limited: false,
        }
    }

    /// Whether the last setpoint differed from its command.
    pub fn is_limited(&self) -> bool {
        self.is_limited
    }

    /// Takes the axis's newest sample. An error calls for a quick stop.
    pub fn observe(&mut self, time: Time, position: f64, velocity: f64) -> Result<(), AxisFault> {
        let (sample, stated) = (Sample { time, position, velocity }, self.axis.range());
        let Some(before) = self.latest.replace(sample).filter(|before| before.time < time) else {
            self.narrow_range(&stated, position);
            return Ok(());
        };
        if let (Control::Torque, Some(inertia)) = (self.axis.control, self.axis.inertia) {
            let elapsed = (time - before.time).as_secs_f64();
            let load = self.setpoint.unwrap_or(0.0) - inertia * (velocity - before.velocity) / elapsed;
            self.load += (load - self.load) * (elapsed / (OUTER_LOOP * LOOP_CYCLES * self.cycle)).min(1.0);
        }
        self.narrow_range(&stated, position);
        let breach = self.breach(sample);
        self.breaches = if breach.is_some() { self.breaches.saturating_add(1) } else { 0 };
        breach.filter(|_| self.breaches >= BREACH_SAMPLES).map_or(Ok(()), Err)
    }

    fn narrow_range(&mut self, stated: &RangeInclusive<f64>, position: f64) {
        let least = self.range.start().max(position).min(*stated.start());
        self.range = least..=self.range.end().min(position).max(*stated.end());
    }

    fn breach(&self, Sample { position, velocity, .. }: Sample) -> Option<AxisFault> {
        let Axis { node, max_speed, following_error, counts_per_unit, .. } = self.axis;
        let speed = (velocity.abs() - 2.0 / (counts_per_unit.abs() * self.cycle)).max(0.0);
        if speed > OVERSPEED * max_speed {
            return Some(AxisFault::Overspeed {
                node,
                speed: velocity.abs() as f32,
                limit: max_speed as f32,
            });
        }
        let travel = speed * (REACTION_CYCLES * self.cycle + speed / (2.0 * self.axis.deceleration()));
        let rest = if velocity < 0.0 { position - travel } else { position + travel };
        let limit = rest.clamp(*self.range.start(), *self.range.end());
        let fault = AxisFault::Overtravel { node, position: position as f32, limit: limit as f32 };
        ((rest - limit).abs() > following_error).then_some(fault)
    }

    /// This cycle's setpoint. Without a `command` it holds a position, and asks for no velocity or torque.
    /// There is none before the first sample.
    pub fn limit(&mut self, command: Option<f64>) -> Result<Option<f64>, AxisFault> {
        if command.is_some_and(|command| !command.is_finite()) {
            return Err(AxisFault::BadCommand { node: self.axis.node });
        }
        let Some(sample) = self.latest else { return Ok(None) };
        let setpoint = match self.axis.control {
            Control::Torque => self.limit_torque(command.unwrap_or(0.0), sample),
            Control::Velocity => self.limit_velocity(command.unwrap_or(0.0), sample.position),
            _ => self.limit_position(command, self.setpoint.unwrap_or(sample.position)),
        };
        self.is_limited = command.is_some_and(|command| (command - setpoint).abs() > ROUNDING);
        self.setpoint = Some(setpoint);
        Ok(self.setpoint)
    }

    /// The lowest and the highest from which the axis can still slow down for its range.
    fn allowed_velocities(&self, position: f64) -> [f64; 2] {
        let acceleration = self.axis.acceleration();
        let lag = acceleration * self.approach;
        let speed = |gap: f64| {
            ((lag * lag + 2.0 * acceleration * gap.max(0.0)).sqrt() - lag).clamp(0.0, self.axis.max_speed)
        };
        [-speed(position - self.range.start()), speed(self.range.end() - position)]
    }

    fn limit_torque(&self, torque: f64, sample: Sample) -> f64 {
        let gain = self.axis.inertia.unwrap_or(0.0) / (LOOP_CYCLES * self.cycle);
        let [least, most] = self
            .allowed_velocities(sample.position)
            .map(|allowed| self.load + gain * (allowed - sample.velocity));
        let max_torque = self.axis.max_torque.unwrap_or(0.0);
        torque.max(least).min(most).clamp(-max_torque, max_torque)
    }

    fn limit_velocity(&mut self, velocity: f64, position: f64) -> f64 {
        let ([lowest, highest], reach) =
            (self.allowed_velocities(position), self.axis.acceleration() * self.cycle);
        self.velocity = velocity.max(lowest).min(highest).clamp(self.velocity - reach, self.velocity + reach);
        self.velocity
    }

    /// A command that keeps the limits passes unchanged. Any other is caught up with as they allow.
    fn limit_position(&mut self, command: Option<f64>, from: f64) -> f64 {
        let before = self.target.unwrap_or(from);
        let target =
            *self.target.insert(command.unwrap_or(before).clamp(*self.range.start(), *self.range.end()));
        let feed = ((target - before) / self.cycle).clamp(-self.axis.max_speed, self.axis.max_speed);
        let error = target - feed * self.cycle - from;
        let closing = (error.abs() / self.cycle).min((self.axis.acceleration() * error.abs()).sqrt());
        from + self.cycle
            * self.limit_velocity(if error < 0.0 { feed - closing } else { feed + closing }, from)
    }
}
