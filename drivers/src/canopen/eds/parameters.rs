//! Which of a DCF's values the master writes, and which it keeps for itself.

use std::collections::BTreeMap;

use super::{Access, DeviceFile, Entry};
use crate::canopen::Address;
use crate::canopen::object::{self, MAX_VALUE_LEN, Value};

/// A value to write to a node at start-up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    /// Where it goes.
    pub address: Address,
    /// Its bytes.
    pub value: Value,
}

impl DeviceFile {
    /// The file's values for `node`, without those that [`Self::notes`] lists.
    pub fn parameters(&self, node: u8) -> Vec<Parameter> {
        let parameter = |entry: &Entry| {
            let value = entry.configured.as_ref()?.bytes(node).as_slice().try_into().ok()?;
            Some(Parameter { address: entry.address, value })
        };
        self.entries().filter(|entry| self.reason_to_skip(entry).is_none()).filter_map(parameter).collect()
    }

    /// What in the file is ignored or overridden, a line each, for the user.
    pub fn notes(&self) -> Vec<String> {
        let mut skipped: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for entry in self.entries().filter(|entry| entry.configured.is_some()) {
            if let Some(reason) = self.reason_to_skip(entry) {
                skipped.entry(reason).or_default().push(format!("0x{:04X}", entry.address.index));
            }
        }
        let lines = skipped.into_iter().map(|(reason, mut objects)| {
            objects.dedup();
            format!("overrode {}: {reason}", objects.join(", "))
        });
        self.ignored.iter().cloned().chain(lines).collect()
    }

    /// By the master's own test: another maker may keep anything at one of these addresses.
    fn is_schunk(&self) -> bool {
        [object::SCHUNK_COMMUTATION, object::SCHUNK_TEMPERATURE, object::SCHUNK_SETPOINT_TIMEOUT]
            .into_iter()
            .all(|address| self.entry(address).is_some())
    }

    fn reason_to_skip(&self, entry: &Entry) -> Option<&'static str> {
        const NODE_IDS: &str = "node ids and the bit rate come from the profile";
        const WATCHDOGS: &str = "the master sets heartbeats and watchdogs";
        // Makers keep the node id and the bit rate where they like, so only the name tells.
        let name: String = entry.name.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
        Some(match entry.address.index {
            0x1005 | 0x1012 | 0x1014 | 0x1200..=0x12FF => NODE_IDS,
            0x2000..=0x5FFF if ["nodeid", "baudrate", "bitrate"].iter().any(|word| name.contains(word)) => {
                NODE_IDS
            }
            0x1400..=0x1BFF => "the master maps one PDO each way",
            0x6060 | 0x60C0 => "the master chooses the mode",
            0x1006 | 0x1007 | 0x1019 | 0x60C2 => "the period comes from the profile",
            0x6040 | 0x607A | 0x60C1 => "the master owns the controlword and the setpoint",
            0x100C | 0x100D | 0x1016 | 0x1017 | 0x6007 => WATCHDOGS,
            0x200E if self.is_schunk() => WATCHDOGS,
            0x1010 | 0x1011 | 0x1F50 | 0x1F51 => {
                "the master never changes a drive's stored settings or firmware"
            }
            _ if entry.access == Access::ReadOnly => "read-only",
            _ if entry.configured.as_ref()?.bytes(0).len() > MAX_VALUE_LEN => "too long to write",
            _ => return None,
        })
    }
}
