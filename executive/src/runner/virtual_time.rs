//! Runs every job on the calling thread, in the order of release.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::supervisor::POLL_PERIOD;
use super::{Supervisor, Worker};
use crate::{MissCause, Report, Time, os};

pub(crate) fn run_in_virtual_time(
    mut workers: Vec<Worker>,
    mut supervisor: Supervisor,
    stalls: &[Range<Time>],
) -> Report {
    let end = Arc::clone(&supervisor.end);
    let mut agenda: BinaryHeap<_> = (workers.iter().enumerate())
        .filter_map(|(index, worker)| Some(Reverse((worker.next_release(&end)?, index))))
        .collect();
    supervisor.observer.started(&[]);

    let (mut now, mut next_poll) = (Time::START, Time::START);
    while let Some(mut first) = agenda.peek_mut() {
        let Reverse((release, index)) = *first;
        let worker = &mut workers[index];
        // The run may have been ended since this release was queued.
        if worker.next_release(&end).is_some() {
            now = release;
            if now >= next_poll {
                supervisor.poll(now);
                next_poll = now + POLL_PERIOD;
            }
            release_job(worker, now, stalls, &end);
        }
        match worker.next_release(&end) {
            Some(release) => *first = Reverse((release, index)),
            None => drop(PeekMut::pop(first)),
        }
    }
    supervisor.finish(workers, now, None)
}

fn release_job(worker: &mut Worker, now: Time, stalls: &[Range<Time>], end: &AtomicU64) {
    let awake = stalls.iter().find(|stall| stall.contains(&now)).map_or(now, |stall| stall.end);
    if worker.skip_as_recorded() || worker.skip_expired(awake, end, MissCause::WokeLate) {
        return;
    }
    let started = os::monotonic_ns();
    worker.step(end);
    worker.overrun_as_recorded();
    worker.record(0, 0, os::monotonic_ns() - started);
}
