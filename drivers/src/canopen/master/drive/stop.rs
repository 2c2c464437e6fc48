//! Stopping a drive and confirming it: at the end of a run, and at the start if it is found with torque on.

use core::time::Duration;

use super::Drive;
use crate::can::{BusFault, Frame};
use crate::canopen::cia402::{DriveState, control, stop_option};
use crate::canopen::sdo::{ATTEMPTS, Payload, Request, SdoError};
use crate::canopen::{Cause, Service, nmt, object};

/// What comes before a drive is reset or configured. An enabled one would act on a new mode at once, with
/// whatever target it had.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Takeover {
    /// Its statusword has been asked for this often.
    Probing(u8),
    /// It has torque, and must be at rest by this time.
    Stopping(Duration),
    Done,
    /// It never answered.
    Absent,
}

impl Default for Takeover {
    fn default() -> Self {
        Self::Probing(0)
    }
}

/// The requests of a stop by SDO. The last three repeat.
#[derive(Clone, Copy, Default, PartialEq)]
enum Step {
    ChooseHolding,
    ChooseRamp,
    SetRamp,
    #[default]
    Command,
    ReadState,
    ReadPosition,
}

#[derive(Default)]
pub(super) struct Stop {
    next: Step,
    /// Whether the drive may be driving its axis although we never enabled it.
    found_powered: bool,
    /// Whether a drive that holds has had its watchdog switched off.
    disarmed: bool,
}

impl Drive {
    /// Takes start-up one step on, and gives the NMT command if one is due.
    pub(in super::super) fn configure(
        &mut self,
        now: Duration,
        bus: Option<BusFault>,
    ) -> Result<Option<Frame>, Cause> {
        match self.takeover {
            Takeover::Probing(rounds) => return Ok(self.probe(now, rounds)),
            Takeover::Stopping(_) if self.is_at_rest() => {
                self.link.sdo.cancel();
                (self.takeover, self.stop) = (Takeover::Done, Stop::default());
                // Some drives answer a reset with a fault, and so would drop their load.
                if self.is_holding() {
                    self.link.skip_reset();
                }
            }
            Takeover::Stopping(due) if now > due => return Err(Cause::NotAtRest),
            Takeover::Stopping(_) => self.stop_by_sdo(now),
            Takeover::Done | Takeover::Absent => return self.link.configure(now, bus),
        }
        Ok(None)
    }

    fn probe(&mut self, now: Duration, rounds: u8) -> Option<Frame> {
        match self.link.sdo.take_outcome() {
            Some((_, Ok(statusword))) => {
                self.feedback.state = DriveState::of(object::unsigned(&statusword) as u16);
                if !self.feedback.state.has_torque() {
                    self.takeover = Takeover::Done;
                } else {
                    self.begin_stop(now);
                    (self.takeover, self.stop.found_powered) =
                        (Takeover::Stopping(now + self.stop_timeout), true);
                }
            }
            // It is no drive, which its configuration will say.
            Some((_, Err(SdoError::Aborted(_)))) => self.takeover = Takeover::Done,
            Some(_) if rounds == ATTEMPTS => {
                self.takeover = Takeover::Absent;
                self.link.expect_no_answer();
            }
            _ if self.link.sdo.is_idle() => {
                self.takeover = Takeover::Probing(rounds + 1);
                self.link.sdo.read(object::STATUSWORD);
                // A node that was left stopped answers no SDO.
                return Some(nmt::Command::EnterPreOperational.frame(self.link.node));
            }
            _ => {}
        }
        None
    }

    pub(in super::super) fn begin_stop(&mut self, now: Duration) {
        self.link.sdo.cancel();
        self.standstill.restart(now);
        // One that we have not configured may be set to coast.
        let may_be_running = matches!(self.takeover, Takeover::Probing(_) | Takeover::Stopping(_));
        self.stop.next = match may_be_running {
            true if self.has_brake() => Step::ChooseRamp,
            true => Step::ChooseHolding,
            false => Step::Command,
        };
    }

    /// How long the drive has to confirm a stop.
    pub(in super::super) fn stop_timeout(&self) -> Duration {
        self.stop_timeout
    }

    /// Whether the drive has said, since the stop began, that it is neither enabled nor moving.
    fn is_at_rest(&self) -> bool {
        !matches!(self.feedback.state, DriveState::OperationEnabled | DriveState::FaultReactionActive)
            && self.standstill.is_at_rest()
    }

    /// Whether only its torque holds the axis.
    fn is_holding(&self) -> bool {
        self.feedback.state == DriveState::QuickStopActive && !self.has_brake()
    }

    /// Whether it has confirmed the stop, or was never known to have torque.
    pub(in super::super) fn has_stopped(&self) -> bool {
        self.is_at_rest() || !(self.released || self.stop.found_powered)
    }

