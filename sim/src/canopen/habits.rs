//! How a simulated drive behaves where its dictionary is silent.

use std::time::Duration;

/// What drives of some makes do, and no object tells. The default is a well-behaved drive without a brake.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Habits {
    /// Whether a brake stops and holds the axis when it has no torque. If not, it coasts.
    pub holding_brake: bool,
    /// How long after Operation enabled the brake opens.
    pub brake_delay: Duration,
    /// Whether statusword bit 12 says that it follows although its brake is still closed.
    pub hides_brake_delay: bool,
    /// How long a drive with Schunk's objects searches for its commutation angle, once after each power-up.
    pub commutation_time: Duration,
    /// How far the axis swings out, and back, in that time.
    pub commutation_swing: f64,
    /// Whether the encoder reads zero wherever the power came on, until it is homed.
    pub incremental_encoder: bool,
    /// Where homing finds its switch. `None` is where the axis stands.
    pub home_switch: Option<f64>,
    /// Counts by which the reading flickers, each way.
    pub dither: u8,
    /// Whether a reset of its communication is a fault.
    pub faults_on_reset: bool,
    /// Whether clearing a fault also clears the mode.
    pub forgets_mode: bool,
    /// Whether 0x6061 follows 0x6060 only in Operation enabled.
    pub shows_mode_only_enabled: bool,
    /// Whether a new interpolation period counts only once its exponent is written.
    pub period_needs_exponent: bool,
    /// Whether one SYNC without a setpoint is a fault.
    pub needs_every_pdo: bool,
    /// How long an SDO answer takes.
    pub sdo_time: Duration,
    /// For how long after a reset it stays deaf and repeats its boot-up.
    pub repeats_boot_up_for: Duration,
    /// What its velocities count for one position count a second.
    pub velocity_scale: f64,
    /// What its ramps count for one position count a second squared.
    pub ramp_scale: f64,
}

impl Default for Habits {
    /// The times are assumed.
    fn default() -> Self {
        Self {
            holding_brake: false,
            brake_delay: Duration::ZERO,
            hides_brake_delay: false,
            commutation_time: Duration::from_millis(150),
            commutation_swing: 0.0,
            incremental_encoder: false,
            home_switch: None,
            dither: 0,
            faults_on_reset: false,
            forgets_mode: false,
            shows_mode_only_enabled: false,
            period_needs_exponent: false,
            needs_every_pdo: false,
            sdo_time: Duration::from_micros(500),
            repeats_boot_up_for: Duration::ZERO,
            velocity_scale: 1.0,
            ramp_scale: 1.0,
        }
    }
}
