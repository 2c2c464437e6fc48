//! `run`: runs a mission, and says how it went.

mod dated;
mod display;
mod hardware;
mod preview;
mod progress;
mod record;
mod recorder;

use std::path::PathBuf;

use anyhow::ensure;
use hotstick_executive::Clock;
use hotstick_rt_config::Document;
use hotstick_sim::World;
use hotstick_tasks::operator::SpeedShare;
use serde_json::{Map, Value};

pub(crate) use self::dated::default_folder;
use self::preview::PreviewPage;
use self::progress::Progress;
pub(crate) use self::record::RecordArgs;
use self::recorder::RecordingFile;
use crate::control::{Attached, Control};
use crate::faults::FaultArg;
use crate::graph::real_port;
use crate::output::{notice, print_verdict};
use crate::preflight::Preflight;
use crate::profile::{self, DeviceFileArg, ProfileArgs};
use crate::run::{Options, Recipe, Run};
use crate::{App, Exit, Result, RunResult, panics, recorded};

/// Runs a mission, on simulated devices unless the profile names real ones
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  {program} run --report run.html\n  \
                        {program} run --virtual-time --seed 3 --json\n  \
                        {program} run --fault task-stall@5")]
pub(super) struct Args {
    /// The mission [default: the profile's, or the first]
    mission: Option<String>,
    /// After a failure, rehearses the mission's recovery at once
    #[arg(long, conflicts_with = "control")]
    recover: bool,
    #[command(flatten)]
    run: RunArgs,
}

/// The flags of `run`, for a mission's own command that runs it in another way.
#[derive(clap::Args)]
pub struct RunArgs {
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    device_file: DeviceFileArg,
    /// Runs the same tasks on one thread, as fast as they go
    #[arg(long)]
    virtual_time: bool,
    /// Lets logical time wait for a late job, so that a busy computer cannot end a simulated run
    #[arg(long, conflicts_with = "virtual_time")]
    wait_for_host: bool,
    /// Draws the simulated world, and seeds the planners
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How far the simulated world differs from the profile
    #[arg(long, value_name = "ideal|lab|field", default_value_t)]
    world: World,
    /// Injects a fault at so many seconds, or half a second into a state; may be repeated
    #[arg(long, value_name = "KIND[:TARGET]@WHEN")]
    fault: Vec<FaultArg>,
    #[command(flatten)]
    record: RecordArgs,
    /// Moves the arm at this share of its speed, such as 0.25 or 25%
    #[arg(long, value_name = "SHARE", value_parser = speed_share)]
    speed: Option<f64>,
    /// Asks before each state of the mission
    #[arg(long)]
    step: bool,
    /// Lets programs watch and steer the run, through a Unix socket that only you can open
    #[arg(long, value_name = "SOCKET", conflicts_with = "virtual_time")]
    control: Option<PathBuf>,
    /// Moves real devices even without real-time scheduling
    #[arg(long)]
    best_effort: bool,
    /// Moves real devices without asking first
    #[arg(long)]
    yes: bool,
    /// Prints one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    Runner::new(args.run, app, args.mission.as_deref())?.run(app, args.recover)
}

fn speed_share(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
    let share = number.trim().parse::<f64>().ok().map(|number| number / whole);
    share.filter(|share| (0.001..=1.0).contains(share)).ok_or("give a share from 0.001 to 1, or a percentage")
}

impl RunArgs {
    /// The profile that [`execute`](Self::execute) would run, for a command that checks its own input first.
    pub fn profile(&self, app: &App, mission: Option<&str>) -> Result<Document> {
        let mut document = self.profile.load(app, mission)?;
        self.device_file.apply(&mut document)?;
        Ok(document)
    }

    /// Adds a `KEY=VALUE`, as `--set` does.
    pub fn set(&mut self, assignment: impl Into<String>) {
        self.profile.set(assignment);
    }

    /// What `--speed` gave, for a command that has a default for it, or applies it in a way of its own.
    pub fn speed_mut(&mut self) -> &mut Option<f64> {
        &mut self.speed
    }

    /// For a run in which nothing moves: it asks nothing, is recorded only on request, and does without real-time
    /// scheduling if it must.
    pub fn moving_nothing(self) -> Self {
        Self { yes: true, best_effort: true, record: self.record.only_on_request(), ..self }
    }

    /// Runs `mission` as `run` would. Its graph finds `choices` with [`Graph::choice`](crate::Graph::choice),
    /// and so does a replay.
    pub fn execute<'a>(
        self,
        app: &App,
        mission: &str,
        choices: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Result<Exit> {
        Runner::new(self, app, Some(mission))?.choosing(choices).run(app, false)
    }

    /// The same, for a command that runs a recovery. Without `mission` it takes the profile's. One that has no
    /// recovery is refused.
    pub fn recover<'a>(
        self,
        app: &App,
        mission: Option<&str>,
        choices: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Result<Exit> {
        let runner = Runner::new(self, app, mission)?;
        let mission = app.entry(&runner.document)?;
        ensure!(mission.has_recovery, "{}, and this is `{}`", who_recovers(app), mission.name);
        runner.choosing(choices).run(app, false)
    }
}

/// The runs of one command: the mission, and perhaps its recovery.
struct Runner {
    args: RunArgs,
    document: Document,
    options: Options,
    /// The key that names real devices, if the profile does.
    real_port: Option<String>,
}

