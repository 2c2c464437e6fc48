//! Where the camera truly pointed each time that its trigger rose.

use hotstick_drivers::ardupilot::{ShotMode, id_from_pulse};
use hotstick_rt_config::missions::survey::{Outputs, Site};
use nalgebra::Vector3;
use serde::Serialize;

use super::earth::{Place, towards};
use super::rover::Rover;

/// What the mission `survey` adds to the truth.
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    /// How often the camera was triggered.
    pub shots: usize,
    /// The site's targets, less that.
    pub skipped: usize,
    /// The worst of `pointing_errors_deg`.
    pub max_pointing_error_deg: Option<f64>,
    /// For each shot, the angle between the camera's axis and its target.
    pub pointing_errors_deg: Vec<f64>,
    /// For each shot, that angle split into how far the target was to the right of the axis, and above it.
    pub pointing_offsets_deg: Vec<[f64; 2]>,
    /// Shots from a rover that had not settled, or had had no RTK fix since it did.
    pub blind_shots: usize,
    /// Whether Hold is off at the end.
    pub hold_released: bool,
}

/// How far a target was from the camera's axis.
#[derive(Clone, Copy)]
struct Aim {
    error_deg: f64,
    /// The way to the target in the picture, from the right toward the top.
    bearing_rad: f64,
}

impl Aim {
    fn offset_deg(&self) -> [f64; 2] {
        let (sin, cos) = libm::sincos(self.bearing_rad);
        [self.error_deg * cos, self.error_deg * sin]
    }
}

pub(super) struct Judge {
    site: Site,
    outputs: Outputs,
    was_triggered: bool,
    shots: usize,
    blind_shots: usize,
    aims: Vec<Aim>,
}

impl Judge {
    pub(super) fn new(site: Site, outputs: Outputs) -> Self {
        let aims = Vec::with_capacity(Site::MAX_POINTS);
        Self { site, outputs, was_triggered: false, shots: 0, blind_shots: 0, aims }
    }

    pub(super) fn observe(&mut self, rover: &Rover, mount_rad: [f64; 2], is_triggered: bool) {
        if std::mem::replace(&mut self.was_triggered, is_triggered) || !is_triggered {
            return;
        }
        self.shots += 1;
        self.blind_shots += usize::from(!rover.had_fix_here);
        if self.aims.len() < Site::MAX_POINTS {
            self.aims.push(self.aim(rover, mount_rad));
        }
    }

    /// To the part that the autopilot names; or, where it names only the keypoint, to the nearest there.
    /// A shot of something that the site does not have is as wrong as can be.
    fn aim(&self, rover: &Rover, [pan, tilt]: [f64; 2]) -> Aim {
        let (autopilot, chassis) = (&rover.autopilot, &rover.autopilot.chassis);
        let axis = chassis.rotation()
            * (towards(pan.to_degrees()) * libm::cos(tilt) - Vector3::z() * libm::sin(tilt));
        let right = chassis.rotation() * towards(pan.to_degrees() + 90.0);
        let up = right.cross(&axis);
        let number = |output| id_from_pulse(autopilot.output_us(output));
        let any_part = ShotMode::from_pulse(autopilot.output_us(self.outputs.mode)) == Some(ShotMode::Gnss);
        let keypoint = number(self.outputs.keypoint).and_then(|keypoint| self.site.keypoint(keypoint));
        let targets = (1..).zip(keypoint.iter().flat_map(|keypoint| &keypoint.targets));
        targets
            .filter(|(part, _)| any_part || number(self.outputs.part) == Some(*part))
            .map(|(_, target)| chassis.pivot.ned_to(&Place::new(target, self.site.home.altitude_m)))
            .map(|way| Aim {
                error_deg: way.angle(&axis).to_degrees(),
                bearing_rad: libm::atan2(way.dot(&up), way.dot(&right)),
            })
            .min_by(|a, b| a.error_deg.total_cmp(&b.error_deg))
            .unwrap_or(Aim { error_deg: 180.0, bearing_rad: 0.0 })
    }

    pub(super) fn verdict(&self, is_held: bool) -> Verdict {
        Verdict {
            shots: self.shots,
            skipped: self.site.targets().saturating_sub(self.shots),
            max_pointing_error_deg: self.aims.iter().map(|aim| aim.error_deg).reduce(f64::max),
            pointing_errors_deg: self.aims.iter().map(|aim| aim.error_deg).collect(),
            pointing_offsets_deg: self.aims.iter().map(Aim::offset_deg).collect(),
            blind_shots: self.blind_shots,
            hold_released: !is_held,
        }
    }
}
