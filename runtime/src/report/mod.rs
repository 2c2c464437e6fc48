//! Pictures of a run: one HTML page that needs no network, and a trace for Perfetto.
//!
//! All of it is drawn from a recording, so `run --report` and `report` cannot disagree. A mission draws its own
//! [`Chart`]s from the [`History`] of the run.

mod chart;
mod evidence;
mod fields;
mod history;
mod host;
mod latency_page;
mod overlay;
pub(crate) mod page;
mod run_page;
mod runs;
mod scene;
mod slider;
mod states;
mod stop;
mod tally;
mod thinning;
mod timing;
mod trace;
mod verdict;
mod view;

pub use self::chart::{Axis, Chart, Form, Ink, Mark, Point, SVG, Size, svg_of};
pub use self::history::{History, Series, during, latest};
pub use self::latency_page::LatencyPage;
pub(crate) use self::overlay::Overlay;
pub(crate) use self::page::PAGE;
pub use self::page::span_text;
pub(crate) use self::run_page::save_run_page;
pub(crate) use self::runs::{RUN_TABLE, Runs, recordings_in};
pub use self::tally::JobTally;
pub(crate) use self::trace::{TRACE, write_trace};
pub(crate) use self::verdict::Verdict;
pub use self::view::View;
