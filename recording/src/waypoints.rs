//! ArduPilot missions in the text format `QGC WPL 110`.

use std::io::{self, Write};
use std::path::Path;

use hotstick_drivers::ardupilot::{Command, Item};

use crate::error::{ReadError, Result, quoted};
use crate::lines::Lines;

const HEADER: &str = "QGC WPL 110";
/// MAVLink counts items in 16 bits.
const MOST_ITEMS: usize = 1 << 16;

/// Reads a `.waypoints` file. Items count in the order written, whatever their numbers say.
pub fn read(path: &Path) -> Result<Vec<Item>> {
    let mut lines = Lines::open(path).map_err(|error| error.in_file(path))?;
    items(&mut lines)
        .map_err(|error| if lines.number() > 0 { error.at(lines.place()) } else { error }.in_file(path))
}

fn items(lines: &mut Lines) -> Result<Vec<Item>> {
    let (mut items, mut has_header) = (Vec::new(), false);
    while lines.advance()? {
        match lines.text().trim() {
            text if text.is_empty() || text.starts_with('#') => {}
            text if !has_header && text.split_whitespace().eq(HEADER.split(' ')) => has_header = true,
            _ if !has_header => break,
            _ if items.len() == MOST_ITEMS => {
                return Err(ReadError::past_limit(format_args!("a mission has at most {MOST_ITEMS} items")));
            }
            text => items.push(item(text, items.is_empty())?),
        }
    }
    if has_header {
        Ok(items)
    } else {
        Err(ReadError::unrecognised(format_args!("a mission must begin with \"{HEADER}\"")))
    }
}

fn item(text: &str, is_home: bool) -> Result<Item> {
    let fields: Vec<_> = text.split_whitespace().collect();
    let [_index, _current, frame, command, ref parameters @ .., _autocontinue] = fields[..] else {
        return Err(wrong_count(fields.len()));
    };
    let parameters: [&str; 7] = parameters.try_into().map_err(|_| wrong_count(fields.len()))?;
    let mut item = Item {
        frame: field("frame", frame)?,
        command: Command(field("command", command)?),
        parameters: [0.0; 7],
    };
    for (value, text) in item.parameters.iter_mut().zip(parameters) {
        // Ground stations in some locales write a decimal comma. NaN is MAVLink's word for a default.
        *value = Some(field::<f64>("parameter", &text.replace(',', "."))?)
            .filter(|value| !value.is_nan())
            .unwrap_or(0.0);
        if value.is_infinite() {
            return Err(ReadError::malformed(format_args!("the parameter {} is not finite", quoted(text))));
        }
    }
    if is_home && item.command == Command(0) {
        item.command = Command::NAV_WAYPOINT;
    }
    Ok(item)
}

fn field<T: std::str::FromStr>(name: &str, text: &str) -> Result<T> {
    text.parse().map_err(|_| ReadError::malformed(format_args!("{} is not a valid {name}", quoted(text))))
}

fn wrong_count(fields: usize) -> ReadError {
    ReadError::malformed(format_args!("an item has 12 fields, and this one {fields}"))
}

/// Writes a `.waypoints` file, to the precision that ArduPilot stores.
pub fn write(items: &[Item], mut out: impl Write) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    for (index, item) in items.iter().enumerate() {
        let [p1, p2, p3, p4, latitude, longitude, altitude] = item.parameters;
        write!(out, "{index}\t{}\t{}\t{}\t", u8::from(index == 0), item.frame, item.command.0)?;
        writeln!(out, "{p1}\t{p2}\t{p3}\t{p4}\t{latitude:.7}\t{longitude:.7}\t{altitude:.2}\t1")?;
    }
    Ok(())
}
