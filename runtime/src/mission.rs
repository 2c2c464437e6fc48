//! What a mission tells the runtime about itself.

use hotstick_rt_config::Document;

use crate::report::{Chart, History};
use crate::{App, Graph, Result, Simulation};

/// One job of one robot: its profile, its tasks, and optionally a simulated world, plots and commands.
pub trait Mission {
    /// Its name on the command line and in recordings.
    const NAME: &str;

    /// Commented TOML with each of its own keys at its default, and a `[tasks.NAME]` for each of its tasks.
    /// [`with_defaults`](hotstick_rt_config::with_defaults) adds the shared tables, and any key of theirs that is set
    /// here becomes the default.
    const PROFILE: &str;

    /// The robot's model where the profile names none, for `config --urdf`. Empty for a mission without an arm.
    const URDF: &str = "";

    /// Whether it [offers a recovery](crate::Conclusion::offer_recovery), and so takes `run --recover`.
    const HAS_RECOVERY: bool = false;

    /// Declares the robot's channels, ports and tasks. Nothing moves yet.
    fn graph(graph: &mut Graph) -> Result<()>;

    /// Puts simulated devices at the far ends of the ports. It is not called for a run on real devices.
    /// By default, the drives of the profile's [`axes`](crate::axes) and nothing else.
    fn world(simulation: &mut Simulation) -> Result<()> {
        simulation.install_axes()
    }

    /// The charts in the report of a run. By default, every field of every recorded channel.
    fn plots(_profile: &Document, history: &History) -> Result<Vec<Chart>> {
        history.charts()
    }

    /// Adds its own subcommands, with [`App::command`].
    fn commands(app: App) -> App {
        app
    }
}

/// A [`Mission`] as a value.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) own_profile: &'static str,
    pub(crate) urdf: &'static str,
    pub(crate) has_recovery: bool,
    pub(crate) graph: fn(&mut Graph) -> Result<()>,
    pub(crate) world: fn(&mut Simulation) -> Result<()>,
    pub(crate) plots: fn(&Document, &History) -> Result<Vec<Chart>>,
}

impl Entry {
    pub(crate) fn of<M: Mission>() -> Self {
        Self {
            name: M::NAME,
            own_profile: M::PROFILE,
            urdf: M::URDF,
            has_recovery: M::HAS_RECOVERY,
            graph: M::graph,
            world: M::world,
            plots: M::plots,
        }
    }
}
