//! What the master does for every node, whatever its profile: reset it, configure it, and hear from it.

use core::time::Duration;

use super::script::{Facts, Step};
use super::{Cause, Fault, MasterConfig, Source};
use crate::can::{BusFault, Frame};
use crate::canopen::sdo::{ATTEMPTS, SdoClient, SdoError};
use crate::canopen::{Emergency, Service, nmt};

/// SYNCs in a row with more answers than were owed.
pub(super) const DOUBLED_CYCLES: u8 = 3;
/// Resets for a node that has already ignored every request.
const RESETS_IF_SILENT: u8 = 2;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Waiting for the boot-up; the reset is sent (again) at this time.
    Resetting(Duration),
    /// At this step of the script.
    Configuring(usize),
    Configured,
}

pub(super) struct Link {
    pub(super) node: u8,
    pub(super) source: Source,
    pub(super) sdo: SdoClient,
    pub(super) facts: Facts,
    pub(super) last_emergency: Option<Emergency>,
    /// When any frame last came from the node.
    pub(super) heard_at: Duration,
    /// When its PDO last came, if one has since start-up.
    pub(super) fed_at: Option<Duration>,
    /// What waits for a cycle with room for it.
    pub(super) guard_is_due: bool,
    pub(super) start_is_due: bool,
    script: Vec<Step>,
    stage: Stage,
    resets_left: u8,
    /// When it was first reset. Until its boot time is over, it may announce itself any number of times.
    reset_at: Option<Duration>,
    reply_timeout: Duration,
    pdos_this_cycle: u8,
    doubled_cycles: u8,
    /// SYNCs that it has yet to answer. What was held up comes in a rush, for as long as a full bus takes to clear.
    answers_owed: u8,
    /// Any older answer is lost, since the watchdog would have tripped otherwise.
    most_owed: u8,
}

impl Link {
    pub(super) fn new(bus: &MasterConfig, node: u8, source: Source, script: Vec<Step>) -> Self {
        Self {
            node,
            source,
            sdo: SdoClient::new(node, bus.reply_timeout),
            facts: Facts::default(),
            last_emergency: None,
            heard_at: Duration::ZERO,
            fed_at: None,
            guard_is_due: false,
            start_is_due: false,
            script,
            stage: Stage::Resetting(Duration::ZERO),
            resets_left: ATTEMPTS,
            reset_at: None,
            reply_timeout: bus.reply_timeout,
            pdos_this_cycle: 0,
            doubled_cycles: 0,
            answers_owed: 0,
            most_owed: u8::try_from(bus.watchdog.as_nanos() / bus.sync_period.as_nanos()).unwrap_or(u8::MAX),
        }
    }

    /// Forgets all that was learned, to configure the node afresh.
    pub(super) fn restart(&mut self) {
        self.sdo.restart();
        self.facts = Facts::default();
        (self.last_emergency, self.fed_at) = (None, None);
        (self.stage, self.resets_left, self.reset_at) = (Stage::Resetting(Duration::ZERO), ATTEMPTS, None);
        (self.pdos_this_cycle, self.doubled_cycles, self.answers_owed) = (0, 0, 0);
    }

    /// Configures the node as it is.
    pub(super) fn skip_reset(&mut self) {
        self.stage = Stage::Configuring(0);
    }

    pub(super) fn expect_no_answer(&mut self) {
        self.resets_left = RESETS_IF_SILENT;
    }

    pub(super) fn has_booted(&self) -> bool {
        !matches!(self.stage, Stage::Resetting(_))
    }

    fn boot_timeout(&self) -> Duration {
        10 * self.reply_timeout
    }

    pub(super) fn fault(&self, cause: Cause) -> Fault {
        Fault { origin: self.source, cause }
    }

    pub(super) fn is_configured(&self) -> bool {
        self.stage == Stage::Configured
    }

