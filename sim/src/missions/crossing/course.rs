//! The fittings on the line, and what the robot's camera reports of them.

use std::time::Duration;

use hotstick_motion::{Pose, Shape};
use hotstick_rt_config::missions::crossing::{Fitting, Sim};
use nalgebra::Point3;

use crate::missions::riding::{Perception, lying, standing};

/// How far from the rear claw the camera sees a fitting's middle, ahead and behind.
const SIGHT_M: f64 = 3.0;
const SIGHT_BACK_M: f64 = 1.0;
const FRAME_TIME: Duration = Duration::from_millis(25);
const FRAME_TIME_BACK: Duration = Duration::from_millis(100);

/// One fitting. Each size is a length and a radius.
#[derive(Clone, Copy)]
struct Placed {
    middle_m: f64,
    body_m: [f64; 2],
    string_m: Option<[f64; 2]>,
}

/// The fittings of `sim.course`, in order along the x axis.
#[derive(Clone)]
pub(super) struct Course {
    fittings: Vec<Placed>,
    pub(super) shapes: Vec<Shape>,
}

impl Course {
    /// Each fitting is the next of `gaps_m` beyond the one before, or the origin.
    pub(super) fn new(settings: &Sim, gaps_m: impl Iterator<Item = f64>) -> Self {
        let (mut course, mut middle_m) = (Self { fittings: Vec::new(), shapes: Vec::new() }, 0.0);
        for (fitting, gap_m) in settings.course.iter().zip(gaps_m) {
            middle_m += gap_m;
            let (body_m, string_m) = match fitting {
                Fitting::Clamp => (settings.clamp_m, Some(settings.string_m)),
                _ => (settings.damper_m, None),
            };
            course.fittings.push(Placed { middle_m, body_m, string_m });
            course.shapes.push(lying(&Pose::translation(middle_m, 0.0, 0.0), body_m));
            course.shapes.extend(string_m.map(|size| standing(Point3::new(middle_m, 0.0, body_m[1]), size)));
        }
        course
    }

    /// Of the shapes.
    pub(super) fn names(&self) -> Vec<&'static str> {
        let names =
            |fitting: &Placed| fitting.string_m.map_or(&["damper"][..], |_| &["clamp", "insulator string"]);
        self.fittings.iter().flat_map(names).copied().collect()
    }

    /// How many fittings have their middles before `x_m`.
    pub(super) fn count_before(&self, x_m: f64) -> usize {
        self.fittings.partition_point(|fitting| fitting.middle_m < x_m)
    }

    /// Sends the two fittings ahead of a rear claw at `claw_m`, and the one behind it.
    pub(super) fn measure(&self, claw_m: f64, bias_m: f64, perception: &mut Perception) {
        let (passed, coming) = self.fittings.split_at(self.count_before(claw_m));
        let records = [
            (1, FRAME_TIME, coming.first()),
            (2, FRAME_TIME, coming.get(1)),
            (3, FRAME_TIME_BACK, passed.last()),
        ];
        for (id, period, fitting) in records {
            let in_sight =
                fitting.filter(|fitting| (-SIGHT_BACK_M..=SIGHT_M).contains(&(fitting.middle_m - claw_m)));
            let values = in_sight.map(|&Placed { middle_m, body_m: [length, radius], string_m }| {
                let (ahead_m, [string_length, string_radius]) =
                    (middle_m - claw_m, string_m.unwrap_or_default());
                let size = |metres: f64| (metres, 0.02 * metres);
                let distance = (ahead_m + bias_m, 0.001 + 0.002 * ahead_m.abs());
                [distance, size(length), size(radius), size(string_length), size(string_radius)]
            });
            perception.send(id, period, values.as_ref().map_or(&[], |values| values));
        }
    }
}
