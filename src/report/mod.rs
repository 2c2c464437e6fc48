//! Pictures of a run: one HTML page without scripts or links, and a trace for Perfetto.
//!
//! All of it is drawn from a recording, so `run --report` and `report` cannot disagree. A mission's
//! own plots are in its folder under `missions`.

pub(crate) mod chart;
mod file;
mod history;
pub(crate) mod host;
pub(crate) mod page;
mod run_page;
mod states;
mod tally;
pub(crate) mod timing;
mod trace;
pub(crate) mod view;

pub(crate) use self::file::OutputFile;
pub(crate) use self::history::{History, Series, latest};
pub(crate) use self::run_page::run_page;
pub(crate) use self::tally::JobTally;
pub(crate) use self::trace::write_trace;
