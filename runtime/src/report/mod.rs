//! Pictures of a run: one HTML page that needs no network, and a trace for Perfetto.
//!
//! All of it is drawn from a recording, so `run --report` and `report` cannot disagree. A mission draws its own
//! [`Chart`]s from the [`History`] of the run.
//!
//! # Long runs
//!
//! The memory for drawing does not grow with the run, and no outlier is dropped:
//!
//! - Every job is counted in a histogram, where a single one stands clear of the floor.
//! - Every job and every miss marks its cell in the chart over time. A cell is about a 500th of the run wide, and a
//!   twelfth of a decade high. Spans under 10 ns count as 10 ns.
//! - A curve keeps its highest and its lowest value in each short span of time. What is computed from a channel of
//!   over 16,384 messages, such as a path or a speed, uses only those samples.
//! - The drawing moves between about 400 postures, and the table of misses lists the 200 longest.
//!
//! A stop's section leads with the guard that broke, what fell silent, and the joint that the reason names.
//! [`Chart::bearing_on`] adds a mission's own chart to it.

mod chart;
mod evidence;
mod fields;
mod history;
mod host;
mod latency_page;
mod overlay;
pub(crate) mod page;
mod preview;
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
pub use self::preview::Preview;
pub(crate) use self::run_page::save_run_page;
pub(crate) use self::runs::{RUN_TABLE, Runs, recordings_in};
pub use self::tally::JobTally;
pub(crate) use self::trace::{TRACE, write_trace};
pub(crate) use self::verdict::Verdict;
pub use self::view::View;
