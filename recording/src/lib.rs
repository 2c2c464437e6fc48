//! Recordings of runs, readers for the logs of other tools, and pacing.
//!
//! [`Log`] reads every [`Format`] as one sequence of [`Message`]s. On top of it, [`Log::summarize`] says what a
//! log holds, [`Export`] writes a stream as a table and [`Excerpt`] a window of several, [`magnetic::Readings`]
//! finds the samples of magnetometers, and [`play`] releases the messages in time. [`record`] writes a run to
//! such a log, and repeats it from there.
//!
//! The default feature `readers` builds the readers of other tools' logs, and tables. Without it the
//! crate records, verifies and opens its own MCAP recordings, and needs neither SQLite nor bzip2.

// The shared parts keep what only the other readers call.
#![cfg_attr(not(feature = "readers"), allow(dead_code))]

mod bytes;
mod catalog;
mod codec;
#[cfg(feature = "readers")]
mod date;
mod error;
#[cfg(feature = "readers")]
mod export;
mod formats;
mod leaves;
pub mod limits;
#[cfg(feature = "readers")]
mod lines;
mod log;
#[cfg(feature = "readers")]
pub mod magnetic;
mod merged;
mod occurrences;
mod options;
mod pace;
pub mod record;
mod ros;
mod scalar;
mod source;
mod stamp;
mod stream;
mod summary;
#[cfg(feature = "readers")]
pub mod table;
#[cfg(not(feature = "readers"))]
pub mod table {
    //! Writing tables. Reading them needs the feature `readers`.

    mod writer;

    pub use writer::TableWriter;
}
mod timeline;
mod value;
#[cfg(feature = "readers")]
pub mod waypoints;

pub use error::{ErrorKind, Place, ReadError};
#[cfg(feature = "readers")]
pub use export::{Excerpt, Export, ExportError, Selection};
pub use formats::Format;
pub use log::Log;
pub use options::{CanStamps, Clock, ReadOptions};
pub use pace::{Controls, Pace, Played, play, play_with};
pub use scalar::Numbers;
pub use stamp::{Seconds, TimeUnit};
pub use stream::{Message, Stream};
pub use summary::{StreamSummary, Summary};
pub use value::Value;
