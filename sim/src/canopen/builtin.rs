//! The dictionaries of the built-in devices.

use hotstick_drivers::canopen::Service;
use hotstick_drivers::canopen::eds::Access::{ReadOnly, ReadWrite, WriteOnly};
use hotstick_drivers::canopen::eds::{Access, DataType, Entry, Literal};
use hotstick_drivers::canopen::object::*;

const U8: DataType = DataType::Unsigned(1);
const U16: DataType = DataType::Unsigned(2);
const U32: DataType = DataType::Unsigned(4);
const I8: DataType = DataType::Signed(1);
const I16: DataType = DataType::Signed(2);
const I32: DataType = DataType::Signed(4);

pub(super) const CURRENT: Address = Address::new(0x6078, 0);
const DC_LINK_MILLIVOLTS: Address = Address::new(0x6079, 0);

const EVERY_SYNC: i64 = 1;
const ON_EVENT: i64 = 255;

/// A joint of the Schunk LWA 4P as it leaves the factory: modes 1, 2 and 7, an interpolation period of
/// 8 ms, no heartbeat, and a second TPDO that is sent at every SYNC.
pub(super) fn lwa_4p() -> Vec<Entry> {
    let mut device = Builder::new(402, "simulated LWA 4P joint");
    device.pdo(
        Service::Rpdo { number: 1, node: 0 },
        ON_EVENT,
        &[CONTROLWORD.mapped(16), INTERPOLATION_SETPOINT.mapped(32)],
    );
    device.pdo(Service::Rpdo { number: 2, node: 0 }, ON_EVENT, &[]);
    let feedback = [STATUSWORD.mapped(16), TORQUE.mapped(16), POSITION.mapped(32)];
    device.pdo(Service::Tpdo { number: 1, node: 0 }, EVERY_SYNC, &feedback);
    device.pdo(Service::Tpdo { number: 2, node: 0 }, EVERY_SYNC, &[POSITION.mapped(32), VELOCITY.mapped(32)]);
    device.pdo(Service::Tpdo { number: 3, node: 0 }, EVERY_SYNC, &[]);
    device.pdo(Service::Tpdo { number: 4, node: 0 }, ON_EVENT, &[]);
    for (address, data_type, access) in [
        (CONTROLWORD, U16, ReadWrite),
        (STATUSWORD, U16, ReadOnly),
        (MODE, I8, ReadWrite),
        (MODE_DISPLAY, I8, ReadOnly),
        (POSITION, I32, ReadOnly),
        (VELOCITY, I32, ReadOnly),
        (TORQUE, I16, ReadOnly),
        (TARGET_POSITION, I32, ReadWrite),
        (PROFILE_VELOCITY, U32, ReadWrite),
        (INTERPOLATION_SETPOINT, I32, ReadWrite),
        (SCHUNK_COMMUTATION, U8, ReadOnly),
    ] {
        device.add(address, data_type, access, 0).mappable = true;
    }
    for (address, data_type, access, default) in [
        (FOLLOWING_ERROR_WINDOW, U32, ReadWrite, 0),
        (MIN_POSITION, I32, ReadWrite, 0),
        (MAX_POSITION, I32, ReadWrite, 0),
        (INTERPOLATION_SUB_MODE, I16, ReadWrite, 0),
        (INTERPOLATION_PERIOD, U8, ReadWrite, 8),
        (INTERPOLATION_EXPONENT, I8, ReadWrite, -3),
        (BUFFER_ORGANISATION, U8, ReadWrite, 0),
        (BUFFER_RECORD_SIZE, U8, WriteOnly, 1),
        (BUFFER_ENABLE, U8, WriteOnly, 0),
        (SUPPORTED_MODES, U32, ReadOnly, 0x43),
        (SCHUNK_TEMPERATURE, DataType::Real(4), ReadOnly, 35f32.to_bits().into()),
        (SCHUNK_SETPOINT_TIMEOUT, U8, ReadWrite, 6),
    ] {
        device.add(address, data_type, access, default);
    }
    device.0
}

/// The same with mode 6, which the real one lacks.
pub(super) fn lwa_4p_with_homing() -> Vec<Entry> {
    let mut device = Builder(lwa_4p());
    device.0.retain(|entry| entry.address != SUPPORTED_MODES);
    device.add(SUPPORTED_MODES, U32, ReadOnly, 0x63);
    device.add(HOMING_METHOD, I8, ReadWrite, 0);
    device.0
}

