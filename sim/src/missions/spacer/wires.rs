//! Two live conductors: where they hang, and their field.

use std::f64::consts::{PI, SQRT_2, TAU};

use hotstick_rt_config::missions::spacer::Sim;
use nalgebra::{Point3, Vector3};
use rand::{Rng, RngExt};

pub(super) const RADIUS_M: f64 = 0.012;
/// The span reaches this far each way.
pub(super) const HALF_SPAN_M: f64 = 30.0;
/// μ0 / 4π, in µT m / A.
const BIOT_SAVART: f64 = 0.1;
const THIRD_HARMONIC: f64 = 0.015;
/// At middle latitudes, in µT.
const EARTH_LEVEL_UT: f64 = 21.0;
const EARTH_DOWN_UT: f64 = 43.0;

/// The conductors, in the shoulder's frame.
#[derive(Clone, Debug)]
pub(super) struct Wires {
    /// Unit vectors: level and square to the wires, along them, and square to both.
    pub(super) across: Vector3<f64>,
    pub(super) along: Vector3<f64>,
    pub(super) up: Vector3<f64>,
    /// The point of the midline, at rest, that is nearest the base's axis.
    centre: Point3<f64>,
    spacing_m: f64,
    sway: Wave,
    /// How far each had swung when a jaw caught it. It sways no more from then on.
    held: [Option<f64>; 2],
    mains: Wave,
    /// Each one's share of the mean current.
    shares: [f64; 2],
    earth_ut: Vector3<f64>,
    pub(super) is_live: bool,
}

#[derive(Clone, Copy, Debug)]
struct Wave {
    peak: f64,
    hertz: f64,
    phase: f64,
}

impl Wave {
    fn angle(&self, time_s: f64) -> f64 {
        TAU * self.hertz * time_s + self.phase
    }
}

impl Wires {
    pub(super) fn draw(settings: &Sim, random: &mut impl Rng) -> Self {
        let level = |bearing: f64| Vector3::new(libm::cos(bearing), libm::sin(bearing), 0.0);
        let across = level(random.random_range(-PI / 3.0..=PI / 3.0));
        let slope = settings.slope_deg.to_radians();
        let along = Vector3::z().cross(&across) * libm::cos(slope) + Vector3::z() * libm::sin(slope);
        let centre =
            across * random.random_range(0.33..=0.42) + Vector3::z() * random.random_range(0.52..=0.60);
        let mut wave = |peak, hertz| Wave { peak, hertz, phase: random.random_range(0.0..TAU) };
        let (sway, mut mains) = (
            wave(settings.sway_mm / 1e3, settings.sway_hz),
            wave(settings.amps_rms * SQRT_2, settings.mains_hz),
        );
        mains.hertz += random.random_range(-0.05..=0.05);
        let imbalance = random.random_range(-0.02..=0.02);
        Self {
            across,
            along,
            up: across.cross(&along),
            centre: centre.into(),
            spacing_m: settings.spacing_m,
            sway,
            held: [None; 2],
            mains,
            shares: [1.0 + imbalance, 1.0 - imbalance],
            earth_ut: level(random.random_range(0.0..TAU)) * EARTH_LEVEL_UT - Vector3::z() * EARTH_DOWN_UT,
            is_live: true,
        }
    }

    fn swing(&self, wire: usize, time_s: f64) -> f64 {
        self.held[wire].unwrap_or_else(|| self.sway.peak * libm::sin(self.sway.angle(time_s)))
    }

    /// A point of each wire: the one nearer the arm first.
    pub(super) fn points(&self, time_s: f64) -> [Point3<f64>; 2] {
        [(0, -0.5), (1, 0.5)].map(|(wire, side)| {
            self.centre + self.across * (side * self.spacing_m + self.swing(wire, time_s))
        })
    }

    pub(super) fn is_held(&self, wire: usize) -> bool {
        self.held[wire].is_some()
    }

    pub(super) fn hold(&mut self, wire: usize, time_s: f64) {
        self.held[wire] = Some(self.swing(wire, time_s));
    }

    /// Makes `time_s` the new zero of time.
    pub(super) fn restart_clock(&mut self, time_s: f64) {
        self.sway.phase = self.sway.angle(time_s);
    }

    /// The whole field at `place`, in µT: the Biot-Savart law over each finite span, and the earth's.
    pub(super) fn field_ut(&self, place: &Point3<f64>, time_s: f64) -> Vector3<f64> {
        if !self.is_live {
            return self.earth_ut;
        }
        let angle = self.mains.angle(time_s);
        let amps = self.mains.peak * (libm::cos(angle) + THIRD_HARMONIC * libm::cos(3.0 * angle));
        let per_amp = self.points(time_s).into_iter().zip(self.shares).map(|(point, share)| {
            let lengthwise = (place - point).dot(&self.along);
            let radial = place - point - self.along * lengthwise;
            let squared = radial.norm_squared().max(RADIUS_M * RADIUS_M);
            let sine_to = |end: f64| end / (end * end + squared).sqrt();
            let subtended = sine_to(HALF_SPAN_M - lengthwise) + sine_to(HALF_SPAN_M + lengthwise);
            self.along.cross(&radial) * (share * BIOT_SAVART * subtended / squared)
        });
        self.earth_ut + per_amp.sum::<Vector3<f64>>() * amps
    }
}
