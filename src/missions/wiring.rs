//! What every mission is built on: `sync`, `servo`, the state machine's task and the rig, joined up.
//!
//! A mission adds its own tasks and channels in between [`Wiring::new`] and [`Wiring::finish`].

use std::sync::Arc;
use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::MasterConfig;
use hotstick_drivers::canopen::eds::DeviceFile;
use hotstick_executive::{Handle, Latest, Message, Port, Receiver, Report, Sender, Slot, Task};
use hotstick_motion::Chain;
use hotstick_recording::record::Topics;
use hotstick_rt_config::{Common, Document};
use hotstick_sim::canopen::NetworkConfig;
use hotstick_sim::faults::{Sabotaged, Schedule};
use hotstick_sim::missions::{Line, Rig};
use hotstick_tasks::arm::{ArmState, Axes, MAX_AXES, StopRequest, ToolPose};
use hotstick_tasks::fault::Role;
use hotstick_tasks::missions::{self, Mission, Sequencer};
use hotstick_tasks::planner::{PlannerTask, Search};
use hotstick_tasks::serial::SerialPort;
use hotstick_tasks::servo::{self, Command, Guide, Remote, Servo, ServoState, Watch};
use hotstick_tasks::sync::{self, SyncTask};

use super::conclusion::{Finished, first_fault};
use super::faults::Hazards;
use super::installer::{Executives, Installer, Switched};
use super::ports::{Ports, Side};
use super::{Conclusion, Demands, Flight, Options, arm, drives, misses, topics};

/// Ample for the drives to brake from full speed.
const BRAKING_TIME: Duration = Duration::from_millis(500);
/// Frames from another process come in bursts whenever this one was held up.
const SERVED_QUEUE: usize = 1024;

/// A run that is being put together. `Goal` is what the mission asks the servo to track.
pub(super) struct Wiring<'a, Goal> {
    pub(super) servo: Slot,
    pub(super) mission: Slot,
    pub(super) rig: Slot,
    /// From `servo`.
    pub(super) tool: Sender<ToolPose>,
    /// A mission may add I/O nodes, or change an axis.
    pub(super) bus: MasterConfig,
    /// A mission may change the law, or let `servo` move drives past the joints.
    pub(super) servo_settings: servo::Settings,
    /// Of each drive. `sync` stops at a setpoint that asks for more.
    pub(super) max_speed: Axes,
    pub(super) io: Option<sync::IoLinks>,
    pub(super) sync: Slot,
    /// What the user should know before the run starts.
    pub(super) notices: Vec<String>,
    /// What `--record` shows. A mission adds its own channels.
    pub(super) topics: Topics,
    /// What `check` looks at. A mission adds its serial lines, and the tasks between its sensors and `servo`.
    pub(super) demands: Demands,
    ports: Ports<'a>,
    device_file: Option<DeviceFile>,
    common: &'a Common,
    options: &'a Options,
    chain: Chain,
    tasks: Installer,
    arm_state: Sender<ArmState>,
    stop_requests: Vec<Receiver<StopRequest>>,
    watches: Vec<Watch>,
    can: Port<Frame, CanEvent>,
    commands: Receiver<Command<Goal>>,
    servo_state: Sender<ServoState>,
}

/// The mission's ends of the planner's channels.
type PlannerEnds<S> = (Sender<<S as Search>::Question>, Receiver<<S as Search>::Answer>);

/// The ends that [`Wiring::new`] leaves for the mission to connect.
pub(super) struct Ends<Goal> {
    /// For its state machine.
    pub(super) servo: Remote<Goal>,
    /// For its rig.
    pub(super) can: Port<CanEvent, Frame>,
    /// For its rig.
    pub(super) faults: Schedule,
}

