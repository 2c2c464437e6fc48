//! What is written to a node between its reset and its start.
//!
//! Only what the profiles make mandatory is required; any other object may be missing.

mod braking;
mod pdo;
mod watchdog;

use super::mapping::Mapping;
use super::script::{Facts, Script, Step};
use super::{AxisConfig, Cause, DriveOptions, IoConfig, MasterConfig, Purpose};
use crate::canopen::cia402::{Control, DriveState, HOMING_MODE, Mode, control, status};
use crate::canopen::object::{self, Address};

pub(super) fn drive(
    bus: &MasterConfig,
    axis: &AxisConfig,
    options: &DriveOptions,
    further: &Mapping,
) -> Vec<Step> {
    let mut script = Script::new();
    identify(&mut script, 402);
    identify_drive(&mut script, options);
    // Every Schunk module that we know of has a brake.
    if options.holding_brake {
        script.note(|facts| facts.info.has_brake = true);
    } else {
        script.note(|facts| facts.info.has_brake = facts.is_schunk);
    }
    script.purpose = Purpose::Mode;
    if options.incremental {
        ask_if_homed(&mut script, options.homing_method);
    }
    match options.control.mode() {
        Some((mode, _)) => set_mode(&mut script, mode),
        None => choose_mode(&mut script, bus.mode),
    }
    set_up_sync(&mut script, bus);
    set_up_interpolation(&mut script, bus);
    script.purpose = Purpose::Parameters;
    for parameter in &axis.parameters {
        script.write(parameter.address, &parameter.value);
    }
    script.purpose = Purpose::Mode;
    if let Some(method) = options.homing_method {
        script.write(object::HOMING_METHOD, [method as u8]).only_if(|facts| facts.needs_homing);
    }
    // The drive adds these to every setpoint, so what another program left there is a jump.
    script.clear::<4>(object::POSITION_OFFSET);
    script.clear::<4>(object::VELOCITY_OFFSET);
    script.clear::<2>(object::TORQUE_OFFSET);
    if let Some(window) = super::drive::Window::new(bus, axis, options) {
        window.set_up(&mut script);
    }
    script.read(object::FOLLOWING_ERROR_WINDOW).optional().noting(|facts, _| {
        facts.info.following_window = facts.answer.filter(|window| !matches!(*window, 0 | u32::MAX));
    });
    script.purpose = Purpose::Braking;
    braking::set_up(&mut script, options, axis.counts_per_unit);
    script.purpose = Purpose::TorqueLimit;
    limit_torque(&mut script, options);
    script.purpose = Purpose::Mapping;
    pdo::map_drive(&mut script, axis.node, options.control);
    pdo::map_further(&mut script, axis.node, further);
    script.purpose = Purpose::Watchdog;
    watchdog::arm_drive(&mut script, bus);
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
    script.clear::<4>(object::SYNC_WINDOW);
    pdo::map_io_node(&mut script, io.node);
    script.purpose = Purpose::Watchdog;
    script.write(object::OUTPUT_ERROR_VALUE, [0]).optional();
    // Without this object every output goes low on an error, which is only right if none is to be kept.
    let error_mode = script.write(object::OUTPUT_ERROR_MODE, [!io.kept_outputs]);
    if io.kept_outputs == 0 {
        error_mode.optional();
    }
    watchdog::arm(&mut script, bus);
    script.steps
}

fn identify(script: &mut Script, wanted: u16) {
    script.read(object::DEVICE_TYPE).optional();
    script.check(move |facts| match facts.answer.unwrap_or(0) as u16 {
        found if found == wanted || found == 0 => Ok(()),
        found => Err(Cause::WrongProfile { wanted, found }),
    });
}

fn identify_drive(script: &mut Script, options: &DriveOptions) {
    script.read(object::STATUSWORD).noting(|facts, _| {
        facts.was_healthy = !DriveState::of(facts.answer.unwrap_or(0) as u16).is_fault();
    });
    // Only a drive that ignored every request before its reset can still be enabled here.
    script
        .write(object::CONTROLWORD, control::QUICK_STOP.to_le_bytes())
        .only_if(|facts| DriveState::of(facts.answer.unwrap_or(0) as u16) == DriveState::OperationEnabled);
    let identity = options.identity;
    for (address, wanted) in
        [(object::VENDOR_ID, identity.vendor_id), (object::PRODUCT_CODE, identity.product_code)]
    {
        let Some(wanted) = wanted else { continue };
        script.read(address);
        script.check(move |facts| match facts.answer.unwrap_or(0) {
            found if found == wanted => Ok(()),
            found => Err(Cause::WrongIdentity { address, wanted, found }),
        });
    }
    script.read(object::DEVICE_NAME).optional().noting(|facts, name| {
        let printable = name.unwrap_or_default().iter().filter(|&byte| (b' '..=b'~').contains(byte));
        printable
            .take(facts.info.name.remaining_capacity())
            .for_each(|&byte| facts.info.name.push(byte.into()));
    });
    // Another maker may keep anything at Schunk's addresses, so all three must be there before one is written.
    let accepted = |facts: &Facts| facts.answer.is_some();
    script
        .read(object::SCHUNK_COMMUTATION)
        .optional()
        .noting(|facts, _| facts.pending = facts.answer.is_some_and(|flags| flags & 1 == 0));
    script.read(object::SCHUNK_TEMPERATURE).optional().only_if(accepted);
    script.read(object::SCHUNK_SETPOINT_TIMEOUT).optional().only_if(accepted).noting(|facts, value| {
        facts.is_schunk = value.is_some();
        facts.was_commutated = facts.is_schunk && !facts.pending;
    });
}

