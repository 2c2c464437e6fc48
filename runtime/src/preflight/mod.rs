//! What `check` prints and `run` insists on: the schedule, the links and the host, before anything moves.

mod latency;
mod links;
mod requirements;
mod schedule;
mod text;

use anyhow::ensure;
use hotstick_executive::host::{self, Finding, Grade};
use hotstick_rt_config::Document;
use serde::Serialize;

pub(crate) use self::requirements::{Overloaded, RealPort, Requirements};
use self::schedule::{Core, Delay, RingSize};
use crate::measurement::Measurement;
use crate::output::program;
use crate::profile;
use crate::run::Run;

#[derive(Default, Serialize)]
pub(crate) struct Preflight {
    pub(crate) cores: Vec<Core>,
    pub(crate) rings: Vec<RingSize>,
    pub(crate) delays: Vec<Delay>,
    pub(crate) schedule: Vec<Finding>,
    pub(crate) links: Vec<Finding>,
    pub(crate) safety: Vec<Finding>,
    pub(crate) host: Vec<Finding>,
    /// Empty without a measurement.
    pub(crate) latency: Vec<Finding>,
}

impl Preflight {
    pub(crate) fn new(document: &Document, run: &Run) -> anyhow::Result<Self> {
        let specs: Vec<_> = run.executive.specs().cloned().collect();
        let spin = profile::wall_clock(&document.timing()?, false).spin;
        let cores = schedule::cores(&specs, spin);
        let rings = schedule::rings(&specs, run.executive.rings());
        Ok(Self {
            schedule: schedule::findings(document, &cores, &rings),
            cores,
            rings,
            delays: schedule::delays(&specs, &run.requirements),
            links: links::findings(&run.requirements),
            safety: run.requirements.stopping.clone(),
            host: host::audit(&specs, spin),
            latency: Vec::new(),
        })
    }

    pub(crate) fn hold_against(&mut self, measurement: &Measurement) {
        self.latency = latency::findings(measurement, &self.cores);
    }

    /// What rules out a run. A best-effort one puts up with any host that has its cores.
    pub(crate) fn obstacles(&self, best_effort: bool) -> impl Iterator<Item = &Finding> {
        let host = self.host.iter().filter(move |finding| !best_effort || finding.topic == "cpuset");
        self.schedule
            .iter()
            .chain(&self.links)
            .chain(&self.safety)
            .chain(host)
            .chain(&self.latency)
            .filter(|finding| finding.grade == Grade::Fatal)
    }

    /// Refuses a run that cannot work, with every cause and remedy.
    pub(crate) fn permit(&self, best_effort: bool) -> anyhow::Result<()> {
        let obstacles: String =
            self.obstacles(best_effort).map(|finding| text::finding(finding).to_string()).collect();
        let way_out = match self.obstacles(true).next() {
            Some(_) => &format!("`{} check` shows the whole analysis.", program()),
            None => "Real devices need real-time scheduling; --best-effort moves them without it.",
        };
        ensure!(
            obstacles.is_empty(),
            "this run cannot work here, and nothing has moved:\n{obstacles}{way_out}"
        );
        Ok(())
    }
}
