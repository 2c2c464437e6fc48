//! The commanded drives, moved on one period at a time.

use std::time::Duration;

use hotstick_motion::{Chain, Joints, ServoTarget};

use super::Settings;

/// It works on the commanded position, not the measured one, which keeps the drives' lag out of the
/// loop. `sync` sees to it that the drives follow.
#[derive(Clone, Copy)]
pub(super) struct Mover {
    settings: Settings,
    period_s: f64,
    position: Joints,
    velocity: Joints,
}

impl Mover {
    pub(super) fn new(settings: Settings, period: Duration, position: Joints) -> Self {
        Self { settings, period_s: period.as_secs_f64(), position, velocity: Joints::zeros(position.len()) }
    }

    pub(super) fn position(&self) -> Joints {
        self.position
    }

    pub(super) fn rests_at(&self, position: &Joints) -> bool {
        const SAME_PLACE: f64 = 1e-4;
        self.velocity.max_abs() == 0.0 && (*position - self.position).max_abs() < SAME_PLACE
    }

    /// Drives past those of `setpoint` stay where they are.
    pub(super) fn move_to(&mut self, setpoint: hotstick_motion::Setpoint) {
        self.position = overlaid(self.position, &setpoint.position);
        self.velocity = overlaid(Joints::zeros(self.position.len()), &setpoint.velocity);
    }

    pub(super) fn brake(&mut self) {
        self.accelerate_to(Joints::zeros(self.position.len()));
    }

    pub(super) fn track(&mut self, chain: &Chain, target: ServoTarget) {
        let target = self.within_speed(chain, target);
        let [q, velocity] =
            [self.position, self.velocity].map(|drives| overlaid(Joints::zeros(chain.dof()), &drives));
        let step = self.settings.law.filtered(chain, (&q, &velocity), &target, self.period_s);
        self.accelerate_to(overlaid(Joints::zeros(self.position.len()), &step.velocity));
    }

    /// Lowers the gains while the error is large. Slowing the joints instead would also slow the
    /// feed-forward, and the tool would trail a goal that moves.
    fn within_speed(&self, chain: &Chain, mut target: ServoTarget) -> ServoTarget {
        let error = target.error(&chain.pose(&self.position));
        for (first, speed) in [(0, self.settings.max_linear), (3, self.settings.max_angular)] {
            let highest_gain = speed / error.fixed_rows::<3>(first).norm();
            target.gains[first..first + 3]
                .iter_mut()
                .flatten()
                .for_each(|gain| *gain = gain.min(highest_gain));
        }
        target
    }

    /// All joints change speed in proportion, so that the tool keeps its direction.
    fn accelerate_to(&mut self, wanted: Joints) {
        let change = wanted - self.velocity;
        let periods =
            change.zip_map(&self.settings.acceleration, |dv, limit| dv / limit).max_abs() / self.period_s;
        self.velocity = if periods > 1.0 { self.velocity + change / periods } else { wanted };
        self.position += self.velocity * self.period_s;
    }
}

/// `base`, with as many of its values as there are in `values` taken from there.
pub(super) fn overlaid(mut base: Joints, values: &[f64]) -> Joints {
    base.iter_mut().zip(values).for_each(|(slot, value)| *slot = *value);
    base
}
