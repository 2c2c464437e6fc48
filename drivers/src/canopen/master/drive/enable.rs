//! From standby to Operation enabled, where the axis stands. Its position is watched all the way.

use core::time::Duration;

use super::Drive;
use crate::canopen::Cause;
use crate::canopen::cia402::{DriveState, HOMING_MODE, Mode, control, status};
use crate::canopen::object::{self, Address};

const POLL: Duration = Duration::from_millis(50);
/// Older drives never set statusword bit 12, so it is awaited only this long.
const FOLLOWING_BIT_WAIT: Duration = Duration::from_secs(1);
/// Following errors that a Schunk drive may move by while it searches, unless the user says otherwise.
const COMMUTATION_ALLOWANCE: f64 = 5.0;
/// Polls for which an enabled drive may go on showing the mode that it showed before.
const STALE_MODE_POLLS: u8 = 4;

/// How far enabling has got.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Progress {
    #[default]
    ClearingFault,
    WritingMode,
    ConfirmingMode,
    /// Some drives show a mode in 0x6061 only once they are enabled. Then 0x6060 has to do until they are.
    ReadingModeBack,
    Switching,
    /// Some drives change mode as they are enabled.
    ConfirmingModeAgain,
    Commutating,
    OpeningBrake,
    /// One axis homes at a time, while the others hold.
    AwaitingHoming,
    Homing,
    /// Its setpoint must have its new zero before it leaves the homing mode.
    SettlingAtHome,
    Ready,
}

#[derive(Default)]
pub(super) struct Enabling {
    /// Whether the drive has reached Operation enabled, which it may not leave again.
    pub(super) was_enabled: bool,
    progress: Progress,
    /// When `progress` last changed.
    since: Duration,
    /// Where the axis is to stay.
    anchor: i64,
    /// A fault reset makes some drives forget their mode.
    had_fault: bool,
    mode_was_written: bool,
    shown_mode: i8,
    stale_mode_polls: u8,
}

impl Enabling {
    pub(super) fn moves_by_itself(&self) -> bool {
        matches!(self.progress, Progress::Homing | Progress::SettlingAtHome)
    }
}

impl Drive {
    pub(in super::super) fn begin_enabling(&mut self) {
        self.enabling = Enabling {
            anchor: self.position,
            had_fault: self.feedback.state.is_fault(),
            ..Enabling::default()
        };
    }

    pub(in super::super) fn is_ready(&self) -> bool {
        self.enabling.progress == Progress::Ready
    }

    /// Whether its position means anything yet.
    pub(in super::super) fn knows_its_zero(&self) -> bool {
        !self.link.facts.needs_homing
    }

    pub(in super::super) fn awaits_homing(&self) -> bool {
        self.enabling.progress == Progress::AwaitingHoming
    }

    pub(in super::super) fn begin_homing(&mut self, now: Duration) {
        self.advance_to(now, Progress::Homing);
    }

    /// What this drive adds to the time that enabling may take.
    pub(in super::super) fn extra_enabling_time(&self) -> Duration {
        let homing = self.options.homing_method.map_or(Duration::ZERO, |_| self.options.homing_timeout);
        self.options.brake_delay + self.standstill.extra_time() + homing
    }

    /// What keeps the drive from being ready.
    pub(in super::super) fn obstacle(&self) -> Cause {
        use Progress::*;
        match (self.enabling.progress, self.feedback.state) {
            (WritingMode | ConfirmingMode | ReadingModeBack | ConfirmingModeAgain, _) => self.wrong_mode(),
            (Switching, DriveState::QuickStopActive) => Cause::StillHolding,
            (Switching, _) if !self.standstill.is_at_rest() => Cause::NotAtRest,
            (Commutating | OpeningBrake, _) => Cause::NotCommutated,
            (Homing | SettlingAtHome, _) => Cause::HomingFailed,
            (_, state) => Cause::NotEnabled { state, emergency: self.link.last_emergency },
        }
    }

