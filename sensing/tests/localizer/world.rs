//! A tool with three magnetometers under conductors. It shares no model with the localizer: its
//! field is Biot and Savart's for finite segments.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};
use std::time::Duration;

use hotstick_sensing::{Calibration, FieldSample};
use nalgebra::{Isometry3, Matrix3, Point3, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const EARTH_UT: Vector3<f64> = Vector3::new(21.0, 2.0, -44.0);
const RANGE_UT: f64 = 1600.0;

/// Where the tool is at a time: metres left of the midline, metres under it, and its yaw from it.
pub(crate) type Waypoint = (f64, [f64; 3]);

/// How the sensors sample and are stamped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Timing {
    /// On their own clocks at this rate, with true stamps.
    Even(f64),
    /// At 200 Hz, stamped up to this many seconds late.
    Late(f64),
    /// At 200 Hz give or take this many seconds, with true stamps.
    Uneven(f64),
    /// At 200 Hz, and delivered together every this many seconds.
    Bunched(f64),
    /// As an LPMS polled at 200 Hz: a counter, and a field that refreshes at 78 Hz.
    Held,
}

#[derive(Clone, Debug)]
pub(crate) struct World {
    pub(crate) seed: u64,
    pub(crate) mains_hz: f64,
    /// The size of the third and fifth harmonics.
    pub(crate) harmonics: [f64; 2],
    /// Each conductor's place left of the midline, and its current.
    pub(crate) wires: Vec<(f64, f64)>,
    /// Further long conductors: metres left of the midline and above it, the current, and its phase.
    pub(crate) others: Vec<[f64; 4]>,
    /// From this time on, the currents are multiplied by this.
    pub(crate) load_step: (f64, f64),
    pub(crate) half_length: f64,
    pub(crate) heading: f64,
    pub(crate) slope: f64,
    /// From this time on, the conductors swing this far.
    pub(crate) sway: (f64, f64),
    pub(crate) sway_hz: f64,
    /// When they are caught, and swing no more.
    pub(crate) caught: f64,
    pub(crate) path: Vec<Waypoint>,
    /// How far the tool rocks about its long axis, in radians.
    pub(crate) rocking: f64,
    pub(crate) timing: Timing,
    pub(crate) noise_ut: f64,
    /// The shares of packets that are lost, and that are spikes.
    pub(crate) lost: f64,
    pub(crate) spikes: f64,
    pub(crate) errors: [Calibration; 3],
    /// Each sensor reads its matrix times the field, before its gains.
    pub(crate) matrices: [Matrix3<f64>; 3],
}

impl World {
    /// The spacer mission under two conductors of 20 A: rest, approach, rise, and turn square.
    pub(crate) fn draw(seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let start = [rng.random_range(-0.15..0.15), rng.random_range(0.4..0.5), rng.random_range(-1.5..1.5)];
        let (approach, between) = ([0.0, 0.25, 0.2], [0.0, 0.05, 0.2]);
        Self {
            seed,
            mains_hz: [50.0, 60.0][seed as usize % 2] + rng.random_range(-0.2..0.2),
            harmonics: [0.0; 2],
            wires: vec![(0.2, 20.0), (-0.2, 20.0)],
            others: Vec::new(),
            load_step: (f64::INFINITY, 1.0),
            half_length: 100.0,
            heading: rng.random_range(-PI..PI),
            slope: rng.random_range(-0.07..0.07),
            sway: (0.0, 0.0),
            sway_hz: 0.4,
            caught: f64::INFINITY,
            path: vec![
                (2.0, start),
                (5.0, approach),
                (6.0, approach),
                (9.0, between),
                (12.0, between),
                (16.0, [0.0, 0.05, FRAC_PI_2]),
            ],
            rocking: 0.0,
            timing: Timing::Held,
            noise_ut: 0.3,
            lost: 0.0,
            spikes: 0.0,
            errors: [Calibration::default(); 3],
            matrices: [Matrix3::identity(); 3],
        }
    }

