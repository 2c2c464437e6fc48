//! Makes a declared graph into a run: adds the world, the faults and the safe stop, and checks that nothing is amiss.

use std::mem;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use hotstick_executive::{Latest, Report, Sender, Time};
use hotstick_sim::faults::Schedule;
use hotstick_tasks::fault::{Fault, Role};
use hotstick_tasks::missions::{self, Ending, Sequencer};
use hotstick_tasks::servo::Watch;

use super::tasks::Sabotage;
use super::{CAN_TABLE, Graph, MISSION, RIG};
use crate::faults::FaultTargets;
use crate::run::{Run, StatesSeen};
use crate::simulation::Judge;
use crate::{Conclusion, Result, Simulation, topics};

/// Each stop has a time limit of its own, such as `can.stop_timeout_ms`. This only catches a task that has none.
const SHUTDOWN_MARGIN: Duration = Duration::from_secs(30);

/// The state machine, until its task can be made.
pub(super) struct InstallMachine {
    states: &'static [&'static str],
    install: AddSequencer,
    progress: fn(&Conclusion) -> Option<MachineReport>,
    conclude: Box<dyn FnOnce(&mut Conclusion)>,
}

/// Takes its links, and from each actuator whether its stop is over.
type AddSequencer = Box<dyn FnOnce(&mut Graph, missions::Links, Vec<Latest<bool>>) -> Result<()>>;

struct MachineReport {
    states: Vec<(&'static str, Time)>,
    ending: Option<Ending>,
    ended_at: Option<Time>,
}

impl Graph {
    /// Runs `machine`, which may be any [`StateMachine`](missions::StateMachine), as the task `mission`. After the
    /// run, `conclude` says what only the mission can say of it.
    pub fn state_machine<M: missions::Mission>(
        &mut self,
        machine: M,
        conclude: impl FnOnce(&M, &mut Conclusion) + 'static,
    ) {
        let install = |graph: &mut Graph, links, actuators| {
            let settings = missions::Settings {
                confirm: graph.options.confirm,
                sync_silence: graph.timing.safety.task_silence,
                watchdog_stop: graph.stop.unattended_stop,
            };
            let task = graph.tasks.declare(MISSION)?;
            let sequencer = Sequencer::new(machine, settings, links)
                .waiting_for(actuators)
                .stepping(graph.options.step)
                .serving(graph.motion_links.restart.take())
                .with_speed(graph.options.speed.clone());
            graph.tasks.add(task, sequencer, None)
        };
        self.machine = Some(InstallMachine {
            states: M::STATES,
            install: Box::new(install),
            progress: |end| {
                let sequencer = end.task::<Sequencer<M>>()?;
                Some(MachineReport {
                    states: sequencer.history().collect(),
                    ending: sequencer.ending(),
                    ended_at: sequencer.ended_at(),
                })
            },
            conclude: Box::new(|end| {
                if let Some(sequencer) = end.task::<Sequencer<M>>() {
                    conclude(sequencer.mission(), end);
                }
            }),
        });
    }

