//! How each drive is to start and stop, from `[drives]`, and what the user is told about that.

use hotstick_drivers::canopen::cia402::DriveState;
use hotstick_drivers::canopen::eds::DeviceFile;
use hotstick_drivers::canopen::{DriveOptions, Master, MasterConfig};
use hotstick_rt_config::{Drive, Encoder, OnLimit};

use super::Arm;

/// In following errors, so that a profile which allows its drives more widens their own windows too.
const LEAST_WINDOW: f64 = 1.0 / 3.0;

impl Arm {
    /// The options of each drive, for the limits as they stand. They hold its braking ramp.
    pub fn drive_options(&self) -> Vec<DriveOptions> {
        (0..self.bus.axes.len()).map(|axis| self.options_of(axis)).collect()
    }

    fn options_of(&self, axis: usize) -> DriveOptions {
        let mut options = DriveOptions::for_speed(self.max_speed[axis]);
        // The servo keeps its distances by its own acceleration, so a quick stop must be no gentler.
        let acceleration = self.servo.acceleration.get(axis).copied().unwrap_or(0.0);
        let keys = self.common.drives.get(axis);
        let stated = keys.and_then(|keys| keys.quick_stop_deceleration);
        options.deceleration = stated.unwrap_or(options.deceleration).max(acceleration);
        // One SYNC period of the lag that is allowed passes before the drive has the setpoint.
        let own_lag = self.bus.following_lag.saturating_sub(self.bus.sync_period).max(self.bus.sync_period);
        let allowed = self.bus.axes[axis].following_error;
        let window = (self.max_speed[axis] * own_lag.as_secs_f64()).max(LEAST_WINDOW * allowed);
        options.following_window =
            self.following_window.filter(|_| axis < self.chain.dof()).map(|most| window.min(most * allowed));
        let Some(keys) = keys else { return options };
        apply_keys(&mut options, keys, self.may_home, self.files.of(axis));
        // The drives past the joints are wheels.
        options.endless |= self.chain.limits().get(axis).is_none_or(|limit| limit.is_continuous());
        options
    }

    /// A line for each group of drives that brake alike.
    pub(super) fn braking_lines(&self) -> Vec<String> {
        let ramps: Vec<_> = self
            .drive_options()
            .iter()
            .zip(&self.max_speed)
            .map(|(options, &speed)| describe_braking(options, speed))
            .zip(self.bus.axes.iter().map(|axis| axis.node))
            .collect();
        let line = |group: &[(String, u8)]| {
            format!("{}: {}", name_nodes(group.iter().map(|(_, node)| *node)), group[0].0)
        };
        ramps.chunk_by(|a, b| a.0 == b.0).map(line).collect()
    }
}

/// Sets what `keys` and the drive's `file` say, apart from its ramp.
pub(crate) fn apply_keys(
    options: &mut DriveOptions,
    keys: &Drive,
    may_home: bool,
    file: Option<&DeviceFile>,
) {
    options.acceleration_counts_per_unit = keys.ramp_counts_per_unit;
    options.holding_brake = keys.holding_brake;
    options.brake_delay = keys.brake_delay;
    options.commutation_travel = keys.commutation_travel;
    options.rest_speed = keys.rest_speed.unwrap_or(options.rest_speed);
    options.stops_at_limit = keys.on_limit == OnLimit::Stop;
    options.tolerated_emergencies.clone_from(&keys.tolerated_emcy);
    options.endless = keys.endless;
    options.incremental = keys.encoder == Encoder::Incremental;
    options.homing_method = (options.incremental && may_home).then_some(keys.homing_method);
    options.homing_timeout = keys.homing_timeout;
    options.identity = file.map(DeviceFile::identity).unwrap_or_default();
}

pub(crate) fn describe_braking(options: &DriveOptions, max_speed: f64) -> String {
    format!(
        "at least {:.3} a second squared, so within {:.4} (rad or m) from top speed",
        options.deceleration,
        options.braking_distance(max_speed)
    )
}

pub(crate) fn homing_notice(bus: &MasterConfig, options: &[DriveOptions]) -> Option<String> {
    let homed = bus.axes.iter().zip(options).filter(|(_, options)| options.homing_method.is_some());
    let nodes = name_nodes(homed.map(|(axis, _)| axis.node));
    (!nodes.is_empty()).then(|| format!("Homing, unless done already: {nodes}. The drives then move by themselves, and nothing checks their path."))
}

/// What a user must know of the state in which drives without a brake were left. `table` has their keys.
pub(super) fn end_state_warnings(master: &Master, table: &str) -> Vec<String> {
    let left_where = |holds: bool| {
        let drives = master.config().axes.iter().zip(master.drives()).zip(master.feedback());
        let unbraked = drives.filter(|((_, info), axis)| !info.has_brake && !axis.sampled_at.is_zero());
        let chosen = unbraked.filter(|(_, axis)| {
            axis.state != DriveState::OperationEnabled && axis.state.has_torque() == holds
        });
        Some(name_nodes(chosen.map(|((axis, _), _)| axis.node))).filter(|nodes| !nodes.is_empty())
    };
    let holding = left_where(true).map(|nodes| format!("{nodes}: left powered, holding in Quick stop active; `{table}.holding_brake` switches a braked drive off"));
    let limp = left_where(false).map(|nodes| format!("{nodes}: left without torque, and `{table}.holding_brake` declares no brake; a loaded joint may fall"));
    holding.into_iter().chain(limp).collect()
}

/// Empty if there are none.
fn name_nodes(nodes: impl Iterator<Item = u8>) -> String {
    match nodes.map(|node| node.to_string()).collect::<Vec<_>>().as_slice() {
        [] => String::new(),
        [node] => format!("node {node}"),
        nodes => format!("nodes {}", nodes.join(", ")),
    }
}
