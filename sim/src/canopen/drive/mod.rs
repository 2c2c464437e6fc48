//! The CiA 402 side of a simulated drive: its state machine, its modes and its own supervision.

mod encoder;
mod motion;
mod settings;

use std::time::Duration;

use encoder::Encoder;
use hotstick_drivers::canopen::cia402::{DriveState, INTERNAL_LIMIT, control};
use hotstick_drivers::canopen::object::{self, Address};
use hotstick_drivers::canopen::sdo::AbortCode;
use settings::Settings;

use super::axis::{Axis, AxisTruth, Mechanics, Ramp};
use super::dictionary::{Dictionary, Slot};
use super::{Habits, builtin};

const PROFILE_POSITION: i8 = 1;
const HOMING: i8 = 6;
const INTERPOLATED_POSITION: i8 = 7;
const CYCLIC_POSITION: i8 = 8;
const CYCLIC_VELOCITY: i8 = 9;
const CYCLIC_TORQUE: i8 = 10;

/// The objects that are touched in every cycle.
struct Slots {
    controlword: Option<Slot>,
    statusword: Option<Slot>,
    mode: Option<Slot>,
    mode_display: Option<Slot>,
    position: Option<Slot>,
    velocity: Option<Slot>,
    torque: Option<Slot>,
    target: Option<Slot>,
    offset: Option<Slot>,
    setpoint: Option<Slot>,
    /// Each with its offset.
    target_velocity: [Option<Slot>; 2],
    target_torque: [Option<Slot>; 2],
    current: Option<Slot>,
    commutation: Option<Slot>,
}

pub(super) struct Drive {
    pub(super) axis: Axis,
    /// The code of an emergency message that is yet to be sent; 0 for "cleared".
    pub(super) emergency: Option<u16>,
    pub(super) habits: Habits,
    /// Until then it limits its current, and says so.
    pub(super) current_limited_until: Duration,
    encoder: Encoder,
    slots: Slots,
    settings: Settings,
    state: DriveState,
    controlword: u16,
    mode: i8,
    shown_mode: i8,
    is_homing: bool,
    demand: Ramp,
    /// In mode 9 the velocity, and in mode 10 the effort, that the last SYNC latched.
    latched: f64,
    /// Until it is first enabled, a body rests on a support.
    is_supported: bool,
    limited: bool,
    /// The time that the position loop has reached.
    clock: Duration,
    last_sync: Duration,
    /// When process data last arrived.
    fed_at: Duration,
    enabled_at: Duration,
    in_window_at: Duration,
    commutated: bool,
    braking_since: Option<Duration>,
}

impl Drive {
    pub(super) fn new(dictionary: &Dictionary, mechanics: Mechanics, habits: Habits, position: f64) -> Self {
        let slot = |address| dictionary.find(address).ok();
        let mut drive = Self {
            axis: Axis::new(mechanics, position),
            emergency: None,
            habits,
            current_limited_until: Duration::ZERO,
            encoder: Encoder::new(mechanics.counts_per_unit, habits.dither),
            slots: Slots {
                controlword: slot(object::CONTROLWORD),
                statusword: slot(object::STATUSWORD),
                mode: slot(object::MODE),
                mode_display: slot(object::MODE_DISPLAY),
                position: slot(object::POSITION),
                velocity: slot(object::VELOCITY),
                torque: slot(object::TORQUE),
                target: slot(object::TARGET_POSITION),
                offset: slot(object::POSITION_OFFSET),
                setpoint: slot(object::INTERPOLATION_SETPOINT),
                target_velocity: [object::TARGET_VELOCITY, object::VELOCITY_OFFSET].map(slot),
                target_torque: [object::TARGET_TORQUE, object::TORQUE_OFFSET].map(slot),
                current: slot(builtin::CURRENT),
                commutation: slot(object::SCHUNK_TEMPERATURE).and(slot(object::SCHUNK_COMMUTATION)),
            },
            settings: Settings::default(),
            state: DriveState::SwitchOnDisabled,
            controlword: 0,
            mode: 0,
            shown_mode: 0,
            is_homing: false,
            demand: Ramp::resting_at(position),
            latched: 0.0,
            is_supported: true,
            limited: false,
            clock: Duration::ZERO,
            last_sync: Duration::ZERO,
            fed_at: Duration::ZERO,
            enabled_at: Duration::ZERO,
            in_window_at: Duration::ZERO,
            commutated: false,
            braking_since: None,
        };
        drive.reset(Duration::ZERO);
        drive
    }

