//! The page from which an operator approves a job: every move that is planned, before any is made.

use hotstick_motion::{Chain, Joints, Shape, Trajectory};
use maud::html;

use super::page::{Page, Tone, section, with_code};
use super::scene::{Scene, Snapshot};
use super::slider::{SCRIPT, slider_over};
use super::{Chart, Series};
use crate::Result;
use crate::output::OutputFile;

/// Between the postures that are drawn. The script moves the robot smoothly from one to the next.
const FRAME_S: f64 = 0.2;
/// So that a very slow move does not fill the page.
const MOST_FRAMES_PER_MOVE: f64 = 100.0;

/// A planned job of an arm, for [`Graph::preview`](crate::Graph::preview). Add each step, and then its moves.
#[non_exhaustive]
pub struct Preview {
    /// The job, in a sentence.
    pub summary: String,
    /// Each after its label.
    pub facts: Vec<(String, String)>,
    /// What the operator should know besides, as clauses.
    pub notes: Vec<String>,
    /// They stand beside the drawing. Those over time follow the slider.
    pub charts: Vec<Chart>,
    chain: Chain,
    steps: Vec<Step>,
    postures: Series<Joints>,
    surroundings: Vec<Snapshot>,
    duration_s: f64,
}

struct Step {
    start_s: f64,
    name: String,
    words: String,
}

impl Preview {
    /// With no step yet.
    pub fn new(chain: &Chain, summary: impl Into<String>) -> Self {
        Self {
            summary: summary.into(),
            facts: Vec::new(),
            notes: Vec::new(),
            charts: Vec::new(),
            chain: chain.clone(),
            steps: Vec::new(),
            postures: Vec::new(),
            surroundings: Vec::new(),
            duration_s: 0.0,
        }
    }

    /// Begins a step, which has a word for its `name` and a sentence or two in the table.
    pub fn step(&mut self, name: &str, words: impl Into<String>) {
        self.steps.push(Step { start_s: self.duration_s, name: name.to_owned(), words: words.into() });
    }

    /// What stands round the arm from now on, in its base's frame.
    pub fn surround(&mut self, live: &[Shape], others: &[Shape]) {
        self.surroundings.push(Snapshot::new(self.duration_s, live, others));
    }

    /// Adds a move, and gives the postures that are drawn of it, each after its time in the job.
    pub fn follow(&mut self, trajectory: &Trajectory) -> &[(f64, Joints)] {
        let (first, duration_s) = (self.postures.len(), trajectory.duration());
        let frames = (duration_s / FRAME_S).ceil().clamp(1.0, MOST_FRAMES_PER_MOVE);
        let times = (0..=frames as u32).map(|frame| duration_s * f64::from(frame) / frames);
        self.postures.extend(times.map(|time| (self.duration_s + time, trajectory.sample(time).position)));
        self.duration_s += duration_s;
        &self.postures[first..]
    }

    /// Lets the arm stand still.
    pub fn pause(&mut self, seconds: f64) {
        self.duration_s += seconds;
    }

    /// Of the moves and pauses so far.
    pub fn duration_s(&self) -> f64 {
        self.duration_s
    }

    pub(crate) fn save(self, mission: &str, file: OutputFile) -> Result<()> {
        let Self { summary, facts, notes, charts, chain, steps, postures, surroundings, duration_s } = self;
        let ends = steps.iter().skip(1).map(|step| step.start_s).chain([duration_s]);
        let stays = steps.iter().zip(ends).map(|(step, end_s)| (step.name.as_str(), [step.start_s, end_s]));
        let motion = html! {
            (slider_over(stays, duration_s, None, 0.0))
            .charts {
                @if !postures.is_empty() { (Scene::planned(&chain, &postures, surroundings).figure("As it is planned.")) }
                @for chart in &charts { (chart) }
            }
        };
        let table = html! { .scroll { table.events {
            thead { tr { th { "Time, s" } th { "Step" } th.words { "What the robot will do" } } }
            tbody { @for Step { start_s, name, words } in &steps { tr data-time=(start_s) {
                td { (format!("{start_s:.1}")) } td { (name) } td.words { (with_code(words)) }
            } } }
        } } };
        let page = Page {
            title: format!("Mission {mission}"),
            verdict: (Tone::Warning, "Preview".to_owned()),
            reason: summary,
            facts,
            notes,
            sections: vec![section("The planned motion", motion), section("Its steps", table)],
            source: format!(
                "Planned at {}.",
                humantime::format_rfc3339_seconds(std::time::SystemTime::now())
            ),
        };
        page.save_with_script(file, Some(SCRIPT))
    }
}
