//! Declaring a mission's simulated devices, and the faults that they can suffer.

mod dry_run;
mod served;
mod watched;

use std::sync::Arc;

use anyhow::{Context, bail};
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Executive, Message, Port, Receiver, Report, TaskId, Time};
use hotstick_rt_config::{Can, Document};
use hotstick_sim::World;
use hotstick_sim::drives::Truth;
use hotstick_sim::faults::{Kind, Schedule, Victim};
use hotstick_sim::missions::{Line, Rig};
use serde::de::DeserializeOwned;
use serde_json::Value;

use self::dry_run::{Coverage, Scope};
use self::served::Served;
use self::watched::Finished;
pub(crate) use self::watched::Watched;
use crate::Result;
use crate::conclusion::Outcome;
use crate::faults::{FaultArg, FaultTargets};
use crate::graph::{FarEnd, Installed, RIG, Tasks};
use crate::preflight::RealPort;
use crate::run::Options;

/// Adds the simulator's verdict to the outcome of a run.
pub(crate) type Judge = Box<dyn FnOnce(&Installed, &Report, &mut Outcome)>;
type AddRig = Box<dyn FnOnce(&mut Tasks, TaskId) -> Result<Judge>>;

/// The far ends of a robot's ports, for a [`Rig`] that plays the devices.
///
/// Take each port, offer the faults that the rig understands, and [`install`](Self::install) it. The same code
/// serves a simulated run and, behind pseudo-terminals, the command `sim`.
pub struct Simulation {
    document: Document,
    options: Options,
    ends: Ends,
    targets: FaultTargets,
    /// The mission's state, for the faults that wait for one.
    stages: Option<Receiver<(u8, Time)>>,
    rig: Option<AddRig>,
    scope: Scope,
    pub(crate) mismatches: Mismatches,
}

/// Where the profile is wrong about the simulated machine, in words.
#[derive(Clone, Default)]
pub(crate) struct Mismatches {
    pub(crate) found: Vec<String>,
    /// Whether a run that gets through was only lucky.
    pub(crate) are_gross: bool,
}

enum Ends {
    /// Those that have yet to be taken.
    Wired(Vec<FarEnd>),
    Served(Served),
}

/// The simulated devices alone, behind real ports.
pub(crate) struct Server {
    pub(crate) executive: Executive,
    pub(crate) ports: Vec<RealPort>,
    pub(crate) conclude: Box<dyn FnOnce(&Report) -> Outcome>,
}

impl Simulation {
    pub(crate) fn wired(
        document: &Document,
        options: &Options,
        far_ends: Vec<FarEnd>,
        targets: FaultTargets,
        stages: Receiver<(u8, Time)>,
    ) -> Self {
        let (document, options) = (document.clone(), options.clone());
        Self {
            document,
            options,
            ends: Ends::Wired(far_ends),
            targets,
            stages: Some(stages),
            rig: None,
            scope: Scope::default(),
            mismatches: Mismatches::default(),
        }
    }

    /// Builds `world` behind pseudo-terminals, with its first bus on `can_interface` if there is one.
    pub(crate) fn serve(
        document: &Document,
        options: &Options,
        can_interface: Option<String>,
        world: fn(&mut Self) -> Result<()>,
    ) -> Result<Server> {
        let mut tasks = Tasks::new(&document.timing()?);
        let rig = tasks.declare(RIG)?;
        let (_, no_stages) = tasks.slot(rig).channel_to(tasks.slot(rig), 1);
        let mut simulation = Self::wired(document, options, Vec::new(), FaultTargets::default(), no_stages);
        simulation.ends = Ends::Served(Served::new(can_interface));
        world(&mut simulation)?;
        let ports =
            if let Ends::Served(served) = &simulation.ends { served.ports.clone() } else { Vec::new() };
        let (judge, _) = simulation.add_to(&mut tasks, rig)?;
        let (executive, tasks) = tasks.install()?;
        let conclude = move |report: &Report| {
            let mut outcome = Outcome::default();
            judge(&tasks, report, &mut outcome);
            outcome
        };
        Ok(Server { executive, ports, conclude: Box::new(conclude) })
    }

    /// The profile of this run.
    pub fn profile(&self) -> &Document {
        &self.document
    }

    /// Draws the world.
    pub fn seed(&self) -> u64 {
        self.options.seed
    }

    /// How far the world is to differ from the profile.
    pub fn spread(&self) -> World {
        self.options.world
    }

