//! `arm watch`: what every device that is wired says, with no drive enabled.

mod drives;
mod machine;
mod table;

use std::path::Path;

use anyhow::ensure;
use hotstick_executive::{Receiver, Sender};
use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_rt_config::{Document, Profile, SIMULATED_PORT};
use hotstick_runtime::{App, Exit, Graph, Result, RunArgs, notice};
use hotstick_tasks::arm::ToolPose;
use hotstick_tasks::bolts::{self, Bolts};
use hotstick_tasks::localizer::{self, LocalizerTask};
use hotstick_tasks::magnetometer::{self, SAMPLES_PER_JOB};
use serde::{Deserialize, Serialize};

use self::drives::DriveReader;
use self::machine::{SensorLinks, Watcher};
use self::table::Table;
use super::bolts::{fit_start_posture, has_tool};
use super::mission::Order;
use super::model::Model;
use crate::missions::spacer::{bolt_port, magnetometer_task, settings};

const CAN: &str = "can";
const BOLTS: &str = "bolts";
const SENSOR: &str = "sensors.";

/// Shows the joints, the fields, the estimate and the bolts, with no drive enabled
///
/// With any real port named, a device whose port is empty or missing is left out.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm watch --config rig.toml")]
pub(super) struct Args {
    /// Ends after this many seconds [default: at Ctrl-C]
    #[arg(long, value_name = "S")]
    duration: Option<f64>,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Watching {
    duration_s: Option<f64>,
    /// The tables of the devices.
    wired: Vec<String>,
    unwired: Vec<String>,
}

impl Args {
    pub(super) fn run(mut self, app: &App) -> Result<Exit> {
        ensure!(
            self.duration.is_none_or(|seconds| (0.0..=1e9).contains(&seconds)),
            "--duration is in seconds, from 0"
        );
        let profile = self.run.profile(app, None)?;
        let model = Model::new(&profile, app.built_in_urdf(&profile)?, None)?;
        let is_real = profile.real_ports().next().is_some();
        let mut watching = Watching { duration_s: self.duration, wired: Vec::new(), unwired: Vec::new() };
        for (key, port) in profile.texts() {
            let is_shown = |table: &&str| *table == CAN || has_tool(&profile);
            let Some(table) = key.strip_suffix(".port").filter(is_shown) else { continue };
            let is_wired = match port {
                "" if is_real => false,
                // Only the spacer's own tool can be simulated.
                "" | SIMULATED_PORT => table == CAN || model.chain.link("spacer").is_ok(),
                path if (table != CAN || path.contains('/')) && !Path::new(path).exists() => {
                    notice(format_args!("Note: `{key}`: there is no {path}, so it is left out."));
                    false
                }
                _ => true,
            };
            (if is_wired { &mut watching.wired } else { &mut watching.unwired }).push(table.to_owned());
        }
        ensure!(
            !watching.wired.is_empty(),
            "none of the profile's ports exists, so there is nothing to watch"
        );
        if watching.wired != [CAN] {
            fit_start_posture(&mut self.run, app)?;
        }
        Order::Watch(watching).execute(self.run.moving_nothing(), app, &profile)
    }
}

impl Watching {
    /// Whether any device but the drives is simulated.
    pub(super) fn simulates_tool(&self, profile: &Document) -> bool {
        self.wired.iter().any(|table| table != CAN && profile.real_ports().all(|(real, _)| real != *table))
    }

    fn has(&self, table: &str) -> bool {
        self.wired.iter().any(|wired| wired == table)
    }

