//! The magnetometers as they are truly mounted, and the tool's path, along which they measure.

use std::collections::VecDeque;
use std::time::Duration;

use hotstick_motion::Pose;
use hotstick_rt_config::missions::spacer::{SensorProtocol, SpacerProfile};
use nalgebra::{Matrix3, UnitQuaternion, Vector3};
use rand::{Rng, RngExt};

use crate::World;
use crate::as_built::Draw;
use crate::lpms::{Model, Sensor};

// The bounds of each error, on each axis, in the worlds that have them.
const ASKEW_DEG: f64 = 1.0;
const SHIFT_M: f64 = 0.001;
const GAIN: f64 = 0.01;
const CROSS_AXIS: f64 = 0.005;
const DELAY_S: f64 = 0.005;

/// One magnetometer on the tool.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mounted {
    pub(super) model: Model,
    protocol: SensorProtocol,
    /// In the tool's frame.
    pub(super) pose: Pose,
    /// What each axis takes of the field along each.
    pub(super) response: Matrix3<f64>,
    /// How old the field is that it measures.
    pub(super) delay_s: f64,
}

impl Mounted {
    /// Each of the profile's sensors. `devices` draws what is the same in every world.
    pub(super) fn draw(
        profile: &SpacerProfile,
        world: World,
        devices: &mut impl Rng,
        seed: u64,
    ) -> Vec<Self> {
        let (keys, mut draw) = (&profile.sim, Draw::new(seed, "sensors"));
        let spread = if world == World::Ideal { 0.0 } else { 1.0 };
        let sensors = profile.sensors.values().enumerate().map(|(index, sensor)| {
            let mut model = Model { baud: sensor.baud, ..Model::draw(devices.random()) };
            if sensor.protocol == SensorProtocol::Text {
                model.refresh_period = Duration::from_secs_f64(sensor.rate_hz.recip());
            }
            let mut within = |bound: f64| Vector3::from_fn(|_, _| bound * devices.random_range(-1.0..=1.0));
            let (gain_error, mount_error) = (within(keys.gain_error), within(keys.mount_error_mm / 1e3));

            // A drawn error is what a calibration is there to find, so it cannot start from that calibration.
            let (gain, matrix) = match keys.sensor_gain.get(index) {
                Some(&gain) => (Vector3::from(gain) + gain_error, Matrix3::identity()),
                None if keys.gain_error > 0.0 => (gain_error.add_scalar(1.0), Matrix3::identity()),
                None => (sensor.gain.into(), Matrix3::from_row_slice(sensor.matrix.as_flattened())),
            };
            let [roll, pitch, yaw] = *keys.sensor_rpy_rad.get(index).unwrap_or(&sensor.rpy_rad);
            let rotation = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
            let position = match keys.sensor_position_m.get(index) {
                Some(&position) => Vector3::from(position) + mount_error,
                None if keys.mount_error_mm > 0.0 => Vector3::from(sensor.position_m) + mount_error,
                None => Vector3::from(sensor.position_m) + rotation * Vector3::from(sensor.offset_m),
            };

            let askew = UnitQuaternion::from_scaled_axis(draw.each_within(spread * ASKEW_DEG.to_radians()));
            let coupling = |row, column| draw.within(spread * if row == column { GAIN } else { CROSS_AXIS });
            Self {
                response: matrix + Matrix3::from_fn(coupling),
                protocol: sensor.protocol,
                model: Model { gain: gain.into(), ..model },
                pose: Pose::from_parts(
                    (position + draw.each_within(spread * SHIFT_M)).into(),
                    rotation * askew,
                ),
                delay_s: keys.sensor_delay.as_secs_f64() + draw.up_to(spread * DELAY_S),
            }
        });
        sensors.collect()
    }

    pub(super) fn switch_on(&self) -> Sensor {
        match self.protocol {
            SensorProtocol::Text => Sensor::sending_text(&self.model),
            _ => Sensor::new(&self.model),
        }
    }
}

/// The tool's latest poses, each with its time.
pub(super) struct ToolPath(VecDeque<(f64, Pose)>);

impl ToolPath {
    /// Enough for the longest delay, in a rig that runs at 2 kHz.
    const LENGTH: usize = 256;

    pub(super) fn new() -> Self {
        Self(VecDeque::with_capacity(Self::LENGTH))
    }

    pub(super) fn push(&mut self, time_s: f64, pose: Pose) {
        self.0.truncate(Self::LENGTH - 1);
        self.0.push_front((time_s, pose));
    }

    /// Before the oldest pose, the tool stood there.
    pub(super) fn at(&self, time_s: f64) -> Pose {
        let mut steps = self.0.iter().zip(self.0.iter().skip(1));
        match steps.find(|(_, (earlier_s, _))| *earlier_s <= time_s) {
            Some(((_, later), (_, earlier))) if later == earlier => *later,
            Some(((later_s, later), (earlier_s, earlier))) => {
                earlier.lerp_slerp(later, (time_s - earlier_s) / (later_s - earlier_s))
            }
            None => self.0.back().map_or(Pose::identity(), |(_, pose)| *pose),
        }
    }
}
