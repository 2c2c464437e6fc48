//! What a controller and the owner of its bus tell each other, once a cycle.

use hotstick_drivers::canopen::MAX_MAPPED;
use hotstick_executive::Time;
use serde::{Deserialize, Serialize, Serializer};

/// One axis at one SYNC, in radians or metres, seconds, and the unit of its `rated_torque`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AxisState {
    /// When the drive sampled it. After a lost answer it is that of an earlier SYNC.
    pub time: Time,
    /// As measured.
    pub position: f64,
    /// As the drive reports it, or else from the last two positions.
    pub velocity: f64,
    /// As measured; zero if the drive cannot map it.
    pub torque: f64,
    /// The position, velocity or torque that the drive was last sent.
    pub setpoint: f64,
    /// Whether a limit made that differ from the command. An integrator should then hold still.
    pub is_limited: bool,
    /// Its drive's 0x6041.
    pub statusword: u16,
    /// The values of its `inputs`.
    pub inputs: [f64; MAX_MAPPED],
}

/// From the bus, for each SYNC from the time that every position is known.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Feedback<const N: usize> {
    /// Whether every drive follows its commands. Until then, command the axes to stay where they are: the drives are
    /// enabled only once commands come, and a torque acts as soon as its own drive is.
    pub is_operating: bool,
    /// In the order in which the axes were named.
    #[serde(serialize_with = "as_slice")]
    pub axes: [AxisState; N],
}

/// From the controller, in every job from the first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Commands<const N: usize> {
    /// For each axis a position, a velocity or a torque, as its `control` says.
    #[serde(serialize_with = "as_slice")]
    pub setpoints: [f64; N],
    /// For each axis the values of its `outputs`. `None` leaves one as it is.
    #[serde(serialize_with = "as_slice")]
    pub outputs: [[Option<f64>; MAX_MAPPED]; N],
}

impl<const N: usize> Commands<N> {
    /// These setpoints, and no change of any output.
    pub fn new(setpoints: [f64; N]) -> Self {
        Self { setpoints, outputs: [[None; MAX_MAPPED]; N] }
    }
}

/// Serde knows arrays only of given lengths.
fn as_slice<T: Serialize, S: Serializer>(items: &[T], output: S) -> Result<S::Ok, S::Error> {
    items.serialize(output)
}
