//! Streams, and the messages on them.

use std::any::Any;
use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use crate::codec::{Codec, Opaque, undecoded};
use crate::error::{Place, ReadError, Result, quoted};
use crate::record::typed;
use crate::ros::{STRING, valid_in_ros};
use crate::timeline::Standing;
use crate::{Seconds, Value};

/// Messages of one type under one name: a topic, a CAN interface, a kind of UBX frame, a sensor.
#[derive(Debug)]
pub struct Stream {
    pub(crate) index: usize,
    pub(crate) name: String,
    pub(crate) type_name: String,
    pub(crate) codec: Arc<dyn Codec>,
}

impl Stream {
    /// Its number among the log's streams.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether a user who typed `name` means it.
    pub fn is_named(&self, name: &str) -> bool {
        is_named(&self.name, name)
    }

    /// As [`is_named`](Self::is_named), where `*` stands for any text and `?` for any one character.
    pub fn matches(&self, pattern: &str) -> bool {
        fits(&self.name, pattern) || self.name.strip_prefix('/').is_some_and(|name| fits(name, pattern))
    }

    /// The name of its messages' type. Those of a ROS 1 bag are spelled as in ROS 2.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    /// Why its messages can only be shown as bytes, if that is so.
    pub fn opaque_because(&self) -> Option<&str> {
        self.codec_as::<Opaque>().map(|opaque| opaque.reason.as_str())
    }

    /// Its codec, if that is a `C`.
    pub(crate) fn codec_as<C: Codec>(&self) -> Option<&C> {
        (&*self.codec as &dyn Any).downcast_ref()
    }
}

/// People leave out a topic's first slash.
pub(crate) fn is_named(name: &str, wanted: &str) -> bool {
    name == wanted || name.strip_prefix('/') == Some(wanted) || is_recorded_as(name, wanted)
}

/// A recording has `/sensors/n4` for the sensor `4`, since ROS 2 demands it.
fn is_recorded_as(name: &str, wanted: &str) -> bool {
    name.contains("/n") && name == valid_in_ros(wanted)
}

fn fits(name: &str, pattern: &str) -> bool {
    /// What follows the start of `text`, if that is `piece`.
    fn after<'a>(text: &'a str, piece: &str) -> Option<&'a str> {
        let mut rest = text.chars();
        piece
            .chars()
            .all(|wanted| rest.next().is_some_and(|found| wanted == '?' || wanted == found))
            .then_some(rest.as_str())
    }
    fn tails(text: &str) -> impl Iterator<Item = &str> {
        (0..=text.len()).filter_map(|at| text.get(at..))
    }
    let mut pieces = pattern.split('*');
    let rest = after(name, pieces.next().unwrap_or_default());
    let Some(last) = pieces.next_back() else { return rest == Some("") };
    let rest = pieces.fold(rest, |rest, piece| tails(rest?).find_map(|tail| after(tail, piece)));
    rest.is_some_and(|rest| tails(rest).any(|tail| after(tail, last) == Some("")))
}

/// One message. Stamps are in nanoseconds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Message<'a> {
    /// The stream that it is on.
    pub stream: &'a Stream,
    /// Its time on the [`Clock`](crate::Clock) in use.
    pub stamp: Option<i64>,
    /// When the recorder got it.
    pub logged: Option<i64>,
    /// The stamp in its header, unless that is missing or zero.
    pub header: Option<i64>,
    /// Its bytes.
    pub data: &'a [u8],
    /// Where it is, in formats whose messages a user can look up.
    pub place: Place,
    pub(crate) has_zero_header: bool,
    pub(crate) standing: Standing,
    pub(crate) path: &'a Path,
}

impl<'a> Message<'a> {
    /// Its values.
    pub fn decode(&self) -> Result<Value<'a>> {
        self.stream.codec.decode(self.data).map_err(|error| self.locate(error))
    }

    /// Its values as a type of your own: what [`Publisher::typed`](crate::record::Publisher::typed) or
    /// [`Publisher::json`](crate::record::Publisher::json) wrote, or any message with fields of the same names.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        let value = self.decode()?;
        let text = value.get("data").and_then(Value::as_str).filter(|_| self.stream.type_name == STRING);
        let parsed = match text.map(|text| (serde_json::from_str(text), text.starts_with(['{', '[']))) {
            Some((Ok(parsed), _)) => Ok(parsed),
            Some((Err(error), true)) => Err(ReadError::malformed(error)),
            _ => typed::parse(value).map_err(ReadError::malformed),
        };
        parsed.map_err(|error| self.locate(error))
    }

    /// Its bytes, as a value.
    pub fn undecoded(&self) -> Value<'a> {
        undecoded(self.data)
    }

    /// The frame, if this is a data or remote frame of classic CAN.
    pub fn can_frame(&self) -> Option<hotstick_drivers::can::Frame> {
        self.stream.codec.can_frame(self.data)
    }

    /// Its stamp, unless that cannot be believed.
    pub(crate) fn trusted_stamp(&self) -> Option<i64> {
        self.stamp.filter(|_| self.standing != Standing::Outlier)
    }

    /// Its stamp, if that tells the time of the whole log.
    pub(crate) fn pacing_stamp(&self) -> Option<i64> {
        self.stamp.filter(|_| self.standing == Standing::InLine)
    }

    /// Where a user finds it.
    pub(crate) fn whereabouts(&self) -> String {
        match (self.place, self.logged) {
            (Place::File, Some(logged)) => format!("{} s on {}", Seconds(logged), quoted(self.stream.name())),
            (place, _) => place.to_string(),
        }
    }

    /// Says in an error which message it is about.
    pub(crate) fn locate(&self, error: ReadError) -> ReadError {
        let located = match (self.place, self.logged) {
            (Place::File, Some(logged)) => {
                error.about(format_args!("{} at {} s", quoted(&self.stream.name), Seconds(logged)))
            }
            (place, _) => error.at(place),
        };
        located.in_file(self.path)
    }
}