/// A drive says whether it has been homed only in the homing mode, by statusword bit 12.
fn ask_if_homed(script: &mut Script, method: Option<i8>) {
    script.write(object::MODE, [HOMING_MODE]).optional().noting(|facts, _| facts.needs_homing = true);
    script.check(|facts| facts.answer.map(drop).ok_or(Cause::NoHomingMode));
    script.read(object::MODE_DISPLAY);
    script.read(object::STATUSWORD).only_if(|facts| facts.answer == Some(HOMING_MODE.into())).noting(
        |facts, _| {
            let bits = facts.answer.unwrap_or(0) as u16 & (status::HOMING_ATTAINED | status::HOMING_ERROR);
            facts.needs_homing = bits != status::HOMING_ATTAINED;
        },
    );
    script.check(
        move |facts| if facts.needs_homing && method.is_none() { Err(Cause::NotHomed) } else { Ok(()) },
    );
}

/// Takes the best mode that the drive lists. One that lists nothing is offered both in turn.
fn choose_mode(script: &mut Script, insisted: Option<Mode>) {
    script.read(object::SUPPORTED_MODES).optional().noting(|facts, _| facts.listed_modes = facts.answer);
    let allowed = |mode: &Mode| insisted.is_none_or(|only| only == *mode);
    for mode in [Mode::CyclicSynchronousPosition, Mode::InterpolatedPosition].into_iter().filter(allowed) {
        let offered = move |listed: u32| listed == 0 || listed & mode.bit() != 0;
        script
            .write(object::MODE, [mode as u8])
            .optional()
            .only_if(move |facts| facts.info.mode.is_none() && offered(facts.listed_modes.unwrap_or(0)))
            .noting(|facts, _| {
                facts.info.mode = facts.answer.and_then(|number| Mode::from_number(number as u8))
            });
    }
    script.check(move |facts| match (facts.info.mode, facts.listed_modes) {
        (Some(_), _) => Ok(()),
        (None, Some(listed @ 1..)) => Err(Cause::NoMode { listed }),
        (None, list) => Err(Cause::ModesRefused { has_list: list.is_some(), insisted }),
    });
}

/// A drive that lists no modes is simply offered this one.
fn set_mode(script: &mut Script, mode: u8) {
    script.read(object::SUPPORTED_MODES).optional().noting(|facts, _| facts.listed_modes = facts.answer);
    let listed = |facts: &Facts| facts.listed_modes.unwrap_or(0);
    let is_offered = move |facts: &Facts| listed(facts) == 0 || listed(facts) & 1 << (mode - 1) != 0;
    script.write(object::MODE, [mode]).optional().only_if(is_offered);
    script.check(move |facts| match is_offered(facts) && facts.answer.is_some() {
        true => Ok(()),
        false => Err(Cause::ModeMissing { mode, listed: listed(facts) }),
    });
}

/// Where the drive's own loops make the torque, only the drive can limit it.
fn limit_torque(script: &mut Script, options: &DriveOptions) {
    let Some(limit) = options.max_torque.map(|torque| options.thousandths(torque).round() as u16) else {
        return;
    };
    let is_needed = options.control != Control::Torque;
    script.read(object::MAX_TORQUE).optional();
    script.write(object::MAX_TORQUE, limit.to_le_bytes()).only_if(move |facts| match facts.answer {
        Some(present) => present != u32::from(limit),
        None => is_needed,
    });
}

/// A stored period makes a drive time out between our SYNCs, and a stored window makes it drop setpoints
/// that come late in the cycle, as ours do. A period of zero watches nothing, and stays.
fn set_up_sync(script: &mut Script, bus: &MasterConfig) {
    script.read(object::SYNC_PERIOD).optional();
    script
        .write(object::SYNC_PERIOD, (bus.sync_period.as_micros() as u32).to_le_bytes())
        .only_if(|facts| facts.answer.is_some_and(|period| period != 0));
    script.clear::<4>(object::SYNC_WINDOW);
}

fn set_up_interpolation(script: &mut Script, bus: &MasterConfig) {
    let (value, exponent) = bus.interpolation_period().unwrap_or_default();
    // A drive without the period follows SYNC by itself; one that has it must take the true one.
    script.read(object::INTERPOLATION_PERIOD).optional();
    script.write(object::INTERPOLATION_PERIOD, [value]).only_if(|facts| facts.answer.is_some());
    script.read(object::INTERPOLATION_EXPONENT).optional();
    // Kollmorgen's AKD takes a new period only when its exponent is written too ("AKD CANopen", 7.9.2.3).
    // On Elmo's it is read-only ("CANopen DSP 402 Implementation Guide" 1.2, object 0x60C2).
    let is_right = move |facts: &Facts| facts.answer.map(|present| present as i8 == exponent);
    script
        .write(object::INTERPOLATION_EXPONENT, [exponent as u8])
        .optional()
        .only_if(move |facts| is_right(facts) == Some(true));
    script
        .write(object::INTERPOLATION_EXPONENT, [exponent as u8])
        .only_if(move |facts| is_right(facts) == Some(false));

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
