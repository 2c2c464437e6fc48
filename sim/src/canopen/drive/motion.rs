//! What a simulated drive does with its axis, in each state and mode.

use std::time::Duration;

use hotstick_drivers::canopen::cia402::{DriveState, control};
use hotstick_drivers::canopen::object;

use super::super::axis::{Mechanics, Ramp};
use super::super::dictionary::Dictionary;
use super::{CYCLIC_POSITION, CYCLIC_TORQUE, CYCLIC_VELOCITY, Drive, HOMING, PROFILE_POSITION};

const RPDO_TIMEOUT: u16 = 0x8250;
const FOLLOWING_ERROR: u16 = 0x8611;
/// The share of its top speed at which an axis looks for its home. Assumed.
const HOMING_SPEED: f64 = 0.2;

impl Drive {
    /// Runs its loops up to `now`.
    pub(in super::super) fn advance(&mut self, now: Duration) {
        while self.clock + self.axis.step() <= now {
            self.clock += self.axis.step();
            match self.state {
                DriveState::OperationEnabled => self.operate(),
                DriveState::QuickStopActive => {
                    let end = if self.settings.holds_after_quick_stop {
                        self.state
                    } else {
                        DriveState::SwitchOnDisabled
                    };
                    self.stop(self.settings.quick_stop, end);
                }
                DriveState::FaultReactionActive => self.stop(self.settings.fault_reaction, DriveState::Fault),
                _ if self.habits.holding_brake || (self.is_supported && self.axis.dynamics.is_some()) => {
                    self.axis.hold()
                }
                _ => self.axis.coast(),
            }
        }
    }

    fn stop(&mut self, deceleration: Option<f64>, end: DriveState) {
        match deceleration {
            Some(deceleration) if self.axis.velocity != 0.0 => self.axis.brake(deceleration),
            _ if end == self.state => self.axis.stand(),
            _ => (self.axis.effort, self.state) = (0.0, end),
        }
    }

    fn operate(&mut self) {
        let enabled_for = self.clock.saturating_sub(self.enabled_at);
        let searched = enabled_for.div_duration_f64(self.habits.commutation_time);
        self.commutated |= enabled_for >= self.habits.commutation_time;
        if enabled_for < self.habits.brake_delay {
            self.axis.hold();
        } else if !self.commutated && self.habits.commutation_swing != 0.0 {
            let swing = self.habits.commutation_swing * 2.0 * searched.min(1.0 - searched);
            self.axis.follow(&mut Ramp::resting_at(self.demand.position + swing));
        } else if self.controlword & control::HALT != 0 {
            self.axis.brake(f64::INFINITY);
            self.demand = Ramp::resting_at(self.axis.position);
        } else if self.mode == CYCLIC_VELOCITY {
            self.axis.run_at(self.latched);
            self.demand = Ramp::resting_at(self.axis.position);
        } else if self.mode == CYCLIC_TORQUE {
            self.axis.exert(self.latched);
            self.demand = Ramp::resting_at(self.axis.position);
        } else if !(self.demand.has_arrived() && self.axis.settle_at(self.demand.position)) {
            self.axis.follow(&mut self.demand);
        } else if std::mem::take(&mut self.is_homing) {
            // Whatever the method, its home offset is taken to be right.
            (self.encoder.zero, self.encoder.is_homed) = (0.0, true);
        }
        self.supervise();
    }

    fn supervise(&mut self) {
        let settings = self.settings;
        if settings
            .following_window
            .is_none_or(|window| (self.demand.position - self.axis.position).abs() <= window)
        {
            self.in_window_at = self.clock;
        } else if self.clock > self.in_window_at + settings.following_timeout {
            self.fault(self.clock, FOLLOWING_ERROR);
        }
        let timeout = settings.period.unwrap_or_default() * settings.setpoint_cycles;
        if self.slots.commutation.is_some()
            && self.is_interpolating()
            && !timeout.is_zero()
            && self.clock > self.fed_at + timeout
        {
            self.emergency = Some(RPDO_TIMEOUT);
            self.enter(self.clock, DriveState::QuickStopActive);
        }
    }

    /// Acts on the rising edge of controlword bit 4.
    pub(super) fn start_move(&mut self, dictionary: &Dictionary) {
        let Mechanics { counts_per_unit, max_speed, .. } = self.axis.mechanics;
        if self.mode == PROFILE_POSITION {
            let asked = dictionary.number(object::PROFILE_VELOCITY).filter(|&speed| speed > 0);
            let speed = asked.map_or(max_speed, |counts| f64::from(counts) / counts_per_unit.abs());
            let goal = self.limit(dictionary.get(self.slots.target));
            self.demand.head_for(goal, speed.min(max_speed));
        } else if self.mode == HOMING {
            let switch = self.habits.home_switch.unwrap_or(self.demand.position);
            self.demand.head_for(switch, HOMING_SPEED * max_speed);
            (self.is_homing, self.encoder.is_homed) = (true, false);
        }
    }

    /// Latches the setpoint. A position is to be reached one interpolation period on, whether or not that is the true period.
    pub(in super::super) fn on_sync(&mut self, now: Duration, dictionary: &Dictionary, got_pdo: bool) {
        let measured = now - std::mem::replace(&mut self.last_sync, now);
        let is_cyclic = self.state == DriveState::OperationEnabled
            && (CYCLIC_POSITION..=CYCLIC_TORQUE).contains(&self.mode);
        if !is_cyclic && !self.is_interpolating() {
            return;
        }
        if self.habits.needs_every_pdo && !got_pdo {
            return self.fault(now, RPDO_TIMEOUT);
        }
        let sum = |[target, offset]: [_; 2]| dictionary.get(target).wrapping_add(dictionary.get(offset));
        let scale = self.axis.mechanics.counts_per_unit;
        match self.mode {
            CYCLIC_VELOCITY => {
                self.latched =
                    f64::from(sum(self.slots.target_velocity) as i32) / (scale * self.habits.velocity_scale);
            }
            CYCLIC_TORQUE => {
                self.latched = f64::from(sum(self.slots.target_torque) as i16) / 1000f64.copysign(scale)
            }
            CYCLIC_POSITION => self.head_for(sum([self.slots.target, self.slots.offset]), measured),
            _ => self.head_for(dictionary.get(self.slots.setpoint), measured),
        }
    }

    /// `measured` is the time since the SYNC before.
    fn head_for(&mut self, counts: u32, measured: Duration) {
        let goal = self.limit(counts);
        let period = self.settings.period.unwrap_or(measured).max(self.axis.step());
        self.demand.head_for(goal, (goal - self.demand.position).abs() / period.as_secs_f64());
    }

    /// A setpoint in the axis's unit, kept within the soft limits. An axis beyond one may only come back.
    fn limit(&mut self, counts: u32) -> f64 {
        let (asked, here) = (counts as i32, self.encoder.exact(self.demand.position));
        let limits = self.settings.soft_limits;
        self.limited = limits.is_some_and(|(low, high)| !(low..=high).contains(&asked));
        let within = limits.map_or(asked, |(low, high)| asked.clamp(low.min(here), high.max(here)));
        self.encoder.position_of(within, self.demand.position)
    }
}