/// A servo drive of no make, with the three cyclic synchronous modes, homing, and four empty PDOs each way.
pub(super) fn servo() -> Vec<Entry> {
    const MODES_6_8_9_AND_10: i64 = 0x3A0;
    let mut device = Builder::new(402, "simulated servo drive");
    for number in 1..=4 {
        device.pdo(Service::Rpdo { number, node: 0 }, ON_EVENT, &[]);
        device.pdo(Service::Tpdo { number, node: 0 }, ON_EVENT, &[]);
    }
    for (address, data_type, access, default) in [
        (CONTROLWORD, U16, ReadWrite, 0),
        (STATUSWORD, U16, ReadOnly, 0),
        (MODE, I8, ReadWrite, 0),
        (MODE_DISPLAY, I8, ReadOnly, 0),
        (POSITION, I32, ReadOnly, 0),
        (VELOCITY, I32, ReadOnly, 0),
        (TORQUE, I16, ReadOnly, 0),
        (CURRENT, I16, ReadOnly, 0),
        (DC_LINK_MILLIVOLTS, U32, ReadOnly, 48_000),
        (TARGET_POSITION, I32, ReadWrite, 0),
        (TARGET_VELOCITY, I32, ReadWrite, 0),
        (TARGET_TORQUE, I16, ReadWrite, 0),
        (VELOCITY_OFFSET, I32, ReadWrite, 0),
        (TORQUE_OFFSET, I16, ReadWrite, 0),
    ] {
        device.add(address, data_type, access, default).mappable = true;
    }
    for (address, data_type, access, default) in [
        (ABORT_CONNECTION_OPTION, I16, ReadWrite, 1),
        (QUICK_STOP_OPTION, I16, ReadWrite, 2),
        (FAULT_REACTION_OPTION, I16, ReadWrite, 2),
        (FOLLOWING_ERROR_WINDOW, U32, ReadWrite, 0),
        (MAX_TORQUE, U16, ReadWrite, 3000),
        (QUICK_STOP_DECELERATION, U32, ReadWrite, 0),
        (HOMING_METHOD, I8, ReadWrite, 0),
        (INTERPOLATION_PERIOD, U8, ReadWrite, 1),
        (INTERPOLATION_EXPONENT, I8, ReadWrite, -3),
        (SUPPORTED_MODES, U32, ReadOnly, MODES_6_8_9_AND_10),
    ] {
        device.add(address, data_type, access, default);
    }
    device.0
}

/// Eight inputs and eight outputs, with the defaults of CiA 401.
pub(super) fn digital_io() -> Vec<Entry> {
    const HAS_DIGITAL_INPUTS_AND_OUTPUTS: i64 = 3 << 16;
    let mut device = Builder::new(HAS_DIGITAL_INPUTS_AND_OUTPUTS | 401, "simulated digital I/O");
    device.pdo(Service::Rpdo { number: 1, node: 0 }, ON_EVENT, &[DIGITAL_OUTPUTS.mapped(8)]);
    device.pdo(Service::Tpdo { number: 1, node: 0 }, ON_EVENT, &[DIGITAL_INPUTS.mapped(8)]);
    device.add(DIGITAL_INPUTS, U8, ReadOnly, 0).mappable = true;
    device.add(DIGITAL_OUTPUTS, U8, ReadWrite, 0).mappable = true;
    device.add(OUTPUT_ERROR_MODE, U8, ReadWrite, 0xFF);
    device.add(OUTPUT_ERROR_VALUE, U8, ReadWrite, 0);
    device.0
}

struct Builder(Vec<Entry>);

impl Builder {
    fn new(device_type: i64, name: &str) -> Self {
        let mut device = Self(Vec::new());
        device.add(DEVICE_TYPE, U32, ReadOnly, device_type);
        device.add(ERROR_REGISTER, U8, ReadOnly, 0);
        device.add(DEVICE_NAME, DataType::Text, ReadOnly, 0).default = Some(Literal::Fixed(name.into()));
        device.add(GUARD_TIME, U16, ReadWrite, 0);
        device.add(LIFE_TIME_FACTOR, U8, ReadWrite, 0);
        device.add(CONSUMER_HEARTBEAT, U32, ReadWrite, 0);
        device.add(PRODUCER_HEARTBEAT, U16, ReadWrite, 0);
        device
    }

    fn add(&mut self, address: Address, data_type: DataType, access: Access, default: i64) -> &mut Entry {
        let default = Literal::Fixed(default.to_le_bytes()[..data_type.size().unwrap_or(0)].to_vec());
        self.0.push_mut(Entry { default: Some(default), ..Entry::new(address, data_type, access) })
    }

    fn pdo(&mut self, service: Service, transmission: i64, mapped: &[u32]) {
        let (parameters, mapping) = match service {
            Service::Rpdo { number, .. } => {
                (RPDO_PARAMETERS + u16::from(number) - 1, RPDO_MAPPING + u16::from(number) - 1)
            }
            Service::Tpdo { number, .. } => {
                (TPDO_PARAMETERS + u16::from(number) - 1, TPDO_MAPPING + u16::from(number) - 1)
            }
            _ => return,
        };
        self.add(Address::new(parameters, 0), U8, ReadOnly, 2);
        self.add(Address::new(parameters, 1), U32, ReadWrite, 0).default =
            Some(Literal::PlusNodeId { offset: service.id().into(), size: 4 });
        self.add(Address::new(parameters, 2), U8, ReadWrite, transmission);
        self.add(Address::new(mapping, 0), U8, ReadWrite, mapped.len() as i64);
        for (sub, &entry) in (1..=8).zip(mapped.iter().chain(&[0; 8])) {
            self.add(Address::new(mapping, sub), U32, ReadWrite, entry.into());
        }
    }
}
