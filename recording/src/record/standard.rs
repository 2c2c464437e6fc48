//! Publishing in the types that viewers know.

use hotstick_drivers::can::Frame;
use hotstick_executive::Time;

use super::Publisher;
use crate::ros::{CAN_FRAME, COUNTER, Cdr, JOINT_STATE, MAGNETIC_FIELD, STRING, TICKS};

/// The joints at one time. Each list has an entry for each name, or is empty.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are those of `sensor_msgs/JointState`")]
pub struct JointMotion<'a> {
    pub position: &'a [f64],
    pub velocity: &'a [f64],
    pub effort: &'a [f64],
}

/// Where one frame is in another.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Transform<'a> {
    /// The frame that it is given in.
    pub parent: &'a str,
    /// The frame that it places.
    pub child: &'a str,
    /// In metres.
    pub position: [f64; 3],
    /// A quaternion: x, y, z, w.
    pub rotation: [f64; 4],
}

/// A solid for a viewer to draw.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Marker {
    /// What fills its box.
    pub solid: Solid,
    /// Of its centre, in metres.
    pub position: [f64; 3],
    /// A quaternion: x, y, z, w.
    pub rotation: [f64; 4],
    /// The edges of its box.
    pub size: [f64; 3],
    /// Red, green, blue and opacity, from 0 to 1.
    pub colour: [f32; 4],
}

/// The form of a [`Marker`], by its number in `visualization_msgs/Marker`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solid {
    /// A box.
    #[default]
    Cube = 1,
    /// A ball.
    Sphere = 2,
    /// A cylinder along z.
    Cylinder = 3,
}

/// The actions of a `visualization_msgs/Marker`.
const ADD: u32 = 0;
const DELETE_ALL: u32 = 3;

impl Publisher {
    /// A `sensor_msgs/JointState` with a position for each name.
    pub fn joint_state(&mut self, topic: &str, stamp: Time, names: &[String], positions: &[f64]) {
        self.joint_motion(topic, stamp, names, JointMotion { position: positions, ..JointMotion::default() });
    }

    /// A `sensor_msgs/JointState` with velocities and efforts too.
    pub fn joint_motion(&mut self, topic: &str, stamp: Time, names: &[String], motion: JointMotion) {
        self.stamped(topic, JOINT_STATE, stamp, "", |cdr| {
            let count = names.len().min(motion.position.len());
            cdr.u32(count as u32);
            names[..count].iter().for_each(|name| cdr.text(name));
            for list in [motion.position, motion.velocity, motion.effort] {
                let list = list.get(..count).unwrap_or_default();
                cdr.u32(list.len() as u32);
                cdr.floats(list);
            }
        });
    }

    /// A `sensor_msgs/MagneticField` of unknown covariance.
    pub fn magnetic_field(&mut self, topic: &str, stamp: Time, frame: &str, tesla: [f64; 3]) {
        self.stamped(topic, MAGNETIC_FIELD, stamp, frame, |cdr| {
            cdr.floats(&tesla);
            cdr.floats(&[0.0; 9]);
        });
    }

    /// A sensor's own counter, as a `std_msgs/UInt32` on `TOPIC/ticks`. It goes with the next sample
    /// on `topic`.
    pub fn ticks(&mut self, topic: &str, ticks: u32) {
        self.publish(&format!("{topic}{TICKS}"), COUNTER, |cdr| cdr.u32(ticks));
    }

    /// A `geometry_msgs/PoseStamped`. The rotation is a quaternion: x, y, z, w.
    pub fn pose(&mut self, topic: &str, stamp: Time, frame: &str, position: [f64; 3], rotation: [f64; 4]) {
        self.stamped(topic, "geometry_msgs/msg/PoseStamped", stamp, frame, |cdr| {
            cdr.floats(&position);
            cdr.floats(&rotation);
        });
    }

    /// A `std_msgs/String`.
    pub fn text(&mut self, topic: &str, text: &str) {
        self.publish(topic, STRING, |cdr| cdr.text(text));
    }

    /// A `hotstick_msgs/CanFrame`. `is_sent` tells ours from those that came in.
    pub fn can_frame(&mut self, topic: &str, frame: &Frame, is_sent: bool) {
        self.publish(topic, CAN_FRAME, |cdr| {
            cdr.u32(frame.id());
            [is_sent, frame.is_extended(), frame.is_remote()]
                .into_iter()
                .for_each(|flag| cdr.u8(flag.into()));
            cdr.u8(frame.dlc());
            cdr.bytes(frame.data());
        });
    }

    /// A `tf2_msgs/TFMessage`.
    pub fn transforms(&mut self, topic: &str, stamp: Time, transforms: &[Transform]) {
        let stamp_ns = self.date_ns(stamp);
        self.publish(topic, "tf2_msgs/msg/TFMessage", |cdr| {
            cdr.u32(transforms.len() as u32);
            for Transform { parent, child, position, rotation } in transforms {
                header(cdr, stamp_ns, parent);
                cdr.text(child);
                cdr.floats(position);
                cdr.floats(rotation);
            }
        });
    }

    /// A `visualization_msgs/MarkerArray` that replaces the one before. The markers move with `frame`.
    pub fn markers(&mut self, topic: &str, frame: &str, markers: &[Marker]) {
        let stamp_ns = self.date_ns(self.now);
        let wipe = Marker { rotation: [0.0, 0.0, 0.0, 1.0], ..Marker::default() };
        self.publish(topic, "visualization_msgs/msg/MarkerArray", |cdr| {
            cdr.u32(markers.len() as u32 + 1);
            for (id, marker) in (0..).zip([&wipe].into_iter().chain(markers)) {
                header(cdr, stamp_ns, frame);
                cdr.text("");
                [id, marker.solid as u32, if id == 0 { DELETE_ALL } else { ADD }]
                    .into_iter()
                    .for_each(|n| cdr.u32(n));
                [&marker.position[..], &marker.rotation, &marker.size]
                    .into_iter()
                    .for_each(|part| cdr.floats(part));
                marker.colour.into_iter().for_each(|share| cdr.u32(share.to_bits()));
                end_plain_marker(cdr);
            }
        });
    }

    fn stamped(
        &mut self,
        topic: &str,
        type_name: &'static str,
        stamp: Time,
        frame: &str,
        rest: impl FnOnce(&mut Cdr),
    ) {
        let stamp_ns = self.date_ns(stamp);
        self.publish(topic, type_name, |cdr| {
            header(cdr, stamp_ns, frame);
            rest(cdr);
        });
    }

    fn date_ns(&self, time: Time) -> u64 {
        self.origin_ns.saturating_add(time.as_nanos())
    }
}

fn header(cdr: &mut Cdr, stamp_ns: u64, frame: &str) {
    cdr.u32((stamp_ns / 1_000_000_000) as u32);
    cdr.u32((stamp_ns % 1_000_000_000) as u32);
    cdr.text(frame);
}

/// The fields after a marker's colour: it lasts for ever, is locked to its frame, and has no points, texture,
/// text or mesh.
fn end_plain_marker(cdr: &mut Cdr) {
    let empty_arrays = |cdr: &mut Cdr, count| (0..count).for_each(|_| cdr.u32(0));
    cdr.u32(0);
    cdr.u32(0);
    cdr.u8(1);
    empty_arrays(cdr, 2);
    cdr.text("");
    header(cdr, 0, "");
    cdr.text("");
    empty_arrays(cdr, 2);
    (0..3).for_each(|_| cdr.text(""));
    empty_arrays(cdr, 1);
    cdr.u8(0);
}
