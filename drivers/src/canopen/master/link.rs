//! What the master does for every node, whatever its profile: reset it, configure it, and hear from it.

use core::time::Duration;

use super::script::{Facts, Step};
use super::{Cause, Fault, MasterConfig, Source};
use crate::can::{BusFault, Frame};
use crate::canopen::sdo::{ATTEMPTS, SdoClient, SdoError};
use crate::canopen::{Emergency, Service, nmt};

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
    script: Vec<Step>,
    stage: Stage,
    resets: u8,
    boot_ups: u8,
    boot_timeout: Duration,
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
            script,
            stage: Stage::Resetting(Duration::ZERO),
            resets: 0,
            boot_ups: 0,
            boot_timeout: 10 * bus.reply_timeout,
        }
    }

    /// Forgets all that was learned, to configure the node afresh.
    pub(super) fn restart(&mut self) {
        self.sdo.cancel();
        self.facts = Facts::default();
        (self.last_emergency, self.fed_at) = (None, None);
        (self.stage, self.resets, self.boot_ups) = (Stage::Resetting(Duration::ZERO), 0, 0);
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
                if self.resets == ATTEMPTS {
                    return Err(Cause::NoBootUp(bus));
                }
                self.resets += 1;
                self.stage = Stage::Resetting(now + self.boot_timeout);
                Ok(Some(nmt::Command::ResetCommunication.frame(self.node)))
            }
            Stage::Configuring(step) => self.follow_script(step, bus).map(|()| None),
            Stage::Resetting(_) | Stage::Configured => Ok(None),
        }
    }

    fn follow_script(&mut self, mut next: usize, bus: Option<BusFault>) -> Result<(), Cause> {
        if let (Some((address, result)), Some(step)) = (self.sdo.take_outcome(), self.script.get(next)) {
            let answer = match &result {
                Ok(value) => Ok(value.as_slice()),
                Err(SdoError::Aborted(code)) => Err(*code),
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
            if step.begin(&self.facts, &mut self.sdo)? {
                self.stage = Stage::Configuring(index);
                return Ok(());
            }
        }
        self.stage = Stage::Configured;
        Ok(())
    }

    /// A boot-up during configuration may be a late answer to an earlier reset, so the script starts over.
    pub(super) fn on_boot_up(&mut self, configuring: bool) -> Result<(), Cause> {
        if !configuring || self.boot_ups == ATTEMPTS {
            return Err(Cause::Rebooted);
        }
        if self.resets > 0 {
            self.boot_ups += 1;
            self.sdo.cancel();
            self.facts = Facts::default();
            self.stage = Stage::Configuring(0);
        }
        Ok(())
    }

    pub(super) fn on_emergency(&mut self, emergency: Emergency) -> Result<(), Cause> {
        if emergency.is_cleared() {
            return Ok(());
        }
        self.last_emergency = Some(emergency);
        if self.facts.was_healthy { Err(Cause::Emergency(emergency)) } else { Ok(()) }
    }

    /// The remote request that feeds a guarded node's watchdog.
    pub(super) fn guard_request(&self) -> Option<Frame> {
        let id = Service::Heartbeat(self.node).id().into();
        Frame::try_remote(id, false, 1).filter(|_| self.facts.info.watchdogs.guarding)
    }
}
