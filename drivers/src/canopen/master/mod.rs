//! The CANopen master: a state machine over [`CanEvent`](crate::can::CanEvent)s that does no I/O, reads no
//! clock, and allocates only in [`Master::new`].

mod config;
mod cycle;
mod drive;
mod fault;
mod following;
mod io_node;
mod link;
mod load;
mod mapping;
mod objects;
mod options;
mod receive;
mod script;
mod services;
mod setup;
mod transmit;

use core::time::Duration;

use arrayvec::ArrayVec;
pub use config::{AxisConfig, ConfigError, IoConfig, MAX_AXES, MAX_IO_NODES, MasterConfig};
use cycle::Grid;
use drive::Drive;
pub use drive::{AxisDiagnostics, AxisFeedback};
pub use fault::{Cause, Fault, Purpose, Source, Warnings};
use io_node::IoNode;
use link::Link;
pub use load::BusLoad;
use load::Traffic;
pub use mapping::MAX_MAPPED;
use objects::Requests;
pub use objects::{MAX_OPEN_REQUESTS, ObjectError, ObjectRequest};
pub use options::{DriveOptions, Identity};
pub use script::{DriveInfo, Watchdogs};
use serde::{Deserialize, Serialize};
use services::Services;

use crate::can::BusFault;

/// Where the master is between start and stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phase {
    /// Not started. Nothing is sent.
    Idle,
    /// Stopping any drive that has torque, then resetting and configuring the nodes. There is no SYNC yet.
    Configuring,
    /// Waiting for every node's first PDO.
    Starting,
    /// Every position is known, and no drive is enabled.
    Standby,
    /// Taking the drives to Operation enabled, each where it stands, and homing those that are to be.
    Enabling,
    /// Every drive follows its setpoints.
    Operating,
    /// Every drive is told to quick-stop, cycle after cycle, until all confirm or the time is up.
    Stopping,
    /// Nothing is sent any more. [`Master::unconfirmed`] names the drives that did not confirm.
    Stopped,
}

impl Phase {
    fn is_cycling(self) -> bool {
        !matches!(self, Self::Idle | Self::Configuring | Self::Stopped)
    }
}

/// Brings up the nodes of one bus, exchanges PDOs with each of them per SYNC, and stops them
/// all together on any fault.
///
/// Call [`receive`](Self::receive) and then [`transmit`](Self::transmit) once every tick. Ticks may be skipped.
///
/// A master that is merely dropped leaves its drives to their watchdogs. So in a task's `shut_down`, call
/// [`stop`](Self::stop) and go on ticking until the phase is [`Phase::Stopped`].
///
/// ```
/// use std::time::Duration;
/// use hotstick_drivers::canopen::{AxisConfig, Master, MasterConfig, Phase};
///
/// let mut master = Master::new(MasterConfig::new(vec![AxisConfig::rotary(3)]))?;
/// master.start(Duration::ZERO);
/// for now in (0..1200).map(|tick| tick * Duration::from_millis(5)) {
///     master.receive(now, []); // An empty bus: nothing ever answers.
///     master.transmit(now, |_frame| {});
/// }
/// assert_eq!(master.phase(), Phase::Stopped);
/// assert!(master.first_fault().unwrap().to_string().starts_with("joint 1 (node 3): no boot-up"));
/// # Ok::<(), hotstick_drivers::canopen::ConfigError>(())
/// ```
pub struct Master {
    config: MasterConfig,
    grid: Grid,
    drives: Vec<Drive>,
    io: Vec<IoNode>,
    phase: Phase,
    phase_since: Duration,
    may_enable: bool,
    /// Whether start-up got as far as SYNC and PDOs. If not, a stop has to do without them.
    is_cyclic: bool,
    first_fault: Option<Fault>,
    consequences: ArrayVec<Fault, { MAX_AXES + MAX_IO_NODES + 1 }>,
    /// The most telling trouble that the port has reported, to explain a silence with.
    bus_trouble: Option<BusFault>,
    warnings: Warnings,
    last_tick: Duration,
    /// The master's latest long absence, and until when a fault is put down to it.
    stall: Option<(Fault, Duration)>,
    /// When the last SYNC was sent, if any has been since start-up.
    last_sync: Option<Duration>,
    last_setpoint_cycle: Option<u64>,
    services: Services,
    requests: Requests,
}

impl Master {
    /// An idle master, whose drives all have the default [`DriveOptions`].
    pub fn new(config: MasterConfig) -> Result<Self, ConfigError> {
        let options = vec![DriveOptions::default(); config.axes.len()];
        Self::with_options(config, &options)
    }

