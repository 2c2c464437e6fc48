//! Recordings of runs, readers for the logs of other tools, and pacing.
//!
//! [`Log`] reads every [`Format`] as one sequence of [`Message`]s. On top of it, [`Log::summarize`]
//! says what a log holds, [`Export`] writes a stream as a table, [`magnetic::Readings`] finds the
//! samples of magnetometers, and [`play`] releases the messages in time. [`record`] writes a run to
//! such a log, and repeats it from there.

mod bytes;
mod catalog;
mod error;
mod export;
mod formats;
pub mod limits;
mod lines;
mod log;
pub mod magnetic;
mod pace;
pub mod record;
mod ros;
mod stamp;
mod stream;
mod summary;
pub mod table;
mod timeline;
mod value;
pub mod waypoints;

pub use error::{ErrorKind, Place, ReadError};
pub use export::{Export, ExportError};
pub use formats::Format;
pub use log::{CanStamps, Clock, Log, ReadOptions};
pub use pace::{Pace, Played, play};
pub use ros::Numbers;
pub use stamp::{Seconds, TimeUnit};
pub use stream::{Message, Stream};
pub use summary::{StreamSummary, Summary};
pub use value::Value;
