//! One CiA 402 drive as the master sees it: enabling it, feeding it, and confirming its stop.

use core::time::Duration;

use serde::{Deserialize, Serialize};

use super::following::{FollowingCheck, Standstill};
use super::link::Link;
use super::{AxisConfig, Cause, MasterConfig, Phase, Source, setup};
use crate::can::Frame;
use crate::canopen::Service;
use crate::canopen::cia402::{DriveState, INTERNAL_LIMIT, Mode, control};
use crate::canopen::object::{self, Address};

/// How long readings must show no motion for a stop to count as confirmed.
const AT_REST_FOR: Duration = Duration::from_millis(50);
const POLL_WHILE_ENABLING: Duration = Duration::from_millis(50);
const POLL_WHILE_OPERATING: Duration = Duration::from_secs(1);

/// A drive's latest report, in the axis's own unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AxisFeedback {
    /// When the SYNC that it answers was sent.
    pub sampled_at: Duration,
    /// The measured position.
    pub position: f64,
    /// The change of position per second since the report before.
    pub velocity: f64,
    /// Thousandths of the rated torque; 0 if the drive cannot report it.
    pub torque: i16,
    /// The state in the statusword.
    pub state: DriveState,
}

/// How far enabling has got.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Progress {
    ConfirmingMode,
    Switching,
    /// Some drives change mode as they are enabled.
    ConfirmingModeAgain,
    Commutating,
    Ready,
}

pub(super) struct Drive {
    pub(super) link: Link,
    pub(super) feedback: AxisFeedback,
    counts_per_unit: f64,
    position: i32,
    setpoint: i32,
    controlword: u16,
    progress: Progress,
    shown_mode: i8,
    /// Whether it was ever told to enable. Until then its setpoint is its measured position.
    released: bool,
    following: FollowingCheck,
    standstill: Standstill,
    next_poll: Duration,
    /// The object that the last poll was about.
    polled: Address,
    feedback_overdue: Duration,
}

impl Drive {
    pub(super) fn new(bus: &MasterConfig, index: u8, axis: &AxisConfig) -> Self {
        Self {
            link: Link::new(bus, axis.node, Source::Axis { index, node: axis.node }, setup::drive(bus, axis)),
            feedback: AxisFeedback::default(),
            counts_per_unit: axis.counts_per_unit,
            position: 0,
            setpoint: 0,
            controlword: control::QUICK_STOP,
            progress: Progress::ConfirmingMode,
            shown_mode: 0,
            released: false,
            following: FollowingCheck::new(bus, axis),
            standstill: Standstill::default(),
            next_poll: Duration::ZERO,
            polled: object::MODE_DISPLAY,
            feedback_overdue: 2 * bus.sync_period,
        }
    }

    pub(super) fn restart(&mut self) {
        self.link.restart();
        (self.progress, self.released) = (Progress::ConfirmingMode, false);
    }

    pub(super) fn is_ready(&self) -> bool {
        self.progress == Progress::Ready
    }

    /// What keeps the drive from being ready.
    pub(super) fn obstacle(&self) -> Cause {
        match (self.progress, self.feedback.state) {
            (Progress::ConfirmingMode | Progress::ConfirmingModeAgain, state) if !state.is_fault() => {
                self.wrong_mode()
            }
            (Progress::Commutating, _) => Cause::NotCommutated,
            (_, state) => Cause::NotEnabled { state, emergency: self.link.last_emergency },
        }
    }

    pub(super) fn setpoint(&self) -> f64 {
        f64::from(self.setpoint) / self.counts_per_unit
    }

    pub(super) fn set_setpoint(&mut self, position: f64) -> Result<(), Cause> {
        let counts = (position * self.counts_per_unit).round();
        if !(f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&counts) {
            return Err(Cause::BadSetpoint);
        }
        self.setpoint = counts as i32;
        Ok(())
    }

    /// Starts the checks of normal running. `delay` keeps the drives' polls out of one another's cycles.
    pub(super) fn begin_operation(&mut self, now: Duration, delay: Duration) {
        self.following.begin(now, self.setpoint);
        self.next_poll = now + delay;
    }

