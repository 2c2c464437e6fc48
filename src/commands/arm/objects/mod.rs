//! `arm read` and `arm write`: one object of one node.

mod value;

use std::fmt;

use anyhow::{Context, ensure};
use hotstick_drivers::canopen::eds::{Access, DataType, Entry};
use hotstick_drivers::canopen::sdo::SdoError;
use hotstick_drivers::canopen::{Address, object};
use hotstick_runtime::arm::DeviceFiles;
use hotstick_runtime::output::reads_yes;
use hotstick_runtime::{App, Exit, Result, notice, print_result};
use serde::Serialize;

use super::bus::{Bus, BusArgs};
use super::model::Model;

fn can_move_something(address: Address) -> bool {
    match address.index {
        // CiA 402: the controlword, the mode, the setpoints and their offsets, and the outputs.
        0x6040 | 0x6042 | 0x6060 | 0x6071 | 0x607A | 0x60B0..=0x60B2 | 0x60C1 | 0x60FE | 0x60FF => true,
        // CiA 401: the digital outputs by 8, 1, 16 and 32 bits, each followed by their polarity.
        0x6200 | 0x6202 | 0x6220..=0x6227 | 0x6240..=0x6247 | 0x6300 | 0x6302 | 0x6320 | 0x6322 => true,
        // CiA 401: the analogue outputs.
        0x6410..=0x6414 => true,
        _ => false,
    }
}

/// Reads one object of a node
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm read 3 6064 --config rig.toml")]
pub(super) struct Read {
    #[command(flatten)]
    object: ObjectArgs,
}

/// Writes one object of a node, and reads it back. It asks first if that could move a real axis
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm write 3 6065 2000 --config rig.toml")]
pub(super) struct Write {
    #[command(flatten)]
    object: ObjectArgs,
    /// A number, in decimal or after 0x; or a text
    #[arg(allow_negative_numbers = true)]
    value: String,
}

#[derive(clap::Args)]
struct ObjectArgs {
    /// Its id, or the name of its joint
    node: String,
    /// Both in hexadecimal, such as 6064 or 1018:1
    #[arg(value_name = "INDEX[:SUB]", value_parser = address)]
    address: Address,
    /// u8 to u64, i8 to i64, f32, f64, text or bytes [default: by the device file, or the length that is read]
    #[arg(long = "type", value_name = "TYPE", value_parser = value::data_type)]
    data_type: Option<DataType>,
    #[command(flatten)]
    bus: BusArgs,
}

fn address(text: &str) -> Result<Address, &'static str> {
    let text = text.to_lowercase().replace("sub", ":");
    let (index, sub) = text.split_once([':', '.']).unwrap_or((&text, "0"));
    let [index, sub] = [index, sub].map(|part| part.trim().trim_start_matches("0x").trim_end_matches('h'));
    let parsed = u16::from_str_radix(index, 16).ok().zip(u8::from_str_radix(sub, 16).ok());
    parsed
        .map(|(index, sub)| Address::new(index, sub))
        .ok_or("give it in hexadecimal, such as 6064 or 1018:1")
}

/// An object, and the bus to reach it by.
struct Object {
    bus: Bus,
    node: u8,
    address: Address,
    /// In the node's device file.
    entry: Option<Entry>,
    data_type: Option<DataType>,
}

#[derive(Serialize)]
struct Reading {
    node: u8,
    object: String,
    name: Option<String>,
    value: serde_json::Value,
    simulated: &'static [&'static str],
    #[serde(skip)]
    text: String,
}

impl ObjectArgs {
    fn open(&self, app: &App) -> Result<Object> {
        let profile = self.bus.load(app)?;
        let (common, model) =
            (profile.common()?, Model::new(&profile, app.built_in_urdf(&profile)?, None).ok());
        let of_joint = || {
            Some(common.arm.nodes[model.as_ref()?.joints.iter().position(|joint| joint.name == self.node)?])
        };
        let id = value::integer(&self.node)
            .and_then(|id| u8::try_from(id).ok())
            .filter(|id| (1..=127).contains(id));
        let node = id.or_else(of_joint).with_context(|| {
            format!("`{}` is no node: give an id from 1 to 127, or a joint's name", self.node)
        })?;
        let axis = common.arm.nodes.iter().position(|&known| known == node).unwrap_or(usize::MAX);
        let entry = DeviceFiles::read(&common)?.of(axis).and_then(|file| file.entry(self.address)).cloned();
        Ok(Object {
            bus: Bus::open(&profile, model.as_ref().map_or(&[], |model| &model.start))?,
            node,
            address: self.address,
            data_type: self.data_type.or(entry.as_ref().map(|entry| entry.data_type)),
            entry,
        })
    }
}