    /// Like [`Graph::choice`](crate::Graph::choice).
    pub fn choice<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        T::deserialize(self.options.choices.get(key)?).ok()
    }

    pub(crate) fn is_served(&self) -> bool {
        matches!(self.ends, Ends::Served(_))
    }

    /// The device's end of [`Graph::serial`](crate::Graph::serial).
    pub fn serial(&mut self, table: &str) -> Result<Line> {
        match &mut self.ends {
            Ends::Served(served) => served.serial(table),
            Ends::Wired(_) => self.port(table),
        }
    }

    pub(crate) fn can(&mut self, table: &str, can: &Can) -> Result<Port<CanEvent, Frame>> {
        match &mut self.ends {
            Ends::Served(served) => served.can(table, can),
            Ends::Wired(_) => self.port(table),
        }
    }

    /// The device's end of [`Graph::port`](crate::Graph::port), with the two types the other way round.
    pub fn port<Out, In>(&mut self, table: &str) -> Result<Port<Out, In>>
    where
        Out: Message,
        In: Message + DeserializeOwned,
    {
        let Ends::Wired(ends) = &mut self.ends else {
            bail!("`{table}.port` is neither a serial line nor CAN, so it cannot be served");
        };
        let place = ends.iter().position(|end| end.table == table);
        if place.is_none() && self.scope.leaves_out(&self.document, table) {
            return Ok(Port::unplugged());
        }
        let place = place
            .with_context(|| format!("the world asks for `{table}.port`, which no task has, or twice"))?;
        let port = ends.swap_remove(place).port.downcast().ok();
        Ok(*port
            .with_context(|| format!("the world and the task disagree on the messages of `{table}.port`"))?)
    }

    /// Lets `--fault` name these kinds, which the rig then finds in its [`Schedule`].
    pub fn offer_faults(&mut self, kinds: &[Kind]) {
        self.targets.kinds.extend(kinds);
    }

    /// The same for kinds of your own. Each comes as [`Kind::Custom`], with its place in `names` as the target.
    pub fn offer_custom_faults(&mut self, names: &'static [&'static str]) {
        self.targets.custom = names;
    }

    /// Names what the faults of a `victim` can happen to, in the order in which the rig counts them.
    pub fn name_targets(&mut self, victim: Victim, names: impl IntoIterator<Item = impl ToString>) {
        self.targets.name(victim, names.into_iter().map(|name| name.to_string()).collect());
    }

    /// Runs the rig that `build` makes, from the faults of this run, as the task `rig`.
    pub fn install<R: Rig>(&mut self, build: impl FnOnce(Schedule) -> Result<R>) -> Result<()> {
        let stages = self.stages.take().context("a world has one rig")?;
        let rig =
            build(Schedule::new(self.targets.resolve(&self.options.faults, self.options.seed)?, stages))?;
        let faults = self.options.faults.clone();
        let interrupted = self.is_served().then(|| Arc::clone(&self.options.operator.interrupted));
        let (mismatches, coverage) = (self.mismatches.clone(), self.scope.coverage(self.document.mission())?);
        self.rig = Some(Box::new(move |tasks, id| {
            tasks.add(id, Watched::new(rig, interrupted), None)?;
            Ok(Box::new(move |tasks, report, outcome| {
                if let Some(watched) =
                    tasks.first::<Watched<R>>(report).filter(|_| coverage != Coverage::None)
                {
                    judge(watched.finished(), coverage, &faults, outcome);
                    mismatches.add_to(outcome);
                }
            }))
        }));
        Ok(())
    }

    pub(crate) fn add_to(self, tasks: &mut Tasks, rig: TaskId) -> Result<(Judge, FaultTargets)> {
        let mission = self.document.mission();
        let unattended = if let Ends::Wired(ends) = &self.ends { ends.first() } else { None };
        match (self.rig, unattended) {
            (Some(add), None) => Ok((add(tasks, rig)?, self.targets)),
            (_, Some(FarEnd { table, .. })) => {
                bail!("the mission `{mission}` simulates no device for `{table}.port`; name a real one there")
            }
            (None, None) => bail!("the mission `{mission}` has no simulated world"),
        }
    }
}

impl Mismatches {
    fn add_to(self, outcome: &mut Outcome) {
        if self.found.is_empty() {
            return;
        }
        let text = format!("the profile does not match the simulated rig: {}", self.found.join(", and "));
        match outcome.failure.as_mut().or(outcome.contradiction.as_mut()) {
            Some(reason) => *reason += &format!("; {text}"),
            None if self.are_gross => {
                outcome.contradiction = Some(format!("its joints were not where it took them to be; {text}"));
            }
            None => outcome.warnings.push(text),
        }
    }
}

fn judge<R: Rig>(
    Finished { rig, stayed_at_rest }: &Finished<R>,
    coverage: Coverage,
    faults: &[FaultArg],
    outcome: &mut Outcome,
) {
    let truth = Truth { at_rest: *stayed_at_rest, ..rig.truth() };
    let bodies = rig.first_contact();
    let between = |which| bodies.map(|bodies| format!(", {which}between {bodies}")).unwrap_or_default();
    outcome.contradiction = match (truth.contacts, truth.at_rest) {
        (0, true) => rig.shortfall().filter(|_| coverage == Coverage::Whole),
        (0, false) => Some("something was still moving at the end".to_owned()),
        (1, _) => Some(format!("there was a contact{}", between(""))),
        (contacts, _) => Some(format!("there were {contacts} contacts{}", between("the first "))),
    };
    if let (Some(failure), Some(contacts), 1..) =
        (&mut outcome.failure, &outcome.contradiction, truth.contacts)
    {
        *failure += &format!("; in the simulation {contacts}");
    }
    outcome.truth = serde_json::to_value(truth).ok();
    if let Some(Value::Object(truth)) = &mut outcome.truth {
        truth.extend(rig.figures().into_iter().map(|(key, figure)| (key.to_owned(), figure.into())));
        truth.insert("first_contact".to_owned(), serde_json::to_value(bodies).unwrap_or_default());
    }
    let unfired = faults.iter().zip(rig.faults().fired()).filter(|(_, fired)| !fired);
    outcome.warnings.extend(unfired.map(|(fault, _)| fault.never_fired()));
}