    pub(super) fn install(self, graph: &mut Graph, built_in_urdf: &str) -> Result<()> {
        graph.without_arm()?;
        let model = Model::new(graph.profile(), built_in_urdf, None)?;
        let sensors: Vec<_> =
            self.wired.iter().filter_map(|table| Some(table.strip_prefix(SENSOR)?.to_owned())).collect();
        let (readings, [drives]) = graph.channel("drives").from("sync").to(["mission"])?;
        let (mut poses, []) = graph.channel("tool_pose").from("sync").to([])?;
        let (mut snapshots, []) = graph.channel("snapshots").from("mission").to([])?;

        let sensor_links =
            (!sensors.is_empty()).then(|| add_sensors(graph, &sensors, &mut poses)).transpose()?;
        let bolts = self.has(BOLTS).then(|| add_bolts(graph)).transpose()?;
        let port = self.has(CAN).then(|| graph.can("sync", &model.common.can)).transpose()?;
        let joints = if port.is_some() { model.joints.clone() } else { Vec::new() };
        graph.task("sync", DriveReader::new(&model, port, readings, poses))?;

        let table = Table {
            joints,
            nodes: model.common.arm.nodes,
            sensors,
            has_bolts: bolts.is_some(),
            unwired: self.unwired,
        };
        let (mut tap, live) = (snapshots.tap(), table.clone());
        graph.display(move || tap.drain().last().map(|(_, snapshot)| live.show(&snapshot)));
        let watcher = Watcher::new(
            self.duration_s,
            drives.latest(),
            sensor_links,
            bolts.map(Receiver::latest),
            snapshots,
        );
        graph.state_machine(watcher, move |watcher, end| table.conclude(&watcher.snapshot, end));
        Ok(())
    }
}

/// The mission's own tasks, but that a sensor's failure is shown and stops nothing.
fn add_sensors(graph: &mut Graph, names: &[String], poses: &mut Sender<ToolPose>) -> Result<SensorLinks> {
    let mut profile: Profile<SpacerProfile> = graph.profile().profile()?;
    profile.mission.sensors.retain(|name, _| names.contains(name));
    let (samples, [for_localizer, for_mission]) = graph
        .channel("samples")
        .from("magnetometer")
        .per_job(SAMPLES_PER_JOB * names.len())
        .to(["localizer", "mission"])?;
    let (state, [states]) = graph.channel("sensors").from("magnetometer").to(["mission"])?;
    let (stop, []) = graph.channel("sensor_faults").from("magnetometer").to([])?;
    let (estimates, [estimate]) = graph.channel("estimate").from("localizer").recorded().to(["mission"])?;
    let (phasors, [phasor_inbox]) =
        graph.channel("phasors").from("localizer").per_job(names.len()).to(["mission"])?;

    let tool = graph.subscribe(poses, "magnetometer")?;
    let task = magnetometer_task(
        graph,
        &profile,
        magnetometer::Links { sensors: Vec::new(), tool, samples, state, stop },
    )?;
    graph.task("magnetometer", task)?;
    let mut config = settings::localizer(&profile.mission, names);
    config.settings.sensors = names.len();
    graph.task(
        "localizer",
        LocalizerTask::with_config(config, localizer::Links { samples: for_localizer, estimates, phasors }),
    )?;
    Ok(SensorLinks {
        samples: for_mission,
        phasors: phasor_inbox,
        state: states.latest(),
        estimate: estimate.latest(),
    })
}

/// Likewise. With no command, the motors stand still.
fn add_bolts(graph: &mut Graph) -> Result<Receiver<bolts::BoltsState>> {
    let profile: Profile<SpacerProfile> = graph.profile().profile()?;
    let (mut commands, []) = graph.channel("bolt_commands").from("mission").to([])?;
    let (state, [states]) = graph.channel("bolts").from(BOLTS).recorded().to(["mission"])?;
    let (stop, []) = graph.channel("bolt_faults").from(BOLTS).to([])?;
    let commands = graph.subscribe(&mut commands, BOLTS)?.latest();
    let links = bolts::Links {
        port: bolt_port(graph, &profile)?,
        commands,
        arm: graph.stop_state(BOLTS)?,
        state,
        stop,
    };
    graph.task(BOLTS, Bolts::new(settings::bolts(&profile, None), links))?;
    Ok(states)
}
