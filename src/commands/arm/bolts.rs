//! `arm bolts`: the spacer tool's motors alone, with the arm's drives left as they are.

use std::time::Duration;

use anyhow::ensure;
use hotstick_executive::{Job, Latest, Sender};
use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_rt_config::{Document, Profile};
use hotstick_runtime::{App, Conclusion, Exit, Graph, Result, RunArgs};
use hotstick_tasks::bolts::{self, BoltCommand, BoltPhase, Bolts, BoltsState, Rest};
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::{StateMachine, Step};
use hotstick_tasks::states;
use serde::{Deserialize, Serialize};

use super::mission::Order;
use crate::missions::spacer::{bolt_port, settings};

/// A jaw with no wire in it closes up to this many turns later, and on the bench that is no fault.
const EMPTY_JAW_TURNS: f64 = 2.0;

/// Opens or closes the spacer's clamps. The arm's drives are left alone
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm bolts open --config rig.toml")]
pub(super) struct Args {
    action: Action,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Action {
    /// Turns both bolts right out, from wherever they are
    Open,
    /// Turns both in from open, until they seat
    Close,
}

states! { enum State { Start = "start", Turn = "turn" } }

impl Args {
    pub(super) fn run(mut self, app: &App) -> Result<Exit> {
        let profile = self.run.profile(app, None)?;
        ensure!(has_tool(&profile), "the mission `{}` has no bolt motors", profile.mission());
        fit_start_posture(&mut self.run, app)?;
        Order::Bolts(self.action).execute(self.run, app, &profile)
    }
}

/// Whether the profile has the spacer's tables, with its magnetometers and bolt motors.
pub(super) fn has_tool(profile: &Document) -> bool {
    profile.value::<String>("bolts.port").is_ok()
}

/// Those tables insist on a simulated start posture for this arm, which someone with real devices has not given.
pub(super) fn fit_start_posture(run: &mut RunArgs, app: &App) -> Result<()> {
    let profile = run.profile(app, None)?;
    let drives = profile.common()?.arm.nodes.len();
    if profile
        .value::<Vec<f64>>("sim.start_rad")
        .is_ok_and(|start| !start.is_empty() && start.len() != drives)
    {
        run.set(format!("sim.start_rad={:?}", vec![0.0; drives]));
    }
    Ok(())
}

impl Action {
    pub(super) fn install(self, graph: &mut Graph) -> Result<()> {
        graph.without_arm()?;
        let profile: Profile<SpacerProfile> = graph.profile().profile()?;
        let (commands, [command_inbox]) = graph.channel("bolt_commands").from("mission").to(["bolts"])?;
        let (state, [states]) = graph.channel("bolts").from("bolts").recorded().to(["mission"])?;

        let mut settings = settings::bolts(&profile, (self == Self::Close).then_some(0.0));
        let on_wire_turns = settings.window_turns[1];
        if self == Self::Close {
            settings.window_turns[1] += EMPTY_JAW_TURNS;
        }
        let links = bolts::Links {
            port: bolt_port(graph, &profile)?,
            commands: command_inbox.latest(),
            arm: graph.stop_state("bolts")?,
            state,
            stop: graph.stop_line("bolts")?,
        };
        graph.task("bolts", Bolts::new(settings, links))?;
        let most_turns = 2.0 * (on_wire_turns + 2.0 * EMPTY_JAW_TURNS);
        let timeout =
            Duration::try_from_secs_f64(60.0 * most_turns / settings.rpm.abs())? + 10 * settings.hold;
        let machine = Turning { action: self, commands, states: states.latest(), newest: None, timeout };
        graph.state_machine(machine, move |machine, end| machine.conclude(on_wire_turns, end));
        Ok(())
    }
}

struct Turning {
    action: Action,
    commands: Sender<BoltCommand>,
    states: Latest<BoltsState>,
    newest: Option<BoltsState>,
    timeout: Duration,
}

impl Turning {
    fn conclude(&self, on_wire_turns: f64, end: &mut Conclusion) {
        let bolts = self.newest.iter().flat_map(|state| state.bolts);
        let turns: Vec<_> = bolts.clone().filter_map(|bolt| bolt.turns).collect();
        end.add("bolts", Vec::from_iter(bolts));
        end.named("arm bolts");
        end.achieved(match self.action {
            Action::Open => "both bolts are open".to_owned(),
            Action::Close => format!("both bolts have seated, after {turns:.2?} turns"),
        });
        if self.action == Action::Close && turns.iter().any(|&turns| turns > on_wire_turns) {
            end.warn("a jaw closed past `bolts.max_turns`, so it has no wire in it");
        }
        if self.action == Action::Close && matches!(end.fault(), Some(Fault::Bolt { .. })) {
            end.explain("turns are counted from open, so if it was not, run `hotstick arm bolts open` first");
        }
        if self.newest.is_none_or(|state| state.rest == Rest::Unknown) {
            end.warn("a bolt motor may still be turning: cut its power");
        }
    }
}

impl StateMachine for Turning {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.newest = self.states.get(job);
    }

    fn step(&mut self, job: &mut Job, state: State, _: Duration) -> Result<Step<State>, Fault> {
        let (command, goal) = match self.action {
            Action::Open => (BoltCommand::Unscrew, BoltPhase::Open),
            Action::Close => (BoltCommand::Tighten, BoltPhase::Tight),
        };
        Ok(match (state, self.newest) {
            (State::Start, Some(bolts)) if bolts.ready => {
                self.commands.send(job, command);
                Step::Enter(State::Turn)
            }
            (State::Turn, Some(bolts)) if bolts.both(goal) => Step::Done,
            _ => Step::Working(0.0),
        })
    }

    fn timeout(&self, _: State) -> Duration {
        self.timeout
    }

    fn has_settled(&self) -> bool {
        self.newest.is_none_or(|bolts| bolts.rest != Rest::NotYet)
    }
}