    pub(crate) fn finish(mut self, world: impl FnOnce(&mut Simulation) -> Result<()>) -> Result<Run> {
        let machine =
            self.machine.take().context("the mission has no state machine; see `Graph::state_machine`")?;
        let install_hub = self.stop.install_hub.take();
        let install_hub =
            install_hub.context("the profile has an [arm], and the graph has none; see `Arm::install`")?;
        let mut stage = self.stop.stage.take().expect("only this takes it");
        let simulated: Vec<_> = self.far_ends.iter().map(|end| end.table.clone()).collect();
        let has_real_devices = !self.requirements.ports.is_empty();
        if has_real_devices && !simulated.is_empty() {
            self.notice(format!("A dry run: these devices are only simulated: {}.", simulated.join(", ")));
        }
        let judge = self.add_world_and_faults(machine.states, &mut stage, world)?;

        let mission = self.tasks.declare(MISSION)?;
        let mut status: Sender<missions::Status> = self.tasks.slot(mission).sender(1);
        let (status_tap, states) = (status.tap(), machine.states);
        let names = self.tasks.slots().map(|slot| slot.spec().name.clone()).collect();
        topics::record_states(&mut self.topics, states, &mut status, &mut self.stop.links().state, names);
        topics::record_verdict(&mut self.topics);
        let (arm, stop) = (self.stop_state(MISSION)?, self.stop_line(MISSION)?);
        let (stops, actuators): (Vec<_>, Vec<_>) = mem::take(&mut self.stop.actuators)
            .into_iter()
            .map(|actuator| (actuator.has_stopped, (actuator.task, actuator.report)))
            .unzip();

        // The hub may still subscribe to the mission's state.
        self.stop.stage = Some(stage);
        self.stop.links().watches.push(Watch::interrupt(Arc::clone(&self.options.operator.interrupted)));
        let hub_links = self.stop.close(&mut self.tasks);
        let read_hub = install_hub(&mut self, hub_links)?;
        let stage = self.stop.stage.take().expect("it was put back");
        let links = missions::Links { arm, stop, status, stage, operator: self.options.operator.clone() };
        (machine.install)(&mut self, links, stops)?;

        self.channels.iter().try_for_each(|channel| channel.check(&self.tasks))?;
        let (hub, violations) = (self.stop.hub(), mem::take(&mut self.stop.violations));
        let (stall_limits, can_be_stalled) =
            (self.stop.stall_limits(&self.tasks), !self.options.wait_for_host);
        let (mut executive, tasks) = self.tasks.install()?;
        executive.shutdown_limit(self.stop.unattended_stop + SHUTDOWN_MARGIN);
        let states_seen = StatesSeen::default();
        let (seen, explain_refusal) = (Rc::clone(&states_seen), self.explain_refusal);
        let conclude = move |report: &Report| {
            let mut end = Conclusion::new(report, &tasks);
            // Either task may be hung, and then has nothing to say.
            let mut stop = read_hub(&tasks, report).unwrap_or_default();
            let progress = (machine.progress)(&end).unwrap_or_else(|| {
                let states = Some(seen.take())
                    .filter(|seen| !seen.is_empty())
                    .unwrap_or(vec![(states[0], Time::START)]);
                MachineReport { states, ending: None, ended_at: None }
            });
            // The hub hears of most faults first, but not of its own end.
            let fault = stop.fault.or(match progress.ending {
                Some(Ending::Done) => None,
                Some(Ending::Failed(Fault::TaskSilent(Role::Sync))) => {
                    Some(Fault::silence_of(hub, &report.tasks[hub.index()].spec.name))
                }
                Some(Ending::Failed(fault)) => Some(fault),
                None => Some(Fault::CutShort),
            });
            let mut moving = Vec::new();
            for &(task, read) in &actuators {
                let actuator = read(&tasks, report, task).unwrap_or_default();
                moving.extend((!actuator.is_at_rest).then_some(task));
                stop.warnings.extend(actuator.warnings);
            }
            let stall = progress
                .ended_at
                .filter(|_| can_be_stalled)
                .and_then(|ended| stall_limits.blame(report, ended));
            end.begin(progress.states, fault, stall, stop, moving.into_iter());
            end.name_guard(&violations);
            explain_refusal(&mut end);
            (machine.conclude)(&mut end);
            let mut outcome = end.into_outcome();
            outcome.stall_limits = stall_limits;
            (outcome.simulated, outcome.has_real_devices) = (simulated, has_real_devices);
            judge(&tasks, report, &mut outcome);
            outcome
        };
        Ok(Run {
            executive,
            states,
            status: status_tap,
            states_seen,
            panel: self.panel,
            next_preview: self.next_preview,
            topics: self.topics,
            controls: self.controls,
            requirements: self.requirements,
            notices: self.notices,
            conclude: Box::new(conclude),
        })
    }

    /// Builds the world if any port leads to it, and hands each task the faults that are meant for it.
    fn add_world_and_faults(
        &mut self,
        states: &'static [&'static str],
        stage: &mut Sender<(u8, Time)>,
        world: impl FnOnce(&mut Simulation) -> Result<()>,
    ) -> Result<Judge> {
        let is_in_graph = |name: &str| self.tasks.slots().any(|slot| slot.spec().name == name);
        let realtime = self
            .timing
            .tasks
            .iter()
            .filter(|(name, task)| task.core.is_some() && *name != RIG && is_in_graph(name));
        let mut targets = FaultTargets::new(states, realtime.map(|(name, _)| name.clone()).collect());
        let mut judge: Judge = Box::new(|_, _, _| {});
        if !self.far_ends.is_empty() {
            let (rig, far_ends) = (self.tasks.declare(RIG)?, mem::take(&mut self.far_ends));
            let stages = stage.subscribe(self.tasks.slot(rig));
            let mut simulation = Simulation::wired(&self.document, &self.options, far_ends, targets, stages);
            if self.document.has_arm() && !self.is_simulated(CAN_TABLE) {
                simulation.add_real_drives(self.stop_state(RIG)?);
            }
            world(&mut simulation)?;
            (judge, targets) = simulation.add_to(&mut self.tasks, rig)?;
        }
        let faults = targets.resolve(&self.options.faults, self.options.seed)?;
        let described = self.options.faults.iter().zip(&faults);
        let described = described.map(|(typed, fault)| (fault.when, targets.describe(typed, fault)));
        topics::record_faults(&mut self.topics, stage, described.collect());
        for task in self.tasks.slots().map(|slot| slot.id()).collect::<Vec<_>>() {
            let own: Vec<_> = faults
                .iter()
                .filter(|fault| targets.strikes(fault, self.tasks.name(task)))
                .copied()
                .collect();
            if !own.is_empty() {
                let stages = stage.subscribe(self.tasks.slot(task));
                self.tasks.sabotage(
                    task,
                    Sabotage { faults: Schedule::new(own, stages), spins: self.options.on_wall_clock },
                );
            }
        }
        self.requirements.faults = targets.injectable();
        Ok(judge)
    }
}