    pub(super) fn begin_stop(&mut self, now: Duration) {
        self.link.sdo.cancel();
        (self.standstill, self.next_poll) = (Standstill::new(now, self.position), now);
    }

    /// Whether the drive has said, since the stop began, that it is neither enabled nor moving.
    pub(super) fn has_stopped(&self) -> bool {
        let powered =
            matches!(self.feedback.state, DriveState::OperationEnabled | DriveState::FaultReactionActive);
        !self.released || (!powered && self.standstill.duration() >= AT_REST_FOR)
    }

    /// Takes the drive's PDO, which answers the SYNC sent at `sync_at`.
    pub(super) fn on_pdo(
        &mut self,
        now: Duration,
        sync_at: Duration,
        phase: Phase,
        data: &[u8],
    ) -> Result<(), Cause> {
        let &[s0, s1, p0, p1, p2, p3, ref torque @ ..] = data else { return Ok(()) };
        let statusword = u16::from_le_bytes([s0, s1]);
        self.on_position(sync_at, i32::from_le_bytes([p0, p1, p2, p3]));
        self.feedback.torque = object::unsigned(torque) as i16;
        self.feedback.state = DriveState::of(statusword);
        self.link.fed_at = Some(now);
        self.check_status(phase, statusword)?;
        if phase == Phase::Operating { self.following.check(sync_at, self.position) } else { Ok(()) }
    }

    fn on_position(&mut self, at: Duration, counts: i32) {
        let position = f64::from(counts) / self.counts_per_unit;
        let elapsed = at.saturating_sub(self.feedback.sampled_at).as_secs_f64();
        if self.link.fed_at.is_none() {
            self.feedback.velocity = 0.0;
        } else if elapsed > 0.0 {
            self.feedback.velocity = (position - self.feedback.position) / elapsed;
        }
        (self.feedback.sampled_at, self.feedback.position, self.position) = (at, position, counts);
        self.standstill.observe(at, counts);
        if !self.released {
            self.setpoint = counts;
        }
    }

    fn check_status(&mut self, phase: Phase, statusword: u16) -> Result<(), Cause> {
        let state = self.feedback.state;
        if phase == Phase::Operating && statusword & INTERNAL_LIMIT != 0 {
            return Err(Cause::InternalLimit);
        }
        let was_enabled = self.progress > Progress::Switching;
        if state.is_fault() && self.link.facts.was_healthy {
            return Err(self.link.last_emergency.map_or(Cause::Disabled(state), Cause::Emergency));
        }
        if was_enabled && state != DriveState::OperationEnabled && phase != Phase::Stopping {
            return Err(Cause::Disabled(state));
        }
        if !state.is_fault() && !self.link.facts.was_healthy {
            (self.link.facts.was_healthy, self.link.last_emergency) = (true, None);
        }
        if self.progress == Progress::Switching && self.released && state == DriveState::OperationEnabled {
            self.link.sdo.cancel();
            self.progress = Progress::ConfirmingModeAgain;
        }
        Ok(())
    }

    /// The PDO for the next SYNC. There is none until the drive has said where it is.
    pub(super) fn pdo(&mut self, phase: Phase) -> Option<Frame> {
        self.link.fed_at?;
        self.controlword = match phase {
            Phase::Enabling | Phase::Operating => self.enabling_controlword(),
            _ => control::QUICK_STOP,
        };
        self.released |= self.controlword == control::ENABLE_OPERATION;
        self.following.record(self.setpoint);
        let ([c0, c1], [p0, p1, p2, p3]) = (self.controlword.to_le_bytes(), self.setpoint.to_le_bytes());
        Some(Service::Rpdo { number: 1, node: self.link.node }.frame([c0, c1, p0, p1, p2, p3]))
    }

