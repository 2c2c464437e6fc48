//! The encodings of the messages in a bag.

use std::sync::Arc;

use crate::Value;
use crate::catalog::Catalog;
use crate::codec::{Codec, Opaque, fingerprint_of};
use crate::error::{ErrorKind, ReadError, Result, quoted};
use crate::ros::{Wire, codec_of};

/// A topic as a bag declares it. The encodings have the names that MCAP gives them.
pub(super) struct Topic<'a> {
    pub(super) name: &'a str,
    pub(super) type_name: &'a str,
    pub(super) message_encoding: &'a str,
    pub(super) definition_encoding: &'a str,
    /// Empty if the file has none.
    pub(super) definition: &'a str,
}

impl Topic<'_> {
    /// The number of its stream.
    pub(super) fn declare(&self, catalog: &mut Catalog) -> Result<usize> {
        let codec =
            self.codec().map_err(|error| error.about(format_args!("stream {}", quoted(self.name))))?;
        catalog.defined_stream(self.name, self.type_name, codec)
    }

    fn codec(&self) -> Result<Arc<dyn Codec>> {
        let not_read =
            |encoding| Arc::new(Opaque { reason: format!("the encoding {} is not read", quoted(encoding)) });
        let wire = match self.message_encoding {
            "cdr" => Wire::Cdr,
            "ros1" => Wire::Ros1,
            "json" => return Ok(Arc::new(Json)),
            other => return Ok(not_read(other)),
        };
        // A standard type is known whichever way the file defines it.
        let is_msg = self.definition.is_empty() || matches!(self.definition_encoding, "ros1msg" | "ros2msg");
        match codec_of(self.type_name, if is_msg { self.definition } else { "" }, wire) {
            Ok(codec) => Ok(codec),
            Err(error) if error.kind() == ErrorKind::PastLimit => Err(error),
            Err(_) if !is_msg => Ok(not_read(self.definition_encoding)),
            Err(error) => Ok(Arc::new(Opaque { reason: error.to_string() })),
        }
    }
}

#[derive(Debug)]
struct Json;

impl Codec for Json {
    fn fingerprint(&self) -> u64 {
        fingerprint_of("json")
    }

    fn decode<'a>(&'a self, data: &'a [u8]) -> Result<Value<'a>> {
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
}