    fn advance_to(&mut self, now: Duration, progress: Progress) {
        (self.enabling.progress, self.enabling.since, self.next_poll) = (progress, now, now);
    }

    /// Judges a PDO, and takes the steps that the statusword decides.
    pub(super) fn watch_enabling(&mut self, now: Duration) -> Result<(), Cause> {
        self.check_stays_put()?;
        let (state, elapsed) = (self.feedback.state, now.saturating_sub(self.enabling.since));
        let next = match self.enabling.progress {
            Progress::ClearingFault if state.is_fault() => return Ok(()),
            Progress::ClearingFault if self.enabling.had_fault || self.link.facts.needs_homing => {
                Progress::WritingMode
            }
            Progress::ClearingFault => Progress::ConfirmingMode,
            Progress::Switching if self.released && state == DriveState::OperationEnabled => {
                self.enabling.was_enabled = true;
                Progress::ConfirmingModeAgain
            }
            Progress::OpeningBrake if !self.can_move(elapsed) => return Ok(()),
            Progress::OpeningBrake if self.link.facts.needs_homing => Progress::AwaitingHoming,
            Progress::OpeningBrake => Progress::Ready,
            Progress::Homing
                if self.statusword & status::HOMING_ERROR != 0 || elapsed > self.options.homing_timeout =>
            {
                return Err(Cause::HomingFailed);
            }
            Progress::Homing if self.statusword & status::HOMED == status::HOMED => {
                self.standstill.restart(now);
                Progress::SettlingAtHome
            }
            Progress::SettlingAtHome if self.standstill.is_at_rest() => {
                (self.link.facts.needs_homing, self.enabling.anchor) = (false, self.position);
                Progress::WritingMode
            }
            _ => return Ok(()),
        };
        self.advance_to(now, next);
        Ok(())
    }

    fn check_stays_put(&self) -> Result<(), Cause> {
        let scale = self.counts_per_unit.abs();
        let distance = self.position.abs_diff(self.enabling.anchor) as f64 / scale;
        let tolerance = self.following.limit() / scale;
        let facts = &self.link.facts;
        let may_search =
            self.released && self.enabling.progress <= Progress::OpeningBrake && !facts.was_commutated;
        let limit = match self.options.commutation_travel {
            Some(travel) if may_search => travel.max(tolerance),
            None if may_search && facts.is_schunk => COMMUTATION_ALLOWANCE * tolerance,
            _ => tolerance,
        };
        if distance <= limit || self.enabling.moves_by_itself() {
            return Ok(());
        }
        Err(Cause::MovedWhileEnabling { distance: distance as f32, limit: limit as f32 })
    }

    /// Whether the brake is open, and the axis is back from any commutation search.
    fn can_move(&self, enabled_for: Duration) -> bool {
        let follows = self.statusword & status::FOLLOWING != 0 || enabled_for >= FOLLOWING_BIT_WAIT;
        (follows || self.link.facts.needs_homing)
            && enabled_for >= self.options.brake_delay
            && self.position.abs_diff(self.enabling.anchor) as f64 <= self.following.limit()
    }

    pub(super) fn enabling_controlword(&self) -> u16 {
        let progress = self.enabling.progress;
        let may_enable = self.released || (progress == Progress::Switching && self.standstill.is_at_rest());
        // Bit 4 starts a move in other modes, so it waits until the mode is certain.
        let interpolates = progress > Progress::ConfirmingModeAgain
            && self.wanted_mode() == Mode::InterpolatedPosition as u8;
        match self.feedback.state {
            // A reset acts on its rising edge, which may be lost, so it is repeated.
            DriveState::Fault if self.controlword != control::FAULT_RESET => control::FAULT_RESET,
            DriveState::SwitchOnDisabled => control::SHUTDOWN,
            DriveState::ReadyToSwitchOn => control::SWITCH_ON,
            DriveState::SwitchedOn if may_enable => control::ENABLE_OPERATION,
            DriveState::SwitchedOn => control::SWITCH_ON,
            DriveState::QuickStopActive if self.has_brake() => control::DISABLE_VOLTAGE,
            // Transition 16 of CiA 402, which keeps the torque on.
            DriveState::QuickStopActive if may_enable => control::ENABLE_OPERATION,
            DriveState::QuickStopActive => control::QUICK_STOP,
            DriveState::OperationEnabled if !self.released => control::QUICK_STOP,
            DriveState::OperationEnabled if interpolates || progress == Progress::Homing => {
                control::ENABLE_OPERATION | control::FOLLOW
            }
            DriveState::OperationEnabled => control::ENABLE_OPERATION,
            _ => control::DISABLE_VOLTAGE,
        }
    }

