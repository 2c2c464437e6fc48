//! What lies between the encoders and the links, and so shows in no feedback: zeros, backlash and sag.
//!
//! Few models give their links' masses, so the weight is taken to be all at the tip.

use hotstick_motion::{Chain, Joints};
use hotstick_rt_config::Spread;

use super::Draw;

const GRAVITY: f64 = 9.80665;
/// A geared motor's own inertia, as the radius at which the arm's mass would have as much.
const ROTOR_RADIUS_M: f64 = 0.5;
/// How many postures are tried to find the one that sags most.
const POSTURES: usize = 200;

/// The default one is exact.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mechanism {
    zeros: Joints,
    /// How far each link can lag its encoder, either way.
    half_play: Joints,
    /// A joint's deflection for each metre of the weight's lever.
    compliance: f64,
    /// Only if the weight matters.
    chain: Option<Chain>,
    last: Option<State>,
}

#[derive(Clone, Copy, Debug)]
struct State {
    encoders: Joints,
    /// Past the backlash.
    gears: Joints,
    links: Joints,
    free_fall: Joints,
}

impl Mechanism {
    /// Exact without a `spread`. The weight's pull is worked out only if the arm sags, or `can_fall`.
    pub(super) fn draw(chain: &Chain, spread: Option<Spread>, can_fall: bool, mut draw: Draw) -> Self {
        let Some(spread) = spread else {
            return Self { chain: can_fall.then(|| chain.clone()), ..Self::default() };
        };
        let jacobian = chain.jacobian(&Joints::zeros(chain.dof()));
        let turns = |joint: usize| jacobian.column(joint).rows(3, 3).norm() > 0.0;
        let zero = |joint| if turns(joint) { spread.zero_deg.to_radians() } else { spread.link_mm / 1e3 };
        let play = |joint| if turns(joint) { spread.backlash_deg.to_radians() } else { 0.0 };
        let zeros = Joints::from_fn(chain.dof(), |joint| draw.within(zero(joint)));
        let sag_m = draw.up_to(spread.sag_mm / 1e3);
        // The tip drops by the compliance times the sum of the levers' squares.
        let mut squared_levers = || {
            let anywhere = |joint: usize| {
                let limit = chain.limits()[joint];
                draw.between([limit.lower.max(-4.0), limit.upper.min(4.0)])
            };
            chain.jacobian(&Joints::from_fn(chain.dof(), anywhere)).row(2).norm_squared()
        };
        let longest = (0..POSTURES).map(|_| squared_levers()).fold(0.0, f64::max);
        let compliance = if longest > 1e-3 { sag_m / longest } else { 0.0 };
        Self {
            zeros,
            half_play: Joints::from_fn(chain.dof(), |joint| play(joint) / 2.0),
            compliance,
            chain: (can_fall || compliance > 0.0).then(|| chain.clone()),
            last: None,
        }
    }

    /// Where the joints truly are, once their drives have moved on to `encoders`.
    pub(crate) fn follow(&mut self, encoders: &Joints) -> Joints {
        if let Some(last) = self.last.filter(|last| last.encoders == *encoders) {
            return last.links;
        }
        let of = |figures: &Joints, joint: usize| figures.get(joint).copied().unwrap_or(0.0);
        let before = self.last.map_or(*encoders, |last| last.gears);
        let gears = Joints::from_fn(encoders.len(), |joint| {
            let (encoder, play) = (encoders[joint], of(&self.half_play, joint));
            before[joint].max(encoder - play).min(encoder + play)
        });
        let mut links = Joints::from_fn(gears.len(), |joint| gears[joint] + of(&self.zeros, joint));
        let mut free_fall = Joints::zeros(links.len());
        if let Some(chain) = &self.chain {
            let jacobian = chain.jacobian(&links);
            for (joint, twist) in jacobian.column_iter().take(links.len()).enumerate() {
                let (lever, inertia) =
                    (twist.z, twist.rows(0, 3).norm_squared() + ROTOR_RADIUS_M * ROTOR_RADIUS_M);
                links[joint] -= self.compliance * lever;
                free_fall[joint] = -GRAVITY * lever / inertia;
            }
        }
        self.last = Some(State { encoders: *encoders, gears, links, free_fall });
        links
    }

    /// The acceleration that the weight alone would give each joint.
    pub(crate) fn free_fall(&self) -> Joints {
        self.last.map(|last| last.free_fall).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use hotstick_motion::Robot;
    use hotstick_rt_config::missions::spacer::URDF;

    use super::*;

    const STRETCHED: [f64; 6] = [0.0, -1.57, 0.0, 0.0, 0.0, 0.0];

    fn arm() -> Chain {
        Robot::from_urdf(URDF).unwrap().chain("base", "tool").unwrap()
    }

    fn drawn(seed: u64, change: impl FnOnce(&mut Spread)) -> Mechanism {
        let mut spread = Spread::default();
        (spread.zero_deg, spread.backlash_deg, spread.sag_mm) = (0.0, 0.0, 0.0);
        change(&mut spread);
        Mechanism::draw(&arm(), Some(spread), false, Draw::new(seed, "joints"))
    }

    #[test]
    fn a_stretched_arm_sags_by_up_to_the_bound() {
        let (arm, posture) = (arm(), Joints::new(STRETCHED));
        let drop_mm = |seed| {
            let links = drawn(seed, |spread| spread.sag_mm = 1.0).follow(&posture);
            1e3 * (arm.pose(&posture).translation.z - arm.pose(&links).translation.z)
        };
        let drops: Vec<_> = (0..30).map(drop_mm).collect();
        assert!(drops.iter().all(|drop| (0.0..1.15).contains(drop)), "{drops:?}");
        assert!(drops.iter().any(|drop| *drop > 0.8), "{drops:?}");
    }

    #[test]
    fn a_joint_that_turns_round_stands_still_for_its_backlash() {
        let mut mechanism = drawn(1, |spread| spread.backlash_deg = 0.02);
        let mut at = |degrees: f64| mechanism.follow(&Joints::splat(6, degrees.to_radians()))[0].to_degrees();
        let reached = [0.0, 1.0, 0.985, 0.9].map(&mut at);
        for (reached, expected) in reached.into_iter().zip([0.0, 0.99, 0.99, 0.91]) {
            assert!((reached - expected).abs() < 1e-9, "{reached} for {expected}");
        }
    }

    #[test]
    fn the_weight_pulls_the_tip_down_and_leaves_an_upright_axis_alone() {
        let (arm, posture) = (arm(), Joints::new(STRETCHED));
        let mut mechanism = Mechanism::draw(&arm, None, true, Draw::new(1, "joints"));
        assert_eq!(mechanism.follow(&posture), posture);
        let fall = mechanism.free_fall();
        assert!(fall[0].abs() < 1e-9 && fall[1].abs() > 5.0, "{fall:?}");
        assert!(arm.pose(&(posture + fall * 1e-3)).translation.z < arm.pose(&posture).translation.z);
    }
}