    /// Whether it is in the state in which it is to be left, or there is no point in waiting for that.
    pub(in super::super) fn is_parked(&self) -> bool {
        let is_final = self.feedback.state != DriveState::QuickStopActive || self.stop.disarmed;
        let is_restored = self.window.as_ref().is_none_or(|window| window.is_restored(&self.link.facts));
        (self.is_at_rest() && is_final && is_restored)
            || (self.takeover == Takeover::Absent && !self.link.has_booted())
    }

    /// A reset disarms a stopped drive's watchdog, so that our leaving is no fault. A drive that has not
    /// stopped keeps its watchdog, and gets the last thing that might stop it.
    pub(in super::super) fn parting_command(&self) -> Frame {
        let command = match (self.has_stopped(), self.is_holding()) {
            (_, true) => nmt::Command::EnterPreOperational,
            (true, false) => nmt::Command::ResetCommunication,
            (false, false) => nmt::Command::Stop,
        };
        command.frame(self.link.node)
    }

    /// A quick stop that needs neither a PDO nor a SYNC.
    pub(in super::super) fn quick_stop_request(&self) -> Frame {
        let word = control::QUICK_STOP.to_le_bytes();
        Service::SdoRequest(self.link.node)
            .frame(Request::Write(object::CONTROLWORD, Payload::of(&word)).encode())
    }

    pub(super) fn stopping_controlword(&self) -> u16 {
        let brake_takes_over =
            self.feedback.state == DriveState::QuickStopActive && self.has_brake() && self.is_at_rest();
        if brake_takes_over { control::DISABLE_VOLTAGE } else { control::QUICK_STOP }
    }

    pub(super) fn poll_while_stopping(&mut self, now: Duration) {
        let sends_pdos = self.link.fed_at.is_some_and(|at| now.saturating_sub(at) <= self.feedback_overdue);
        if self.is_parked() {
            return;
        }
        let is_at_rest = self.is_at_rest();
        if let Some(window) = &mut self.window
            && is_at_rest
            && !window.is_restored(&self.link.facts)
        {
            window.restore(&self.link.facts, &mut self.link.sdo);
        } else if self.is_holding() && is_at_rest {
            self.disarm();
        } else if !sends_pdos {
            self.stop_by_sdo(now);
        }
    }

    /// Our silence must not fault a drive that holds its load. In Quick stop active it follows no setpoint.
    fn disarm(&mut self) {
        let (address, off): (_, &[u8]) = match self.link.facts.info.watchdogs.guarding {
            true => (object::LIFE_TIME_FACTOR, &[0]),
            false => (object::CONSUMER_HEARTBEAT, &[0; 4]),
        };
        self.stop.disarmed = self.link.sdo.take_outcome().is_some_and(|(answered, _)| answered == address);
        if !self.stop.disarmed && self.link.sdo.is_idle() {
            self.link.sdo.write(address, off);
        }
    }

    /// A node that is not yet started, has rebooted or has lost our heartbeat exchanges no PDOs, but answers.
    fn stop_by_sdo(&mut self, now: Duration) {
        match self.link.sdo.take_outcome() {
            Some((object::STATUSWORD, Ok(value))) => {
                self.feedback.state = DriveState::of(object::unsigned(&value) as u16);
                self.stop.found_powered |= self.feedback.state.has_torque();
            }
            Some((object::QUICK_STOP_OPTION, Ok(_))) => self.stop.next = Step::SetRamp,
            Some((object::POSITION, Ok(value))) => self.on_position(now, object::unsigned(&value) as i32),
            _ => {}
        }
        if !self.link.sdo.is_idle() {
            return;
        }
        let (controlword, ramp) = (self.stopping_controlword(), self.options.ramp(self.counts_per_unit));
        let sdo = &mut self.link.sdo;
        match self.stop.next {
            Step::ChooseHolding => {
                sdo.write(object::QUICK_STOP_OPTION, &stop_option::RAMP_AND_HOLD.to_le_bytes())
            }
            Step::ChooseRamp => sdo.write(object::QUICK_STOP_OPTION, &stop_option::RAMP.to_le_bytes()),
            Step::SetRamp => sdo.write(object::QUICK_STOP_DECELERATION, &ramp.to_le_bytes()),
            Step::Command => sdo.write(object::CONTROLWORD, &controlword.to_le_bytes()),
            Step::ReadState => sdo.read(object::STATUSWORD),
            Step::ReadPosition => sdo.read(object::POSITION),
        }
        self.stop.next = match self.stop.next {
            Step::ChooseHolding => Step::ChooseRamp,
            Step::ChooseRamp => Step::SetRamp,
            Step::SetRamp | Step::ReadPosition => Step::Command,
            Step::Command => Step::ReadState,
            Step::ReadState => Step::ReadPosition,
        };
    }
}
