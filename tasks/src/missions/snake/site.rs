//! The two lines as they are measured, and the poses that are told relative to them.
//!
//! The site's frame has x along the first line and z up. While the tail holds on, it is the tail's before it rolls.

use hotstick_motion::{Pose, Scene, ServoTarget, Shape};
use hotstick_rt_config::missions::snake::{Line, Snake};
use nalgebra::{Point3, Translation3, UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

use crate::claws::End;

/// Longer than the robot can reach along a line or up the string.
const FAR_M: f64 = 8.0;

/// What the measurement port has told so far, as the claw that holds on sees it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    /// Of that claw about its line, from upright.
    pub roll: f64,
    /// From that claw's frame to where the lines meet. It is the tail's, on the first line, unless this is negative:
    /// then it is the head's, on the second.
    pub distance: f64,
    /// The turn about the first line from the vertical plane to the plane of both lines.
    pub alpha: f64,
    /// How far the second line bends down from the first, in their plane.
    pub beta: f64,
}

impl Site {
    /// Stands for the distance while no clamp is in sight. No record may give as much.
    pub(super) const OUT_OF_SIGHT_M: f64 = 7.0;

    /// Whether there is a clamp to be seen.
    pub(super) fn is_in_sight(&self) -> bool {
        self.distance < Self::OUT_OF_SIGHT_M
    }

    /// The tail in the site's frame, while it holds on.
    pub fn tail(&self) -> Pose {
        Pose::rotation(Vector3::x() * self.roll)
    }

    /// The claw that holds on, and its pose in the site's frame.
    pub fn holder(&self) -> (End, Pose) {
        if self.distance >= 0.0 {
            return (End::Rear, self.tail());
        }
        (End::Front, self.second_line() * Pose::new(Vector3::x() * -self.distance, Vector3::x() * self.roll))
    }

    /// The same lines, once the head has taken over at `head` in the tail's frame.
    pub fn seen_from_head(&self, head: &Pose) -> Self {
        let on_line = self.second_line().inverse() * self.tail() * head;
        let side = on_line * Vector3::y();
        Self { roll: libm::atan2(side.z, side.y), distance: -on_line.translation.x.abs(), ..*self }
    }

    /// Where the lines meet, with x along the second and y level.
    fn second_line(&self) -> Pose {
        let bend = self.bend(1.0);
        let up = bend.rotation.inverse() * Vector3::z();
        bend * Pose::rotation(Vector3::x() * libm::atan2(-up.y, up.z))
    }

    /// Where the lines meet, with x along the second after this `share` of the bend.
    fn bend(&self, share: f64) -> Pose {
        let turn = UnitQuaternion::from_axis_angle(&Vector3::x_axis(), self.alpha)
            * UnitQuaternion::from_axis_angle(&Vector3::y_axis(), self.beta * share);
        Pose::from_parts(Translation3::new(self.distance, 0.0, 0.0), turn)
    }
}

/// What the servo tracks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Goal {
    /// The head parallel to the second line, and this far from it in its own frame.
    Head(Vector3<f64>),
    /// The head has this pose in the frame of the tail, whichever of them holds on. Travel along the tail is free.
    Tail(Pose),
}

/// The mission's figures.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    /// The waypoints.
    pub snake: Snake,
    /// What must not be touched.
    pub line: Line,
    /// Per second.
    pub gain: f64,
}

impl Geometry {
    /// Where the head should be in the tail's frame, now that it is at `head`. *Real-time*.
    pub fn target(&self, goal: &Goal, site: &Site, head: &Pose) -> ServoTarget {
        let offset = match goal {
            Goal::Head(offset) => offset,
            Goal::Tail(pose) => {
                let mut target = ServoTarget::new(*pose, self.gain);
                target.gains[0] = None;
                return target;
            }
        };
        let line = site.tail().inverse() * site.bend(1.0);
        // Roll about the line is free, so the offset is taken with the roll that the head happens to have.
        let swing = UnitQuaternion::rotation_between(&(head * Vector3::x()), &(line * Vector3::x()));
        let rotation = swing.map_or(line.rotation, |swing| swing * head.rotation);
        let seat = line * Point3::new((line.inverse() * head).translation.x, 0.0, 0.0);
        let pose = Pose::from_parts((seat + rotation * offset).into(), rotation);
        let mut target = ServoTarget { task_frame: rotation, ..ServoTarget::new(pose, self.gain) };
        (target.gains[0], target.gains[3]) = (None, None);
        target
    }

    /// The first and the second line, in the site's frame.
    pub(super) fn lines(&self, site: &Site) -> [Shape; 2] {
        let corner = site.bend(1.0) * Point3::origin();
        [corner - Vector3::x() * FAR_M, site.bend(1.0) * Point3::new(FAR_M, 0.0, 0.0)]
            .map(|far_end| Shape::capsule(corner, far_end, self.line.radius_m))
    }

    /// The suspension clamp and its insulator string, in the site's frame.
    pub(super) fn fittings(&self, site: &Site) -> [(&'static str, Shape); 2] {
        let Line { fitting_length_m, fitting_radius_m, string_radius_m, .. } = self.line;
        let lying = site.bend(0.5) * Pose::rotation(Vector3::y() * std::f64::consts::FRAC_PI_2);
        let above = site.bend(1.0) * Point3::origin() + Vector3::z() * (fitting_radius_m + FAR_M / 2.0);
        [
            ("fitting", Shape::Cylinder { pose: lying, radius: fitting_radius_m, length: fitting_length_m }),
            (
                "insulator string",
                Shape::Cylinder { pose: above.into(), radius: string_radius_m, length: FAR_M },
            ),
        ]
    }

    /// The site as seen from the link `frame`, which is at `pose` in it. The links `seating` may touch the lines.
    pub fn scene(&self, site: &Site, (frame, pose): (&str, &Pose), seating: &[&str]) -> Scene {
        let (mut scene, seen) = (Scene::new(frame), pose.inverse());
        for line in self.lines(site) {
            let line = scene.add("line", line.moved(&seen));
            line.touched_by.extend(seating.iter().map(|link| (*link).to_owned()));
        }
        for (name, fitting) in self.fittings(site) {
            scene.add(name, fitting.moved(&seen));
        }
        scene
    }
}