    pub(super) fn truth(&self, now: Duration) -> AxisTruth {
        AxisTruth {
            position: self.axis.position + self.axis.velocity * now.saturating_sub(self.clock).as_secs_f64(),
            velocity: self.axis.velocity,
            braking_since: self.braking_since,
            enabled: self.state == DriveState::OperationEnabled,
            has_torque: self.state.has_torque(),
            mode: self.mode,
            torque: self.axis.torque(),
        }
    }

    /// Loses power for a moment: the torque goes, and all that was set is forgotten.
    pub(super) fn reset(&mut self, now: Duration) {
        self.enter(now, DriveState::SwitchOnDisabled);
        (self.controlword, self.commutated, self.emergency) = (0, self.slots.commutation.is_none(), None);
        (self.settings.period, self.encoder.is_homed) = (None, false);
        if self.habits.incremental_encoder {
            self.encoder.zero = self.axis.position;
        }
    }

    /// Refuses a mode that the drive does not list.
    pub(super) fn admit(dictionary: &Dictionary, address: Address, number: u32) -> Result<(), AbortCode> {
        let listed = || dictionary.number(object::SUPPORTED_MODES).unwrap_or(u32::MAX);
        let unlisted =
            address == object::MODE && (1..=32).contains(&number) && listed() & 1 << (number - 1) == 0;
        if unlisted { Err(AbortCode::OUT_OF_RANGE) } else { Ok(()) }
    }

    /// `written` is the object that has just changed, if only one has.
    pub(super) fn load_settings(&mut self, dictionary: &Dictionary, written: Option<Address>) {
        let keeps_period =
            self.habits.period_needs_exponent && written != Some(object::INTERPOLATION_EXPONENT);
        let kept = self.settings.period.filter(|_| keeps_period);
        self.settings = Settings::load(dictionary, &self.axis.mechanics, self.habits.ramp_scale);
        self.axis.max_effort = self.settings.max_effort;
        self.settings.period = kept.or(self.settings.period);
    }

    pub(super) fn fault(&mut self, now: Duration, code: u16) {
        self.emergency = Some(code);
        if !self.state.is_fault() {
            self.enter(now, DriveState::FaultReactionActive);
        }
    }

    /// Reacts to the loss of the master as object 0x6007 says. A drive without it faults.
    pub(super) fn lose_connection(&mut self, now: Duration, dictionary: &Dictionary) {
        if self.state != DriveState::OperationEnabled {
            return;
        }
        match dictionary.number(object::ABORT_CONNECTION_OPTION) {
            Some(0) => {}
            Some(2) => self.enter(now, DriveState::SwitchOnDisabled),
            Some(3) => self.enter(now, DriveState::QuickStopActive),
            _ => self.enter(now, DriveState::FaultReactionActive),
        }
    }

    /// Acts on whatever a PDO or an SDO has just written.
    pub(super) fn obey(&mut self, now: Duration, dictionary: &mut Dictionary) {
        let word = dictionary.get(self.slots.controlword) as u16;
        let rising = word & !std::mem::replace(&mut self.controlword, word);
        self.fed_at = now;
        let next = next_state(self.state, word, rising, self.settings.holds_after_quick_stop);
        if self.state == DriveState::Fault && next != DriveState::Fault {
            self.emergency = Some(0);
            if self.habits.forgets_mode {
                dictionary.set(self.slots.mode, 0);
            }
        }
        self.mode = dictionary.get(self.slots.mode) as i8;
        self.enter(now, next);
        if self.state == DriveState::OperationEnabled && rising & control::FOLLOW != 0 {
            self.start_move(dictionary);
        }
    }

