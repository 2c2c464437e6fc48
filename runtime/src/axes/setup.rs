//! One bus of `[axes]` as the master is to run it, if it can.

use hotstick_drivers::canopen::{AxisConfig, ConfigError, DriveOptions, Master, Variable, cia402};
use hotstick_rt_config::{AxesBus, Axis, Control, Document, Problem};

use crate::Result;
use crate::arm::{self, DeviceFiles};

pub(super) struct Setup {
    pub(super) bus: AxesBus,
    pub(super) files: DeviceFiles,
    pub(super) options: Vec<DriveOptions>,
    /// It is never started, and only tells the load and the timing.
    pub(super) master: Master,
}

impl Setup {
    pub(super) fn new(profile: &Document, bus: AxesBus) -> Result<Self> {
        let files = DeviceFiles::of_bus(&bus.can, &bus.drives)?;
        let options_of = |(index, (axis, keys))| -> Result<_> {
            let mut options = options_of(axis, &bus).map_err(|problem| profile.locate(problem))?;
            arm::apply_keys(&mut options, keys, bus.can.home, files.of(index));
            Ok(options)
        };
        let options: Vec<_> =
            bus.axes.iter().zip(&bus.drives).enumerate().map(options_of).collect::<Result<_>>()?;
        let axes = bus.axes.iter().enumerate().map(|(index, axis)| AxisConfig {
            node: axis.node,
            counts_per_unit: axis.counts_per_unit,
            following_error: axis.following_error,
            parameters: files.parameters(index, axis.node),
        });
        let config = arm::bus_config(&bus.can, profile.timing()?.tasks[&bus.name].period, axes.collect());
        let master = Master::with_options(config, &options).map_err(|cause| blame(profile, &bus, cause))?;
        arm::check_slcan_line(profile, &bus.name, &bus.can, master.slcan_load(bus.can.slcan_baud))?;
        Ok(Self { bus, files, options, master })
    }

    /// What the user should know before a run.
    pub(super) fn notices(&self) -> Vec<String> {
        let nodes: Vec<_> = self.bus.axes.iter().map(|axis| axis.node).collect();
        let mut notices = self.files.notices_for(&nodes, self.bus.can.port.is_none(), |_, _| None);
        notices.extend(arm::homing_notice(self.master.config(), &self.options));
        notices
    }
}

fn options_of(axis: &Axis, bus: &AxesBus) -> Result<DriveOptions, Problem> {
    let variables = |key: &str, texts: &[String]| -> Result<Vec<Variable>, _> {
        let problem = |text, cause| Problem::new(&[&axis.key(key)], format_args!("{text:?}: {cause}"));
        texts.iter().map(|text| text.parse().map_err(|cause| problem(text, cause))).collect()
    };
    let mut options = DriveOptions::for_speed(axis.max_speed);
    options.control = match axis.control {
        Control::Torque => cia402::Control::Torque,
        Control::Velocity => cia402::Control::Velocity,
        _ => cia402::Control::Position,
    };
    options.deceleration = axis.deceleration();
    options.velocity_counts_per_unit = axis.velocity_counts_per_unit;
    (options.rated_torque, options.max_torque) = (axis.rated_torque, axis.max_torque);
    options.reports_velocity = axis.reports_velocity;
    (options.inputs, options.outputs) =
        (variables("inputs", &axis.inputs)?, variables("outputs", &axis.outputs)?);

    let (stop_s, timeout) = (axis.max_speed / options.deceleration, format!("{}.stop_timeout_ms", bus.name));
    Problem::unless(
        stop_s < bus.can.stop_timeout.as_secs_f64(),
        &[
            &timeout,
            &axis.key("quick_stop_deceleration"),
            &axis.key("max_speed"),
            &axis.key("inertia"),
            &axis.key("max_torque"),
        ],
        format_args!(
            "`{}` takes {stop_s:.2} s to stop from its `max_speed`; raise `{timeout}` past that",
            axis.name
        ),
    )?;
    Ok(options)
}

fn blame(profile: &Document, bus: &AxesBus, cause: ConfigError) -> anyhow::Error {
    let of_axes = |node: Option<u8>, keys: &[&str]| -> Vec<String> {
        let axes = bus.axes.iter().filter(|axis| node.is_none_or(|node| node == axis.node));
        axes.flat_map(|axis| keys.iter().map(|key| axis.key(key))).collect()
    };
    let keys = match cause {
        ConfigError::NodeId(node) => of_axes(Some(node), &["node"]),
        ConfigError::Scale(node) => of_axes(Some(node), &["counts_per_unit"]),
        ConfigError::Mapping(node) => of_axes(Some(node), &["outputs", "inputs"]),
        _ => of_axes(None, &["inputs", "outputs", "reports_velocity", "control"]),
    };
    let more_advice = "; or map fewer objects, or put some axes on a second bus";
    let advice = if matches!(cause, ConfigError::Overloaded(_)) { more_advice } else { "" };
    arm::blame_bus(profile, &bus.name, &bus.name, cause, &keys, advice)
}
