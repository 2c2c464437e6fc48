//! The commanded drives, moved on one period at a time.

use std::time::Duration;

use hotstick_motion::{Chain, Joints, ServoTarget, Twist};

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

    /// Drives past those of `setpoint` stay where they are. Its trajectory runs at the share `pace` of its own speed.
    pub(super) fn move_to(&mut self, setpoint: hotstick_motion::Setpoint, pace: f64) {
        self.position = overlaid(self.position, &setpoint.position);
        self.velocity = self.widened(&setpoint.velocity) * pace;
    }

    pub(super) fn brake(&mut self) {
        self.accelerate_to(Joints::zeros(self.position.len()));
    }

    /// The speeds that close in on `target`, within the share `speed` of every limit.
    pub(super) fn tracking_velocity(&self, chain: &Chain, target: ServoTarget, speed: f64) -> Joints {
        if speed == 0.0 {
            return Joints::zeros(self.position.len());
        }
        let (target, mut law) = (self.within_speed(chain, target, speed), self.settings.law);
        law.speed = law.speed * speed;
        let [q, velocity] =
            [self.position, self.velocity].map(|drives| overlaid(Joints::zeros(chain.dof()), &drives));
        self.widened(&law.filtered(chain, (&q, &velocity), &target, self.period_s).velocity)
    }

    /// The speeds that close in on a posture, within the share `speed` of the limits.
    pub(super) fn closing_velocity(&self, target: &Joints, speed: f64) -> Joints {
        let error = overlaid(self.position, target) - self.position;
        let limit = self.widened(&self.settings.law.speed) * speed;
        super::stream::closing_velocity(error, &limit, &self.settings.acceleration, self.period_s)
    }

    /// Each joint changes speed as fast as it may, so that none passes a posture at which it could stop.
    pub(super) fn accelerate_each_to(&mut self, wanted: Joints) {
        for ((now, &wanted), limit) in
            self.velocity.iter_mut().zip(&*wanted).zip(&*self.settings.acceleration)
        {
            *now = wanted.clamp(*now - limit * self.period_s, *now + limit * self.period_s);
        }
        self.position += self.velocity * self.period_s;
    }

    /// `velocity`, with the drives past it standing still.
    pub(super) fn widened(&self, velocity: &Joints) -> Joints {
        overlaid(Joints::zeros(self.position.len()), velocity)
    }

    pub(super) fn velocity(&self) -> Joints {
        self.velocity
    }

    /// How long it takes to stop from `velocity`, in seconds.
    pub(super) fn braking_s(&self, velocity: &Joints) -> f64 {
        velocity.zip_map(&self.settings.acceleration, |speed, limit| speed / limit).max_abs()
    }

    /// The share of a trajectory's own `velocity` to run at next: from `pace` toward `wanted`, as far as the
    /// acceleration limits let it go.
    pub(super) fn next_pace(&self, velocity: &Joints, pace: f64, wanted: f64) -> f64 {
        /// It takes at least this long to get back to full pace, so that a noisy gap does not shake the arm.
        const RECOVERY_S: f64 = 1.0;
        let reachable = |sign: f64| {
            (velocity.iter().zip(self.velocity.iter()).zip(self.settings.acceleration.iter()))
                .map(move |((full, now), limit)| (now.abs() + sign * limit * self.period_s) / full.abs())
        };
        if wanted < pace {
            reachable(-1.0).fold(wanted, f64::max).min(pace)
        } else {
            reachable(1.0).fold(wanted.min(pace + self.period_s / RECOVERY_S), f64::min).max(pace)
        }
    }

    /// Lowers the gains while the error is large. Slowing the joints instead would also slow the
    /// feed-forward, and the tool would trail a goal that moves.
    fn within_speed(&self, chain: &Chain, mut target: ServoTarget, share: f64) -> ServoTarget {
        // An axis that is only held still asks for no speed, however far off it is.
        let is_steered = Twist::from(target.gains.map(|gain| f64::from(gain > Some(0.0))));
        let error = target.error(&chain.pose(&self.position)).component_mul(&is_steered);
        for (first, speed) in [(0, self.settings.max_linear), (3, self.settings.max_angular)] {
            let highest_gain = share * speed / error.fixed_rows::<3>(first).norm();
            target.gains[first..first + 3]
                .iter_mut()
                .flatten()
                .for_each(|gain| *gain = gain.min(highest_gain));
        }
        target
    }

    /// All joints change speed in proportion, so that the tool keeps its direction.
    pub(super) fn accelerate_to(&mut self, wanted: Joints) {
        let change = wanted - self.velocity;
        let periods = self.braking_s(&change) / self.period_s;
        self.velocity = if periods > 1.0 { self.velocity + change / periods } else { wanted };
        self.position += self.velocity * self.period_s;
    }
}

/// `base`, with as many of its values as there are in `values` taken from there.
pub(super) fn overlaid(mut base: Joints, values: &[f64]) -> Joints {
    base.iter_mut().zip(values).for_each(|(slot, value)| *slot = *value);
    base
}
