//! The mains field as seen from the places where the sensors are and have lately been.

use arrayvec::ArrayVec;
use nalgebra::{Point3, Vector3};

use crate::signal::Channel;
use crate::{MAX_SENSORS, square};

const REMEMBERED: usize = 6;
pub(super) const MAX_VIEWS: usize = MAX_SENSORS + REMEMBERED;
/// Readings this close together are averaged.
const SAME_PLACE_M: f64 = 0.01;
/// A view is remembered if it is this far from all the others.
const NEW_PLACE_M: f64 = 0.05;
const MEMORY_S: f64 = 10.0;
const MAX_WINDOWS: f64 = 10.0;
/// The share of a field that gains, sway and harmonics may have spoiled.
const TOLERANCE: f64 = 0.015;

/// The mains field at a place, in the base frame, with either sign.
#[derive(Clone, Copy, Debug)]
pub(super) struct View {
    pub(super) place: Point3<f64>,
    pub(super) field: Vector3<f64>,
    noise: f64,
    windows: f64,
    time: f64,
}

impl View {
    /// One over the variance of each component.
    pub(super) fn weight(&self) -> f64 {
        1.0 / (self.noise / self.windows.max(1.0) + square(TOLERANCE) * self.field.norm_squared())
    }

    fn absorb(&mut self, other: &Self) {
        self.windows = (self.windows + other.windows).min(MAX_WINDOWS);
        let part = other.windows / self.windows;
        self.place = self.place.lerp(&other.place, part);
        self.field = self.field.lerp(&(other.field * self.field.dot(&other.field).signum()), part);
        self.noise += part * (other.noise - self.noise);
        self.time = other.time;
    }
}

/// See the module.
#[derive(Default)]
pub(crate) struct Views {
    current: [Option<View>; MAX_SENSORS],
    past: ArrayVec<View, REMEMBERED>,
}

impl Views {
    /// Takes in the channel's latest reading.
    pub(crate) fn record(&mut self, channel: &Channel) {
        let Some(reading) = channel.reading().filter(|reading| reading.settled) else { return };
        let Some(pose) = reading.pose else { return };
        let view = View {
            place: pose.translation.vector.into(),
            field: pose.rotation * reading.tone.amplitude,
            noise: reading.tone.variance(),
            windows: reading.novelty,
            time: reading.time,
        };
        self.past.retain(|old| view.time - old.time < MEMORY_S);
        match &mut self.current[usize::from(channel.index())] {
            Some(current) if (current.place - view.place).norm() < SAME_PLACE_M => current.absorb(&view),
            current => {
                if let Some(left) = current.replace(view) {
                    self.remember(left);
                }
            }
        }
    }

    /// Drops the current view of a sensor that cannot be trusted.
    pub(crate) fn discard(&mut self, sensor: u8) {
        self.current[usize::from(sensor)] = None;
    }

    fn remember(&mut self, view: View) {
        if self.past.iter().all(|old| (old.place - view.place).norm() > NEW_PLACE_M) {
            if self.past.is_full() {
                self.past.remove(0);
            }
            self.past.push(view);
        }
    }

    /// Forgets the oldest view, in case the field has changed since.
    pub(crate) fn age(&mut self) {
        self.past.pop_at(0);
    }

    pub(super) fn all(&self) -> ArrayVec<View, MAX_VIEWS> {
        self.current.iter().flatten().chain(&self.past).copied().collect()
    }

    /// The middle of the sensors.
    pub(super) fn centre(&self) -> Option<Point3<f64>> {
        let places = self.current.iter().flatten().map(|view| view.place.coords);
        let count = places.clone().count();
        (count > 0).then(|| (places.sum::<Vector3<f64>>() / count as f64).into())
    }
}
