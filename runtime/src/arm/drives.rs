//! The drives as a profile describes them: for the master, for the simulator, and in a run's result.

use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::cia402::Mode;
use hotstick_drivers::canopen::{AxisConfig, BusLoad, ConfigError, Master, MasterConfig, Watchdogs};
use hotstick_executive::Port;
use hotstick_motion::Chain;
use hotstick_rt_config::{Can, Common, Document, Problem};
use hotstick_sim::AsBuilt;
use hotstick_sim::canopen::NetworkConfig;
use hotstick_sim::faults::{Kind, Victim};

use super::SYNC;
use super::device_files::DeviceFiles;
use super::options::end_state_warnings;
use crate::graph::CAN_TABLE;
use crate::preflight::Overloaded;
use crate::{Simulation, notice};

/// Frames from another process come in bursts whenever this one was held up.
pub(crate) const SERVED_QUEUE: usize = 1024;
/// Two scales or zeros that differ by less are one figure, typed with fewer digits.
const ROUNDING: f64 = 1e-5;
/// No rehearsal passes with a scale or a zero that is off by more: a hundredth, or 0.6 degrees.
const GROSS: f64 = 0.01;
pub(crate) const DRIVE_FAULTS: &[Kind] = &[
    Kind::DriveFault,
    Kind::NodeReboot,
    Kind::NodeSilent,
    Kind::JointStuck,
    Kind::EncoderJump,
    Kind::BusOff,
    Kind::TxFull,
    Kind::FrameLoss,
];

/// The CANopen master's settings, if they can work.
pub(super) fn master_config(
    document: &Document,
    common: &Common,
    files: &DeviceFiles,
) -> anyhow::Result<MasterConfig> {
    let (can, arm) = (&common.can, &common.arm);
    let axes = arm.nodes.iter().enumerate().map(|(axis, &node)| AxisConfig {
        node,
        counts_per_unit: arm.counts_per_unit(axis),
        following_error: arm.following_error(axis),
        parameters: files.parameters(axis, node),
    });
    let config = bus_config(can, common.tasks[SYNC].period, axes.collect());
    config
        .validate()
        .map_err(|cause| blame_bus(document, CAN_TABLE, SYNC, cause, &arm_keys_behind(cause), ""))?;
    check_slcan_line(document, CAN_TABLE, can, config.slcan_load(can.slcan_baud)).map(|()| config)
}

/// For a master that is stepped every `tick`.
pub(crate) fn bus_config(can: &Can, tick: Duration, axes: Vec<AxisConfig>) -> MasterConfig {
    MasterConfig {
        master_node: can.master_node,
        bit_rate: can.bit_rate,
        tick,
        sync_period: can.sync_period,
        watchdog: can.watchdog,
        reply_timeout: can.reply_timeout,
        stop_timeout: can.stop_timeout,
        following_lag: can.following_lag,
        mode: Mode::from_number(can.mode),
        // A simulated drive can do no harm; the result says what a real one would meet.
        accept_no_watchdog: can.accept_no_watchdog || can.port.is_none(),
        ..MasterConfig::new(axes)
    }
}

/// Puts `cause` at the key that the user set: in the bus's `table`, in that of its `task`, or among `drive_keys`.
pub(crate) fn blame_bus(
    document: &Document,
    table: &str,
    task: &str,
    cause: ConfigError,
    drive_keys: &[String],
    advice: &str,
) -> anyhow::Error {
    let of_bus: &[&str] = match cause {
        ConfigError::NodeCount | ConfigError::NodeId(_) => &["master_node"],
        ConfigError::Scale(_) | ConfigError::Mapping(_) => &[],
        ConfigError::Watchdog(_) => &["watchdog_ms", "sync_period_ms"],
        ConfigError::Timeouts => &["reply_timeout_ms", "stop_timeout_ms"],
        ConfigError::BitRate { .. } => &["bit_rate"],
        _ => &["sync_period_ms", "bit_rate"],
    };
    let mut keys: Vec<_> = of_bus.iter().map(|key| format!("{table}.{key}")).collect();
    match of_bus {
        [] | ["master_node"] => drop(keys.splice(..0, drive_keys.iter().cloned())),
        _ => keys.extend([format!("tasks.{task}.rate_hz")].into_iter().chain(drive_keys.iter().cloned())),
    }
    let keys: Vec<_> = keys.iter().map(String::as_str).collect();
    let error = document.locate(Problem::new(&keys, format_args!("{cause}{advice}")));
    match cause {
        ConfigError::Overloaded(_) | ConfigError::BitRate { .. } => Overloaded(error).into(),
        _ => error.into(),
    }
}