    /// Replaces the path by half a minute of turning, rocking and rising close under the conductors.
    pub(crate) fn wave_for_calibration(&mut self) {
        let places =
            [[0.1, 0.2, 1.5], [-0.1, 0.14, 0.0], [0.05, 0.2, -1.5], [0.0, 0.3, -0.7], [0.0, 0.12, 0.7]];
        self.path = (0..11).map(|k| (2.0 + 3.0 * k as f64, places[k % places.len()])).collect();
        self.rocking = 0.4;
    }

    /// Gives every gain and every coordinate of a mounting an error of this standard deviation.
    pub(crate) fn miscalibrate(&mut self, gain: f64, offset_m: f64) {
        let mut rng = Pcg64Mcg::seed_from_u64(!self.seed);
        for error in &mut self.errors {
            error.gain = (normal(&mut rng) * gain).add_scalar(1.0);
            error.offset_m = normal(&mut rng) * offset_m;
        }
    }

    /// Mounts each sensor askew and couples its axes, by these standard deviations.
    pub(crate) fn misalign(&mut self, askew_rad: f64, cross_axis: f64) {
        let mut rng = Pcg64Mcg::seed_from_u64(self.seed + (1 << 50));
        for matrix in &mut self.matrices {
            let coupling = (normal(&mut rng) * cross_axis).cross_matrix().abs();
            *matrix =
                (Matrix3::identity() + coupling) * nalgebra::Rotation3::new(normal(&mut rng) * askew_rad);
        }
    }

    /// The midline's frame at rest: x along the conductors, y to their left.
    fn frame(&self) -> Isometry3<f64> {
        Isometry3::new(Vector3::new(0.1, 0.35, 0.6), Vector3::z() * self.heading)
            * Isometry3::rotation(Vector3::y() * -self.slope)
    }

    pub(crate) fn direction(&self) -> Vector3<f64> {
        self.frame() * Vector3::x()
    }

    pub(crate) fn middle(&self, time: f64) -> Point3<f64> {
        let (since, reach) = self.sway;
        self.frame()
            * Point3::new(
                0.0,
                reach * libm::sin(TAU * self.sway_hz * (time.min(self.caught) - since).max(0.0)),
                0.0,
            )
    }

    /// The field at the peak of the current.
    fn peak_field(&self, place: &Point3<f64>, time: f64) -> Vector3<f64> {
        let along = self.direction();
        let of_wire = |&(left, amps): &(f64, f64)| {
            let apart = place - self.middle(time) - self.frame() * Vector3::y() * left;
            let (ahead, round) = (apart.dot(&along), along.cross(&apart));
            let sine = |end: f64| end / (end * end + round.norm_squared()).sqrt();
            let seen = sine(self.half_length - ahead) + sine(self.half_length + ahead);
            round * (0.1 * SQRT_2 * amps * seen / round.norm_squared())
        };
        let load = if time < self.load_step.0 { 1.0 } else { self.load_step.1 };
        self.wires.iter().map(of_wire).sum::<Vector3<f64>>() * load
    }

    fn field_of_others(&self, place: &Point3<f64>, time: f64) -> Vector3<f64> {
        let of_wire = |&[left, up, amps, phase]: &[f64; 4]| {
            let round = self.direction().cross(&(place - self.frame() * Point3::new(0.0, left, up)));
            let wave = libm::cos(TAU * self.mains_hz * time + self.seed as f64 + phase);
            round * (0.2 * SQRT_2 * amps * wave / round.norm_squared())
        };
        self.others.iter().map(of_wire).sum()
    }

    fn waveform(&self, time: f64) -> f64 {
        let phase = TAU * self.mains_hz * time + self.seed as f64;
        let [third, fifth] = self.harmonics;
        libm::cos(phase) + third * libm::cos(3.0 * phase + 0.7) + fifth * libm::cos(5.0 * phase + 2.1)
    }

