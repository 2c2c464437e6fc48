//! What is written to a node between its reset and its start.
//!
//! Only what the profiles make mandatory is required; any other object may be missing.

use core::time::Duration;

use super::config::KEEP_ALIVES_PER_WATCHDOG;
use super::script::{Facts, Script, Step, Watchdogs};
use super::{AxisConfig, Cause, IoConfig, MasterConfig, Purpose};
use crate::canopen::Service;
use crate::canopen::cia402::{DriveState, Mode};
use crate::canopen::object::{self, Address, PDO_INVALID};

const EVERY_SYNC: u8 = 1;

pub(super) fn drive(bus: &MasterConfig, axis: &AxisConfig) -> Vec<Step> {
    let mut script = Script::new();
    identify(&mut script, 402);
    identify_drive(&mut script);
    script.purpose = Purpose::Mode;
    choose_mode(&mut script, bus.mode);
    set_up_interpolation(&mut script, bus);
    script.purpose = Purpose::Parameters;
    for parameter in &axis.parameters {
        script.write(parameter.address, &parameter.value);
    }
    script.purpose = Purpose::Mapping;
    map_drive(&mut script, axis.node);
    script.purpose = Purpose::Watchdog;
    arm_drive_watchdogs(&mut script, bus);
    arm_watchdogs(&mut script, bus);
    script.steps
}

pub(super) fn io_node(bus: &MasterConfig, io: &IoConfig) -> Vec<Step> {
    let mut script = Script::new();
    identify(&mut script, 401);
    // A claw that grips must go on gripping, so the outputs start as they are.
    script.read(object::DIGITAL_OUTPUTS).noting(|facts, _| {
        facts.outputs = facts.answer.unwrap_or(0) as u8;
        facts.was_healthy = true;
    });
    script.purpose = Purpose::Mapping;
    for (pdo, mapped) in
        [(Pdo::receive(io.node), object::DIGITAL_OUTPUTS), (Pdo::transmit(io.node), object::DIGITAL_INPUTS)]
    {
        pdo.remap(&mut script, |script| {
            script.write(pdo.entry(1), mapped.mapped(8).to_le_bytes());
            script.write(pdo.entry(0), [1]);
        });
    }
    silence_other_tpdos(&mut script);
    script.purpose = Purpose::Watchdog;
    script.write(object::OUTPUT_ERROR_VALUE, [0]).optional();
    // Without this object every output goes low on an error, which is only right if none is to be kept.
    let error_mode = script.write(object::OUTPUT_ERROR_MODE, [!io.kept_outputs]);
    if io.kept_outputs == 0 {
        error_mode.optional();
    }
    arm_watchdogs(&mut script, bus);
    script.steps
}

fn identify(script: &mut Script, wanted: u16) {
    script.read(object::DEVICE_TYPE).optional();
    script.check(move |facts| match facts.answer.unwrap_or(0) as u16 {
        found if found == wanted || found == 0 => Ok(()),
        found => Err(Cause::WrongProfile { wanted, found }),
    });
}

fn identify_drive(script: &mut Script) {
    script.read(object::STATUSWORD).noting(|facts, _| {
        facts.was_healthy = !DriveState::of(facts.answer.unwrap_or(0) as u16).is_fault();
    });
    script.read(object::DEVICE_NAME).optional().noting(|facts, name| {
        let printable = name.unwrap_or_default().iter().filter(|byte| (b' '..=b'~').contains(byte));
        printable
            .take(facts.info.name.remaining_capacity())
            .for_each(|&byte| facts.info.name.push(byte.into()));
    });
    // Another maker may keep anything at Schunk's addresses, so all three must be there before one is written.
    let accepted = |facts: &Facts| facts.answer.is_some();
    script.read(object::SCHUNK_COMMUTATION).optional();
    script.read(object::SCHUNK_TEMPERATURE).optional().only_if(accepted);
    script
        .read(object::SCHUNK_SETPOINT_TIMEOUT)
        .optional()
        .only_if(accepted)
        .noting(|facts, value| facts.is_schunk = value.is_some());
}