impl Object {
    fn explain(&self, error: SdoError) -> anyhow::Error {
        self.bus.explain(self.node, self.address, error)
    }

    fn reading(&self, bytes: &[u8]) -> Reading {
        let Address { index, sub } = self.address;
        let (value, text) = value::decode(
            bytes,
            self.data_type.unwrap_or_else(|| value::guess_type(self.address, bytes)),
            self.address,
        );
        Reading {
            node: self.node,
            object: format!("0x{index:04X}:{sub:02X}"),
            name: self.entry.as_ref().map(|entry| &*entry.name).or(self.address.name()).map(str::to_owned),
            value,
            simulated: self.bus.simulated(),
            text,
        }
    }

    /// `typed` as it travels.
    fn encode(&mut self, typed: &str) -> Result<Vec<u8>> {
        let (node, address) = (self.node, self.address);
        let access = self.entry.as_ref().map(|entry| entry.access);
        ensure!(access != Some(Access::ReadOnly), "{address} is read-only, by the device file");
        let data_type = match self.data_type {
            Some(known) => known,
            None => {
                let present = self.bus.read(node, address).map_err(|error| self.explain(error));
                let present =
                    present.context("without --dcf or --type, the object is read to learn its length")?;
                value::guess_type_to_write(address, &present, typed)
            }
        };
        self.data_type = Some(data_type);
        value::encode(typed, data_type).with_context(|| address.to_string())
    }
}

impl Read {
    pub(super) fn run(self, app: &App) -> Result<Exit> {
        let mut object = self.object.open(app)?;
        let bytes = object.bus.read(object.node, object.address).map_err(|error| object.explain(error))?;
        print_result(&object.reading(&bytes), self.object.bus.json)?;
        Ok(Exit::Success)
    }
}

impl Write {
    pub(super) fn run(self, app: &App) -> Result<Exit> {
        let mut object = self.object.open(app)?;
        let (node, address, bytes) = (object.node, object.address, object.encode(&self.value)?);
        ensure!(bytes.len() <= object::MAX_VALUE_LEN, "a value may have {} bytes", object::MAX_VALUE_LEN);
        let risk = match (object.bus.has_other_master, can_move_something(address)) {
            (true, _) => Some("Another master is on the bus, and may be driving this node.".to_owned()),
            (_, true) => {
                Some(format!("Writing {address} can move the axis, and no guard or watchdog is on."))
            }
            _ => None,
        };
        if let Some(risk) = risk.filter(|_| object.bus.simulated().is_empty() && !self.object.bus.yes) {
            notice(format_args!("{risk} Type y and Enter to write it."));
            ensure!(reads_yes(), "not confirmed, so nothing was written; --yes writes without asking");
        }
        object.bus.write(node, address, &bytes).map_err(|error| object.explain(error))?;
        // An object may be write-only.
        let read_back = object.bus.read(node, address).map_or_else(|_| bytes.clone(), |value| value.to_vec());
        if !read_back.starts_with(&bytes) {
            notice("Note: the node accepted the value, but reads back another.");
        }
        print_result(&object.reading(&read_back), self.object.bus.json)?;
        Ok(Exit::Success)
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        let kind = if self.simulated.is_empty() { "" } else { "simulated " };
        write!(f, "{kind}node {}: {}{name} = {}", self.node, self.object, self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_is_asked_about_at_every_width() {
        let asks = |index| can_move_something(Address::new(index, 1));
        assert!([0x6200, 0x6220, 0x6300, 0x6320, 0x6411].into_iter().all(asks));
        assert!(![0x1017, 0x6065].into_iter().any(asks));
    }
}