    /// Takes the configuration one step on, and gives the reset command if one is due.
    pub(super) fn configure(&mut self, now: Duration, bus: Option<BusFault>) -> Result<Option<Frame>, Cause> {
        match self.stage {
            Stage::Resetting(due) if now >= due => {
                if self.resets_left == 0 {
                    return Err(Cause::NoBootUp(bus));
                }
                self.resets_left -= 1;
                self.reset_at.get_or_insert(now);
                self.stage = Stage::Resetting(now + self.boot_timeout());
                Ok(Some(nmt::Command::ResetCommunication.frame(self.node)))
            }
            Stage::Configuring(step) => self.follow_script(step, bus).map(|()| None),
            Stage::Resetting(_) | Stage::Configured => Ok(None),
        }
    }

    fn follow_script(&mut self, mut next: usize, bus: Option<BusFault>) -> Result<(), Cause> {
        let late = Cause::AnswersLate { timeout_ms: self.reply_timeout.as_millis() as u32 };
        if self.sdo.answers_twice() {
            return Err(Cause::SharedId);
        }
        if self.sdo.answers_late() {
            return Err(late);
        }
        if let (Some((address, result)), Some(step)) = (self.sdo.take_outcome(), self.script.get(next)) {
            let answer = match &result {
                Ok(value) => Ok(value.as_slice()),
                Err(SdoError::Aborted(code)) => Err(*code),
                Err(SdoError::Late) => return Err(late),
                Err(SdoError::NoAnswer) => {
                    return Err(Cause::NoAnswer { purpose: step.purpose, address, bus });
                }
            };
            step.finish(&mut self.facts, address, answer)?;
            next += 1;
        } else if !self.sdo.is_idle() {
            return Ok(());
        }
        for (index, step) in self.script.iter().enumerate().skip(next) {
            if step.begin(&mut self.facts, &mut self.sdo)? {
                self.stage = Stage::Configuring(index);
                return Ok(());
            }
        }
        self.stage = Stage::Configured;
        Ok(())
    }

    /// Some nodes repeat their boot-up until they are ready, and one may answer an earlier reset. So the
    /// script starts over.
    pub(super) fn on_boot_up(&mut self, now: Duration, configuring: bool) -> Result<(), Cause> {
        match self.reset_at {
            None if configuring && !self.has_booted() => {}
            Some(reset_at) if configuring && now <= reset_at + self.boot_timeout() * ATTEMPTS.into() => {
                self.sdo.cancel();
                self.facts = Facts::default();
                self.stage = Stage::Configuring(0);
            }
            _ => return Err(Cause::Rebooted),
        }
        Ok(())
    }

    pub(super) fn on_emergency(&mut self, emergency: Emergency) -> Result<(), Cause> {
        self.last_emergency = Some(emergency);
        if self.facts.was_healthy { Err(Cause::Emergency(emergency)) } else { Ok(()) }
    }

    pub(super) fn on_pdo(&mut self, now: Duration) {
        (self.fed_at, self.pdos_this_cycle) = (Some(now), self.pdos_this_cycle.saturating_add(1));
    }

    /// Closes a cycle. Two nodes with one id both answer every SYNC.
    pub(super) fn on_sync(&mut self) {
        let answers = core::mem::take(&mut self.pdos_this_cycle);
        let owed = self.answers_owed.saturating_add(self.fed_at.is_some().into());
        self.answers_owed = owed.saturating_sub(answers).min(self.most_owed);
        let is_doubled = answers > owed;
        self.doubled_cycles = if is_doubled { self.doubled_cycles.saturating_add(1) } else { 0 };
    }

    pub(super) fn is_doubled(&self) -> bool {
        self.doubled_cycles >= DOUBLED_CYCLES
    }

    /// The remote request that feeds a guarded node's watchdog.
    pub(super) fn guard_request(&self) -> Option<Frame> {
        let id = Service::Heartbeat(self.node).id().into();
        Frame::try_remote(id, false, 1).filter(|_| self.facts.info.watchdogs.guarding)
    }
}
