//! The checks, for people.

use std::fmt::{self, Display, Formatter};

use hotstick_executive::host::{Finding, Grade};

use super::Preflight;
use super::schedule::{Core, Task};

impl Display for Preflight {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.cores.iter().try_for_each(|core| write_core(f, core))?;
        if !self.delays.is_empty() {
            writeln!(f, "\nDelay, from the first job's release to the SYNC that moves the drives")?;
        }
        for delay in &self.delays {
            writeln!(f, "  {:7.1} ms at most: {} > sync", delay.worst_ms, delay.tasks.join(" > "))?;
        }
        for (title, findings) in [
            ("Schedule", &self.schedule),
            ("Links", &self.links),
            ("Safety", &self.safety),
            ("Host", &self.host),
            ("Measured latency", &self.latency),
        ] {
            if !findings.is_empty() {
                writeln!(f, "\n{title}")?;
            }
            findings.iter().try_for_each(|each| finding(each).fmt(f))?;
        }
        Ok(())
    }
}

fn write_core(f: &mut Formatter<'_>, core: &Core) -> fmt::Result {
    writeln!(f, "\nCore {}: up to {:.1}% busy, with spinning. Times in ms.", core.core, 100.0 * core.load)?;
    writeln!(f, "  task              Hz priority  offset    spin  budget response deadline")?;
    for Task { name, standby, rate_hz, priority, offset_ms, spin_ms, budget_ms, response_ms, deadline_ms } in
        &core.tasks
    {
        let role = if *standby { "  standby" } else { "" };
        let response = response_ms.map_or("late".to_owned(), |response| format!("{response:.3}"));
        writeln!(
            f,
            "  {name:<13}{rate_hz:7}{priority:9}{offset_ms:8.3}{spin_ms:8.3}{budget_ms:8.3}{response:>9}{deadline_ms:9.3}{role}"
        )?;
    }
    Ok(())
}

/// A line, and the remedy under it.
pub(super) fn finding(finding: &Finding) -> impl Display {
    fmt::from_fn(|f| {
        let grade = match finding.grade {
            Grade::Good => "ok",
            Grade::Unknown => "unknown",
            Grade::Advice => "advice",
            Grade::Fatal => "FATAL",
        };
        writeln!(f, "  {grade:<8}{:<18} {}", finding.topic, finding.found)?;
        let remedy = finding.remedy.as_ref().map(ToString::to_string).unwrap_or_default();
        remedy.lines().try_for_each(|line| writeln!(f, "{:10}{line}", ""))
    })
}
