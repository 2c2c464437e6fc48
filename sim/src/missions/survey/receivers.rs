//! Two ZED-F9P receivers at 5 Hz: one on RTK from a static base, the other on a moving base from the first.

use std::time::Duration;

use hotstick_drivers::ubx::{Carrier, Frame, Message, NavDop, NavPvt, NavRelPosNed};
use hotstick_rt_config::missions::survey::{Rover, Sim};
use nalgebra::{Rotation3, Vector3};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::chassis::Chassis;
use super::earth::{bearing_deg, towards};
use crate::noise::StandardNormal;

pub(super) const EPOCH_S: f64 = 0.2;
const WEEK_MS: u32 = 7 * 86_400_000;
/// Every run starts in the GPS week of 21 June 2026, which begins 18 leap seconds before that day does in UTC.
const WEEK_START: Duration = Duration::from_secs(1_782_000_000 - 18);
/// Multipath changes this slowly, so a short average does not remove it.
const CORRELATION_S: f64 = 30.0;
/// One standard deviation of a fixed position: north, east and down.
const FIXED_ERROR_M: Vector3<f64> = Vector3::new(0.012, 0.012, 0.02);
const FLOAT_S: std::ops::Range<f64> = 0.2..1.2;
const BASE_LOST_S: std::ops::Range<f64> = 5.0..30.0;

/// Noise with a standard deviation of one, half of whose variance is slow.
#[derive(Clone, Copy, Debug)]
struct Noise {
    slow: f64,
}

impl Noise {
    const PART: f64 = std::f64::consts::FRAC_1_SQRT_2;

    fn new(rng: &mut Pcg64Mcg) -> Self {
        Self { slow: Self::PART * normal(rng) }
    }

    fn next(&mut self, rng: &mut Pcg64Mcg) -> f64 {
        let kept = 1.0 - EPOCH_S / CORRELATION_S;
        self.slow = kept * self.slow + (1.0 - kept * kept).sqrt() * Self::PART * normal(rng);
        self.slow + Self::PART * normal(rng)
    }
}

pub(super) fn normal(rng: &mut Pcg64Mcg) -> f64 {
    rng.sample(StandardNormal)
}

/// So many bytes of RXM-RAWX frames, with made-up contents.
pub(super) fn raw_measurements(bytes: usize) -> Vec<u8> {
    let payload: Vec<u8> = (0..=u8::MAX).cycle().take(bytes.clamp(8, 4096) - 8).collect();
    let frame: Vec<u8> = Frame { class: 0x02, id: 0x15, payload: &payload }.bytes().collect();
    let mut frames = frame.repeat(bytes / frame.len());
    frames.resize(bytes, 0);
    frames
}

/// How far the measured position and heading are from the true ones.
#[derive(Clone, Copy, Debug)]
pub(super) struct PoseError {
    /// North, east and down.
    pub(super) position_m: Vector3<f64>,
    pub(super) heading_deg: f64,
}

/// A spell without RTK fixed, and the error that comes with it.
#[derive(Clone, Copy, Debug)]
struct Outage {
    carrier: Carrier,
    remaining_s: f64,
    error: PoseError,
}

#[derive(Debug)]
pub(super) struct Receivers {
    rover: Rover,
    sim: Sim,
    /// Since `WEEK_START`.
    time_ms: u64,
    satellites: u8,
    position_noise: [Noise; 3],
    heading_noise: Noise,
    outage: Option<Outage>,
    rng: Pcg64Mcg,
}

impl Receivers {
    pub(super) fn new(rover: Rover, sim: Sim, mut rng: Pcg64Mcg) -> Self {
        Self {
            rover,
            sim,
            time_ms: u64::from(rng.random_range(0..WEEK_MS / 200)) * 200,
            satellites: 16,
            position_noise: [(); 3].map(|()| Noise::new(&mut rng)),
            heading_noise: Noise::new(&mut rng),
            outage: None,
            rng,
        }
    }

    /// Of the last epoch, since 1970.
    pub(super) fn utc(&self) -> Duration {
        WEEK_START + Duration::from_millis(self.time_ms)
    }

    fn itow_ms(&self) -> u32 {
        (self.time_ms % u64::from(WEEK_MS)) as u32
    }

    pub(super) fn is_fixed(&self) -> bool {
        self.outage.is_none()
    }

    pub(super) fn lose_base(&mut self, for_s: f64) {
        self.begin_outage(Carrier::None, for_s);
    }

    /// What a filter cannot smooth away.
    pub(super) fn slow_error(&self) -> PoseError {
        self.error(self.position_noise.map(|noise| noise.slow), self.heading_noise.slow)
    }

