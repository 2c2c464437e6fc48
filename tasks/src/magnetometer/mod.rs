//! The `magnetometer` task: LPMS packets or lines of text in, field samples with their poses out.

mod clock;
mod driver;
mod poses;
mod sensor;

use std::time::Duration;

use hotstick_drivers::lpms::{self, LpmsError};
use hotstick_drivers::serial::SerialFault;
use hotstick_drivers::text_magnetometer::TextError;
use hotstick_executive::{Job, Receiver, Sender, Task};
use hotstick_sensing::{FieldSample, MAX_SENSORS};
use nalgebra::Isometry3;
use serde::{Deserialize, Serialize};

pub use self::driver::Protocol;
use self::poses::Poses;
use self::sensor::Sensor;
use crate::arm::{StopRequest, ToolPose};
use crate::fault::Fault;
use crate::serial::SerialPort;

/// The most samples that a job sends for each sensor. A backlog is worked off over the next jobs.
pub const SAMPLES_PER_JOB: usize = 8;

/// What holds for all the sensors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The usual time from a packet's making to the first job that can see it.
    pub latency: Duration,
    /// A sensor has failed once it has sent no new value for this long.
    pub silence: Duration,
    /// A sample that has waited this long for the pose after it goes out without a pose.
    pub pose_wait: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        let ms = Duration::from_millis;
        Self { latency: ms(5), silence: ms(250), pose_wait: ms(150) }
    }
}

/// One sensor, and the line to it.
pub struct SensorLink {
    /// The task writes at most one chunk per job to it.
    pub port: SerialPort,
    /// How an LPMS is to be set up. For any other sensor, `rate_hz` is the rate to expect at first.
    pub lpms: lpms::Settings,
    /// The sensor's pose in the tool's frame.
    pub mounting: Isometry3<f64>,
}

/// The task's connections.
pub struct Links {
    /// At most [`MAX_SENSORS`], in the order in which samples number them.
    pub sensors: Vec<SensorLink>,
    /// From `servo`.
    pub tool: Receiver<ToolPose>,
    /// To the localizer, [`SAMPLES_PER_JOB`] for each sensor. The field is as read, without calibration.
    pub samples: Sender<FieldSample>,
    /// To the mission, one per job.
    pub state: Sender<MagnetometerState>,
    /// To `sync`, one per job once a sensor has failed.
    pub stop: Sender<StopRequest>,
}

/// From `magnetometer`, once per job.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MagnetometerState {
    /// Every sensor streams, and none has failed.
    pub ready: bool,
    /// The first failure.
    pub fault: Option<Fault>,
}

/// Why a sensor is of no more use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum SensorFault {
    #[error("{0}")]
    Line(SerialFault),
    #[error("{0}")]
    Lpms(LpmsError),
    #[error("it has gone silent: check its cable and its power")]
    Silent,
    #[error("it is frozen, repeating one value: cycle its power")]
    Frozen,
    #[error("{0}")]
    Text(TextError),
    #[error("its stamps do not keep time with ours: they must be microseconds, from a clock with a crystal")]
    WrongClock,
}

/// Reads the sensors, and sends each sample with the pose that its sensor had.
pub struct Magnetometer {
    sensors: Vec<Sensor>,
    tool: Receiver<ToolPose>,
    poses: Poses,
    samples: Sender<FieldSample>,
    state: Sender<MagnetometerState>,
    stop: Sender<StopRequest>,
    fault: Option<Fault>,
}

impl Magnetometer {
    /// For LPMS sensors.
    ///
    /// # Panics
    ///
    /// With more than [`MAX_SENSORS`].
    pub fn new(settings: Settings, links: Links) -> Self {
        Self::with_protocols(settings, links, &[])
    }

    /// Like [`new`](Self::new), with what each sensor speaks. The localizer needs their [`Protocol::tick_hz`].
    pub fn with_protocols(settings: Settings, links: Links, protocols: &[Protocol]) -> Self {
        let Links { sensors, tool, samples, state, stop } = links;
        assert!(sensors.len() <= MAX_SENSORS, "the localizer takes at most {MAX_SENSORS} sensors");
        let sensor = |(index, link): (u8, _)| {
            let protocol = protocols.get(usize::from(index)).copied().unwrap_or_default();
            Sensor::new(index, settings, link, protocol, Protocol::tick_hz(protocols))
        };
        let sensors = (0..).zip(sensors).map(sensor).collect();
        Self { sensors, tool, poses: Poses::default(), samples, state, stop, fault: None }
    }
}

impl Task for Magnetometer {
    fn step(&mut self, job: &mut Job) {
        while let Some(pose) = self.tool.recv(job) {
            self.poses.push(pose);
        }
        for (index, sensor) in (0..).zip(&mut self.sensors) {
            if let Err(cause) = sensor.exchange(job) {
                self.fault.get_or_insert(Fault::Magnetometer { sensor: index, cause });
            }
            for _ in 0..SAMPLES_PER_JOB {
                let Some(sample) = sensor.next_sample(job.now(), &self.poses) else { break };
                self.samples.send(job, sample);
            }
        }
        let ready = self.fault.is_none() && self.sensors.iter().all(Sensor::is_streaming);
        self.state.send(job, MagnetometerState { ready, fault: self.fault });
        if let Some(fault) = self.fault {
            self.stop.send(job, StopRequest::Fault(fault));
        }
    }
}
