//! Replays at `--rate max`. Each reads its log twice, and both readings are timed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::ensure;
use hotstick_bench::quantile;
use mcap::records::MessageHeader;

use crate::replay;

const MESSAGES: u64 = 2_000_000;
const ROUNDS: usize = 3;

pub(crate) fn speed(folder: &Path) -> anyhow::Result<()> {
    let (bag, bus, table) = (folder.join("small.mcap"), folder.join("bus.log"), folder.join("field.csv"));
    write_mcap(&bag, MESSAGES, 3, Some(mcap::Compression::Zstd))?;
    write_lines(&bus, "", |n| format!("({}.{:03}) can0 181#{n:016X}", 1_700_000_000 + n / 1000, n % 1000))?;
    write_lines(&table, "time,sensor,bx_ut,by_ut,bz_ut\n", |n| {
        let time = (n / 4) as f64 / 1000.0;
        let wave =
            libm::sin(std::f64::consts::TAU * 50.0 * time) + libm::sin((n % 9973).pow(2) as f64) / 50.0;
        format!("{time:.3},mag{},{:.2},{:.2},{:.2}", n % 4, 20.0 * wave, 10.0 * wave, 5.0 * wave - 40.0)
    })?;

    println!("Millions of messages a second, the median of {ROUNDS} rounds of {MESSAGES}");
    for (name, log) in [("MCAP with zstd", &bag), ("candump", &bus), ("CSV, through the localizer", &table)] {
        print_speed(&format!("hotstick replay: {name}"), || Ok(replay_at_once(log)?.0))?;
    }
    print_speed("the mcap crate, reading only, once", || {
        Ok(mcap::MessageStream::new(&fs::read(&bag)?)?
            .try_fold(0, |count, message| message.map(|_| count + 1))?)
    })
}

fn print_speed(name: &str, read: impl Fn() -> anyhow::Result<u64>) -> anyhow::Result<()> {
    let round = |_| {
        let started = Instant::now();
        ensure!(read()? == MESSAGES, "{name} lost messages");
        Ok(MESSAGES as f64 / 1e6 / started.elapsed().as_secs_f64())
    };
    let speeds = (0..ROUNDS).map(round).collect::<anyhow::Result<Vec<_>>>()?;
    println!("{name:<46}{:6.2}", quantile(&speeds, 0.5));
    Ok(())
}

pub(crate) fn memory(folder: &Path, gigabytes: f64) -> anyhow::Result<()> {
    /// As in a `sensor_msgs/Imu`.
    const FLOATS: usize = 40;
    let (bag, count) = (folder.join("large.mcap"), (gigabytes * 1e9 / (FLOATS * 8) as f64) as u64);
    write_mcap(&bag, count, FLOATS, None)?;
    let (messages, peak_mb) = replay_at_once(&bag)?;
    ensure!(messages == count, "the replay lost messages");
    let size = fs::metadata(&bag)?.len() as f64 / 1e9;
    println!("{size:.2} GB of MCAP, {messages} messages: at most {peak_mb:.1} MB resident");
    Ok(())
}

/// The messages that it played, and its largest resident size in MB as last seen.
fn replay_at_once(log: &Path) -> anyhow::Result<(u64, f64)> {
    let (result, peak_mb) = crate::peak_memory(replay(log)?.args(["--rate", "max"]))?;
    Ok((result["messages"].as_u64().unwrap_or(0), peak_mb))
}

fn write_lines(path: &Path, header: &str, line: impl Fn(u64) -> String) -> anyhow::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    file.write_all(header.as_bytes())?;
    (0..MESSAGES).try_for_each(|number| writeln!(file, "{}", line(number)))?;
    Ok(file.flush()?)
}

fn write_mcap(
    path: &Path,
    count: u64,
    floats: usize,
    compression: Option<mcap::Compression>,
) -> anyhow::Result<()> {
    let mut bag =
        mcap::WriteOptions::new().compression(compression).create(BufWriter::new(File::create(path)?))?;
    let schema =
        bag.add_schema("bench/msg/Floats", "ros2msg", format!("float64[{floats}] data").as_bytes())?;
    let channel_id = bag.add_channel(schema, "/floats", "cdr", &BTreeMap::new())?;
    let mut message = vec![0; 4 + 8 * floats];
    message[1] = 1;
    for number in 0..count {
        message[4..12].copy_from_slice(&(number as f64).sqrt().to_le_bytes());
        let time = 1_700_000_000_000_000_000 + number * 1_000_000;
        let header = MessageHeader { channel_id, sequence: 0, log_time: time, publish_time: time };
        bag.write_to_known_channel(&header, &message)?;
    }
    bag.finish()?;
    Ok(())
}
