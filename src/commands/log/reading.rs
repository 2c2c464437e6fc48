//! The flags of every command that reads a log.

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use hotstick_recording::magnetic::FieldUnit;
use hotstick_recording::table::column_key;
use hotstick_recording::{CanStamps, Clock, Log, ReadError, ReadOptions, TimeUnit};

use hotstick_runtime::notice;
pub(crate) use hotstick_runtime::printable;

#[derive(clap::Args, Default)]
pub(crate) struct ReadArgs {
    /// A ROS 1 or ROS 2 bag (a file or its folder), MCAP, candump, PEAK TRC, Vector ASC, u-blox, PX4 ULog,
    /// ArduPilot DataFlash or CSV
    #[arg(value_name = "LOG")]
    pub(crate) path: PathBuf,
    /// Which time counts: when the recorder got a message, or the stamp in its header
    #[arg(long, value_name = "log|header", value_parser = clock, help_heading = HEADING)]
    pub(crate) clock: Option<Clock>,
    /// The unit of magnetic fields, in place of what the log says: T, mT, uT, nT, gauss or mG
    #[arg(long, value_name = "UNIT", value_parser = field_unit, help_heading = HEADING)]
    pub(crate) field_unit: Option<FieldUnit>,
    /// The column of a CSV that holds the time, by name or by number from 1
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    time_column: Option<String>,
    /// The unit of that column, in place of what the header says: s, ms, us or ns
    #[arg(long, value_name = "UNIT", value_parser = time_unit, help_heading = HEADING)]
    time_unit: Option<TimeUnit>,
    /// The column of a CSV that names each row's sensor
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    sensor_column: Option<String>,
    /// The three columns of a CSV that hold a magnetic field
    #[arg(long, value_name = "X,Y,Z", value_parser = field_columns, help_heading = HEADING)]
    field_columns: Option<[String; 3]>,
    /// Whether candump's stamps are the time since the start (-tz) or since the frame before (-td)
    #[arg(long, value_name = "elapsed|delta", value_parser = can_stamps, help_heading = HEADING)]
    can_stamps: Option<CanStamps>,
    /// Messages a second, for a log without stamps
    #[arg(long, value_name = "HZ", value_parser = message_rate, help_heading = HEADING)]
    message_rate: Option<f64>,
}

const HEADING: &str = "What a log may leave open";

impl ReadArgs {
    pub(crate) fn open(&self) -> Result<Log, ReadError> {
        Log::open(&self.path, &self.options())
    }

    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.clock = self.clock.unwrap_or_default();
        options.time_column.clone_from(&self.time_column);
        options.time_unit = self.time_unit;
        options.can_stamps = self.can_stamps;
        options.message_rate = self.message_rate;
        options.sensor_column.clone_from(&self.sensor_column);
        options.field_columns.clone_from(&self.field_columns);
        options
    }
}

fn clock(text: &str) -> Result<Clock, &'static str> {
    match text {
        "log" => Ok(Clock::Log),
        "header" => Ok(Clock::Header),
        _ => Err("the clocks are `log` and `header`"),
    }
}

fn can_stamps(text: &str) -> Result<CanStamps, &'static str> {
    match text {
        "elapsed" => Ok(CanStamps::Elapsed),
        "delta" => Ok(CanStamps::Delta),
        _ => Err("stamps are `elapsed` or `delta`"),
    }
}

fn field_unit(text: &str) -> Result<FieldUnit, &'static str> {
    FieldUnit::named(&column_key(text)).ok_or("the units are T, mT, uT, nT, gauss and mG")
}

fn field_columns(text: &str) -> Result<[String; 3], &'static str> {
    let names: Vec<String> = text.split(',').map(|name| name.trim().to_owned()).collect();
    let columns = <[String; 3]>::try_from(names).ok().filter(|[x, y, z]| x != y && y != z && z != x);
    columns.ok_or("name three different columns, with commas between them")
}

fn time_unit(text: &str) -> Result<TimeUnit, &'static str> {
    TimeUnit::named(&column_key(text)).ok_or("the units are s, ms, us and ns")
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let span = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    span.ok_or("give a number of seconds, zero or more")
}

fn message_rate(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|rate| (1e-3..=1e9).contains(rate)).ok_or("give a number from 0.001 to 1e9")
}

pub(crate) fn warn(text: impl Display) {
    notice(format_args!("warning: {}", printable(&text.to_string())));
}