/// An adapter behind a UART cannot pass on all that the bus carries.
pub(crate) fn check_slcan_line(document: &Document, table: &str, can: &Can, load: f64) -> anyhow::Result<()> {
    /// USB adapters of the modem class and pseudo-terminals ignore the baud rate.
    const WITHOUT_UART: [&str; 2] = ["/dev/ttyACM", "/dev/pts/"];
    let Some(path) = can.port.as_ref().filter(|port| port.contains('/')) else { return Ok(()) };
    let device =
        std::fs::canonicalize(path).map_or_else(|_| path.clone(), |device| device.display().to_string());
    let baud = can.slcan_baud;
    if load <= BusLoad::LIMIT || WITHOUT_UART.iter().any(|prefix| device.starts_with(prefix)) {
        return Ok(());
    }
    let cause = format!(
        "the serial line to the SLCAN adapter needs {:.0}% of {baud} baud, and the limit is {:.0}%: raise \
         `{table}.slcan_baud`, lengthen the SYNC period, or use SocketCAN",
        100.0 * load,
        100.0 * BusLoad::LIMIT
    );
    let keys = ["slcan_baud", "sync_period_ms", "port"].map(|key| format!("{table}.{key}"));
    Err(Overloaded(document.locate(Problem::new(&keys.each_ref().map(String::as_str), cause))).into())
}

fn arm_keys_behind(error: ConfigError) -> Vec<String> {
    match error {
        ConfigError::Scale(_) => vec!["arm.counts_per_unit".into(), "arm.following_error".into()],
        _ => vec!["arm.nodes".into()],
    }
}

/// What a rig needs to simulate the drives, as with [`Drives::new`](hotstick_sim::drives::Drives::new).
#[non_exhaustive]
pub struct SimulatedBus {
    /// The drives. Add I/O nodes here.
    pub config: NetworkConfig,
    /// The far end of the CAN port.
    pub port: Port<CanEvent, Frame>,
}

impl Simulation {
    /// The arm as this world has built it: the profile's, with the `sim.*` keys over it and the seed's spread.
    /// `built_in` is the mission's own URDF. Where the keys make the profile wrong, the result says so.
    pub fn machine(&mut self, built_in: &str) -> anyhow::Result<AsBuilt> {
        let mut common = self.profile().common()?;
        common.arm.urdf = common.sim.urdf.clone().or(common.arm.urdf);
        let blame =
            |cause: String| self.profile().locate(Problem::new(&["sim.urdf", "arm.urdf", "arm.tip"], cause));
        let machine = AsBuilt::draw(&common, super::robot(&common, built_in)?, self.spread(), self.seed())
            .map_err(|cause| blame(cause.to_string()))?;
        if common.sim.urdf.is_some() {
            let described = super::chain(self.profile(), &self.profile().common()?, built_in)?.dof();
            if machine.chain().dof() != described {
                return Err(blame(format!(
                    "it has {} joints, and the arm {described}",
                    machine.chain().dof()
                ))
                .into());
            }
        }
        let inputs = [
            common.wired_stop.emergency_stop_input.map(|_| &[Kind::EmergencyStop]),
            common.wired_stop.hold_to_run_input.map(|_| &[Kind::HoldReleased]),
        ];
        inputs.into_iter().flatten().for_each(|kinds| self.offer_faults(kinds));
        self.mismatches.found = machine.mismatches(&common, ROUNDING);
        self.mismatches.are_gross = !machine.mismatches(&common, GROSS).is_empty();
        Ok(machine)
    }

    /// Drives at `positions`, with the profile's node ids, units and bit rate. `--fault` can then strike the bus
    /// and the joints of `chain`.
    pub fn drives(&mut self, chain: &Chain, positions: &[f64]) -> anyhow::Result<SimulatedBus> {
        let common = self.profile().common()?;
        let files = DeviceFiles::read(&common)?;
        let mut config = files.network(&common, positions, self.seed());
        if self.is_served() {
            // There is no graph in this process to check the profile, or to say these things.
            master_config(self.profile(), &common, &files)?;
            files.notices(&common, true).into_iter().for_each(notice);
            config.transmit_queue = SERVED_QUEUE;
        }
        self.offer_faults(DRIVE_FAULTS);
        self.name_targets(Victim::Joint, chain.joint_names());
        Ok(SimulatedBus { config, port: self.can(CAN_TABLE, &common.can)? })
    }
}

/// What the master has to say of a run, beyond its first fault. `table` has the drives' keys.
pub(crate) fn warnings(master: &Master, table: &str) -> Vec<String> {
    let mut warnings: Vec<_> = master.consequences().iter().map(|fault| format!("then {fault}")).collect();
    let was_configured = master.feedback().any(|axis| !axis.sampled_at.is_zero());
    if was_configured && master.drives().any(|drive| drive.watchdogs == Watchdogs::default()) {
        warnings.push(
            "a drive has no watchdog, so it would not notice this process dying; a real one needs \
             `can.accept_no_watchdog`"
                .to_owned(),
        );
    }
    warnings.extend(end_state_warnings(master, table));
    let trouble = master.warnings();
    if (trouble.tolerated_emergencies, trouble.internal_limits) != (0, 0) {
        warnings.push(format!(
            "the drives sent {} tolerated emergency messages, and met an internal limit {} times",
            trouble.tolerated_emergencies, trouble.internal_limits
        ));
    }
    if (trouble.bus_errors, trouble.missed_feedback, trouble.repeated_requests) != (0, 0, 0)
        && master.first_fault().is_none()
    {
        warnings.push(format!(
            "the CAN bus had {} errors, {} missing answers to SYNC and {} repeated requests",
            trouble.bus_errors, trouble.missed_feedback, trouble.repeated_requests
        ));
    }
    warnings
}
