//! Runs every job on the calling thread, in the order of release.

use std::ops::Range;
use std::sync::Arc;

use super::agenda::Agenda;
use super::supervisor::POLL_PERIOD;
use super::{Supervisor, Worker};
use crate::os::Stopwatch;
use crate::{MissCause, Report, Time};

pub(crate) fn run_in_virtual_time(
    mut workers: Vec<Worker>,
    mut supervisor: Supervisor,
    stalls: &[Range<Time>],
) -> Report {
    let end = Arc::clone(&supervisor.end);
    let mut agenda = Agenda::new(workers.len());
    workers.iter().enumerate().for_each(|(index, worker)| agenda.set(index, worker.next_release(&end)));
    supervisor.observer.started(&[]);

    let (mut now, mut next_poll) = (Time::START, Time::START);
    let mut stopwatch = Stopwatch::start();
    while let Some(index) = agenda.first() {
        let worker = &mut workers[index];
        // The run may have been ended since this release was queued.
        if let Some(release) = worker.next_release(&end) {
            now = release;
            if now >= next_poll {
                supervisor.poll(now);
                next_poll = now + POLL_PERIOD;
                stopwatch.lap_ns();
            }
            let stall = stalls.iter().find(|stall| stall.contains(&now));
            let is_lost = worker.skip_as_recorded()
                || stall.is_some_and(|stall| worker.skip_expired(stall.end, &end, MissCause::WokeLate));
            if !is_lost {
                worker.step(&end);
                worker.overrun_as_recorded();
                worker.record(0, 0, stopwatch.lap_ns());
            }
        }
        agenda.set(index, worker.next_release(&end));
    }
    supervisor.finish(workers, now, None)
}
