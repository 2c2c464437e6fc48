//! Whether a wrench has a bolt in it. One that has drags, and its motor draws more current than one that runs empty.
//!
//! The bolt is turned outward, where it spins freely, so that its jaw stays open.

use hotstick_drivers::dynamixel::{Current, Feedback};

use super::BoltFault;

/// Slow enough for any torque cap that can tighten a bolt, so that the motor is soon at speed.
pub(super) const CHECK_RPM: f64 = 10.0;
/// The starting spike is over by then.
const RUN_UP_TURNS: f64 = 0.02;
const SAMPLES: usize = 15;

#[derive(Clone, Copy)]
pub(super) struct PresenceCheck {
    least: Current,
    from_turns: Option<f64>,
    amps: [f64; SAMPLES],
    count: usize,
}

impl PresenceCheck {
    pub(super) fn new(least: Current) -> Self {
        Self { least, from_turns: None, amps: [0.0; SAMPLES], count: 0 }
    }

    /// Takes a sample of the turning motor. It is true once the bolt has been found.
    pub(super) fn observe(&mut self, motor: Feedback) -> Result<bool, BoltFault> {
        let has_run_up = (motor.turns - *self.from_turns.get_or_insert(motor.turns)).abs() >= RUN_UP_TURNS;
        if let Some(amps) = self.amps.get_mut(self.count).filter(|_| has_run_up) {
            *amps = motor.current.amps.abs();
            self.count += 1;
        }
        if self.count < SAMPLES {
            return Ok(false);
        }
        // The median, since one spike would lift a mean over the limit.
        let amps = *self.amps.select_nth_unstable_by(SAMPLES / 2, f64::total_cmp).1;
        if amps >= self.least.amps { Ok(true) } else { Err(BoltFault::Missing { amps }) }
    }
}