    /// Writes the objects that show the drive's state.
    pub(super) fn publish(&mut self, now: Duration, dictionary: &mut Dictionary) {
        let truth = self.truth(now);
        if truth.enabled || !self.habits.shows_mode_only_enabled {
            self.shown_mode = self.mode;
        }
        let speed = truth.velocity * self.axis.mechanics.counts_per_unit * self.habits.velocity_scale;
        let torque = (1000.0 * self.axis.effort * self.axis.mechanics.counts_per_unit.signum()) as i32 as u32;
        dictionary.set(self.slots.position, self.encoder.read(truth.position) as u32);
        dictionary.set(self.slots.velocity, speed.round() as i32 as u32);
        dictionary.set(self.slots.torque, torque);
        dictionary.set(self.slots.current, torque);
        dictionary.set(self.slots.statusword, self.statusword(now).into());
        dictionary.set(self.slots.mode_display, self.shown_mode as u32);
        dictionary.set(self.slots.commutation, self.commutated.into());
    }

    fn statusword(&self, now: Duration) -> u16 {
        const VOLTAGE_AND_REMOTE: u16 = 0x0210;
        const TARGET_REACHED: u16 = 1 << 10;
        /// The drive follows its setpoints or, in the homing mode, knows its zero.
        const MODE_SPECIFIC: u16 = 1 << 12;
        let state = match self.state {
            DriveState::NotReady => 0x00,
            DriveState::SwitchOnDisabled => 0x40,
            DriveState::ReadyToSwitchOn => 0x21,
            DriveState::SwitchedOn => 0x23,
            DriveState::OperationEnabled => 0x27,
            DriveState::QuickStopActive => 0x07,
            DriveState::FaultReactionActive => 0x0F,
            DriveState::Fault => 0x08,
        };
        let enabled = self.state == DriveState::OperationEnabled;
        let is_free = self.habits.hides_brake_delay || now >= self.enabled_at + self.habits.brake_delay;
        let follows = enabled
            && is_free
            && ((CYCLIC_POSITION..=CYCLIC_TORQUE).contains(&self.mode)
                || self.controlword & control::FOLLOW != 0);
        let flags = [
            (self.axis.velocity == 0.0 && (!enabled || self.demand.has_arrived()), TARGET_REACHED),
            (self.limited || self.axis.is_saturated || now < self.current_limited_until, INTERNAL_LIMIT),
            (if self.mode == HOMING { self.encoder.is_homed } else { follows }, MODE_SPECIFIC),
        ];
        flags
            .into_iter()
            .fold(state | VOLTAGE_AND_REMOTE, |word, (set, bit)| if set { word | bit } else { word })
    }

    fn is_interpolating(&self) -> bool {
        self.state == DriveState::OperationEnabled
            && self.mode == INTERPOLATED_POSITION
            && self.controlword & control::FOLLOW != 0
    }

    fn enter(&mut self, now: Duration, state: DriveState) {
        match (self.state == DriveState::OperationEnabled, state == DriveState::OperationEnabled) {
            (true, false) => (self.braking_since, self.is_homing) = (Some(now), false),
            (false, true) => {
                (self.demand, self.latched, self.is_supported) =
                    (Ramp::resting_at(self.axis.position), 0.0, false);
                (self.braking_since, self.limited, self.enabled_at, self.in_window_at) =
                    (None, false, now, now);
            }
            _ => {}
        }
        self.state = state;
    }
}

/// The transitions of CiA 402 part 2, figure 7. No state can be skipped on the way up.
fn next_state(state: DriveState, word: u16, rising: u16, holds_after_quick_stop: bool) -> DriveState {
    use DriveState::*;
    let [switch_on, voltage, no_quick_stop, operation] = [0, 1, 2, 3].map(|bit| word & 1 << bit != 0);
    match state {
        Fault if rising & control::FAULT_RESET != 0 => SwitchOnDisabled,
        NotReady | Fault | FaultReactionActive => state,
        _ if !voltage => SwitchOnDisabled,
        QuickStopActive if holds_after_quick_stop && switch_on && no_quick_stop && operation => {
            OperationEnabled
        }
        QuickStopActive => state,
        OperationEnabled if !no_quick_stop => QuickStopActive,
        _ if !no_quick_stop => SwitchOnDisabled,
        _ if !switch_on => ReadyToSwitchOn,
        SwitchOnDisabled => state,
        SwitchedOn | OperationEnabled if operation => OperationEnabled,
        _ => SwitchedOn,
    }
}
