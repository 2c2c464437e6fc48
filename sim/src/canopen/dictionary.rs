//! A simulated node's object dictionary.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use hotstick_drivers::canopen::Variable;
use hotstick_drivers::canopen::cia402::Mode;
use hotstick_drivers::canopen::eds::{Access, DataType, DeviceFile, Entry, Literal};
use hotstick_drivers::canopen::object::{self, Address, MAX_VALUE_LEN, Value};
use hotstick_drivers::canopen::sdo::AbortCode;

use super::{Habits, builtin};

/// The objects that a kind of drive has, with their factory values, and its habits.
#[derive(Clone, Debug)]
pub struct DeviceModel {
    /// How it behaves where its objects are silent.
    pub habits: Habits,
    pub(super) entries: Vec<Entry>,
    assumptions: Vec<String>,
    /// The nodes that are of another kind.
    exceptions: BTreeMap<u8, DeviceModel>,
}

impl DeviceModel {
    /// A joint of the Schunk LWA 4P, which has mode 7 but not mode 8.
    pub fn lwa_4p() -> Self {
        Self::of(builtin::lwa_4p(), Habits { holding_brake: true, ..Habits::default() })
    }

    /// The same with an incremental encoder, and so with the homing mode.
    pub fn incremental_lwa_4p() -> Self {
        Self::of(builtin::lwa_4p_with_homing(), Habits { incremental_encoder: true, ..Self::lwa_4p().habits })
    }

    /// A servo drive with cyclic synchronous position, velocity and torque, and no brake.
    pub fn servo() -> Self {
        Self::of(builtin::servo(), Habits::default())
    }

    /// Gives it an object that keeps what is written and can be mapped, unless it has one at that address.
    pub fn with_variable(mut self, variable: Variable) -> Self {
        if self.entries.iter().all(|entry| entry.address != variable.address) {
            let entry = Entry::new(variable.address, variable.data_type(), Access::ReadWrite);
            self.entries.push(Entry { mappable: true, ..entry });
        }
        self
    }

    fn of(entries: Vec<Entry>, habits: Habits) -> Self {
        Self { habits, entries, assumptions: Vec::new(), exceptions: BTreeMap::new() }
    }

    /// This kind of drive at every id but `node`, which is a `model`.
    pub fn with_node(mut self, node: u8, model: Self) -> Self {
        self.exceptions.insert(node, model);
        self
    }

    pub(super) fn at(&self, node: u8) -> &Self {
        self.exceptions.get(&node).unwrap_or(self)
    }

    /// The drive that a vendor's file describes, before any of a DCF's values are written to it.
    pub fn from_file(file: &DeviceFile) -> Self {
        let habits = Habits { holding_brake: file.is_schunk(), ..Habits::default() };
        let mut model = Self::of(file.entries().cloned().collect(), habits);
        for entry in &mut model.entries {
            // A tool has read this from the drive. But identifiers are those of the node that it read.
            let is_identifier = matches!(entry.address.index, 0x1014 | 0x1200..=0x1BFF);
            if entry.access == Access::ReadOnly && !is_identifier {
                entry.default = entry.configured.take().or(entry.default.take());
            }
            if entry.address == object::SUPPORTED_MODES && entry.default.is_none() {
                let listed = evident_modes(file);
                entry.default = Some(Literal::Fixed(listed.to_le_bytes().to_vec()));
                model.assumptions.push(match listed {
                    0 => format!(
                        "the modes are not known from this file: {} has no value, and no object shows mode 7 \
                         or mode 8. The simulated drive has neither; a real one is asked",
                        entry.address
                    ),
                    _ => format!("assumed {} = {listed:#X}, from the setpoint objects it has", entry.address),
                });
            }
            let high = entry.high_limit.as_ref().map(|limit| object::unsigned(&limit.bytes(0)));
            if entry.address == object::CONSUMER_HEARTBEAT && high.is_some_and(|high| high <= 0xFFFF) {
                entry.high_limit = None;
                model
                    .assumptions
                    .push(format!("assumed that the limit on {} is for its time alone", entry.address));
            }
        }
        model
    }

    /// What the file left open and had to be assumed, a line each, for the user.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }
}

