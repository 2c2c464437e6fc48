//! The mains field as seen from the places where the sensors are and have lately been.

use arrayvec::ArrayVec;
use nalgebra::{Point3, Vector3};

use crate::signal::Channel;
use crate::{MAX_SENSORS, square};

const REMEMBERED: usize = 8;
pub(super) const MAX_VIEWS: usize = MAX_SENSORS + REMEMBERED;
/// Readings this close together are averaged.
const SAME_PLACE_M: f64 = 0.01;
const MEMORY_S: f64 = 10.0;
const MAX_WINDOWS: f64 = 10.0;
/// The share of a field that gains, sway and harmonics may have spoiled.
const TOLERANCE: f64 = 0.015;

/// The mains field at a place, in the base frame, with either sign.
#[derive(Clone, Copy, Debug)]
pub(super) struct View {
    sensor: u8,
    /// Whether the sensor is still there.
    pub(super) current: bool,
    pub(super) place: Point3<f64>,
    pub(super) field: Vector3<f64>,
    noise: f64,
    /// The mean square of the readings' departures from their average.
    scatter: f64,
    windows: f64,
    time: f64,
}

impl View {
    /// One over the variance of each component.
    pub(super) fn weight(&self) -> f64 {
        // What varies beyond the noise varies slowly, so averaging does not remove it.
        let unsteadiness = (self.scatter - 4.0 * self.noise).max(0.0);
        1.0 / (self.noise / self.windows.max(1.0)
            + unsteadiness
            + square(TOLERANCE) * self.field.norm_squared())
    }

    fn absorb(&mut self, other: &Self) {
        self.windows = (self.windows + other.windows).min(MAX_WINDOWS);
        let part = other.windows / self.windows;
        self.place = self.place.lerp(&other.place, part);
        let departure = other.field * self.field.dot(&other.field).signum() - self.field;
        self.field += departure * part;
        self.scatter += part * (departure.norm_squared() - self.scatter);
        self.noise += part * (other.noise - self.noise);
        self.time = other.time;
    }
}

/// See the module.
#[derive(Default)]
pub(super) struct Views {
    current: [Option<View>; MAX_SENSORS],
    past: ArrayVec<View, { REMEMBERED + 1 }>,
}

impl Views {
    /// Takes in the channel's latest reading.
    pub(super) fn record(&mut self, channel: &Channel) {
        let Some(reading) = channel.reading().filter(|reading| reading.settled) else { return };
        let Some(pose) = reading.pose else { return };
        let view = View {
            sensor: channel.index(),
            current: true,
            place: pose.translation.vector.into(),
            field: pose.rotation * reading.tone.amplitude,
            noise: reading.tone.variance(),
            scatter: 0.0,
            windows: reading.novelty,
            time: reading.time,
        };
        self.past.retain(|old| view.time - old.time < MEMORY_S);
        match &mut self.current[usize::from(channel.index())] {
            Some(current) if (current.place - view.place).norm() < SAME_PLACE_M => current.absorb(&view),
            current => {
                let scatter = current.map_or(0.0, |left| left.scatter);
                if let Some(left) = current.replace(View { scatter, ..view }) {
                    self.remember(View { current: false, ..left });
                }
            }
        }
    }

    /// Adds a view, and makes room by dropping the one that adds least: brief, and near another.
    fn remember(&mut self, view: View) {
        self.past.push(view);
        if self.past.len() > REMEMBERED {
            let worth = |k: usize| {
                let others = self.past.iter().enumerate().filter(|(other, _)| *other != k);
                let distances = others.map(|(_, other)| (other.place - self.past[k].place).norm_squared());
                self.past[k].windows * distances.fold(f64::INFINITY, f64::min)
            };
            let worths = (0..self.past.len()).map(worth).enumerate();
            let least = worths.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(k, _)| k);
            self.past.remove(least);
        }
    }

    /// Forgets the oldest view, in case the field has changed since.
    pub(super) fn age(&mut self) {
        self.past.pop_at(0);
    }

    /// The views of the sensors that are `wanted`.
    pub(super) fn of(&self, wanted: impl Fn(u8) -> bool) -> ArrayVec<View, MAX_VIEWS> {
        self.current.iter().flatten().chain(&self.past).filter(|view| wanted(view.sensor)).copied().collect()
    }
}
