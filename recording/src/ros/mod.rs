//! ROS messages: their definitions, and the two ways in which they are serialised.

mod can_frame;
mod common;
mod decode;
mod encode;
mod layout;
mod standard;

use std::sync::Arc;

pub(crate) use decode::RosCodec;
#[cfg(feature = "readers")]
pub(crate) use decode::stamp_of;
pub(crate) use encode::Cdr;
pub(crate) use layout::{Layout, ros2_name};
pub(crate) use standard::{
    CAN_FRAME, COUNTER, FILE, JOB, JOINT_STATE, MAGNETIC_FIELD, OUTSIDE, STRING, TICKS, definition,
    schema_text, with_inner_types,
};

use crate::codec::Codec;
use crate::error::Result;

/// ROS 2 allows 247 letters. This leaves room for a number, and for a topic below it.
const LONGEST_TOPIC: usize = 230;

/// What decodes the messages of a type. The standard types fill any gaps in `definition`.
pub(crate) fn codec_of(type_name: &str, definition: &str, wire: Wire) -> Result<Arc<dyn Codec>> {
    let codec = RosCodec { layout: Layout::parse(type_name, definition, wire)?, wire };
    Ok(if type_name == CAN_FRAME { Arc::new(can_frame::CanFrameCodec(codec)) } else { Arc::new(codec) })
}

/// A topic may have a user's name for a sensor or a joint in it. ROS 2 allows letters, digits and `_` between the
/// slashes, and no digit first.
pub(crate) fn valid_in_ros(topic: &str) -> String {
    let mut valid = String::new();
    for part in topic.strip_prefix('/').unwrap_or(topic).split('/') {
        valid += if part.chars().next().is_none_or(|first| first.is_ascii_digit()) { "/n" } else { "/" };
        valid.extend(part.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' }));
    }
    valid.truncate(LONGEST_TOPIC);
    valid.trim_end_matches('/').to_owned()
}

/// How a message is laid out in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Wire {
    /// Packed and little-endian.
    Ros1,
    /// The Common Data Representation of ROS 2: aligned, behind four bytes that give the byte order.
    Cdr,
}
