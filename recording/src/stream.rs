//! Streams, and the messages on them.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Place, ReadError, Result, quoted};
use crate::formats::can::CanRecord;
use crate::formats::csv::Columns;
use crate::formats::gnss;
use crate::ros::{self, Layout, Wire};
use crate::{Seconds, Value};

/// Messages of one type under one name: a topic, a CAN interface, a kind of UBX frame, a sensor.
#[derive(Debug)]
pub struct Stream {
    pub(crate) index: usize,
    pub(crate) name: String,
    pub(crate) type_name: String,
    pub(crate) codec: Codec,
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

    /// The name of its messages' type. Those of a ROS 1 bag are spelled as in ROS 2.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    /// Why its messages can only be shown as bytes, if that is so.
    pub fn opaque_because(&self) -> Option<&str> {
        if let Codec::Opaque(reason) = &self.codec { Some(reason) } else { None }
    }
}

/// People leave out a topic's first slash.
pub(crate) fn is_named(name: &str, wanted: &str) -> bool {
    name == wanted || name.strip_prefix('/') == Some(wanted)
}

/// How the bytes of a stream's messages become values.
#[derive(Debug)]
pub(crate) enum Codec {
    Ros(Arc<Layout>, Wire),
    Json,
    Row(Arc<Columns>),
    Can,
    Ubx,
    /// They do not, for this reason.
    Opaque(String),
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
    pub(crate) path: &'a Path,
}

impl<'a> Message<'a> {
    /// Its values.
    pub fn decode(&self) -> Result<Value<'a>> {
        let value = match &self.stream.codec {
            Codec::Ros(layout, wire) => ros::decode(layout, *wire, self.data),
            Codec::Json => decode_json(self.data),
            Codec::Row(columns) => Ok(columns.decode(self.data)),
            Codec::Can => CanRecord::from_bytes(self.data).map(CanRecord::value),
            Codec::Ubx => gnss::decode(self.data),
            Codec::Opaque(_) => Ok(self.undecoded()),
        };
        value.map_err(|error| self.locate(error))
    }

    /// Its bytes, as a value.
    pub fn undecoded(&self) -> Value<'a> {
        Value::record([("bytes", Value::Bytes(self.data))])
    }

    /// The frame, if this is a data or remote frame of classic CAN.
    pub fn can_frame(&self) -> Option<hotstick_drivers::can::Frame> {
        let Codec::Can = self.stream.codec else { return None };
        CanRecord::from_bytes(self.data).ok()?.classic()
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

fn decode_json(data: &[u8]) -> Result<Value<'static>> {
    /// A value takes some fifty times the memory of its shortest text.
    const LIMIT: usize = 4 * crate::limits::VALUES;
    if data.len() > LIMIT {
        return Err(ReadError::past_limit(format_args!(
            "the JSON is longer than the limit of {LIMIT} bytes"
        )));
    }
    serde_json::from_slice::<serde_json::Value>(data).map(Value::from).map_err(|error| {
        if error.to_string().starts_with("recursion limit") {
            ReadError::past_limit("the JSON nests deeper than the limit of 127")
        } else {
            ReadError::malformed(format_args!("the message is not JSON: {error}"))
        }
    })
}
