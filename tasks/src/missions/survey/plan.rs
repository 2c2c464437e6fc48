//! Turns a site into a mission for a stock ArduRover.
//!
//! ArduPilot runs DO items beside the NAV item that follows them, and drops those still waiting when
//! Hold interrupts it. So each shot's DO items end with the trigger, and a delay follows in which our
//! Hold can arrive.

use hotstick_drivers::ardupilot::{AngleScale, Command, Item, MAX_ID, ShotMode, frame, id_pulse};
use hotstick_rt_config::missions::survey::{Keypoint, Method, Position, Site, SurveyProfile};
use hotstick_sensing::geodesy::{Aim, Geodetic, wrap_degrees};
use nalgebra::Vector3;
use serde::Serialize;

/// The paper's wait between the stop and the first trigger. `targeting.settle_s` adds to it.
const SETTLE_S: f64 = 1.5;
const HOLD_WINDOW_S: f64 = 1.0;
/// Without a hold time, which is in whole seconds, ArduPilot cuts a waypoint's corner by up to `WP_RADIUS`.
const CORNER_HOLD_S: f64 = 1.0;
const NO_ANGLE_US: u16 = 900;

/// A mission, and what to know before it is run.
#[derive(Clone, Debug)]
pub struct Plan {
    /// Home first.
    pub items: Vec<Item>,
    /// Every target, in the site's order.
    pub sights: Vec<Sight>,
}

/// One target as seen from its stop, by a level rover that has come straight from the last one.
#[derive(Clone, Debug, Serialize)]
pub struct Sight {
    /// The keypoint's name.
    pub keypoint: String,
    /// The target's number there.
    pub part: u16,
    /// The mount's angles.
    #[serde(flatten)]
    pub aim: Aim,
    /// From the camera.
    pub distance_m: f64,
    /// Whether the mount can turn that far.
    pub in_range: bool,
    /// Whether it is the keypoint's middle target, from which `relative` measures the others.
    pub is_reference: bool,
    /// The most that the rover's stopping error can cost the method `relative`: the paper's equation 3.
    pub error_bound_deg: f64,
}

/// A position of the site on the ellipsoid.
pub(super) fn geodetic(site: &Site, position: &Position) -> Geodetic {
    let Position { latitude_deg, longitude_deg, altitude_m } = *position;
    Geodetic { latitude_deg, longitude_deg, height_m: site.home.altitude_m + altitude_m }
}

impl Plan {
    /// The mission for the profile's method.
    pub fn new(site: &Site, profile: &SurveyProfile) -> Self {
        let mut mission = Mission { profile, items: Vec::new() };
        mission.at(Command::NAV_WAYPOINT, frame::GLOBAL, 0.0, site.home);
        // Outputs keep their last value, which may be an earlier mission's end mark.
        mission.set(profile.autopilot.outputs.keypoint, id_pulse(0));

        let (mut sights, mut heading_deg) = (Vec::new(), 0.0);
        let mut last = geodetic(site, &Position { altitude_m: 0.0, ..site.home });
        for (number, keypoint) in (1..).zip(&site.keypoints) {
            let stop = geodetic(site, &keypoint.stop);
            let leg = last.ned_to(&stop);
            if leg.xy().norm() > profile.rover.stop_error_m {
                heading_deg = Aim::along(&leg).pan_deg;
            }
            last = stop;
            let seen = look_around(site, keypoint, heading_deg, profile);
            mission.visit(number, keypoint, &seen);
            sights.extend(seen);
        }

        mission.with(Command::DO_SET_ROI, [0.0; 7]);
        mission.set(profile.autopilot.outputs.keypoint, id_pulse(MAX_ID + 1));
        mission.delay(HOLD_WINDOW_S);
        Self { items: mission.items, sights }
    }
}

fn look_around(site: &Site, keypoint: &Keypoint, heading_deg: f64, profile: &SurveyProfile) -> Vec<Sight> {
    let stop = geodetic(site, &keypoint.stop);
    let sight = |(part, target)| {
        let ned = stop.ned_to(&geodetic(site, target)) + Vector3::z() * profile.rover.camera_height_m;
        let bearing = Aim::along(&ned);
        let aim = Aim { pan_deg: wrap_degrees(bearing.pan_deg - heading_deg), ..bearing };
        Sight {
            keypoint: keypoint.name.clone(),
            part,
            aim,
            distance_m: ned.norm(),
            in_range: profile.mount.reaches(aim.pan_deg, aim.tilt_deg),
            is_reference: false,
            error_bound_deg: libm::asin((profile.rover.stop_error_m / ned.norm()).min(1.0)).to_degrees(),
        }
    };
    let mut sights: Vec<_> = (1..).zip(&keypoint.targets).map(sight).collect();
    // The middle target is the one whose widest offset is least, which also holds across north or astern.
    let widest_offset =
        |from: usize| sights.iter().map(|to| offset(&sights[from], to).pan_deg.abs()).fold(0.0, f64::max);
    let middle = (0..sights.len()).map(|at| (widest_offset(at), at)).min_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((_, middle)) = middle {
        sights[middle].is_reference = true;
    }
    sights
}

