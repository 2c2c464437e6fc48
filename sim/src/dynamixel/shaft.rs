//! The mechanics of an MX-64 on 12 V: a DC motor under speed control, against friction.

const STALL_TORQUE_NM: f64 = 6.0;
pub(super) const STALL_CURRENT_A: f64 = 4.1;
pub(super) const NM_PER_AMP: f64 = STALL_TORQUE_NM / STALL_CURRENT_A;
/// Turns a second without load.
const FREE_SPEED: f64 = 63.0 / 60.0;
/// Assumed: how fast the geared rotor comes up to speed. It sets the length of the starting spike.
const TIME_CONSTANT_S: f64 = 0.2;
/// In N m per turn a second squared.
const INERTIA: f64 = TIME_CONSTANT_S * STALL_TORQUE_NM / FREE_SPEED;
const GEAR_FRICTION_NM: f64 = 0.15;

/// Where a shaft stands, and which way it turns or is pushed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    /// True turns since the start, counter-clockwise.
    pub turns: f64,
    /// Whether the effort is counter-clockwise.
    pub forward: bool,
}

/// What the controller asks for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drive {
    /// Turns a second.
    pub(super) speed: f64,
    /// The largest share of the supply voltage that it may apply.
    pub(super) cap: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shaft {
    pub(super) turns: f64,
    /// Turns a second.
    pub(super) speed: f64,
    pub(super) torque_nm: f64,
}

impl Shaft {
    /// Without a drive the shaft coasts.
    pub(super) fn advance(&mut self, dt: f64, drive: Option<Drive>, resistance: impl FnOnce(Effort) -> f64) {
        let heading = if self.speed == 0.0 { drive.map_or(0.0, |drive| drive.speed) } else { self.speed };
        if heading == 0.0 {
            self.torque_nm = 0.0;
            return;
        }
        let direction = heading.signum();
        let load = resistance(Effort { turns: self.turns, forward: direction > 0.0 });
        let friction = direction * (GEAR_FRICTION_NM + load);
        self.torque_nm = drive.map_or(0.0, |drive| {
            let wanted = INERTIA * (drive.speed - self.speed) / dt + friction;
            let back_emf = self.speed / FREE_SPEED;
            wanted.clamp(STALL_TORQUE_NM * (-drive.cap - back_emf), STALL_TORQUE_NM * (drive.cap - back_emf))
        });
        let speed = self.speed + (self.torque_nm - friction) / INERTIA * dt;
        // Friction stops a shaft, and never reverses it.
        self.speed = if speed * direction > 1e-9 { speed } else { 0.0 };
        self.turns += self.speed * dt;
    }
}