impl<'a, Goal: Message> Wiring<'a, Goal> {
    /// `hazards` needs only what is the mission's own.
    pub(super) fn new(
        document: &'a Document,
        common: &'a Common,
        options: &'a Options,
        chain: Chain,
        hazards: Hazards,
    ) -> anyhow::Result<(Self, Ends<Goal>)> {
        let is_realtime = |name: &&String| common.tasks[*name].core.is_some() && *name != "rig";
        let names: Vec<_> = common.tasks.keys().filter(is_realtime).cloned().collect();
        let hazards = Hazards { joints: chain.joint_names().to_vec(), tasks: names.clone(), ..hazards };
        let faults = hazards.resolve(&options.faults, options.seed)?;

        let mut ports = Ports::new(document, &common.can, &options.hookup);
        let mut executives = Executives::new(ports.side);
        let mut declare = |name| executives.declare(common, name);
        let (sync, servo, mission, rig) =
            (declare("sync")?, declare("servo")?, declare("mission")?, declare("rig")?);
        let device_file = drives::device_file(common)?;
        let bus = drives::master_config(document, common, device_file.as_ref())?;
        let (can, far_can) = ports.can(&common.can, (&sync, &rig))?;
        let (command_sender, commands) = mission.channel_to(&servo, 1);
        let (servo_state, servo_answers) = servo.channel_to(&mission, 1);
        let mut stage = mission.sender(1);
        let stages = if ports.side == Side::Both { stage.subscribe(&rig) } else { rig.channel_to(&rig, 1).1 };
        let ends = Ends {
            servo: Remote::new(command_sender, servo_answers.latest()),
            can: far_can,
            faults: Schedule::new(faults.clone(), stages),
        };
        let alarm = |task| misses::alarm(&mut executives, ports.side, task, &sync);
        let stop_requests = [&sync, &servo, &mission, &rig].into_iter().filter_map(alarm).collect();
        let wiring = Self {
            demands: Demands { paths: vec![vec!["servo"]], ..Demands::default() },
            tool: servo.sender(1),
            notices: device_file
                .iter()
                .flat_map(|file| drives::notices(file, ports.side != Side::Robot))
                .collect(),
            topics: if options.record { Topics::recorded() } else { Topics::default() },
            bus,
            ports,
            device_file,
            servo_settings: arm::servo_settings(common, &chain),
            max_speed: [common.arm.max_speed; MAX_AXES],
            io: None,
            arm_state: sync.sender(1),
            stop_requests,
            watches: vec![Watch::new(Role::Mission, common.safety.mission_silence, stage.subscribe(&servo))],
            tasks: Installer { executives, names, faults, stage },
            sync,
            servo,
            mission,
            rig,
            common,
            options,
            chain,
            can,
            commands,
            servo_state,
        };
        Ok((wiring, ends))
    }

    /// Reserves the place of one of the profile's `[tasks]`.
    pub(super) fn declare(&mut self, name: &str) -> anyhow::Result<Slot> {
        let slot = self.tasks.executives.declare(self.common, name)?;
        self.stop_requests.extend(misses::alarm(
            &mut self.tasks.executives,
            self.ports.side,
            &slot,
            &self.sync,
        ));
        Ok(slot)
    }

    /// Whether the devices are real, or at least in another process.
    pub(super) fn is_real(&self) -> bool {
        self.ports.side == Side::Robot
    }

    /// Both ends of `task`'s serial line, whose `port` is the value of the profile's `key`.
    pub(super) fn serial_port(
        &mut self,
        task: &Slot,
        key: &str,
        port: Option<&str>,
        baud: u32,
    ) -> anyhow::Result<(SerialPort, Line)> {
        self.ports.serial((key, port, baud), (task, &self.rig))
    }

    /// The same for a line that `servo` reads.
    pub(super) fn servo_serial_port(
        &mut self,
        key: &str,
        port: Option<&str>,
        baud: u32,
    ) -> anyhow::Result<(SerialPort, Line)> {
        self.ports.serial((key, port, baud), (&self.servo, &self.rig))
    }

    /// The simulated drives, at `positions`.
    pub(super) fn simulated_bus(&self, positions: &[f64]) -> NetworkConfig {
        let mut bus =
            drives::simulated_bus(self.common, self.device_file.as_ref(), positions, self.options.seed);
        if self.ports.side == Side::Rig {
            bus.transmit_queue = SERVED_QUEUE;
        }
        bus
    }

    pub(super) fn install<T: Task>(&mut self, slot: Slot, task: T) -> Handle<Sabotaged<T>> {
        self.tasks.install(slot, task)
    }

    /// Lets `task` ask for the safe stop.
    pub(super) fn stop_line(&mut self, task: &Slot) -> Sender<StopRequest> {
        let (sender, receiver) = task.channel_to(&self.sync, 1);
        self.stop_requests.push(receiver);
        sender
    }

    pub(super) fn arm_state(&mut self, task: &Slot) -> Latest<ArmState> {
        self.arm_state.subscribe(task).latest()
    }

    /// Stops the run when `task` no longer sends on `pulse`. One lost release is ridden out.
    pub(super) fn watch<T: Message>(&mut self, role: Role, task: &Slot, pulse: &mut Sender<T>) {
        let limit = self.common.safety.task_silence.max(2 * task.spec().period);
        self.watches.push(Watch::new(role, limit, pulse.subscribe(&self.servo)));
    }

