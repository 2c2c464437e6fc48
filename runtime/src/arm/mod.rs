//! What only a robot with an arm on CiA 402 drives needs: its model, the tasks `sync` and `servo`, simulated
//! drives, and plots of its joints.

mod description;
mod device_files;
mod drawing;
mod drives;
mod files;
mod model;
mod options;
mod packages;
pub mod plots;
mod stopping;
mod topics;

use std::rc::Rc;
use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::{DriveOptions, MasterConfig};
use hotstick_executive::{Port, Receiver, Sender};
use hotstick_motion::{Chain, Joints};
use hotstick_rt_config::Common;
use hotstick_tasks::arm::{Axes, ToolPose};
use hotstick_tasks::servo::{self, Guide, Remote, Servo};
use hotstick_tasks::sync::{self, ObjectServer, Objects, SyncTask};

pub use self::device_files::DeviceFiles;
pub use self::drives::SimulatedBus;
pub(crate) use self::drives::{
    DRIVE_FAULTS, SERVED_QUEUE, blame_bus, bus_config, check_slcan_line, warnings,
};
pub use self::files::{RobotFiles, read_urdf};
pub(crate) use self::files::{copy_meshes, recorded_copy};
pub use self::model::{chain, checker, limits, planner, robot, servo_settings};
pub(crate) use self::options::{apply_keys, describe_braking, homing_notice};
pub use self::topics::publish_pose;
use crate::graph::{CAN_TABLE, HubLinks, HubReport, MISSION, ReadHub};
use crate::topics::guard_probe;
use crate::{Graph, Result};

const SYNC: &str = "sync";
const SERVO: &str = "servo";
const LONGEST_RAMP_S: f64 = 60.0;
/// Ample for the drives to brake from full speed, unless their ramps say otherwise.
const BRAKING_TIME: Duration = Duration::from_millis(500);

/// The tasks `sync`, which owns the CAN bus, and `servo`, which makes the setpoints.
///
/// It starts as the profile says. Change what the mission needs otherwise, then [`install`](Self::install) it.
pub struct Arm {
    /// Add I/O nodes here, or change an axis.
    pub bus: MasterConfig,
    /// Change the control law here, or let `servo` move drives past the joints.
    pub servo: servo::Settings,
    /// Of each drive. `sync` stops at a setpoint that asks for more.
    pub max_speed: Axes,
    /// Channels to and from `sync`, for the I/O nodes.
    pub io: Option<sync::IoLinks>,
    /// Whether start-up homes the encoders that need it. Clear it where the arm must not move blindly.
    pub may_home: bool,
    /// Sets each braked joint's drive to fault by itself when it is off its setpoint: at rest, by at most this many
    /// `arm.following_error`s. It then does not chase an encoder that jumps, which no stop over the bus can prevent.
    pub following_window: Option<f64>,
    /// Where the drives must be at the start.
    parked: Option<Joints>,
    files: DeviceFiles,
    common: Common,
    chain: Chain,
    linkage: Option<topics::Linkage>,
    can: Port<Frame, CanEvent>,
    tool: Sender<ToolPose>,
    objects: Vec<ObjectServer>,
}

impl Arm {
    /// The arm of `graph`'s profile, with the joints of `chain`.
    pub fn new(graph: &mut Graph, chain: &Chain) -> Result<Self> {
        let common = graph.profile().common()?;
        let files = DeviceFiles::read(&common)?;
        let bus = drives::master_config(graph.profile(), &common, &files)?;
        let can = graph.can(SYNC, &common.can)?;
        files.notices(&common, graph.is_simulated(CAN_TABLE)).into_iter().for_each(|line| graph.notice(line));
        model::notes(&common, chain).into_iter().for_each(|line| graph.notice(line));
        graph.requirements.paths.push(vec![SERVO]);
        let (tool, []) = graph.channel("tool_pose").from(SERVO).to([])?;
        let (servo, max_speed) =
            (servo_settings(&common, chain), std::array::from_fn(|axis| common.max_speed(axis)));
        Ok(Self {
            bus,
            servo,
            max_speed,
            io: None,
            may_home: common.can.home,
            following_window: None,
            parked: None,
            files,
            common,
            chain: chain.clone(),
            linkage: None,
            can,
            tool,
            objects: Vec::new(),
        })
    }

    /// Refuses to start unless the drives read `arm.parked`, which shows a zero that was lost while nothing watched.
    /// If that key is empty, simulated drives must read `simulated`, and real ones may read anything.
    pub fn expect_parked(&mut self, graph: &Graph, simulated: Option<&[f64]>) {
        let Common { arm, can, .. } = &self.common;
        let stated = Some(&arm.parked[..]).filter(|parked| !parked.is_empty());
        let posture = stated.or(simulated.filter(|_| graph.is_simulated(CAN_TABLE) && !can.home));
        self.parked = posture.and_then(Joints::from_slice);
    }

    /// Gives `task` each measured pose of the tool.
    pub fn tool_poses(&mut self, graph: &mut Graph, task: &str) -> Result<Receiver<ToolPose>> {
        graph.subscribe(&mut self.tool, task)
    }

    /// For a robot whose guide [turns the drives' positions into joints'](Guide::joints): has recordings do the same.
    pub fn through_linkage(&mut self, joints: impl Fn(&Joints) -> Joints + 'static) {
        self.linkage = Some(Rc::new(joints));
    }

