//! Runs every job on the calling thread, in the order of release.

use std::ops::Range;
use std::sync::Arc;

use super::agenda::Agenda;
use super::supervisor::POLL_PERIOD;
use super::worker::{Arrival, Plan};
use super::{Supervisor, Worker};
use crate::os::Stopwatch;
use crate::{Error, MissCause, Report, Time};

pub(crate) fn run_in_virtual_time(
    mut workers: Vec<Worker>,
    mut supervisor: Supervisor,
    stalls: Vec<Range<Time>>,
) -> Result<Report, Error> {
    let (run, stalls) = (Arc::clone(&supervisor.run), joined(stalls));
    let mut agenda = Agenda::new(workers.len());
    workers.iter().enumerate().for_each(|(index, worker)| agenda.set(index, worker.next_release()));
    supervisor.observer.started(&[]);

    let (mut now, mut next_poll) = (Time::START, Time::START);
    let mut stopwatch = Stopwatch::start();
    while let Some((index, release)) = agenda.first() {
        let worker = &mut workers[index];
        let stall_end = stalls.iter().find(|stall| stall.contains(&release)).map(|stall| stall.end);
        let rehearsed_end = run.stalled_until(release);
        // Nearly every job. With the plan known here, the rest of the loop costs it nothing.
        if stall_end.is_none() && rehearsed_end.is_none() && release < next_poll && worker.is_plain(&run) {
            now = release;
            worker.run(Plan::Step, &run, None, || ());
            // Before the stopwatch is read, which is slow, so that the processor overlaps the two.
            agenda.set(index, worker.next_release());
            close_job(worker, &mut stopwatch, &mut supervisor);
            continue;
        }
        let arrival = stall_end.max(rehearsed_end).map(|time| Arrival { time, cause: MissCause::WokeLate });
        if let Some(plan) = worker.plan(&run, arrival) {
            // A slow task's last release may be hours away, and the run does not last until then.
            if !matches!(plan, Plan::BeginShutdown { .. }) {
                now = release;
            }
            if now >= next_poll {
                supervisor.poll(now);
                run.obey_end_flags(now);
                next_poll = now + POLL_PERIOD;
                stopwatch.lap_ns();
            }
            let late = arrival.filter(|arrival| arrival.time >= worker.next_deadline());
            if worker.run(plan, &run, arrival, || ()) {
                match late {
                    Some(late) => worker.overran(late.time, late.cause),
                    None => worker.overrun_as_recorded(),
                }
                close_job(worker, &mut stopwatch, &mut supervisor);
            }
        } else {
            // Lost releases make records too, and a long run of them has no job to poll before.
            supervisor.drain();
        }
        agenda.set(index, worker.next_release());
    }
    supervisor.finish(workers.into_iter().map(Some).collect(), now)
}

#[inline(always)]
fn close_job(worker: &mut Worker, stopwatch: &mut Stopwatch, supervisor: &mut Supervisor) {
    worker.record(0, 0, stopwatch.lap_ns());
    if std::mem::take(&mut worker.ledger.records.wants_draining) {
        supervisor.drain();
    }
}

/// Spans that touch or overlap are one stall.
fn joined(mut stalls: Vec<Range<Time>>) -> Vec<Range<Time>> {
    stalls.retain(|stall| !stall.is_empty());
    stalls.sort_by_key(|stall| stall.start);
    stalls.dedup_by(|next, stall| {
        let touches = next.start <= stall.end;
        if touches {
            stall.end = stall.end.max(next.end);
        }
        touches
    });
    stalls
}
