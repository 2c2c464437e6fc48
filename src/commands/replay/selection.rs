//! Which of a log's messages are played.

use std::ops::RangeInclusive;

use hotstick_recording::{Message, Stream, Value};

#[derive(clap::Args, Default)]
pub(super) struct Selection {
    /// Plays only this stream, or those that fit a pattern with * and ?; may be repeated
    #[arg(long = "stream", value_name = "NAME")]
    pub(super) streams: Vec<String>,
    /// Leaves out this stream, or those that fit a pattern; may be repeated
    #[arg(long = "exclude", value_name = "NAME")]
    pub(super) excluded: Vec<String>,
    /// Plays only the CAN frames that pass one of these filters, in hexadecimal: 181, 180-1FF, ID:MASK, or
    /// ID~MASK for all others
    #[arg(long = "can-id", value_name = "FILTER,...", value_delimiter = ',', value_parser = CanFilter::parse)]
    pub(super) can_filters: Vec<CanFilter>,
}

impl Selection {
    pub(super) fn has_stream(&self, stream: &Stream) -> bool {
        let fits = |patterns: &[String]| patterns.iter().any(|pattern| stream.matches(pattern));
        (self.streams.is_empty() || fits(&self.streams)) && !fits(&self.excluded)
    }

    pub(super) fn has(&self, message: &Message) -> bool {
        let is_filtered = !self.can_filters.is_empty() && is_can(message.stream);
        let passes = |id| self.can_filters.iter().any(|filter| filter.passes(id));
        self.has_stream(message.stream) && (!is_filtered || can_id(message).is_some_and(passes))
    }
}

/// Whether it is a bus of a CAN log, or of a recording.
pub(super) fn is_can(stream: &Stream) -> bool {
    matches!(stream.type_name(), "CAN frame" | "hotstick_msgs/msg/CanFrame")
}

/// An error frame has none.
fn can_id(message: &Message) -> Option<u32> {
    message.can_frame().map(|frame| frame.id()).or_else(|| {
        let frame = message.decode().ok()?;
        match (frame.get("id")?, frame.get("error")?) {
            (Value::Identifier(id), Value::Bool(false)) => Some(*id),
            _ => None,
        }
    })
}

/// The masks are as in `candump`.
#[derive(Clone)]
pub(super) enum CanFilter {
    Range(RangeInclusive<u32>),
    Mask { id: u32, mask: u32, is_inverted: bool },
}

impl CanFilter {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let hex = |digits: &str| {
            let digits = digits.trim().trim_start_matches("0x").trim_start_matches("0X");
            u32::from_str_radix(digits, 16)
                .map_err(|_| "write it in hexadecimal: 181, 180-1FF, 180:780 or 80~7FF")
        };
        if let Some((id, mask)) = text.split_once([':', '~']) {
            return Ok(Self::Mask { id: hex(id)?, mask: hex(mask)?, is_inverted: text.contains('~') });
        }
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let range = hex(first)?..=hex(last)?;
        if range.is_empty() { Err("give the lower identifier first") } else { Ok(Self::Range(range)) }
    }

    fn passes(&self, can_id: u32) -> bool {
        match *self {
            Self::Range(ref range) => range.contains(&can_id),
            Self::Mask { id, mask, is_inverted } => (can_id & mask == id & mask) != is_inverted,
        }
    }
}
