//! The second half of a tick: the frames to send.

use core::time::Duration;

use super::drive::Drive;
use super::link::Link;
use super::{Cause, Master, Phase};
use crate::can::Frame;
use crate::canopen::Service;

/// A stop lasts at least this many cycles, so that the outputs' safe levels get through.
const LEAST_STOP_CYCLES: u32 = 3;

impl Master {
    /// Hands this tick's frames to `send`, in the order in which they are to go out. Nothing is queued here,
    /// so a stop never waits behind an old setpoint.
    pub fn transmit(&mut self, now: Duration, mut send: impl FnMut(Frame)) {
        let send = &mut send;
        match self.phase {
            Phase::Idle | Phase::Stopped => {}
            Phase::Configuring => self.configure(now, send),
            Phase::Stopping if self.stop_is_over(now) => self.take_leave(now, send),
            Phase::Stopping if !self.is_cyclic => self.send_services(now, send),
            _ => self.cycle(now, send),
        }
    }

    /// For a program that will not step the master again: hands `send` all that it takes to make the drives
    /// brake now. Nothing is confirmed, and their watchdogs stay armed in case the frames are lost.
    pub fn stop_at_once(&mut self, now: Duration, mut send: impl FnMut(Frame)) {
        self.stop(now);
        if self.phase == Phase::Stopped {
            return;
        }
        if self.is_cyclic {
            self.send_pdos(&mut send);
            send(Service::Sync.frame([]));
        }
        self.drives.iter().map(Drive::quick_stop_request).for_each(send);
        self.enter(now, Phase::Stopped);
    }

    /// The longest that a stop waits for a drive to confirm it. A coarse encoder adds to the configured time.
    pub fn stop_timeout(&self) -> Duration {
        self.drives.iter().map(Drive::stop_timeout).max().unwrap_or_default()
    }

    fn configure(&mut self, now: Duration, send: &mut impl FnMut(Frame)) {
        let trouble = self.bus_trouble;
        let mut pass_on = |link: &Link, command: Result<Option<Frame>, Cause>| {
            command.map(|frame| frame.into_iter().for_each(&mut *send)).map_err(|cause| link.fault(cause))
        };
        let drives = self.drives.iter_mut().try_for_each(|drive| {
            let command = drive.configure(now, trouble);
            pass_on(&drive.link, command)
        });
        let outcome = drives.and_then(|()| {
            self.io.iter_mut().try_for_each(|io| {
                let command = io.link.configure(now, trouble);
                pass_on(&io.link, command)
            })
        });
        match outcome {
            Ok(()) => self.send_services(now, send),
            Err(fault) => self.fail(now, fault),
        }
    }

    fn cycle(&mut self, now: Duration, send: &mut impl FnMut(Frame)) {
        let slot = self.grid.slot(now);
        if slot.is_first {
            send(Service::Sync.frame([]));
            if self.phase == Phase::Operating {
                self.warnings.missed_feedback =
                    self.warnings.missed_feedback.saturating_add(self.unanswered() as u32);
            }
            self.last_sync = Some(now);
            self.links_mut().for_each(Link::on_sync);
        }
        if !slot.is_late {
            self.send_services(now, send);
        } else if self.sends_setpoints(now) {
            // The rest of the cycle belongs to the setpoints, so that nothing is ahead of the next SYNC.
            self.last_setpoint_cycle = Some(slot.cycle);
            self.send_pdos(send);
        }
    }

    fn send_pdos(&mut self, send: &mut impl FnMut(Frame)) {
        let phase = self.phase;
        self.drives.iter_mut().for_each(|drive| drive.send_pdos(phase, send));
        self.io.iter_mut().map(|io| io.pdo(phase)).for_each(send);
    }

    fn stop_is_over(&self, now: Duration) -> bool {
        let elapsed = now.saturating_sub(self.phase_since);
        elapsed >= LEAST_STOP_CYCLES * self.config.sync_period
            && self.drives.iter().all(|drive| drive.is_parked() || elapsed >= drive.stop_timeout())
    }

    fn take_leave(&mut self, now: Duration, send: &mut impl FnMut(Frame)) {
        self.drives.iter().map(Drive::parting_command).for_each(send);
        self.enter(now, Phase::Stopped);
    }
}