impl Runner {
    fn new(args: RunArgs, app: &App, mission: Option<&str>) -> Result<Self> {
        let document = args.profile(app, mission)?;
        profile::check_cores(&document)?;
        let real_port = real_port(&document);
        let options = Options {
            seed: args.seed,
            world: args.world,
            faults: args.fault.clone(),
            confirm: real_port.is_some() && !args.yes,
            step: args.step,
            speed: args.speed.or(args.control.as_ref().map(|_| 1.0)).map(SpeedShare::new),
            open_ports: true,
            record: args.record.is_wanted(real_port.is_some()) || args.control.is_some(),
            on_wall_clock: !args.virtual_time,
            wait_for_host: args.wait_for_host,
            ..Options::default()
        };
        Ok(Self { args, document, options, real_port })
    }

    fn choosing<'a>(mut self, choices: impl IntoIterator<Item = (&'a str, Value)>) -> Self {
        self.options.choices =
            Map::from_iter(choices.into_iter().map(|(key, value)| (key.to_owned(), value)));
        self
    }

    fn run(&self, app: &App, recovers: bool) -> Result<Exit> {
        let Self { args, document, options, .. } = self;
        let rehearsal_flags = [
            ("--virtual-time", args.virtual_time),
            ("--wait-for-host", args.wait_for_host),
            ("--fault", !args.fault.is_empty()),
            ("--world", args.world != World::default()),
            ("--recover", recovers),
        ];
        self.real_port.iter().try_for_each(|key| hardware::refuse_rehearsal_flags(key, &rehearsal_flags))?;
        let mission = app.entry(document)?;
        ensure!(
            !recovers || mission.has_recovery,
            "--recover: {}, and this is `{}`",
            who_recovers(app),
            mission.name
        );

        let mut run = Recipe::of(mission).prepare(document, options)?;
        ensure!(
            args.speed.is_none() || document.has_arm() || run.controls.obeys_speed,
            "--speed slows an arm, and this mission has none, nor a task that reads `Graph::speed_share`"
        );
        let mut files = args.record.claim(&args.profile, document, self.real_port.is_some())?;
        let preview =
            PreviewPage::claim(run.next_preview.take(), files.preview.take(), mission.name, options.confirm)?;
        let (mut result, recovery) = self.execute(run, files.recording.as_mut(), preview)?;
        if let Some(recovery) = recovery.filter(|_| recovers && result.has_failed()) {
            let mut run = recovery.prepare(document, &options.for_recovery(&mut result))?;
            // The mission has given them already.
            run.notices.clear();
            result.recovery = Some(Box::new(self.execute(run, None, None)?.0));
        }
        files.finish(app, &mut result);
        Ok(print_verdict(&result, args.json, !result.has_failed()))
    }

    fn execute(
        &self,
        mut run: Run,
        recording: Option<&mut RecordingFile>,
        preview: Option<PreviewPage>,
    ) -> Result<(RunResult, Option<Recipe>)> {
        let Self { args, document, options, .. } = self;
        let (best_effort, on_wall_clock) = (args.best_effort || self.real_port.is_none(), !args.virtual_time);
        run.requirements.insist_on_watchdogs()?;
        let setup = recording.as_ref().map(|_| recorded::setup(document, options)).transpose()?;
        let preflight = on_wall_clock.then(|| Preflight::new(document, &run)).transpose()?;
        preflight.iter().try_for_each(|preflight| preflight.permit(best_effort))?;
        let open = |socket| Control::open(socket, &mut run, document.has_arm(), options);
        let mut control = args.control.as_deref().map(open).transpose()?;
        run.notices.iter().for_each(notice);
        if options.confirm {
            hardware::ask_before_moving(&run.requirements.ports)?;
        }
        // Only now: until here Ctrl-C should simply end the process.
        options.stop_on_signals()?;
        let Run { executive, states, status, states_seen, panel, mut topics, conclude, .. } = run;
        let clock = match on_wall_clock {
            true => {
                let mut settings = profile::wall_clock(&document.timing()?, best_effort);
                settings.wait_for_host = options.wait_for_host;
                Clock::Wall(settings)
            }
            false => Clock::Virtual,
        };
        let progress = Progress::new(states, status, states_seen, options.operator.clone(), on_wall_clock)
            .showing(panel)
            .previewing(preview)
            .sharing(control.as_ref().map(Control::question));
        if let (Some(control), None) = (&mut control, &recording) {
            control.broadcast(std::mem::take(&mut topics));
        }
        let recorder = recording
            .zip(setup)
            .map(|(file, setup)| file.recorder(setup, &executive, topics, on_wall_clock))
            .transpose()?;
        let (ran, panics) = panics::collect(|| {
            recorder::run(executive, clock, progress, recorder, Attached(control.as_mut()))
        });
        let (report, recorder) = ran?;
        let mut outcome = conclude(&report);
        outcome.warnings.extend(panics);
        let recovery = outcome.recovery.take();
        let mut result = RunResult::new(document.mission(), options, args.virtual_time, &report, outcome);
        result.add_host(preflight.unwrap_or_default().host);
        if let Some(recorder) = recorder {
            recorder.finish(&report, &mut result);
        }
        control.into_iter().for_each(|control| control.finish(&result));
        Ok((result, recovery))
    }
}

fn who_recovers(app: &App) -> String {
    let missions = app.missions().iter().filter(|mission| mission.has_recovery);
    match &missions.map(|mission| format!("`{}`", mission.name)).collect::<Vec<_>>()[..] {
        [] => "no mission here has a recovery".to_owned(),
        [only] => format!("only {only} has a recovery"),
        several => format!("only {} have a recovery", several.join(" and ")),
    }
}