    fn error(&self, position: [f64; 3], heading: f64) -> PoseError {
        let bound = self.sim.heading_error_deg;
        let mut position_m = FIXED_ERROR_M.component_mul(&Vector3::from(position));
        let mut heading_deg = (heading * bound / 2.0).clamp(-bound, bound);
        if let Some(Outage { error, .. }) = self.outage {
            position_m += error.position_m;
            heading_deg += error.heading_deg;
        }
        PoseError { position_m, heading_deg }
    }

    fn begin_outage(&mut self, carrier: Carrier, remaining_s: f64) {
        // Without the static base the heading stays fixed, since its base is on the rover.
        let (position_m, heading_deg) = if carrier == Carrier::Float { (0.5, 5.0) } else { (1.5, 0.0) };
        let position_m = Vector3::from_fn(|_, _| position_m * normal(&mut self.rng));
        let heading_deg = heading_deg * normal(&mut self.rng);
        self.outage = Some(Outage { carrier, remaining_s, error: PoseError { position_m, heading_deg } });
    }

    fn change_reception(&mut self) {
        let mut happens = |every_s: f64| every_s > 0.0 && self.rng.random::<f64>() < EPOCH_S / every_s;
        let [floats, loses_base, sky_changes] =
            [self.sim.float_every_s, self.sim.base_lost_every_s, 20.0].map(&mut happens);
        if sky_changes {
            self.satellites = self.rng.random_range(13..=19);
        }
        self.outage =
            self.outage.map(|outage| Outage { remaining_s: outage.remaining_s - EPOCH_S, ..outage });
        self.outage.take_if(|outage| outage.remaining_s <= 0.0);
        if self.outage.is_none() && (floats || loses_base) {
            let (carrier, span) =
                if loses_base { (Carrier::None, BASE_LOST_S) } else { (Carrier::Float, FLOAT_S) };
            let for_s = self.rng.random_range(span);
            self.begin_outage(carrier, for_s);
        }
    }

    /// The next epoch: the position receiver's two messages, and the heading receiver's one.
    pub(super) fn epoch(&mut self, chassis: &Chassis) -> ([Message; 2], Message) {
        self.change_reception();
        self.time_ms += 200;
        let position_noise = self.position_noise.each_mut().map(|noise| noise.next(&mut self.rng));
        let heading_noise = self.heading_noise.next(&mut self.rng);
        let error = self.error(position_noise, heading_noise);
        let (rotation, carrier) =
            (chassis.rotation(), self.outage.map_or(Carrier::Fixed, |outage| outage.carrier));

        let antenna = chassis
            .pivot
            .moved(&(error.position_m - rotation * Vector3::from(self.rover.camera_from_antenna_m)));
        let hdop = 2.8 / f64::from(self.satellites).sqrt();
        let dop = NavDop { itow_ms: self.itow_ms(), hdop, vdop: 1.6 * hdop };
        let accuracy_m = self.outage.map_or(FIXED_ERROR_M.x, |outage| outage.error.position_m.norm());
        let position = NavPvt {
            itow_ms: self.itow_ms(),
            fix_type: 3,
            fix_ok: true,
            carrier,
            satellites: self.satellites,
            latitude_deg: antenna.latitude_deg,
            longitude_deg: antenna.longitude_deg,
            height_m: antenna.height_m,
            height_msl_m: antenna.height_m,
            horizontal_accuracy_m: accuracy_m,
            vertical_accuracy_m: 1.6 * accuracy_m,
            speed_m_s: (chassis.speed_m_s + 0.015 * normal(&mut self.rng)).abs(),
            pdop: libm::hypot(dop.hdop, dop.vdop),
        };
        let seen = Rotation3::from_axis_angle(&Vector3::z_axis(), error.heading_deg.to_radians()) * rotation;
        let baseline = self.baseline(&seen, if carrier == Carrier::Float { carrier } else { Carrier::Fixed });
        ([Message::Pvt(position), Message::Dop(dop)], Message::RelPosNed(baseline))
    }

    /// As on the real receiver, the heading is flagged valid in float too.
    fn baseline(&mut self, rotation: &Rotation3<f64>, carrier: Carrier) -> NavRelPosNed {
        let length_m = self.rover.baseline_m + 0.005 * normal(&mut self.rng);
        let ned = rotation * towards(self.rover.baseline_direction_deg) * length_m;
        NavRelPosNed {
            version: 1,
            itow_ms: self.itow_ms(),
            ned_m: ned.into(),
            length_m,
            heading_deg: bearing_deg(&ned).rem_euclid(360.0),
            heading_accuracy_deg: self.sim.heading_error_deg,
            flags: NavRelPosNed::VALID
                | NavRelPosNed::MOVING_BASE
                | (carrier as u32) << NavRelPosNed::CARRIER_SHIFT,
        }
    }
}