    /// An idle master. `options` has an entry for each axis.
    pub fn with_options(config: MasterConfig, options: &[DriveOptions]) -> Result<Self, ConfigError> {
        config.validate_nodes()?;
        let options_of = |(index, axis): (usize, &AxisConfig)| {
            let usable = options.get(index).filter(|options| options.is_usable());
            let options = usable.ok_or(ConfigError::Options(axis.node))?;
            Ok((options.clone(), options.mapping().ok_or(ConfigError::Mapping(axis.node))?))
        };
        let options: Vec<_> = config.axes.iter().enumerate().map(options_of).collect::<Result<_, _>>()?;
        let traffic = options.iter().fold(Traffic::without_drives(&config), |traffic, (options, mapping)| {
            traffic.with_drive(options.control, mapping, Default::default())
        });
        config.validate_cycle(&traffic)?;
        let drive = |(index, (options, mapping))| Drive::new(&config, index, options, mapping);
        Ok(Self {
            grid: Grid::new(&config, &traffic),
            drives: (0..).zip(options).map(drive).collect(),
            io: config.io.iter().map(|io| IoNode::new(&config, io)).collect(),
            config,
            phase: Phase::Idle,
            phase_since: Duration::ZERO,
            may_enable: false,
            is_cyclic: false,
            first_fault: None,
            consequences: ArrayVec::new(),
            bus_trouble: None,
            warnings: Warnings::default(),
            last_tick: Duration::ZERO,
            stall: None,
            last_sync: None,
            last_setpoint_cycle: None,
            services: Services::default(),
            requests: Requests::default(),
        })
    }

    /// Begins the whole start-up, which ends in [`Phase::Standby`] and moves nothing: a drive that is
    /// found enabled is stopped first. It may be repeated
    /// once the master has stopped, and is ignored at other times.
    pub fn start(&mut self, now: Duration) {
        if !matches!(self.phase, Phase::Idle | Phase::Stopped) {
            return;
        }
        self.drives.iter_mut().for_each(Drive::restart);
        self.io.iter_mut().for_each(|io| io.link.restart());
        self.consequences.clear();
        (self.first_fault, self.bus_trouble, self.last_sync, self.may_enable) = (None, None, None, false);
        self.is_cyclic = false;
        self.enter(now, Phase::Configuring);
    }

    /// Lets this start-up go on from [`Phase::Standby`] to [`Phase::Operating`].
    pub fn enable(&mut self) {
        self.may_enable = true;
    }

    /// Stops every axis at the next SYNC that can carry the command. Go on stepping the master until it is
    /// [`Phase::Stopped`]; a program that cannot must call [`stop_at_once`](Self::stop_at_once).
    pub fn stop(&mut self, now: Duration) {
        self.requests.abandon();
        match self.phase {
            Phase::Stopping | Phase::Stopped => {}
            Phase::Idle => self.enter(now, Phase::Stopped),
            _ => {
                self.drives.iter_mut().for_each(|drive| drive.begin_stop(now));
                // If this cycle's setpoints have gone, the stop replaces them before SYNC.
                self.last_setpoint_cycle = None;
                self.enter(now, Phase::Stopping);
            }
        }
    }

    /// Sets each axis's position, velocity or torque, as its [`DriveOptions::control`] says, in its own unit.
    /// It has no effect unless the master is operating; but a torque counts while the drives are being enabled.
    pub fn set_setpoints(&mut self, now: Duration, setpoints: &[f64]) {
        let refusal = |(drive, &setpoint): (&mut Drive, &f64)| {
            let refused = drive.takes_setpoints(self.phase).then(|| drive.set_setpoint(setpoint).err());
            refused.flatten().map(|cause| drive.link.fault(cause))
        };
        if let Some(fault) = self.drives.iter_mut().zip(setpoints).find_map(refusal) {
            self.fail(now, fault);
        }
    }

    /// Sets entry `index` of an axis's [`DriveOptions::outputs`]. It has no effect unless the master is operating.
    pub fn set_mapped_output(&mut self, now: Duration, axis: usize, index: usize, value: f64) {
        let Some(drive) = self.drives.get_mut(axis).filter(|_| self.phase == Phase::Operating) else {
            return;
        };
        if let Err(fault) = drive.set_output(index, value).map_err(|cause| drive.link.fault(cause)) {
            self.fail(now, fault);
        }
    }

    /// Sets the outputs of I/O node number `index`. It has no effect unless the master is operating.
    pub fn set_outputs(&mut self, index: usize, outputs: u8) {
        if let (Phase::Operating, Some(io)) = (self.phase, self.io.get_mut(index)) {
            io.link.facts.outputs = outputs;
        }
    }

    /// Whether this tick's [`transmit`](Self::transmit) sends the setpoints, for the next SYNC to latch.
    pub fn sends_setpoints(&self, now: Duration) -> bool {
        let slot = self.grid.slot(now);
        self.is_cyclic
            && self.phase.is_cycling()
            && slot.is_late
            && self.last_setpoint_cycle != Some(slot.cycle)
    }

