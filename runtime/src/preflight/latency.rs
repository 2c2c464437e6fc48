//! Holds a measurement of this computer against the slack of each real-time task.

use std::fs;

use hotstick_executive::host::{Finding, Remedy};

use super::schedule::{Core, Task};
use crate::measurement::{Measurement, Thread};
use crate::report::span_text;

const TOPIC: &str = "latency";
const MEASUREMENT: &str = "measurement";
/// A shorter measurement misses the rare stalls.
const LONG_ENOUGH_S: f64 = 3600.0;

pub(super) fn findings(measurement: &Measurement, cores: &[Core]) -> Vec<Finding> {
    let tasks = cores.iter().flat_map(|core| core.tasks.iter().map(move |task| (core.core, task)));
    let primaries = tasks.filter(|(_, task)| !task.standby);
    let mut findings: Vec<_> =
        primaries.filter_map(|(core, task)| judge(measurement, cores, core, task)).collect();
    findings.extend(caveats(measurement, cores));
    findings
}

/// From a job's worst response to its deadline. `None` if the schedule fails without any latency.
fn slack_us(task: &Task) -> Option<f64> {
    Some(1e3 * (task.deadline_ms - task.response_ms?))
}

/// The task's own spin is not credited: an automatic margin may be short just when the stall comes.
fn judge(measurement: &Measurement, cores: &[Core], core: usize, task: &Task) -> Option<Finding> {
    let name = &task.name;
    let standby =
        cores.iter().flat_map(|core| &core.tasks).find(|other| other.standby && other.name == *name);
    let slack_us = slack_us(task)?.min(standby.map_or(Some(f64::INFINITY), slack_us)?);
    let threads = match threads_on(measurement, core) {
        own if own.is_empty() => measurement.threads.values().collect(),
        own => own,
    };
    let worst_us = threads.iter().map(|thread| measurement.worst_us(thread)).fold(0.0, f64::max);
    let [slack, worst] = [slack_us, worst_us].map(|micros| span_text(1e3 * micros));
    let found = format!("{name} can start {slack} late, and the worst start measured was {worst} late");
    let had_extra_standby = standby.is_none() && threads.iter().any(|thread| thread.standby_core.is_some());
    Some(if worst_us > slack_us {
        let remedy = format!(
            "follow the advice on the host, try tasks.{name}.standby_core, or lengthen tasks.{name}.deadline_ms; then measure again"
        );
        Finding::fatal(TOPIC, found, Remedy::anywhere(remedy))
    } else if had_extra_standby {
        let remedy = format!("set tasks.{name}.standby_core, or measure without --standby");
        Finding::advice(
            MEASUREMENT,
            format!("{found}, but with a standby, which {name} lacks"),
            Remedy::anywhere(remedy),
        )
    } else {
        Finding::good(TOPIC, found)
    })
}

fn threads_on(measurement: &Measurement, core: usize) -> Vec<&Thread> {
    measurement.threads.values().filter(|thread| thread.core() == Some(core) && thread.cycles > 0).collect()
}

/// Why the measurement may not speak for a run here.
fn caveats(measurement: &Measurement, cores: &[Core]) -> impl Iterator<Item = Finding> {
    let Measurement { file, sysinfo, realtime, load, duration_s, .. } = measurement;
    let differs =
        |then: &str, path| fs::read_to_string(path).is_ok_and(|now| !then.is_empty() && now.trim() != then);
    let has_primaries = |core: &&Core| core.tasks.iter().any(|task| !task.standby);
    let unmeasured =
        cores.iter().filter(has_primaries).filter(|core| threads_on(measurement, core.core).is_empty());
    let unmeasured: Vec<_> = unmeasured.map(|core| core.core.to_string()).collect();
    let caveats = [
        (
            differs(&sysinfo.nodename, "/proc/sys/kernel/hostname"),
            format!("is of the computer {}", sysinfo.nodename),
        ),
        (
            differs(&sysinfo.release, "/proc/sys/kernel/osrelease"),
            format!("is of the kernel {}", sysinfo.release),
        ),
        (
            differs(sysinfo.cmdline.as_deref().unwrap_or(""), "/proc/cmdline"),
            "is of other boot parameters".to_owned(),
        ),
        (!unmeasured.is_empty(), format!("has no thread on core {}", unmeasured.join(", "))),
        (*realtime == Some(false), "was not real-time".to_owned()),
        (*load == Some(false), "had no --load".to_owned()),
        (
            duration_s.is_some_and(|lasted| lasted < LONG_ENOUGH_S),
            format!("lasted only {:.0} s", duration_s.unwrap_or(0.0)),
        ),
    ];
    let caveats: Vec<_> =
        caveats.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat)).collect();
    let remedy = Remedy::anywhere("sudo hotstick jitter -m -Sp90 -d0 -D 1h -q --load --json=jitter.json");
    (!caveats.is_empty())
        .then(|| Finding::advice(MEASUREMENT, format!("{file} {}", caveats.join(", and ")), remedy))
        .into_iter()
}
