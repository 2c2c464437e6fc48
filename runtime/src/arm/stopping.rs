//! What a profile allows of a stop: how far the tool may run, and whether the guards can still trip in time.

use hotstick_drivers::canopen::IoConfig;
use hotstick_executive::host::{Finding, Remedy};
use hotstick_motion::{Chain, Joints};
use hotstick_rt_config::{Common, Problem};

use super::Arm;

const TOPIC: &str = "stopping";
/// A stop that is this many times too long would not fit at a crawl either.
const HOPELESS: f64 = 10.0;
/// A joint's following error beyond this, in radians or metres, is a slip of the unit.
const LARGEST_FOLLOWING_ERROR: f64 = 0.4;

impl Arm {
    /// Puts the node of `[wired_stop]` on the bus, after the mission's own.
    pub(super) fn add_wired_stop(&mut self) -> Result<(), Problem> {
        let Some(node) = self.common.wired_stop.node else { return Ok(()) };
        self.bus.io.push(IoConfig { node, kept_outputs: 0 });
        self.bus.validate().map_err(|cause| Problem::new(&["wired_stop.node", "arm.nodes", "can"], cause))
    }

    pub(super) fn check_following_error(&self) -> Result<(), Problem> {
        self.bus.axes.iter().zip(self.chain.joint_names()).try_for_each(|(axis, joint)| {
            Problem::unless(
                axis.following_error <= LARGEST_FOLLOWING_ERROR,
                &["arm.following_error"],
                format_args!(
                    "`{joint}` could be {} rad (or m) off before its drive is stopped, and the most is \
                     {LARGEST_FOLLOWING_ERROR}; the unit is not mrad, mm or degrees",
                    axis.following_error
                ),
            )
        })
    }

    /// How far the tool can run in the slowest stop, beside the clearance, or why that is hopeless.
    ///
    /// That stop is the one that no guard begins: `servo` or `sync` falls silent, or a joint strays for as long as it may lag.
    pub(super) fn stopping_distance(&self) -> Option<Finding> {
        let Common { can, safety, servo, planner, .. } = &self.common;
        let clearance_mm = Some(1e3 * planner.clearance_m).filter(|clearance| *clearance > 0.0)?;
        let waits = [
            ("can.following_lag_ms", can.following_lag),
            ("safety.task_silence_ms", safety.task_silence + can.sync_period),
            ("can.watchdog_ms", can.watchdog),
        ];
        let (key, silence) = waits.into_iter().max_by_key(|(_, wait)| *wait)?;
        let reaction_s = (silence + servo.delay).as_secs_f64();
        let top_speed = (0..self.chain.dof())
            .map(|joint| self.servo.law.speed[joint] * lever_m(&self.chain, joint))
            .fold(f64::MIN_POSITIVE, f64::max);
        let distance_mm =
            |speed: f64| 1e3 * speed * (reaction_s + self.quick_stop_s() * speed / top_speed / 2.0);
        let near_speed = servo.max_linear_m_s.min(top_speed);
        let (near_mm, open_mm) = (distance_mm(near_speed), distance_mm(top_speed));
        let figures = format!(
            "at {near_speed:.2} m/s the tool can run {near_mm:.0} mm, with {:.0} ms until it brakes",
            1e3 * reaction_s
        );
        let open = format!("in the open, at {top_speed:.2} m/s, {open_mm:.0} mm");
        if near_mm <= clearance_mm {
            return Some(Finding::good(
                TOPIC,
                format!("{figures}, and paths keep {clearance_mm:.0} mm clear; {open}"),
            ));
        }
        let found =
            format!("{figures}: that does not fit in the {clearance_mm:.0} mm that paths keep clear; {open}");
        let remedy = format!(
            "lower `{key}`, `servo.delay_ms` or `servo.max_linear_m_s`, or raise `planner.clearance_m`"
        );
        let grade = if near_mm > HOPELESS * clearance_mm { Finding::fatal } else { Finding::advice };
        Some(grade(TOPIC, found, Remedy::anywhere(remedy)))
    }

    /// The longest that a joint's drive takes to stop from its top speed.
    fn quick_stop_s(&self) -> f64 {
        let joints = self.drive_options().into_iter().zip(self.max_speed).take(self.chain.dof());
        joints.map(|(options, speed)| speed / options.deceleration).fold(0.0, f64::max)
    }
}

/// The most that the tip moves for a unit of `joint`, over postures spread through the joints' ranges.
fn lever_m(chain: &Chain, joint: usize) -> f64 {
    const POSTURES: u16 = 500;
    let posture = |sample: u16| {
        Joints::from_fn(chain.dof(), |each| {
            let (limit, turn) = (&chain.limits()[each], std::f64::consts::TAU);
            let (lower, upper) = (limit.lower.max(-turn), limit.upper.min(turn));
            // Each joint steps through its range by an irrational share of its own.
            lower + (upper - lower) * (f64::from(sample) * (each as f64 + 1.3).sqrt()).fract()
        })
    };
    (0..POSTURES)
        .map(|sample| chain.jacobian(&posture(sample)).fixed_view::<3, 1>(0, joint).norm())
        .fold(0.0, f64::max)
}
