//! A simulated node's PDOs, as its dictionary defines them.

use arrayvec::ArrayVec;
use hotstick_drivers::can::Frame;
use hotstick_drivers::canopen::eds::Access;
use hotstick_drivers::canopen::object::{self, Address, PDO_INVALID};
use hotstick_drivers::canopen::sdo::AbortCode;

use super::dictionary::{Dictionary, Slot};

/// The distance from a PDO's parameters to its mapping.
const TO_MAPPING: u16 = object::RPDO_MAPPING - object::RPDO_PARAMETERS;
const LAST_SYNCHRONOUS_TYPE: u8 = 240;

type Data = ArrayVec<u8, 8>;

/// A PDO that is switched on and carries something.
pub(super) struct Pdo {
    pub(super) id: u32,
    transmission: u8,
    /// Each mapped object, with its length in bytes.
    fields: ArrayVec<(Slot, usize), 8>,
    /// An RPDO's data that waits for SYNC, or the data that a TPDO last sent.
    held: Option<Data>,
    syncs: u8,
}

impl Pdo {
    /// The first four PDOs whose parameters start at index `first`.
    pub(super) fn load(dictionary: &Dictionary, first: u16) -> ArrayVec<Self, 4> {
        let load = |index| {
            let cob_id = dictionary.number(Address::new(index, 1)).filter(|id| id & PDO_INVALID == 0)?;
            let count = dictionary.number(Address::new(index + TO_MAPPING, 0)).filter(|&count| count > 0)?;
            Some(Self {
                id: cob_id & 0x7FF,
                transmission: dictionary.number(Address::new(index, 2))? as u8,
                fields: fields(dictionary, index + TO_MAPPING, count).ok()?,
                held: None,
                syncs: 0,
            })
        };
        (first..first + 4).filter_map(load).collect()
    }

    pub(super) fn is_synchronous(&self) -> bool {
        self.transmission <= LAST_SYNCHRONOUS_TYPE
    }

    /// Keeps an RPDO's data for [`Self::apply`], or says that it is too short.
    pub(super) fn hold(&mut self, data: &[u8]) -> bool {
        let fits = data.len() >= self.fields.iter().map(|(_, len)| len).sum();
        if fits {
            self.held = data.try_into().ok();
        }
        fits
    }

    /// Writes an RPDO's held data to its objects, and says whether there was any.
    pub(super) fn apply(&mut self, dictionary: &mut Dictionary) -> bool {
        let Some(data) = self.held.take() else { return false };
        let mut bytes = data.into_iter();
        for &(slot, len) in &self.fields {
            dictionary
                .value_mut(slot)
                .iter_mut()
                .take(len)
                .zip(&mut bytes)
                .for_each(|(byte, new)| *byte = new);
        }
        true
    }

    /// What a TPDO sends at a SYNC, if anything.
    pub(super) fn at_sync(&mut self, dictionary: &Dictionary) -> Option<Frame> {
        match self.transmission {
            0 => self.if_changed(dictionary),
            1..=LAST_SYNCHRONOUS_TYPE => {
                self.syncs = (self.syncs + 1) % self.transmission;
                Frame::try_new(self.id, false, &self.gather(dictionary)).filter(|_| self.syncs == 0)
            }
            _ => None,
        }
    }

    /// A TPDO's frame, if it differs from the one sent before.
    pub(super) fn if_changed(&mut self, dictionary: &Dictionary) -> Option<Frame> {
        let data = self.gather(dictionary);
        let frame = Frame::try_new(self.id, false, &data).filter(|_| self.held.as_ref() != Some(&data));
        self.held = Some(data);
        frame
    }

    fn gather(&self, dictionary: &Dictionary) -> Data {
        let mut data = Data::new();
        for &(slot, len) in &self.fields {
            data.extend(dictionary.object(slot).value.iter().copied().take(len));
        }
        data
    }
}

fn fields(
    dictionary: &Dictionary,
    mapping: u16,
    count: u32,
) -> Result<ArrayVec<(Slot, usize), 8>, AbortCode> {
    let (mut fields, mut total) = (ArrayVec::new(), 0);
    for sub in 1..=count as u8 {
        let entry = dictionary.number(Address::new(mapping, sub)).ok_or(AbortCode::TOO_HIGH)?;
        let (slot, len) = field(dictionary, mapping, entry)?;
        total += len;
        if total > 8 || fields.try_push((slot, len)).is_err() {
            return Err(AbortCode::PDO_TOO_LONG);
        }
    }
    Ok(fields)
}

fn field(dictionary: &Dictionary, mapping: u16, entry: u32) -> Result<(Slot, usize), AbortCode> {
    let [bits, sub, low, high] = entry.to_le_bytes();
    let slot = dictionary.find(Address::new(u16::from_le_bytes([low, high]), sub))?;
    let target = dictionary.object(slot);
    let barred = if mapping < object::TPDO_PARAMETERS { Access::ReadOnly } else { Access::WriteOnly };
    let whole = target.data_type.size().filter(|size| 8 * size == usize::from(bits));
    whole
        .filter(|_| target.mappable && target.access != barred)
        .map(|len| (slot, len))
        .ok_or(AbortCode::NOT_MAPPABLE)
}

/// Refuses a write that breaks the mapping procedure of CiA 301, 7.5.2.36.
pub(super) fn admit(dictionary: &Dictionary, address: Address, number: u32) -> Result<(), AbortCode> {
    match address.index & 0xFE00 {
        object::RPDO_PARAMETERS | object::TPDO_PARAMETERS if address.sub == 1 => {
            let old = dictionary.number(address).unwrap_or(0);
            let moves_while_on = (old | number) & PDO_INVALID == 0 && (old ^ number) & 0x3FFF_FFFF != 0;
            if moves_while_on { Err(AbortCode::OUT_OF_RANGE) } else { Ok(()) }
        }
        object::RPDO_MAPPING | object::TPDO_MAPPING => admit_mapping(dictionary, address, number),
        _ => Ok(()),
    }
}

fn admit_mapping(dictionary: &Dictionary, address: Address, number: u32) -> Result<(), AbortCode> {
    // Where the COB-ID is read-only, an empty mapping is the only way to switch the PDO off.
    let cob_id = dictionary.find(Address::new(address.index - TO_MAPPING, 1)).ok();
    let switchable = cob_id.is_some_and(|slot| dictionary.object(slot).access != Access::ReadOnly);
    if switchable && dictionary.get(cob_id) & PDO_INVALID == 0 {
        return Err(AbortCode::WRONG_STATE);
    }
    match address.sub {
        0 => fields(dictionary, address.index, number).map(drop),
        _ if dictionary.number(Address::new(address.index, 0)) != Some(0) => {
            Err(AbortCode::UNSUPPORTED_ACCESS)
        }
        _ if number == 0 => Ok(()),
        _ => field(dictionary, address.index, number).map(drop),
    }
}