    fn enabling_controlword(&self) -> u16 {
        let interpolated = self.link.facts.info.mode == Some(Mode::InterpolatedPosition);
        match self.feedback.state {
            // A reset acts on its rising edge, which may be lost, so it is repeated.
            DriveState::Fault if self.controlword != control::FAULT_RESET => control::FAULT_RESET,
            DriveState::SwitchOnDisabled => control::SHUTDOWN,
            DriveState::ReadyToSwitchOn => control::SWITCH_ON,
            DriveState::SwitchedOn if self.progress == Progress::ConfirmingMode => control::SWITCH_ON,
            DriveState::SwitchedOn => control::ENABLE_OPERATION,
            DriveState::OperationEnabled if !self.released => control::QUICK_STOP,
            DriveState::OperationEnabled if interpolated => control::ENABLE_OPERATION | control::FOLLOW,
            DriveState::OperationEnabled => control::ENABLE_OPERATION,
            _ => control::DISABLE_VOLTAGE,
        }
    }

    /// Asks by SDO what the PDO does not tell. Nothing waits for the answer, and a lost one is no fault.
    pub(super) fn poll(&mut self, now: Duration, phase: Phase) -> Result<(), Cause> {
        if let Some((address, Ok(value))) = self.link.sdo.take_outcome() {
            self.on_answer(now, address, object::unsigned(&value))?;
        }
        if now < self.next_poll || !self.link.sdo.is_idle() {
            return Ok(());
        }
        match phase {
            Phase::Enabling if self.progress == Progress::Commutating => {
                self.read(object::SCHUNK_COMMUTATION, now + POLL_WHILE_ENABLING);
            }
            Phase::Enabling if !self.is_ready() => self.read(object::MODE_DISPLAY, now + POLL_WHILE_ENABLING),
            Phase::Operating => self.read(object::MODE_DISPLAY, now + POLL_WHILE_OPERATING),
            Phase::Stopping if !self.has_stopped() => self.stop_by_sdo(now),
            _ => {}
        }
        Ok(())
    }

    /// A node that rebooted or lost the master's heartbeat exchanges no PDOs, but still answers.
    fn stop_by_sdo(&mut self, now: Duration) {
        if self.link.fed_at.is_some_and(|at| now.saturating_sub(at) <= self.feedback_overdue) {
            return;
        }
        match self.polled {
            object::CONTROLWORD => self.read(object::STATUSWORD, now),
            object::STATUSWORD => self.read(object::POSITION, now),
            _ => {
                self.link.sdo.write(object::CONTROLWORD, &control::QUICK_STOP.to_le_bytes());
                self.polled = object::CONTROLWORD;
            }
        }
    }

    fn read(&mut self, address: Address, next_poll: Duration) {
        self.link.sdo.read(address);
        (self.polled, self.next_poll) = (address, next_poll);
    }

    fn on_answer(&mut self, now: Duration, address: Address, value: u64) -> Result<(), Cause> {
        match address {
            object::STATUSWORD => self.feedback.state = DriveState::of(value as u16),
            object::POSITION => self.on_position(now, value as i32),
            object::SCHUNK_COMMUTATION if value & 1 != 0 => self.progress = Progress::Ready,
            object::MODE_DISPLAY => return self.on_mode(value as i8),
            _ => {}
        }
        Ok(())
    }

    fn on_mode(&mut self, shown: i8) -> Result<(), Cause> {
        self.shown_mode = shown;
        self.progress = match (self.progress, Mode::from_number(shown as u8) == self.link.facts.info.mode) {
            (Progress::ConfirmingMode, false) => Progress::ConfirmingMode,
            (_, false) => return Err(self.wrong_mode()),
            (Progress::ConfirmingMode, true) => Progress::Switching,
            (Progress::ConfirmingModeAgain, true) if self.link.facts.is_schunk => Progress::Commutating,
            (Progress::ConfirmingModeAgain, true) => Progress::Ready,
            (progress, true) => progress,
        };
        Ok(())
    }

    fn wrong_mode(&self) -> Cause {
        Cause::WrongMode {
            wanted: self.link.facts.info.mode.map_or(0, |mode| mode as u8),
            shown: self.shown_mode,
        }
    }
}
