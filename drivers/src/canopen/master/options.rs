//! What the master is told about one drive, beyond its id and its unit.

use core::time::Duration;

use super::mapping::Mapping;
use crate::canopen::Variable;
use crate::canopen::cia402::Control;

/// How one drive stops, starts and counts. Figures are in the axis's own unit: radians or metres.
///
/// ```
/// use hotstick_drivers::canopen::DriveOptions;
///
/// let mut elbow = DriveOptions::for_speed(0.6);
/// elbow.holding_brake = true;
/// assert!((elbow.braking_distance(0.6) - 0.03).abs() < 1e-12);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DriveOptions {
    /// The least deceleration of a quick stop. A gentler ramp in the drive is raised to it, or the drive is
    /// refused. For a drive that has no ramp to read (0x6085) this is the user's word.
    pub deceleration: f64,
    /// What the drive's ramps count for one unit/s², if not its position counts.
    pub acceleration_counts_per_unit: Option<f64>,
    /// Whether a brake holds the axis without torque. Then the drive is switched off after a stop. If not,
    /// a drive that can hold is left holding, and the next start takes it over without dropping the torque.
    pub holding_brake: bool,
    /// The least time from Operation enabled until the axis may move, for a brake that opens late.
    pub brake_delay: Duration,
    /// How far the axis may move while the drive searches for its commutation angle. Without a figure, a
    /// Schunk drive that has yet to search gets five following errors, and any other drive one.
    pub commutation_travel: Option<f64>,
    /// The following error at which the drive is to fault by itself, at once (0x6065), while the axis is slow.
    /// It widens with the speed, but never past what the drive was found with, which is put back after the stop.
    /// A device file's own window stays. A drive without a brake goes without, as a fault would drop its load.
    pub following_window: Option<f64>,
    /// Slower than this, the axis counts as at rest.
    pub rest_speed: f64,
    /// Whether an internal limit (statusword bit 11) that lasts stops the run. If not, it is only counted.
    pub stops_at_limit: bool,
    /// Emergency codes that are only counted. The statusword is watched as ever.
    pub tolerated_emergencies: Vec<u16>,
    /// Whether the axis turns without end, so that its 32-bit count wraps.
    pub endless: bool,
    /// Whether the encoder forgets its zero without power. Such a drive is refused until it has been homed.
    pub incremental: bool,
    /// The method (0x6098) by which start-up homes an incremental encoder that needs it. **The drive then
    /// moves the axis by itself**, at the speeds in 0x6099, and nothing checks its path.
    pub homing_method: Option<i8>,
    /// How long homing may take.
    pub homing_timeout: Duration,
    /// What the drive must say that it is.
    pub identity: Identity,
    /// What its setpoints are.
    pub control: Control,
    /// What the drive's velocities count for one unit/s, if not its position counts.
    pub velocity_counts_per_unit: Option<f64>,
    /// The torque at the axis, in N m or N, that the drive counts as 1000. Without it torques are multiples of that.
    pub rated_torque: Option<f64>,
    /// Written to 0x6072, so that it holds in every mode, and for a quick stop.
    pub max_torque: Option<f64>,
    /// Whether its velocity (0x606C) is mapped, which takes a further PDO. If not, it comes from the positions.
    pub reports_velocity: bool,
    /// Up to [`MAX_MAPPED`](super::MAX_MAPPED) further objects that it sends in every cycle.
    pub inputs: Vec<Variable>,
    /// As many that it is sent in every cycle, none of them [reserved](Variable::is_reserved). They start as found.
    pub outputs: Vec<Variable>,
}

/// Who made a device, and what it is (object 0x1018). `None` matches anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// Sub-index 1.
    pub vendor_id: Option<u32>,
    /// Sub-index 2.
    pub product_code: Option<u32>,
}

impl Default for DriveOptions {
    /// For a joint of the LWA 4P, as the built-in missions move it.
    fn default() -> Self {
        Self {
            deceleration: 6.0,
            acceleration_counts_per_unit: None,
            holding_brake: false,
            brake_delay: Duration::ZERO,
            commutation_travel: None,
            following_window: None,
            rest_speed: 0.004,
            stops_at_limit: true,
            tolerated_emergencies: Vec::new(),
            endless: false,
            incremental: false,
            homing_method: None,
            homing_timeout: Duration::from_secs(30),
            identity: Identity::default(),
            control: Control::Position,
            velocity_counts_per_unit: None,
            rated_torque: None,
            max_torque: None,
            reports_velocity: false,
            inputs: Vec::new(),
            outputs: Vec::new(),
        }
    }
}

impl DriveOptions {
    /// For an axis with this top speed, from which it brakes in a tenth of a second.
    pub fn for_speed(max_speed: f64) -> Self {
        let default = Self::default();
        if !is_positive(max_speed) {
            return default;
        }
        Self {
            deceleration: 10.0 * max_speed,
            rest_speed: default.rest_speed.min(max_speed / 25.0),
            ..default
        }
    }

    /// The most that the axis travels from `speed`, once its drive has begun a quick stop.
    pub fn braking_distance(&self, speed: f64) -> f64 {
        speed * speed / (2.0 * self.deceleration)
    }

    pub(super) fn is_usable(&self) -> bool {
        let given = [
            self.acceleration_counts_per_unit,
            self.commutation_travel,
            self.following_window,
            self.velocity_counts_per_unit,
            self.rated_torque,
            self.max_torque,
        ];
        given.into_iter().flatten().chain([self.deceleration, self.rest_speed]).all(is_positive)
            && self.brake_delay.max(self.homing_timeout) <= Duration::from_secs(3600)
    }

    /// Its further PDOs, if it can have them.
    pub(super) fn mapping(&self) -> Option<Mapping> {
        Mapping::of(self).filter(|_| !self.outputs.iter().any(|output| output.is_reserved()))
    }

    /// A torque as the drive counts it.
    pub(super) fn thousandths(&self, torque: f64) -> f64 {
        1000.0 * torque / self.rated_torque.unwrap_or(1.0)
    }

    /// [`Self::deceleration`] as object 0x6085 takes it.
    pub(super) fn ramp(&self, counts_per_unit: f64) -> u32 {
        (self.deceleration * self.acceleration_counts_per_unit.unwrap_or(counts_per_unit.abs())).ceil() as u32
    }
}

fn is_positive(figure: f64) -> bool {
    figure.is_normal() && figure > 0.0
}
