//! What this process may do: priority, cores, locked memory, and running without a break.

use std::{io, thread};

use super::cores::list;
use super::{Finding, Host, Remedy, name_limit};
use crate::os::{self, LockedMemory};
use crate::runner::STACK_BYTES;
use crate::{Refusal, TaskSpec};

/// Locking binds later allocations too, such as a planner's or a recorder's. One that passed the limit
/// would abort the process, so a tight limit is as bad as none.
const HEADROOM_BYTES: u64 = 64 << 20;

/// Call it once stacks and rings exist.
pub(crate) fn lock_memory() -> Result<LockedMemory, Refusal> {
    room_to_lock(&Host::this(), 0)?;
    LockedMemory::acquire().ok_or(Refusal::MemoryLock)
}

/// How many MiB must be lockable once `more_bytes` are mapped, if that many are.
pub(super) fn room_to_lock(host: &Host, more_bytes: u64) -> Result<u64, Refusal> {
    let needed = host.mapped_bytes() + more_bytes + HEADROOM_BYTES;
    let needed_mib = needed.div_ceil(1 << 20);
    match host.lock_limit() {
        Some(limit) if limit < needed => Err(Refusal::LockLimit { needed_mib, limit_kib: limit >> 10 }),
        _ => Ok(needed_mib),
    }
}

pub(super) fn audit(host: &Host, schedule: &[TaskSpec]) -> Vec<Finding> {
    if host.lock_limit().is_some() {
        os::share_one_heap();
    }
    let memory = memory(host, schedule);
    // Without a thread to try them on, nothing can be said of priorities and cores.
    if let Err(error) = on_a_thread(|| true) {
        let remedy =
            Remedy::each("raise `ulimit -u`", "raise LimitNPROC= and TasksMax=", "raise --pids-limit");
        return vec![
            Finding::fatal("threads", format!("none can be started: {}", name_limit(error)), remedy),
            memory,
        ];
    }
    vec![priority(host, schedule), memory, cores(schedule), time_limit(host, schedule)]
}

/// Whether `attempt` succeeds, on a thread that then ends.
pub(super) fn rehearse(attempt: impl FnOnce() -> bool + Send) -> bool {
    on_a_thread(attempt).unwrap_or(false)
}

/// A thread that has been joined counts against the limits for a moment longer, so a refusal is tried again.
fn on_a_thread(attempt: impl FnOnce() -> bool + Send) -> io::Result<bool> {
    let mut attempt = Some(attempt);
    let mut run = || {
        thread::scope(|scope| {
            let body = || attempt.take().is_some_and(|attempt| attempt());
            let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, body)?;
            Ok(thread.join().unwrap_or(false))
        })
    };
    run().or_else(|_: io::Error| {
        thread::sleep(std::time::Duration::from_millis(50));
        run()
    })
}

fn refused(topic: &'static str, refusal: Refusal) -> Finding {
    Finding::fatal(topic, refusal.to_string(), refusal.remedy())
}

fn priority(host: &Host, schedule: &[TaskSpec]) -> Finding {
    const TOPIC: &str = "priority";
    match schedule.iter().map(|task| task.priority).max().unwrap_or(0) {
        0 => Finding::good(TOPIC, "no task asks for SCHED_FIFO"),
        top if rehearse(|| os::take_fifo_priority(top)) => {
            Finding::good(TOPIC, format!("SCHED_FIFO {top} is granted"))
        }
        top => refused(TOPIC, host.explain_fifo_refusal(top)),
    }
}

fn memory(host: &Host, schedule: &[TaskSpec]) -> Finding {
    const TOPIC: &str = "locked memory";
    let stacks = |task: &TaskSpec| STACK_BYTES * task.cores().count().max(1);
    let to_come = schedule.iter().map(|task| stacks(task) + crate::records::record_ring_bytes(task));
    match (room_to_lock(host, to_come.sum::<usize>() as u64), host.lock_limit()) {
        (Err(refusal), _) => refused(TOPIC, refusal),
        (Ok(_), None) => Finding::good(TOPIC, "no limit"),
        (Ok(needed), Some(limit)) => {
            Finding::good(TOPIC, format!("{needed} MiB with room to grow, of {} MiB", limit >> 20))
        }
    }
}

/// An isolated core is outside the inherited mask and yet usable, so only trying tells.
fn cores(schedule: &[TaskSpec]) -> Finding {
    const TOPIC: &str = "cpuset";
    let mut wanted: Vec<_> = schedule.iter().flat_map(TaskSpec::cores).collect();
    wanted.sort_unstable();
    wanted.dedup();
    let missing: Vec<_> = wanted.iter().copied().filter(|&core| !rehearse(|| os::pin_to(core))).collect();
    if missing.is_empty() {
        return Finding::good(TOPIC, format!("the tasks can be pinned to {}", list(&wanted)));
    }
    let allowed = os::allowed_cores();
    let all = list(&[allowed.as_slice(), &missing].concat());
    Finding::fatal(
        TOPIC,
        format!("tasks ask for core {}, but this process may use only {}", list(&missing), list(&allowed)),
        Remedy::each(
            format!(
                "move the tasks, or if the core exists: sudo systemd-run --scope --slice=realtime -p AllowedCPUs={all} COMMAND"
            ),
            format!("Slice=realtime.slice and AllowedCPUs={all}"),
            format!("--cpuset-cpus={all}"),
        ),
    )
}

/// The kernel kills a process whose real-time thread runs this long without sleeping.
pub(super) fn time_limit(host: &Host, schedule: &[TaskSpec]) -> Finding {
    const TOPIC: &str = "run-time limit";
    let Some(limit_us) = host.limit("Max realtime timeout") else { return Finding::good(TOPIC, "none") };
    let found = format!("a real-time thread that runs {limit_us} µs without sleeping kills the process");
    let remedy = Remedy::each(
        "sudo prlimit --pid $$ --rttime=unlimited",
        "LimitRTTIME=infinity",
        "--ulimit rttime=-1",
    );
    let too_long = |task: &TaskSpec| task.is_realtime() && task.budget.as_micros() >= limit_us.into();
    if schedule.iter().any(too_long) {
        Finding::fatal(TOPIC, found, remedy)
    } else {
        Finding::advice(TOPIC, found, remedy)
    }
}
