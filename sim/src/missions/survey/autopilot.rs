//! What stock ArduRover does with a mission's items, and the servo outputs that result.

use hotstick_drivers::ardupilot::{AngleScale, Command, Item, frame};
use hotstick_drivers::sbus::{self, CHANNELS, Scaling};
use hotstick_rt_config::missions::survey::{self as profile, Firmware, Position, SurveyProfile};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::TICK_S;
use super::chassis::Chassis;
use super::earth::{Place, bearing_deg, wrapped};
use super::mission::Vehicle;
use super::receivers::PoseError;

const TRIGGER_S: f64 = 0.1;
const TRIGGER_ON_US: u16 = 1300;
const TRIGGER_OFF_US: u16 = 1100;
/// The yaw's drift at a standstill nears its bound with this time constant.
const DRIFT_S: f64 = 60.0;

#[derive(Debug)]
pub(super) struct Autopilot {
    pub(super) chassis: Chassis,
    settings: profile::Autopilot,
    /// Where its origin was when it was armed.
    home: Place,
    outputs_us: [u16; CHANNELS],
    roi: Option<Place>,
    /// Seconds left of the NAV item's wait, of a CONDITION_DELAY, and of the trigger's pulse.
    nav_wait_s: f64,
    condition_wait_s: f64,
    trigger_s: f64,
    max_drift_deg: f64,
    drift_deg: f64,
    rng: Pcg64Mcg,
}

impl Autopilot {
    pub(super) fn new(chassis: Chassis, profile: &SurveyProfile, rng: Pcg64Mcg) -> Self {
        Self {
            home: chassis.pivot,
            chassis,
            settings: profile.autopilot,
            outputs_us: [0; CHANNELS],
            roi: None,
            nav_wait_s: 0.0,
            condition_wait_s: 0.0,
            trigger_s: 0.0,
            max_drift_deg: profile.sim.yaw_drift_deg,
            drift_deg: 0.0,
            rng,
        }
    }

    pub(super) fn output_us(&self, output: u8) -> u16 {
        self.outputs_us[usize::from(output) - 1]
    }

    /// The mount tracks, and the trigger's pulse ends, in every mode.
    pub(super) fn tick(&mut self, is_held: bool, error: PoseError) {
        self.chassis.tick(is_held);
        let outputs = self.settings.outputs;
        let (pan_deg, tilt_deg) = self.roi.map_or((0.0, 0.0), |roi| self.track(&roi, error));
        self.set(outputs.pan, AngleScale::PAN.pulse_us(pan_deg) as u16);
        self.set(outputs.tilt, AngleScale::TILT.pulse_us(tilt_deg) as u16);
        self.set(outputs.trigger, if is_running(self.trigger_s) { TRIGGER_ON_US } else { TRIGGER_OFF_US });
        self.trigger_s -= TICK_S;
        self.condition_wait_s -= TICK_S;
        if self.chassis.has_arrived() {
            self.nav_wait_s -= TICK_S;
        }
    }

    /// A mount of type Servo: a flat earth, the estimated yaw, and roll and pitch taken out of the tilt only.
    fn track(&self, roi: &Place, error: PoseError) -> (f64, f64) {
        let [roll, pitch, yaw] = self.chassis.attitude_deg();
        let drift = self.drift_deg * (1.0 - libm::exp(-self.chassis.still_for_s / DRIFT_S));
        let way = self.chassis.pivot.moved(&error.position_m).flat_ned_to(roi);
        let pan = wrapped(bearing_deg(&way) - (yaw + error.heading_deg + drift));
        let (sin, cos) = libm::sincos(pan.to_radians());
        (pan, libm::atan2(-way.z, way.xy().norm()).to_degrees() - (pitch * cos - roll * sin))
    }

    pub(super) fn sbus_frame(&self) -> [u8; sbus::FRAME_BYTES] {
        let scaling =
            if self.settings.firmware == Firmware::Until44 { Scaling::Until44 } else { Scaling::Since45 };
        sbus::encode(self.outputs_us.map(|pulse_us| scaling.count(pulse_us)))
    }

    fn set(&mut self, output: u8, pulse_us: u16) {
        if let Some(output) =
            usize::from(output).checked_sub(1).and_then(|index| self.outputs_us.get_mut(index))
        {
            *output = pulse_us;
        }
    }

    /// An item's position as it is stored, or `None` for all zeros.
    fn place(&self, item: &Item) -> Option<Place> {
        let [.., latitude, longitude, altitude] = item.parameters;
        let stored = |value: f64, per_unit: f64| (value * per_unit).round() / per_unit;
        let position = Position {
            latitude_deg: stored(latitude, 1e7),
            longitude_deg: stored(longitude, 1e7),
            altitude_m: stored(altitude, 100.0),
        };
        let base_height_m =
            if matches!(item.frame, frame::GLOBAL | frame::MISSION) { 0.0 } else { self.home.height_m };
        (latitude != 0.0 || longitude != 0.0).then(|| Place::new(&position, base_height_m))
    }
}

fn is_running(timer_s: f64) -> bool {
    timer_s > TICK_S / 2.0
}

impl Vehicle for Autopilot {
    fn start(&mut self, item: &Item) {
        let [first, second, _, _, shoot, ..] = item.parameters;
        match item.command {
            Command::NAV_WAYPOINT => {
                self.nav_wait_s = first.trunc();
                self.drift_deg = self.max_drift_deg * self.rng.random_range(-1.0..1.0);
                if let Some(waypoint) = self.place(item) {
                    self.chassis.drive_to(&waypoint);
                }
            }
            Command::NAV_DELAY => self.nav_wait_s = first,
            Command::CONDITION_DELAY => self.condition_wait_s = first,
            Command::DO_SET_SERVO => self.set(first as u8, second as u16),
            Command::DO_SET_ROI | Command::DO_SET_ROI_LOCATION => self.roi = self.place(item),
            Command::DO_SET_ROI_NONE => self.roi = None,
            Command::DO_DIGICAM_CONTROL if shoot == 1.0 && !is_running(self.trigger_s) => {
                self.trigger_s = TRIGGER_S
            }
            _ => {}
        }
    }

    fn has_finished(&self, item: &Item) -> bool {
        match item.command {
            Command::NAV_WAYPOINT | Command::NAV_DELAY => {
                self.chassis.has_arrived() && !is_running(self.nav_wait_s)
            }
            Command::CONDITION_DELAY => !is_running(self.condition_wait_s),
            _ => true,
        }
    }
}
