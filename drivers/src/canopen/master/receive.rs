//! The first half of a tick: what has arrived, what is overdue, and the phase that follows from both.

use core::time::Duration;

use super::cycle::Grid;
use super::drive::Drive;
use super::link::{DOUBLED_CYCLES, Link};
use super::{Cause, Fault, Master, Phase, Source};
use crate::can::{BusFault, CanEvent, Frame};
use crate::canopen::sdo::ATTEMPTS;
use crate::canopen::{Emergency, Service, nmt};

/// Reply timeouts that enabling may take. A commutation search needs up to five seconds.
const ENABLE_TIMEOUTS: u32 = 60;

fn bus_fault(cause: Cause) -> Fault {
    Fault { origin: Source::Bus, cause }
}

impl Master {
    /// Takes all that the port has yielded since the last tick.
    pub fn receive(&mut self, now: Duration, events: impl IntoIterator<Item = CanEvent>) {
        // First, because the drives' complaints about a stall are waiting among the events.
        self.check_own_pace(now);
        for event in events {
            let outcome = match event {
                _ if matches!(self.phase, Phase::Idle | Phase::Stopped) => Ok(()),
                CanEvent::Frame(frame) => self.on_frame(now, &frame),
                CanEvent::Fault(fault) => self.on_bus_fault(fault),
            };
            if let Err(fault) = outcome {
                self.fail(now, fault);
            }
        }
        if let Err(fault) = self.check_feedback(now).and_then(|()| self.advance(now)) {
            self.fail(now, fault);
        }
    }

    /// After a long absence the drives have surely given up on us. After a shorter one they may have.
    fn check_own_pace(&mut self, now: Duration) {
        let gap = now.saturating_sub(core::mem::replace(&mut self.last_tick, now));
        let watchdog = self.config.watchdog;
        if !self.is_cyclic || !self.phase.is_cycling() || gap <= watchdog / 2 {
            return;
        }
        let stall =
            bus_fault(Cause::MasterStalled { ms: u32::try_from(gap.as_millis()).unwrap_or(u32::MAX) });
        self.stall = Some((stall, now + watchdog));
        if gap > watchdog {
            self.fail(now, stall);
        }
    }

    fn on_bus_fault(&mut self, fault: BusFault) -> Result<(), Fault> {
        // A protocol error says why the queue filled or the controller went passive.
        if !matches!(self.bus_trouble, Some(BusFault::Protocol(_))) {
            self.bus_trouble = Some(fault);
        }
        if fault == BusFault::AdapterSilent {
            return Ok(());
        }
        self.warnings.bus_errors = self.warnings.bus_errors.saturating_add(1);
        match fault {
            BusFault::Protocol(_) | BusFault::ReceiveOverflow => Ok(()),
            // Start-up repeats its requests, and names the step if that does not help.
            BusFault::ErrorPassive | BusFault::TransmitQueueFull if self.phase == Phase::Configuring => {
                Ok(())
            }
            _ => Err(bus_fault(Cause::Bus(fault))),
        }
    }

    fn on_frame(&mut self, now: Duration, frame: &Frame) -> Result<(), Fault> {
        let Some(service) = Service::of(frame).filter(|_| !frame.is_remote()) else { return Ok(()) };
        let data = frame.data();
        self.bus_trouble.take_if(|trouble| *trouble == BusFault::AdapterSilent);
        match service {
            Service::Sync => Err(bus_fault(Cause::SecondMaster)),
            Service::Nmt => match nmt::Command::decode(data) {
                Some((_, node)) if node == 0 || self.links().any(|link| link.node == node) => {
                    Err(bus_fault(Cause::SecondMaster))
                }
                _ => Ok(()),
            },
            // A reset of ours may still be under way when start-up is called off.
            Service::Heartbeat(_) if self.phase == Phase::Stopping && !self.is_cyclic => Ok(()),
            Service::Heartbeat(node) if node == self.config.master_node => {
                Err(bus_fault(Cause::MasterIdTaken(node)))
            }
            Service::Tpdo { number, node } => self.on_pdo(now, node, number, data),
            Service::Emergency(node) => self.on_emergency(now, node, data),
            Service::SdoReply(node) | Service::Heartbeat(node) => {
                let phase = self.phase;
                let Some(link) = self.links_mut().find(|link| link.node == node) else { return Ok(()) };
                link.heard_at = now;
                on_service(link, now, phase, service, data).map_err(|cause| link.fault(cause))
            }
            _ => Ok(()),
        }
    }

    fn on_emergency(&mut self, now: Duration, node: u8, data: &[u8]) -> Result<(), Fault> {
        let Some(emergency) = Emergency::decode(data).filter(|emergency| !emergency.is_cleared()) else {
            return Ok(());
        };
        let tolerates = |drive: &Drive| {
            drive.link.node == node && drive.options.tolerated_emergencies.contains(&emergency.code)
        };
        if self.drives.iter().any(tolerates) {
            self.warnings.tolerated_emergencies = self.warnings.tolerated_emergencies.saturating_add(1);
            return Ok(());
        }
        let Some(link) = self.links_mut().find(|link| link.node == node) else { return Ok(()) };
        link.heard_at = now;
        link.on_emergency(emergency).map_err(|cause| link.fault(cause))
    }