    /// A sensor's pose as described, without its error.
    fn pose(&self, sensor: usize, time: f64) -> Isometry3<f64> {
        let next = self.path.partition_point(|(at, _)| *at < time);
        let (from, to) = (self.path[next.saturating_sub(1)], self.path[next.min(self.path.len() - 1)]);
        let part = if to.0 > from.0 { (time - from.0) / (to.0 - from.0) } else { 0.0 };
        let at = Vector3::from(from.1).lerp(&to.1.into(), part * part * (3.0 - 2.0 * part));
        self.frame()
            * Isometry3::new(Vector3::new(0.0, at.x, -at.y), Vector3::z() * (at.z - FRAC_PI_2))
            * Isometry3::rotation(Vector3::y() * (self.rocking * libm::sin(time)))
            * Isometry3::translation(0.1, 0.3 - 0.3 * sensor as f64, -0.01)
    }

    fn measure(&self, sensor: usize, time: f64, rng: &mut Pcg64Mcg) -> Vector3<f64> {
        let (pose, error) = (self.pose(sensor, time), self.errors[sensor]);
        let place = pose * Point3::from(error.offset_m);
        let field = self.peak_field(&place, time) * self.waveform(time) + self.field_of_others(&place, time);
        let sensed = self.matrices[sensor] * (pose.rotation.inverse() * (field + EARTH_UT));
        let sensed = sensed.component_mul(&error.gain);
        let noise = if rng.random_bool(self.spikes) { 40.0 } else { self.noise_ut };
        let hard_iron = Vector3::new(7.0, -12.0, 4.0) * sensor as f64;
        (sensed + hard_iron + normal(rng) * noise).map(|value| value.clamp(-RANGE_UT, RANGE_UT))
    }

    fn stream(&self, sensor: usize, seconds: f64) -> Vec<FieldSample> {
        let mut rng = Pcg64Mcg::seed_from_u64(self.seed * 8 + sensor as u64 + (1 << 40));
        let rate = if let Timing::Even(rate) = self.timing { rate } else { 200.0 };
        let period = (1.0 + rng.random_range(-1e-4..1e-4)) / rate;
        let (first, refresh) = (period * rng.random::<f64>(), rng.random_range(0.0125..0.0131));
        let (mut refreshed, mut field) = (-refresh * rng.random_range(1.0..2.0), Vector3::zeros());
        let mut samples = Vec::new();
        for packet in 0..(seconds / period) as u32 {
            let (mut time, chance) = (first + period * f64::from(packet), rng.random::<f64>());
            if let Timing::Uneven(spread) = self.timing {
                time += spread * chance;
            }
            let stamp = match self.timing {
                Timing::Even(_) | Timing::Uneven(_) => time,
                Timing::Late(most) => time + most * chance,
                Timing::Bunched(step) => (time / step).ceil() * step,
                Timing::Held => ((time + 0.0024) / 0.005).ceil() * 0.005,
            };
            if self.timing != Timing::Held {
                field = self.measure(sensor, time, &mut rng);
            } else if refreshed + refresh <= time {
                refreshed += refresh;
                field = self.measure(sensor, refreshed, &mut rng);
            }
            // The counter wraps five seconds in.
            let ticks = (self.timing == Timing::Held).then(|| (2 * packet).wrapping_sub(2000));
            if !rng.random_bool(self.lost) {
                let (pose, stamp) = (Some(self.pose(sensor, stamp)), Duration::from_secs_f64(stamp));
                samples.push(FieldSample { sensor: sensor as u8, stamp, field, ticks, pose });
            }
        }
        samples
    }

    /// Every sensor's packets in the order of their stamps, until a second after the path ends.
    pub(crate) fn samples(&self) -> Vec<FieldSample> {
        let seconds = self.path.last().map_or(0.0, |last| last.0) + 1.0;
        let mut samples: Vec<_> = (0..3).flat_map(|sensor| self.stream(sensor, seconds)).collect();
        samples.sort_by_key(|sample| sample.stamp);
        samples
    }
}

fn normal(rng: &mut Pcg64Mcg) -> Vector3<f64> {
    Vector3::from_fn(|_, _| rng.sample(rand_distr::StandardNormal))
}