    /// The time of the latest SYNC, once every node has answered it or its cycle is too far on to wait.
    /// There is none while an encoder has yet to be homed.
    pub fn sample_time(&self, now: Duration) -> Option<Duration> {
        let sync = self.last_sync.filter(|_| self.links().all(|link| link.fed_at.is_some()))?;
        let is_complete = self.unanswered() == 0 || now >= sync + self.grid.answer_timeout();
        (is_complete && self.drives.iter().all(Drive::knows_its_zero)).then_some(sync)
    }

    /// Whether an encoder has yet to be homed, which only enabling does.
    pub fn awaits_homing(&self) -> bool {
        self.is_cyclic && !self.drives.iter().all(Drive::knows_its_zero)
    }

    /// The configuration that it was built from.
    pub fn config(&self) -> &MasterConfig {
        &self.config
    }

    /// Each drive's options. Once it is operating, every drive that tells its ramp brakes at least as they say.
    pub fn options(&self) -> impl Iterator<Item = &DriveOptions> {
        self.drives.iter().map(|drive| &drive.options)
    }

    /// Where it is between start and stop.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Each axis's latest report.
    pub fn feedback(&self) -> impl Iterator<Item = AxisFeedback> {
        self.drives.iter().map(|drive| drive.feedback)
    }

    /// Each axis's setpoint. Until the first is set, a position is that at which the axis was enabled.
    pub fn setpoints(&self) -> impl Iterator<Item = f64> {
        self.drives.iter().map(Drive::setpoint)
    }

    /// Each I/O node's latest inputs.
    pub fn inputs(&self) -> impl Iterator<Item = u8> {
        self.io.iter().map(|io| io.inputs)
    }

    /// What start-up found out about each drive.
    pub fn drives(&self) -> impl Iterator<Item = DriveInfo> {
        self.drives.iter().map(|drive| drive.link.facts.info)
    }

    /// The fault that stopped the master; `None` if it is running, or was asked to stop.
    pub fn first_fault(&self) -> Option<Fault> {
        self.first_fault
    }

    /// What else went wrong while stopping: the first report of each other node.
    pub fn consequences(&self) -> &[Fault] {
        &self.consequences
    }

    /// After a stop, the axes that never confirmed it. Their watchdogs are left to stop them.
    pub fn unconfirmed(&self) -> impl Iterator<Item = Source> {
        self.drives.iter().filter(|drive| !drive.has_stopped()).map(|drive| drive.link.source)
    }

    /// The trouble ridden out since the master was built.
    pub fn warnings(&self) -> Warnings {
        let repeated_requests = self.links().fold(0u32, |sum, link| sum.saturating_add(link.sdo.repeats()));
        let internal_limits =
            self.drives.iter().fold(0u32, |sum, drive| sum.saturating_add(drive.limits_met));
        Warnings { repeated_requests, internal_limits, ..self.warnings }
    }

    fn enter(&mut self, now: Duration, phase: Phase) {
        (self.phase, self.phase_since) = (phase, now);
    }

    fn fail(&mut self, now: Duration, fault: Fault) {
        if !matches!(self.phase, Phase::Stopping | Phase::Stopped) {
            let stall = self.stall.take().filter(|&(_, until)| now <= until);
            self.first_fault = Some(stall.map_or(fault, |(stall, _)| stall));
            self.stop(now);
        } else if matches!(fault.cause, Cause::Bus(_)) {
            self.first_fault
                .iter_mut()
                .filter(|first| first.cause.is_symptom_of_bus())
                .for_each(|first| *first = fault);
        }
        match self
            .first_fault
            .iter_mut()
            .chain(&mut self.consequences)
            .find(|known| known.origin == fault.origin)
        {
            // A drive's statusword may beat the emergency message that explains it, and a silence the bus's error.
            Some(known)
                if matches!(
                    (known.cause, fault.cause),
                    (Cause::Disabled(_), Cause::Emergency(_)) | (Cause::BusSilent(None), Cause::Bus(_))
                ) =>
            {
                *known = fault;
            }
            Some(_) => {}
            None => drop(self.consequences.try_push(fault)),
        }
    }

    /// How many nodes have not answered the latest SYNC.
    fn unanswered(&self) -> usize {
        let drives = self
            .drives
            .iter()
            .map(|drive| drive.link.fed_at.min(drive.further_fed_at().or(drive.link.fed_at)));
        drives
            .chain(self.io.iter().map(|io| io.link.fed_at))
            .filter(|&fed_at| fed_at <= self.last_sync)
            .count()
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        self.drives.iter().map(|drive| &drive.link).chain(self.io.iter().map(|io| &io.link))
    }

    fn links_mut(&mut self) -> impl Iterator<Item = &mut Link> {
        self.drives.iter_mut().map(|drive| &mut drive.link).chain(self.io.iter_mut().map(|io| &mut io.link))
    }
}
