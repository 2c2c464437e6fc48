//! The page of one mission's run.

use std::time::Duration;

use anyhow::Context;
use hotstick_executive::{JobRecord, Miss, Observer, TaskId};
use hotstick_motion::{Joints, Robot};
use hotstick_recording::record::RecordedTask;
use hotstick_rt_config::Document;
use maud::{Markup, html};
use serde_json::Value;

use super::evidence::{Event, Evidence};
use super::page::{Page, Tone, label_and_unit, section, sentence, tiles};
use super::scene::Scene;
use super::slider::{SCRIPT, slider};
use super::timing::{Allowance, TimedTask, timing};
use super::verdict::{Verdict, date_text, devices_of, name_of};
use super::{History, JobTally, host, states, stop};
use crate::mission::Entry;
use crate::output::OutputFile;
use crate::{App, ProfileArgs, RecordedProfile, Result, arm};

/// Why it stopped, then what the robot did, then the timing. A part that cannot be drawn says why, and the page
/// has the rest.
pub(crate) fn save_run_page(app: &App, history: &History, file: OutputFile) -> Result<()> {
    let History { recording, result, .. } = history;
    let mission = app.missions().iter().find(|mission| mission.name == recording.setup.mission);
    let restored = RecordedProfile::new(app, &recording.setup, history.path(), &ProfileArgs::default());
    let profile = restored.as_ref().ok().map(RecordedProfile::document);
    let plots = match (mission, &restored) {
        (Some(mission), Ok(restored)) => (mission.plots)(restored.document(), history),
        (Some(_), Err(error)) => Err(anyhow::anyhow!("{error:#}")),
        // Without the mission's own code, what it recorded is still drawn by field.
        (None, _) => history.charts(),
    };
    let scene = scene(history, mission.zip(profile));
    let failures = [("plots", plots.as_ref().err()), ("robot", scene.as_ref().err())];
    let failures = html! { @for (part, error) in failures { @if let Some(error) = error {
        p.bad { "The " (part) " cannot be drawn: " (format!("{error:#}")) }
    } } };
    let (plots, scene) = (plots.unwrap_or_default(), scene.unwrap_or_default());

    let evidence = Evidence::gather(history, profile)?;
    let mut tallies = Tallies(recording.tasks.iter().map(|task| (task, JobTally::default())).collect());
    recording.tell(&mut tallies)?;
    let tasks: Vec<_> = tallies.0.iter().map(|(task, tally)| timed(task, tally)).collect();
    let on_wall_clock = tasks.iter().any(|task| !task.tally.lateness.latencies.max().is_zero());

    let [shared_guards, own_guards] = evidence.guards.charts();
    let (mut of_guards, mut of_drives) =
        (shared_guards.into_iter(), evidence.drives.charts().into_iter().flatten());
    // These two stand beside the drawing.
    let leading = [of_guards.next(), of_drives.next()].into_iter().flatten();
    let charts: Vec<_> = leading.chain(plots).chain(of_guards).chain(of_drives).chain(own_guards).collect();
    let Verdict { outcome, reason } = history.verdict();
    let longest_stay =
        history.stays().map(|(_, stay)| stay).max_by(|[a, b], [c, d]| (b - a).total_cmp(&(d - c)));
    let at_work_s = longest_stay.map_or(0.0, |[start, end]| f64::midpoint(start, end));
    let start_s = if history.close_up.is_some() { history.stop_or_end_s() } else { at_work_s };
    let course = html! {
        (slider(history, start_s))
        (failures)
        .charts {
            @if let Some(scene) = &scene { (scene.figure("As the robot believed it, and pale until it was found.")) }
            @for chart in &charts { (chart) }
            (states::timeline(history))
        }
        @if history.close_up.is_none() { (stop::event_table(&survived(history, &evidence), None)) (stop::changed_keys(history)) }
    };
    let no_audit = match on_wall_clock {
        true => "The audit is written at the end of a run, and this recording lacks its end.",
        false => "The host does not matter in virtual time, and was not audited.",
    };
    let sections = vec![
        stop::last_seconds(history, &evidence, &tasks, &charts, &reason).unwrap_or_default(),
        section("What the robot did", course),
        truth(&result["truth"]),
        timing(&tasks, &allowances(history, profile), &evidence.bus.charts(), on_wall_clock),
        host::findings(&result["host"], no_audit),
    ];
    let mut letters = outcome.chars();
    let capitalised = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    let page = Page {
        title: format!("Mission {}", name_of(recording, result)),
        verdict: (Tone::of(&outcome), capitalised),
        reason: sentence(&reason),
        facts: facts(history, &tasks, on_wall_clock),
        notes: notes(history),
        sections,
        source: source(history),
    };
    page.save_with_script(file, Some(SCRIPT))
}

