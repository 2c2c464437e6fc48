//! The page of a latency measurement that is no mission, such as a test of the host.

use std::cmp::Reverse;
use std::path::Path;

use hotstick_executive::TaskSpec;
use hotstick_executive::host::Finding;
use maud::html;

use super::page::{Page, Tone, section};
use super::timing::{self, TimedTask};
use super::{JobTally, PAGE, host};
use crate::Result;
use crate::output::{OutputFile, Outputs};

/// Only the worst of more threads than this get a chart over time, which bounds the page's size.
const MOST_CHARTS: usize = 12;

/// How late some cyclic threads started. Fill in its texts, and [`save`](Self::save) it.
#[non_exhaustive]
pub struct LatencyPage {
    /// Its heading.
    pub title: String,
    /// In a few words.
    pub verdict: String,
    /// Whether that is good news.
    pub is_good: bool,
    /// In a sentence.
    pub reason: String,
    /// Each after its label.
    pub facts: Vec<(String, String)>,
    /// What the reader should know besides.
    pub notes: Vec<String>,
    /// Where the page comes from.
    pub source: String,
    file: OutputFile,
}

impl LatencyPage {
    /// Claims `path` before the measurement.
    pub fn claim(outputs: &mut Outputs, path: &Path) -> Result<Self> {
        let [title, verdict, reason, source] = Default::default();
        let file = outputs.claim(path, PAGE)?;
        Ok(Self { title, verdict, is_good: true, reason, facts: Vec::new(), notes: Vec::new(), source, file })
    }

    /// Writes it, with the charts of `threads` and the `audit` of the host.
    pub fn save<'a>(
        self,
        threads: impl Iterator<Item = (&'a TaskSpec, &'a JobTally)>,
        audit: &[Finding],
    ) -> Result<()> {
        let timed = |(spec, tally): (&'a TaskSpec, _)| TimedTask {
            name: &spec.name,
            period: spec.period,
            core: spec.core,
            priority: spec.priority,
            tally,
        };
        let tasks: Vec<_> = threads.map(timed).collect();
        let mut worst_first: Vec<_> = tasks.iter().collect();
        worst_first.sort_by_key(|task| Reverse(task.tally.lateness.latencies.max()));
        let latency = html! {
            .charts { (timing::lateness_together("How many starts were how late", &tasks)) }
            (timing::table(&tasks, true))
            .charts { @for task in worst_first.iter().take(MOST_CHARTS) { (timing::over_time(task.name, task.tally, true)) } }
            (timing::misses(&tasks))
        };
        let Self { title, verdict, is_good, reason, facts, notes, source, file } = self;
        let verdict = (if is_good { Tone::Good } else { Tone::Bad }, verdict);
        let sections = vec![section("Latency", latency), host::findings(&serde_json::json!(audit), "")];
        Page { title, verdict, reason, facts, notes, sections, source }.save(file)
    }
}
