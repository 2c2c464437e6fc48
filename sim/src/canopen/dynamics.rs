//! An axis as a rigid body, which its motor's torque accelerates against friction and a load.

/// What a motor has to move. Units are SI: kg m² and N m, or kg and N for a linear axis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dynamics {
    /// At the axis, with the motor's.
    pub inertia: f64,
    /// The torque that the drive counts as 1000.
    pub rated_torque: f64,
    /// Coulomb friction, which also holds the axis at rest.
    pub friction: f64,
    /// Viscous friction, for each unit/s.
    pub damping: f64,
    /// A torque from outside, such as a weight's, in the direction of the position.
    pub load: f64,
}

impl Dynamics {
    /// Without friction or load.
    pub fn new(inertia: f64, rated_torque: f64) -> Self {
        Self { inertia, rated_torque, friction: 0.0, damping: 0.0, load: 0.0 }
    }

    /// The velocity after `dt` seconds of the motor's `torque`.
    pub(super) fn accelerate(&self, velocity: f64, torque: f64, dt: f64) -> f64 {
        let free = velocity + (torque + self.load) * dt / self.inertia;
        // Friction takes what it can of that, and never turns the axis round.
        let grip = self.friction * dt / self.inertia;
        (free - free.clamp(-grip, grip)) / (1.0 + self.damping * dt / self.inertia)
    }

    /// The least torque that changes the velocity so in `dt` seconds.
    pub(super) fn torque_for(&self, from: f64, to: f64, dt: f64) -> f64 {
        let smooth = self.inertia * (to - from) / dt + self.damping * to - self.load;
        match to == 0.0 {
            true => smooth - smooth.clamp(-self.friction, self.friction),
            false => smooth + self.friction.copysign(to),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BODY: Dynamics =
        Dynamics { inertia: 0.02, rated_torque: 1.0, friction: 0.1, damping: 0.05, load: -0.3 };

    fn after_seconds(seconds: u32, torque: f64) -> f64 {
        (0..10_000 * seconds).fold(0.0, |velocity, _| BODY.accelerate(velocity, torque, 1e-4))
    }

    #[test]
    fn it_obeys_newton_and_sticks_within_its_friction() {
        // 0.2 N m are left over, for 4 rad/s with a time constant of 0.4 s.
        assert!((after_seconds(1, 0.6) - 4.0 * (1.0 - libm::exp(-2.5))).abs() < 1e-3);
        assert!((after_seconds(9, 0.0) + 4.0).abs() < 1e-6);
        assert_eq!([after_seconds(1, 0.21), after_seconds(1, 0.39)], [0.0; 2]);
    }

    #[test]
    fn the_torque_for_a_change_of_speed_brings_it_about() {
        for (from, to) in [(0.0, 0.0), (0.0, 0.01), (1.0, 0.99), (-0.01, 0.0), (0.01, -0.01)] {
            assert!((BODY.accelerate(from, BODY.torque_for(from, to, 1e-3), 1e-3) - to).abs() < 1e-12);
        }
    }
}