/// Takes the best mode that the drive lists. One that lists nothing is offered both in turn.
fn choose_mode(script: &mut Script, insisted: Option<Mode>) {
    script
        .read(object::SUPPORTED_MODES)
        .optional()
        .noting(|facts, _| facts.listed_modes = facts.answer.unwrap_or(0));
    let allowed = |mode: &Mode| insisted.is_none_or(|only| only == *mode);
    for mode in [Mode::CyclicSynchronousPosition, Mode::InterpolatedPosition].into_iter().filter(allowed) {
        let offered = move |listed: u32| listed == 0 || listed & mode.bit() != 0;
        script
            .write(object::MODE, [mode as u8])
            .optional()
            .only_if(move |facts| facts.info.mode.is_none() && offered(facts.listed_modes))
            .noting(|facts, _| {
                facts.info.mode = facts.answer.and_then(|number| Mode::from_number(number as u8))
            });
    }
    script.check(|facts| facts.info.mode.map(drop).ok_or(Cause::NoMode { listed: facts.listed_modes }));
}

fn set_up_interpolation(script: &mut Script, bus: &MasterConfig) {
    let (value, exponent) = bus.interpolation_period().unwrap_or_default();
    // A drive without the period follows SYNC by itself; one that has it must take the true one.
    script.read(object::INTERPOLATION_PERIOD).optional();
    script.write(object::INTERPOLATION_PERIOD, [value]).only_if(|facts| facts.answer.is_some());
    script.read(object::INTERPOLATION_EXPONENT).optional();
    script
        .write(object::INTERPOLATION_EXPONENT, [exponent as u8])
        .only_if(move |facts| facts.answer.is_some_and(|present| present as i8 != exponent));

    let linear_from_a_cleared_buffer: [(Address, &[u8]); 5] = [
        (object::BUFFER_ENABLE, &[0]),
        (object::BUFFER_ENABLE, &[1]),
        (object::INTERPOLATION_SUB_MODE, &[0, 0]),
        (object::BUFFER_ORGANISATION, &[0]),
        (object::BUFFER_RECORD_SIZE, &[4]),
    ];
    for (address, value) in linear_from_a_cleared_buffer {
        script
            .write(address, value)
            .optional()
            .only_if(|facts| facts.info.mode == Some(Mode::InterpolatedPosition));
    }
}

fn map_drive(script: &mut Script, node: u8) {
    let pdo = Pdo::receive(node);
    pdo.remap(script, |script| {
        script.write(pdo.entry(1), object::CONTROLWORD.mapped(16).to_le_bytes());
        script.write_with::<4>(pdo.entry(2), |facts| {
            facts.info.mode.map_or(0, |mode| mode.setpoint().mapped(32))
        });
        script.write(pdo.entry(0), [2]);
    });
    let pdo = Pdo::transmit(node);
    pdo.remap(script, |script| {
        script.write(pdo.entry(1), object::STATUSWORD.mapped(16).to_le_bytes());
        script.write(pdo.entry(2), object::POSITION.mapped(32).to_le_bytes());
        script.write(pdo.entry(3), object::TORQUE.mapped(16).to_le_bytes()).optional();
        script.write(pdo.entry(0), [3]).optional().only_if(|facts| facts.answer.is_some());
        script.write(pdo.entry(0), [2]).only_if(|facts| facts.answer.is_none());
    });
    silence_other_tpdos(script);
}

/// The first PDO of one direction.
#[derive(Clone, Copy)]
struct Pdo {
    parameters: u16,
    mapping: u16,
    id: u32,
}

impl Pdo {
    fn receive(node: u8) -> Self {
        let id = Service::Rpdo { number: 1, node }.id().into();
        Self { parameters: object::RPDO_PARAMETERS, mapping: object::RPDO_MAPPING, id }
    }

    fn transmit(node: u8) -> Self {
        let id = Service::Tpdo { number: 1, node }.id().into();
        Self { parameters: object::TPDO_PARAMETERS, mapping: object::TPDO_MAPPING, id }
    }

    fn entry(self, sub: u8) -> Address {
        Address::new(self.mapping, sub)
    }