    /// Installs the `planner` task.
    pub(super) fn planner<S: Search>(&mut self, search: S) -> anyhow::Result<PlannerEnds<S>> {
        let planner = self.declare("planner")?;
        let (ask, questions) = self.mission.channel_to(&planner, 1);
        let (answers, hear) = planner.channel_to(&self.mission, 1);
        self.install(planner, PlannerTask::new(search, questions, answers));
        Ok((ask, hear))
    }

    /// Installs the shared tasks. `conclude` adds what only the mission can say of the result.
    pub(super) fn finish<M: Mission, R: Rig>(
        mut self,
        (guide, mission, rig): (impl Guide<Goal = Goal>, M, R),
        conclude: impl FnOnce(&mut Conclusion, Finished<M, R>) + 'static,
    ) -> anyhow::Result<Flight> {
        let (common, side) = (self.common, self.ports.side);
        self.demands.add_bus(&self.bus);
        let (servo_stop, from_servo) = self.servo.channel_to(&self.sync, 1);
        let (mission_stop, from_mission) = self.mission.channel_to(&self.sync, 1);
        self.stop_requests.extend([from_servo, from_mission]);
        let (mut setpoints, setpoint_inbox) = self.servo.channel_to(&self.sync, 1);
        let arm_channels = (&mut self.arm_state, &mut setpoints, &mut self.tool);
        topics::add_arm(&mut self.topics, (common, &self.chain), arm_channels);
        let [servo_arm, mission_arm] =
            [&self.servo, &self.mission].map(|task| self.arm_state.subscribe(task).latest());

        let links = servo::Links {
            commands: self.commands,
            arm: servo_arm,
            watches: self.watches,
            setpoints,
            stop: servo_stop,
            tool: self.tool,
            state: self.servo_state,
        };
        self.tasks.install(self.servo, Servo::new(self.chain, self.servo_settings, guide, links));

        let links = sync::Links {
            port: self.can,
            setpoints: setpoint_inbox,
            stop_requests: self.stop_requests,
            state: self.arm_state,
            io: self.io,
        };
        let sync = self
            .tasks
            .install(self.sync, SyncTask::new(sync_settings(common, self.bus, self.max_speed, side), links)?);

        let sabotage = self.tasks.sabotage(&self.mission);
        let Installer { mut executives, stage, .. } = self.tasks;
        let mut status = self.mission.sender(1);
        let status_tap = status.tap();
        topics::add_state(&mut self.topics, &mut status, M::STATES);
        let operator = self.options.operator.clone();
        let links = missions::Links { arm: mission_arm, stop: mission_stop, status, stage, operator };
        let sequencer = Sequencer::new(mission, sequencer_settings(common, self.options), links);
        let sequencer = executives.install(self.mission, Sabotaged::new(sequencer, sabotage));
        let off = (side == Side::Rig).then(|| Arc::clone(&self.options.operator.interrupted));
        let rig = executives.install(self.rig, Switched { rig, off });

        let faults = self.options.faults.clone();
        let conclude = move |report: &Report| {
            let rig = side.runs("rig").then(|| &report.task(&rig).rig);
            let mut result = Conclusion::default();
            if side.runs("mission") {
                let (sync, sequencer) = (report.task(&sync), report.task(&sequencer));
                let fault = first_fault(sync, sequencer.ending());
                result = Conclusion::of(report, fault, sync, sequencer.history().collect());
                conclude(&mut result, Finished { report, fault, mission: sequencer.mission(), rig });
            }
            if let Some(rig) = rig {
                result.truth = serde_json::to_value(rig.truth()).ok();
                let unfired = faults.iter().zip(rig.faults().fired()).filter(|(_, fired)| !fired);
                result.warnings.extend(unfired.map(|(fault, _)| format!("the fault {fault} never fired")));
            }
            result
        };
        Ok(Flight {
            executive: executives.here,
            states: M::STATES,
            status: status_tap,
            topics: self.topics,
            demands: self.demands,
            ports: self.ports.named,
            notices: self.notices,
            conclude: Box::new(conclude),
        })
    }
}

fn sync_settings(common: &Common, bus: MasterConfig, max_speed: Axes, side: Side) -> sync::Settings {
    sync::Settings {
        bus,
        servo_period: common.tasks["servo"].period,
        setpoint_timeout: common.safety.task_silence,
        max_speed,
        port_delay: if side == Side::Both { common.tasks["sync"].deadline } else { Duration::ZERO },
    }
}

fn sequencer_settings(common: &Common, options: &Options) -> missions::Settings {
    missions::Settings {
        confirm: options.confirm,
        sync_silence: common.safety.task_silence,
        watchdog_stop: 2 * common.can.watchdog + BRAKING_TIME,
    }
}
