//! How an `arm` command becomes a run: as a choice within the mission whose profile it uses. So it is recorded,
//! verified and drawn as any run is.

use std::marker::PhantomData;

use hotstick_rt_config::Document;
use hotstick_runtime::report::{Chart, History};
use hotstick_runtime::{App, Exit, Graph, Mission, Result, RunArgs, Simulation, arm};
use serde::{Deserialize, Serialize};

use super::goal::Goal;
use super::model::Model;
use super::{bolts, motion, watch};

/// Recordings hold the order under this name.
const CHOICE: &str = "arm";

/// What an `arm` command has a run do.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Order {
    Motion { goal: Goal, ceiling_m: Option<f64> },
    Watch(watch::Watching),
    Bolts(bolts::Action),
}

impl Order {
    pub(super) fn execute(&self, run: RunArgs, app: &App, profile: &Document) -> Result<Exit> {
        run.execute(app, profile.mission(), [(CHOICE, serde_json::to_value(self)?)])
    }
}

/// The mission `M`, unless the run has an [`Order`].
pub(crate) struct WithArmCommands<M>(PhantomData<M>);

impl<M: Mission> Mission for WithArmCommands<M> {
    const NAME: &str = M::NAME;
    const PROFILE: &str = M::PROFILE;
    const URDF: &str = M::URDF;
    const HAS_RECOVERY: bool = M::HAS_RECOVERY;

    fn graph(graph: &mut Graph) -> Result<()> {
        match graph.choice(CHOICE) {
            None => M::graph(graph),
            Some(Order::Motion { goal, ceiling_m }) => {
                let model = Model::new(graph.profile(), M::URDF, ceiling_m)?;
                goal.install(graph, model)
            }
            Some(Order::Watch(watching)) => watching.install(graph, M::URDF),
            Some(Order::Bolts(action)) => action.install(graph),
        }
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        match simulation.choice(CHOICE) {
            None => M::world(simulation),
            Some(Order::Motion { ceiling_m, .. }) => motion::world(simulation, M::URDF, ceiling_m),
            Some(Order::Watch(watching)) if !watching.simulates_tool(simulation.profile()) => {
                motion::world(simulation, M::URDF, None)
            }
            Some(Order::Watch(_) | Order::Bolts(_)) => {
                simulation.for_part_of_mission();
                simulation.ignore_real_drives();
                M::world(simulation)
            }
        }
    }

    fn plots(profile: &Document, history: &History) -> Result<Vec<Chart>> {
        match history.choice(CHOICE) {
            None => M::plots(profile, history),
            Some(Order::Watch(_) | Order::Bolts(_)) => history.charts(),
            Some(Order::Motion { .. }) => {
                let model = Model::new(profile, M::URDF, None)?;
                let mut units: Vec<_> = model.joints.iter().map(|joint| joint.unit.symbol()).collect();
                units.sort_unstable();
                units.dedup();
                Ok(arm::plots::motion(history, &model.chain, &history.drives(model.chain.dof())?, &units)
                    .into())
            }
        }
    }

    fn commands(app: App) -> App {
        M::commands(app)
    }
}