    /// Takes the steps that need an SDO.
    pub(super) fn poll_while_enabling(&mut self, now: Duration) -> Result<(), Cause> {
        if let Some((address, Ok(value))) = self.link.sdo.take_outcome()
            && let Some(next) = self.after_answer(address, &value)?
        {
            self.advance_to(now, next);
        }
        if now < self.next_poll || !self.link.sdo.is_idle() {
            return Ok(());
        }
        match self.enabling.progress {
            Progress::WritingMode => self.link.sdo.write(object::MODE, &[self.wanted_mode()]),
            Progress::ConfirmingMode | Progress::ConfirmingModeAgain => {
                self.link.sdo.read(object::MODE_DISPLAY)
            }
            Progress::ReadingModeBack => self.link.sdo.read(object::MODE),
            Progress::Commutating => self.link.sdo.read(object::SCHUNK_COMMUTATION),
            _ => return Ok(()),
        }
        self.next_poll = now + POLL;
        Ok(())
    }

    fn after_answer(&mut self, address: Address, value: &[u8]) -> Result<Option<Progress>, Cause> {
        use Progress::*;
        let shown_before = self.enabling.shown_mode;
        let is_shown = address == object::MODE_DISPLAY && self.shows_wanted_mode(value);
        Ok(Some(match self.enabling.progress {
            WritingMode => {
                self.enabling.mode_was_written = true;
                ConfirmingMode
            }
            ConfirmingMode if is_shown => Switching,
            ConfirmingMode if self.enabling.mode_was_written => ReadingModeBack,
            // Technosoft's iPOS shows a new mode only in Operation enabled (its manual, on object 0x6061).
            ReadingModeBack if value.first() == Some(&self.wanted_mode()) => {
                self.enabling.stale_mode_polls = STALE_MODE_POLLS;
                Switching
            }
            ConfirmingMode | ReadingModeBack => WritingMode,
            ConfirmingModeAgain if is_shown && self.link.facts.is_schunk => Commutating,
            ConfirmingModeAgain if is_shown => OpeningBrake,
            ConfirmingModeAgain
                if self.enabling.stale_mode_polls > 0 && self.enabling.shown_mode == shown_before =>
            {
                self.enabling.stale_mode_polls -= 1;
                return Ok(None);
            }
            ConfirmingModeAgain => return Err(self.wrong_mode()),
            Commutating if object::unsigned(value) & 1 != 0 => OpeningBrake,
            _ => return Ok(None),
        }))
    }

    fn wanted_mode(&self) -> u8 {
        let facts = &self.link.facts;
        match self.options.control.mode() {
            _ if facts.needs_homing => HOMING_MODE,
            Some((mode, _)) => mode,
            None => facts.info.mode.map_or(0, |mode| mode as u8),
        }
    }

    /// Takes the value of 0x6061.
    pub(super) fn shows_wanted_mode(&mut self, shown: &[u8]) -> bool {
        self.enabling.shown_mode = object::unsigned(shown) as i8;
        self.enabling.shown_mode as u8 == self.wanted_mode()
    }

    pub(super) fn wrong_mode(&self) -> Cause {
        Cause::WrongMode { wanted: self.wanted_mode(), shown: self.enabling.shown_mode }
    }
}