/// The cyclic modes that a file's objects show. The target position alone shows none: mode 1 has it too.
fn evident_modes(file: &DeviceFile) -> u32 {
    let has = |address| file.entry(address).is_some();
    let interpolates = has(object::INTERPOLATION_SETPOINT);
    let takes_period =
        file.entry(object::INTERPOLATION_PERIOD).is_some_and(|entry| entry.access != Access::ReadOnly);
    let cyclic =
        has(object::TARGET_POSITION) && (has(object::POSITION_OFFSET) || (takes_period && !interpolates));
    u32::from(interpolates) * Mode::InterpolatedPosition.bit()
        + u32::from(cyclic) * Mode::CyclicSynchronousPosition.bit()
}

/// An entry's place in its dictionary, which spares the search.
#[derive(Clone, Copy)]
pub(super) struct Slot(usize);

pub(super) struct Object {
    pub(super) address: Address,
    pub(super) data_type: DataType,
    pub(super) access: Access,
    pub(super) mappable: bool,
    pub(super) value: Value,
    default: Vec<u8>,
    limits: RangeInclusive<i128>,
}

impl Object {
    fn new(entry: &Entry, node: u8) -> Self {
        let mut default = entry.default.as_ref().map_or_else(Vec::new, |literal| literal.bytes(node));
        default.resize(entry.data_type.size().unwrap_or(default.len().min(MAX_VALUE_LEN)), 0);
        let limit = |limit: &Option<Literal>| entry.data_type.integer(&limit.as_ref()?.bytes(node));
        Self {
            address: entry.address,
            data_type: entry.data_type,
            access: entry.access,
            mappable: entry.mappable,
            value: default.iter().copied().collect(),
            default,
            limits: limit(&entry.low_limit).unwrap_or(i128::MIN)
                ..=limit(&entry.high_limit).unwrap_or(i128::MAX),
        }
    }

    /// Whether a client may write `value` here.
    pub(super) fn admit(&self, value: &[u8]) -> Result<(), AbortCode> {
        let size = self.data_type.size().unwrap_or(value.len());
        match self.data_type.integer(value) {
            _ if self.access == Access::ReadOnly => Err(AbortCode::READ_ONLY),
            _ if value.len() > size => Err(AbortCode::TOO_LONG),
            _ if value.len() < size => Err(AbortCode::TOO_SHORT),
            Some(number) if number < *self.limits.start() => Err(AbortCode::TOO_LOW),
            Some(number) if number > *self.limits.end() => Err(AbortCode::TOO_HIGH),
            _ => Ok(()),
        }
    }
}

pub(super) struct Dictionary {
    /// Sorted by address.
    objects: Vec<Object>,
}

impl Dictionary {
    pub(super) fn new(entries: &[Entry], node: u8) -> Self {
        let mut objects: Vec<_> = entries.iter().map(|entry| Object::new(entry, node)).collect();
        objects.sort_by_key(|object| object.address);
        Self { objects }
    }

    pub(super) fn find(&self, address: Address) -> Result<Slot, AbortCode> {
        self.objects.binary_search_by_key(&address, |object| object.address).map(Slot).map_err(|at| {
            let mut neighbours = self.objects.iter().skip(at.saturating_sub(1)).take(2);
            let has_index = neighbours.any(|object| object.address.index == address.index);
            if has_index { AbortCode::NO_SUB_INDEX } else { AbortCode::NO_OBJECT }
        })
    }

    pub(super) fn object(&self, slot: Slot) -> &Object {
        &self.objects[slot.0]
    }

    pub(super) fn value_mut(&mut self, slot: Slot) -> &mut Value {
        &mut self.objects[slot.0].value
    }

    /// The number at `address`, if the device has it.
    pub(super) fn number(&self, address: Address) -> Option<u32> {
        self.find(address).ok().map(|slot| self.get(Some(slot)))
    }

    /// The number in `slot`; 0 if the device lacks the object.
    pub(super) fn get(&self, slot: Option<Slot>) -> u32 {
        slot.map_or(0, |slot| object::unsigned(&self.object(slot).value) as u32)
    }

    /// Sets the number in `slot`, if the device has the object.
    pub(super) fn set(&mut self, slot: Option<Slot>, number: u32) {
        let Some(slot) = slot else { return };
        self.value_mut(slot).iter_mut().zip(number.to_le_bytes()).for_each(|(byte, new)| *byte = new);
    }

    /// Puts the objects in `indices` back to their factory values.
    pub(super) fn restore(&mut self, indices: RangeInclusive<u16>) {
        for object in self.objects.iter_mut().filter(|object| indices.contains(&object.address.index)) {
            object.value = object.default.iter().copied().collect();
        }
    }
}
