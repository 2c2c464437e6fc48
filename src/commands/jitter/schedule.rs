//! The threads that the flags ask for.

use std::time::Duration;

use anyhow::ensure;
use hotstick_executive::host::control_cores;
use hotstick_executive::{Spin, TaskSpec, WallClock};

use super::Args;
use super::values::all_cores;

/// Waking to gather the samples costs as much as taking one, and disturbs the machine.
pub(super) const POLL_PERIOD: Duration = Duration::from_millis(50);

pub(super) fn threads(args: &Args) -> anyhow::Result<Vec<TaskSpec>> {
    let micros = Duration::from_micros;
    let (interval, spin) = (micros(args.interval), args.spin.unwrap_or(Spin::Off));
    ensure!(
        !matches!(spin, Spin::Fixed(margin) if margin >= interval),
        "--spin must be shorter than the interval of {} µs, or the threads would never sleep",
        args.interval
    );
    let cores = cores(args)?;
    let count = match args.threads {
        Some(Some(count)) if !args.smp => count as u32,
        None if !args.smp => 1,
        _ => cores.len() as u32,
    };
    let is_pinned = args.smp || args.affinity.is_some() || args.standby.is_some();
    let distance = if args.buckets() > 0 { Duration::ZERO } else { micros(args.distance) };
    let top_priority = match args.priority {
        0 if args.is_realtime() => (count + 1).min(99),
        given => given as u32,
    };
    let thread = |number: u32| {
        let offset = match (args.aligned, args.secaligned) {
            (Some(step), _) => micros(step.unwrap_or(0)) * number,
            (_, Some(after)) => micros(after.unwrap_or(0)),
            // Staggered, so that threads on one core do not measure each other.
            _ => interval * number / count,
        };
        let mut spec = TaskSpec::new(format!("jitter{number}"), interval + distance * number)
            .offset(offset)
            // A job does nothing, which leaves `--spin auto` its room.
            .budget(interval / 10)
            .spin(spin);
        spec.priority = top_priority.saturating_sub(if args.priospread { number } else { 0 }) as u8;
        spec.core = is_pinned.then(|| cores[number as usize % cores.len()]);
        spec.standby_core = args.standby;
        spec
    };
    Ok((0..count).map(thread).collect())
}

/// Those that the threads take in turn.
fn cores(args: &Args) -> anyhow::Result<Vec<usize>> {
    let named = args.affinity.clone().flatten().map(|cores| cores.0);
    let Some(standby) = args.standby else { return Ok(named.unwrap_or_else(all_cores)) };
    let mut cores = named.unwrap_or_else(|| if args.smp { all_cores() } else { control_cores() });
    cores.retain(|&core| core != standby);
    ensure!(
        !cores.is_empty(),
        "--standby {standby} needs the threads on another core, and there is none; see -a"
    );
    Ok(cores)
}

pub(super) fn clock(args: &Args) -> WallClock {
    let mut clock = WallClock::default();
    clock.best_effort = args.best_effort;
    clock.lock_memory = Some(args.mlockall);
    // `jitter` does that itself, to the latency that is asked for.
    clock.hold_off_idle_states = Some(false);
    clock.start_on_second = args.secaligned.is_some();
    clock.poll_period = Some(POLL_PERIOD);
    clock
}