fn offset(from: &Sight, to: &Sight) -> Aim {
    Aim {
        pan_deg: wrap_degrees(to.aim.pan_deg - from.aim.pan_deg),
        tilt_deg: to.aim.tilt_deg - from.aim.tilt_deg,
    }
}

struct Mission<'a> {
    profile: &'a SurveyProfile,
    items: Vec<Item>,
}

impl Mission<'_> {
    fn visit(&mut self, number: u16, keypoint: &Keypoint, sights: &[Sight]) {
        // Where there are targets, the delay that follows stops the rover.
        let hold_s = if sights.is_empty() { CORNER_HOLD_S } else { 0.0 };
        self.at(Command::NAV_WAYPOINT, frame::ABOVE_HOME, hold_s, keypoint.stop);
        let Some(reference) = sights.iter().find(|sight| sight.is_reference) else { return };
        let (method, outputs) = (self.profile.targeting.method, self.profile.autopilot.outputs);
        let mode = if method == Method::Gnss { ShotMode::Gnss } else { ShotMode::Roi };
        self.set(outputs.mode, mode.pulse_us());
        self.set(outputs.keypoint, id_pulse(number));
        if mode == ShotMode::Roi {
            self.track(keypoint, reference.part);
        }
        self.delay(SETTLE_S);
        self.trigger();

        for (index, sight) in sights.iter().filter(|sight| !sight.is_reference).enumerate() {
            match method {
                Method::Gnss => return,
                Method::Roi => self.track(keypoint, sight.part),
                Method::Relative => {
                    if index == 0 {
                        self.set(outputs.mode, ShotMode::Relative.pulse_us());
                    }
                    let offset = offset(reference, sight);
                    self.set(outputs.part, id_pulse(sight.part));
                    self.set(outputs.pan_offset, AngleScale::PAN.pulse_us(offset.pan_deg).round() as u16);
                    // An offset past the scale must not pass for the end of it, so it gets no valid pulse.
                    let fits = offset.tilt_deg.abs() <= AngleScale::TILT.limit_deg;
                    let tilt_us = if fits {
                        AngleScale::TILT.pulse_us(offset.tilt_deg).round() as u16
                    } else {
                        NO_ANGLE_US
                    };
                    self.set(outputs.tilt_offset, tilt_us);
                }
            }
            self.trigger();
        }
    }

    fn track(&mut self, keypoint: &Keypoint, part: u16) {
        let target = keypoint.targets[usize::from(part) - 1];
        // The autopilot's home is where its origin, the camera, was when it was armed.
        let altitude_m = target.altitude_m - self.profile.rover.camera_height_m;
        self.set(self.profile.autopilot.outputs.part, id_pulse(part));
        self.at(Command::DO_SET_ROI, frame::ABOVE_HOME, 0.0, Position { altitude_m, ..target });
    }

    fn trigger(&mut self) {
        self.with(Command::DO_DIGICAM_CONTROL, [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
        self.delay(HOLD_WINDOW_S);
    }

    fn delay(&mut self, seconds: f64) {
        self.with(Command::NAV_DELAY, [seconds, -1.0, -1.0, -1.0, 0.0, 0.0, 0.0]);
    }

    fn set(&mut self, output: u8, pulse_us: u16) {
        self.with(Command::DO_SET_SERVO, [output.into(), pulse_us.into(), 0.0, 0.0, 0.0, 0.0, 0.0]);
    }

    fn with(&mut self, command: Command, parameters: [f64; 7]) {
        self.items.push(Item { command, frame: frame::MISSION, parameters });
    }

    fn at(&mut self, command: Command, frame: u8, hold_s: f64, at: Position) {
        let parameters = [hold_s, 0.0, 0.0, 0.0, at.latitude_deg, at.longitude_deg, at.altitude_m];
        self.items.push(Item { command, frame, parameters });
    }
}
