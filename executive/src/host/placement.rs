//! Which cores the real-time tasks should have.

use std::cmp::Reverse;

use super::cores::{CPU, list};
use super::permission::rehearse;
use super::{Finding, Host, Remedy};
use crate::{TaskSpec, os};

/// The cores for real-time tasks, the best first: those that the kernel has isolated, then the others that
/// this thread may use. Of those the second comes before the first, which gets most interrupts.
///
/// `isolcpus` keeps a core out of every inherited mask, so [`allowed_cores`](crate::allowed_cores) lacks
/// the very cores that were set aside. A process that was confined further, as by `taskset`, gets no others.
pub fn control_cores() -> Vec<usize> {
    let host = Host::this();
    best_first(&host, &os::allowed_cores(), &usable_isolated_cores(&host))
}

fn isolated(host: &Host) -> Vec<usize> {
    host.cores(&format!("{CPU}/isolated")).unwrap_or_default()
}

/// A cpuset may forbid them, and only trying tells.
pub(super) fn usable_isolated_cores(host: &Host) -> Vec<usize> {
    isolated(host).into_iter().filter(|&core| rehearse(|| os::pin_to(core))).collect()
}

pub(super) fn best_first(host: &Host, allowed: &[usize], usable_isolated: &[usize]) -> Vec<usize> {
    let (online, isolated) = (host.cores(&format!("{CPU}/online")).unwrap_or_default(), isolated(host));
    let was_confined = online.iter().any(|core| !isolated.contains(core) && !allowed.contains(core));
    let set_aside = usable_isolated.iter().filter(|core| !was_confined || allowed.contains(core));
    let mut shared: Vec<_> = allowed.iter().filter(|core| !usable_isolated.contains(core)).collect();
    if let [first, second, ..] = &mut shared[..] {
        std::mem::swap(first, second);
    }
    set_aside.chain(shared).copied().collect()
}

/// The cores of the real-time tasks, that of the most urgent first, and then those that have only standbys.
pub(super) fn by_urgency(schedule: &[TaskSpec]) -> Vec<usize> {
    let mut tasks: Vec<_> = schedule.iter().filter(|task| task.is_realtime()).collect();
    tasks.sort_by_key(|task| Reverse(task.priority));
    let mut cores = Vec::new();
    for core in
        tasks.iter().filter_map(|task| task.core).chain(tasks.iter().filter_map(|task| task.standby_core))
    {
        if !cores.contains(&core) {
            cores.push(core);
        }
    }
    cores
}

/// Whether a task shares its core with other programs, while an isolated one is idle or has only less
/// urgent tasks. `None` on a host without isolated cores.
pub(super) fn audit(host: &Host, schedule: &[TaskSpec], usable_isolated: &[usize]) -> Option<Finding> {
    const TOPIC: &str = "placement";
    let (isolated, used) = (isolated(host), by_urgency(schedule));
    if isolated.is_empty() || used.is_empty() {
        return None;
    }
    let first_shared = used.iter().position(|core| !isolated.contains(core));
    let wasted = first_shared
        .and_then(|rank| Some((used[rank], *isolated.iter().find(|core| !used[..rank].contains(core))?)));
    let Some((shared, better)) = wasted else {
        let taken: Vec<_> = used.into_iter().filter(|core| isolated.contains(core)).collect();
        return Some(Finding::good(
            TOPIC,
            format!("the most urgent tasks have the isolated core {}", list(&taken)),
        ));
    };
    let tasks = schedule.iter().filter(|task| task.is_realtime() && task.cores().any(|core| core == shared));
    let names: Vec<_> = tasks.map(|task| task.name.as_str()).collect();
    let found = format!(
        "core {shared} is shared with other programs, yet has {}, while core {better} is isolated",
        names.join(", ")
    );
    let remedy = if usable_isolated.contains(&better) {
        Remedy::anywhere(format!("give these tasks core {better}, or set no core and use no taskset"))
    } else {
        Remedy::each(
            format!("run in a cpuset that holds core {better}"),
            format!("add {better} to AllowedCPUs="),
            format!("add {better} to --cpuset-cpus"),
        )
    };
    Some(Finding::advice(TOPIC, found, remedy))
}