    fn on_pdo(&mut self, now: Duration, node: u8, number: u8, data: &[u8]) -> Result<(), Fault> {
        // Before our first SYNC, a PDO still has whatever mapping the node had.
        let Some(sync_at) = self.last_sync else { return Ok(()) };
        if let Some(drive) = self.drives.iter_mut().find(|drive| drive.link.node == node) {
            drive.link.heard_at = now;
            return drive
                .on_pdo(now, sync_at, self.phase, number, data)
                .map_err(|cause| drive.link.fault(cause));
        }
        if let Some(io) = self.io.iter_mut().find(|io| io.link.node == node && number == 1) {
            io.link.heard_at = now;
            io.on_pdo(now, data);
        }
        Ok(())
    }

    fn check_feedback(&self, now: Duration) -> Result<(), Fault> {
        if !self.phase.is_cycling() || self.phase == Phase::Stopping {
            return Ok(());
        }
        if let Some(link) = self.links().find(|link| link.is_doubled()) {
            return Err(link.fault(Cause::SharedId));
        }
        self.silence(now, self.config.watchdog).map_or(Ok(()), Err)
    }

    /// For a caller that has found fault with the positions. If a node has missed two SYNCs they are only
    /// stale, and this stops the drives with its silence as the first fault. Says whether it did.
    pub fn stop_if_stale(&mut self, now: Duration) -> bool {
        let silence =
            self.silence(now, 2 * self.config.sync_period).filter(|_| self.phase == Phase::Operating);
        silence.inspect(|&fault| self.fail(now, fault)).is_some()
    }

    fn silence(&self, now: Duration, limit: Duration) -> Option<Fault> {
        let first_pdo_due = self.phase_since + limit + self.config.reply_timeout * ATTEMPTS.into();
        let link = self.links().find(|link| now > link.fed_at.map_or(first_pdo_due, |at| at + limit))?;
        let silent = |link: &Link| now > link.heard_at + limit / 2;
        Some(if self.links().count() > 1 && self.links().all(silent) {
            bus_fault(Cause::BusSilent(self.bus_trouble))
        } else {
            link.fault(if silent(link) { Cause::Silent } else { Cause::NoFeedback })
        })
    }

    fn advance(&mut self, now: Duration) -> Result<(), Fault> {
        if self.phase.is_cycling() {
            self.finish_request();
            for drive in &mut self.drives {
                drive.poll(now, self.phase).map_err(|cause| drive.link.fault(cause))?;
            }
            self.begin_request();
        }
        match self.phase {
            Phase::Configuring if self.links().all(Link::is_configured) => return self.begin_cycling(now),
            Phase::Starting if self.links().all(|link| link.fed_at.is_some()) => {
                self.enter(now, Phase::Standby)
            }
            // Not before a doubled id has had time to show.
            Phase::Standby
                if self.may_enable
                    && now >= self.phase_since + self.config.sync_period * (DOUBLED_CYCLES + 1).into() =>
            {
                self.drives.iter_mut().for_each(Drive::begin_enabling);
                self.enter(now, Phase::Enabling);
            }
            Phase::Enabling => return self.finish_enabling(now),
            _ => {}
        }
        Ok(())
    }

    fn begin_cycling(&mut self, now: Duration) -> Result<(), Fault> {
        let load = self.bus_load();
        if !load.fits() {
            return Err(bus_fault(Cause::Overloaded { percent: (100.0 * load.peak()).round() as u32 }));
        }
        (self.grid, self.is_cyclic) = (Grid::new(&self.config, &self.traffic()), true);
        self.enter(now, Phase::Starting);
        Ok(())
    }

    fn finish_enabling(&mut self, now: Duration) -> Result<(), Fault> {
        if let Some(drive) = self.drives.iter().find(|drive| !drive.is_ready() && !drive.awaits_homing()) {
            let extra: Duration = self.drives.iter().map(Drive::extra_enabling_time).sum();
            let late = now > self.phase_since + ENABLE_TIMEOUTS * self.config.reply_timeout + extra;
            return if late { Err(drive.link.fault(drive.obstacle())) } else { Ok(()) };
        }
        if let Some(drive) = self.drives.iter_mut().find(|drive| drive.awaits_homing()) {
            drive.begin_homing(now);
            return Ok(());
        }
        for (place, drive) in (1..).zip(&mut self.drives) {
            drive.begin_operation(now, 2 * place * self.config.sync_period);
        }
        self.enter(now, Phase::Operating);
        Ok(())
    }
}

fn on_service(
    link: &mut Link,
    now: Duration,
    phase: Phase,
    service: Service,
    data: &[u8],
) -> Result<(), Cause> {
    match service {
        Service::Heartbeat(_) => match nmt::State::decode(data) {
            Some(nmt::State::BootUp) => link.on_boot_up(now, phase == Phase::Configuring),
            Some(state) if state != nmt::State::Operational && phase == Phase::Operating => {
                Err(Cause::LeftOperational(state))
            }
            _ => Ok(()),
        },
        _ => {
            link.sdo.receive(now, data);
            Ok(())
        }
    }
}