    /// Lets `task` read and write the drives' objects during the run.
    pub fn objects(&mut self, graph: &mut Graph, task: &str) -> Result<Objects> {
        let (task, sync) = (graph.tasks.declare(task)?, graph.tasks.declare(SYNC)?);
        let (objects, server) = Objects::connect(graph.tasks.slot(task), graph.tasks.slot(sync));
        self.objects.push(server);
        Ok(objects)
    }

    /// Lets `check` show the worst delay from a sensor to the drives, through these tasks and then `servo`.
    pub fn show_delay(&self, graph: &mut Graph, tasks: &[&'static str]) {
        graph.requirements.paths.push([tasks, &[SERVO]].concat());
    }

    /// Adds both tasks to `graph`, with `guide` running inside `servo`. Gives the state machine's end of `servo`.
    pub fn install<G: Guide>(mut self, graph: &mut Graph, guide: G) -> Result<Remote<G::Goal>> {
        self.check_following_error()
            .and(self.add_wired_stop())
            .map_err(|problem| graph.profile().locate(problem))?;
        graph.requirements.stopping.extend(self.stopping_distance());
        let (command_sender, [commands]) = graph.channel("servo_commands").from(MISSION).to([SERVO])?;
        let (state, [answers]) = graph.channel("servo_state").from(SERVO).to([MISSION])?;
        let (mut setpoints, [setpoint_inbox]) = graph.channel("setpoints").from(SERVO).to([SYNC])?;
        let arm = graph.stop_state(SERVO)?;
        let drive_probe = topics::record_drives(graph, &self, &mut setpoints);
        // Every arm has two guards more.
        let checks_per_second =
            (guide.guards().len() + 2) as f64 / self.common.tasks[SERVO].period.as_secs_f64();
        let guard_probe = guard_probe(&mut graph.topics, checks_per_second);
        let surroundings_probe = drawing::surroundings_probe(&mut graph.topics, &self.chain);
        graph.record_with(&mut self.tool, |out, tool| publish_pose(out, "/tool_pose", tool.time, &tool.pose));
        graph.requirements.add_bus(&self.bus);
        graph.requirements.loads.extend(self.braking_lines().into_iter().map(|line| ("quick stop", line)));
        let options = self.drive_options();
        homing_notice(&self.bus, &options).into_iter().for_each(|line| graph.notice(line));
        let from_top_speed = |(options, speed): (&DriveOptions, f64)| speed / options.deceleration;
        let ramp_s = options.iter().zip(self.max_speed).map(from_top_speed).fold(0.0, f64::max);
        let braking_time = BRAKING_TIME.max(Duration::from_secs_f64(ramp_s.min(LONGEST_RAMP_S)));
        graph.stop.unattended_stop =
            graph.stop.unattended_stop.max(2 * self.common.can.watchdog + braking_time);
        graph.stop.add_watchdog(self.common.can.watchdog);

        graph.stop.install_hub = Some(Box::new(move |graph, links| {
            let HubLinks { mut requests, watches, state: arm_state } = links;
            let (sync, servo) = (graph.tasks.declare(SYNC)?, graph.tasks.declare(SERVO)?);
            let (stop, from_servo) = graph.tasks.slot(servo).channel_to(graph.tasks.slot(sync), 1);
            // After the sensors' own complaints, which it may only echo, and before the mission's.
            requests.insert(requests.len() - 1, from_servo);

            let zero_offsets = (0..self.bus.axes.len()).map(|axis| self.common.arm.zero_offset(axis));
            let settings = self.sync_settings(!graph.is_simulated(CAN_TABLE));
            let links = servo::Links { commands, arm, watches, setpoints, stop, tool: self.tool, state };
            let task = Servo::new(self.chain, self.servo, guide, links)
                .following_lag(self.bus.following_lag)
                .probed(guard_probe, surroundings_probe)
                .serving(graph.motion_links.targets.take())
                .with_speed(graph.options.speed.clone())
                .parked_at(self.parked, self.common.arm.parked_tolerance);
            graph.stop.violations.push(task.first_violation());
            graph.tasks.add(servo, task, None)?;
            let (port, io) = (self.can, self.io);
            let links = sync::Links {
                port,
                setpoints: setpoint_inbox,
                stop_requests: requests,
                state: arm_state,
                io,
            };
            let task = SyncTask::with_options(settings, &options, links)?
                .with_zero_offsets(zero_offsets)
                .probed(drive_probe)
                .with_restarts(graph.motion_links.restarts.take())
                .with_wired_stop(self.common.wired_stop);
            graph.tasks.add(sync, self.objects.into_iter().fold(task, SyncTask::with_objects), None)?;
            Ok(READ_SYNC)
        }));
        Ok(Remote::new(command_sender, answers.latest()))
    }

    fn sync_settings(&self, is_real: bool) -> sync::Settings {
        let Common { tasks, safety, .. } = &self.common;
        sync::Settings {
            bus: self.bus.clone(),
            servo_period: tasks[SERVO].period,
            setpoint_timeout: safety.task_silence,
            max_speed: self.max_speed,
            port_delay: if is_real { Duration::ZERO } else { tasks[SYNC].deadline },
        }
    }
}

const READ_SYNC: ReadHub = |tasks, report| {
    let sync = tasks.first::<SyncTask>(report)?;
    let is_confirmed = sync.final_state().phase == hotstick_tasks::arm::Phase::Stopped { confirmed: true };
    let (fault, mut warnings) = (sync.final_state().fault, warnings(sync.master(), "drives"));
    let later_jump = sync.encoder_jump().filter(|jump| fault != Some((*jump).into()));
    warnings.extend(later_jump.map(|jump| format!("then {jump}")));
    Some(HubReport { fault, is_confirmed, warnings })
};