    /// The procedure of CiA 301, 7.5.2.36, around the steps that `map` adds. Some nodes fix the COB-ID.
    fn remap(self, script: &mut Script, map: impl FnOnce(&mut Script)) {
        const NO_REMOTE_REQUEST: u32 = 1 << 30;
        let cob_id = Address::new(self.parameters, 1);
        script.read(cob_id).noting(|facts, _| facts.cob_id = facts.answer.unwrap_or(0));
        script
            .write_with::<4>(cob_id, |facts| facts.cob_id | PDO_INVALID)
            .optional()
            .noting(|facts, written| facts.cob_id_is_fixed = written.is_none());
        script.check(move |facts| match facts.cob_id & !NO_REMOTE_REQUEST {
            cob_id if facts.cob_id_is_fixed && cob_id != self.id => Err(Cause::FixedPdo { cob_id }),
            _ => Ok(()),
        });
        script.write(Address::new(self.parameters, 2), [EVERY_SYNC]);
        if self.parameters == object::TPDO_PARAMETERS {
            let inhibit_time = Address::new(self.parameters, 3);
            script.write(inhibit_time, [0, 0]).optional();
        }
        script.write(self.entry(0), [0]);
        map(script);
        script
            .write_with::<4>(cob_id, move |facts| facts.cob_id & NO_REMOTE_REQUEST | self.id)
            .only_if(|facts| !facts.cob_id_is_fixed);
    }
}

/// Factory settings often send more PDOs at every SYNC, for which a fast cycle has no room.
fn silence_other_tpdos(script: &mut Script) {
    for number in 1..4 {
        let cob_id = Address::new(object::TPDO_PARAMETERS + number, 1);
        let is_on = |facts: &Facts| facts.cob_id & PDO_INVALID == 0;
        script.read(cob_id).optional().noting(|facts, _| facts.cob_id = facts.answer.unwrap_or(PDO_INVALID));
        script.write_with::<4>(cob_id, |facts| facts.cob_id | PDO_INVALID).optional().only_if(is_on);
        script
            .write(Address::new(object::TPDO_MAPPING + number, 0), [0])
            .optional()
            .only_if(move |facts| is_on(facts) && facts.answer.is_none());
    }
}

fn arm_drive_watchdogs(script: &mut Script, bus: &MasterConfig) {
    const QUICK_STOP: [u8; 2] = [3, 0];
    const FAULT: [u8; 2] = [1, 0];
    script.write(object::ABORT_CONNECTION_OPTION, QUICK_STOP).optional();
    script.write(object::ABORT_CONNECTION_OPTION, FAULT).optional().only_if(|facts| facts.answer.is_none());
    let cycles = u8::try_from(bus.watchdog.as_nanos() / bus.sync_period.as_nanos()).unwrap_or(u8::MAX);
    script
        .write(object::SCHUNK_SETPOINT_TIMEOUT, [cycles])
        .optional()
        .only_if(|facts| facts.is_schunk)
        .noting(|facts, written| facts.info.watchdogs.setpoints = written.is_some());
}

/// Prefers the heartbeat consumer. Guarding rules out heartbeats (CiA 301, 7.2.8.3.2), so it comes second.
fn arm_watchdogs(script: &mut Script, bus: &MasterConfig) {
    let millis = |time: Duration| time.as_millis() as u16;
    let consumer = u32::from(bus.master_node) << 16 | u32::from(millis(bus.watchdog));
    script
        .write(object::CONSUMER_HEARTBEAT, consumer.to_le_bytes())
        .optional()
        .noting(|facts, written| facts.info.watchdogs.heartbeat = written.is_some());
    script
        .write(object::GUARD_TIME, millis(bus.keep_alive()).to_le_bytes())
        .optional()
        .only_if(|facts| !facts.info.watchdogs.heartbeat);
    script
        .write(object::LIFE_TIME_FACTOR, [KEEP_ALIVES_PER_WATCHDOG])
        .optional()
        .only_if(|facts| !facts.info.watchdogs.heartbeat && facts.answer.is_some())
        .noting(|facts, written| facts.info.watchdogs.guarding = written.is_some());
    let heartbeat = u32::from(millis(2 * bus.keep_alive()));
    script
        .write_with::<2>(object::PRODUCER_HEARTBEAT, move |facts| {
            if facts.info.watchdogs.guarding { 0 } else { heartbeat }
        })
        .optional();
    if !bus.accept_no_watchdog {
        script.check(|facts| {
            if facts.info.watchdogs == Watchdogs::default() { Err(Cause::NoWatchdog) } else { Ok(()) }
        });
    }
}