/// `None` for a robot without an arm.
fn scene(history: &History, mission: Option<(&Entry, &Document)>) -> Result<Option<Scene>> {
    let chain = match mission {
        _ if history.joint_names.is_empty() => return Ok(None),
        Some((_, profile)) if !profile.has_arm() => return Ok(None),
        Some((Entry { urdf, .. }, profile)) => {
            let (common, urdf) = (profile.common()?, if urdf.is_empty() { &history.urdf } else { *urdf });
            if urdf.is_empty() && common.arm.urdf.is_none() {
                return Ok(None);
            }
            arm::chain(profile, &common, urdf)?
        }
        // Another program's mission. The drives past the arm, such as wheels, are no joints of its model.
        None if history.urdf.is_empty() => return Ok(None),
        None => {
            let robot = Robot::from_urdf(&history.urdf)?;
            let mut shorter = (1..=history.joint_names.len()).rev();
            let chain = shorter.find_map(|count| robot.chain_of(&history.joint_names[..count]).ok());
            chain.context("its model lacks the recorded joints")?
        }
    };
    // Format version 1 has the drives' positions, and only the mission knows whether a linkage lies between.
    let is_in_range =
        |joints: &Joints| chain.clamp(joints).iter().zip(joints.iter()).all(|(a, b)| (a - b).abs() < 0.05);
    let are_joints = history.is_in_joint_units()
        || history.drives(chain.dof())?.first().is_some_and(|(_, joints)| is_in_range(joints));
    if are_joints { Scene::new(history, &chain) } else { Ok(None) }
}

/// What a run that succeeded has ridden out.
fn survived(history: &History, evidence: &Evidence) -> Vec<Event> {
    let mut events: Vec<_> = stop::injected_faults(history).chain(evidence.alarms.iter().cloned()).collect();
    events.sort_by(|a, b| a.time.total_cmp(&b.time));
    events
}

fn allowances(history: &History, profile: Option<&Document>) -> Vec<Allowance> {
    let timing = profile.and_then(|profile| profile.timing().ok());
    let of_task = |task: &RecordedTask| Allowance {
        deadline: Duration::from_nanos(task.deadline_ns),
        budget: timing.as_ref().and_then(|timing| Some(timing.tasks.get(&task.name)?.budget)),
    };
    history.recording.tasks.iter().map(of_task).collect()
}

struct Tallies<'a>(Vec<(&'a RecordedTask, JobTally)>);

impl Observer for Tallies<'_> {
    fn job(&mut self, task: TaskId, job: &JobRecord) {
        let (task, tally) = &mut self.0[task.index()];
        tally.add_job(task.release(job.index), job);
    }

    fn miss(&mut self, task: TaskId, miss: &Miss) {
        let (_, tally) = &mut self.0[task.index()];
        tally.add_miss(miss);
        if miss.skipped > 0 {
            tally.add_lost_start(miss);
        }
    }
}

fn timed<'a>(task: &'a RecordedTask, tally: &'a JobTally) -> TimedTask<'a> {
    let period = Duration::from_nanos(task.period_ns);
    TimedTask { name: &task.name, period, core: task.core, priority: task.priority, tally }
}

fn facts(history: &History, tasks: &[TimedTask], on_wall_clock: bool) -> Vec<(String, String)> {
    let clock = match (on_wall_clock, history.result["realtime"].as_bool()) {
        (false, _) => "virtual time",
        (true, Some(true)) => "real-time",
        (true, Some(false)) => "best-effort",
        (true, None) => "wall clock",
    };
    let missed = tasks.iter().fold(0_u64, |sum, task| sum.saturating_add(task.tally.missed_deadlines()));
    let facts = [
        ("Devices", devices_of(&history.recording).to_owned()),
        ("Started", date_text(history.recording.start_ns).replace('T', " ").replace('Z', " UTC")),
        ("Clock", clock.to_owned()),
        ("Duration", format!("{:.1} s", history.duration_s)),
        ("Missed deadlines", missed.to_string()),
        ("Seed", history.recording.setup.seed.to_string()),
    ];
    let digest = history.result["digest"].as_str().map(|digest| ("Digest", digest.to_owned()));
    facts.into_iter().chain(digest).map(|(label, value)| (label.to_owned(), value)).collect()
}

fn notes(History { recording, result, .. }: &History) -> Vec<String> {
    let warnings = result["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let lost = recording.lost_messages;
    let loss = (lost > 0).then(|| format!("the recording lacks {lost} messages, so the charts have gaps"));
    let recovery = result["recovery"]["outcome"].as_str().zip(result["recovery"]["reason"].as_str());
    let recovery =
        recovery.map(|(outcome, reason)| format!("the recovery that followed {outcome}: {reason}"));
    warnings.map(str::to_owned).chain(loss).chain(recovery).collect()
}

fn truth(truth: &Value) -> Markup {
    let fact = |(key, value): (&String, &Value)| {
        let (label, unit) = label_and_unit(key);
        let text = match value {
            Value::Bool(holds) => if *holds { "yes" } else { "no" }.to_owned(),
            Value::Number(number) if number.is_f64() => format!("{:.2} {unit}", number.as_f64()?),
            Value::Number(number) => format!("{number} {unit}"),
            _ => return None,
        };
        Some((label, text.replace(" °", "°")))
    };
    let facts: Vec<_> = truth.as_object().into_iter().flatten().filter_map(fact).collect();
    html! { @if !facts.is_empty() { (section("The simulator's verdict", tiles(&facts))) } }
}

fn source(history: &History) -> String {
    let date = date_text(history.recording.start_ns);
    let build =
        history.recording.setup.build.as_ref().map_or_else(String::new, |build| format!(" (build: {build})"));
    format!("Run at {date} on hotstick {}{build}.", history.recording.program_version)
}
