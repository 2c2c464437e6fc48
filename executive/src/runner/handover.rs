//! Passes a task between its thread and its standby, so that each job runs once, on whichever is ready first.
//!
//! The whole worker changes hands, with its ends of the rings: those need one producer at a time, not one
//! thread. No release is left unattended, since a thread that gives up a claim goes on to wait for the
//! release that it has just published.

use std::ops::{Deref, DerefMut};

use super::Worker;
use crate::Time;
use crate::shared::SharedTime;
use crate::sync::{Mutex, MutexGuard};

/// Published in place of a release once the task is done.
const DONE: Time = Time::NEVER;
const LAST_RELEASE: Time = Time::from_nanos(u64::MAX - 1);

#[repr(C, align(128))]
pub(super) struct Handover {
    /// The worker's next release, to look at without a claim. It may be stale; the lock orders all else.
    next: SharedTime,
    /// Only ever tried, so no thread waits for it and unlocking makes no system call.
    worker: Mutex<Worker>,
}

/// Why a thread does not get a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unavailable {
    /// The other thread has dealt with that release.
    Finished,
    /// The other thread has the worker now, for this job or for one that overruns.
    Busy,
}

impl Handover {
    pub(super) fn new(worker: Worker) -> Self {
        Self { next: SharedTime::new(next_of(&worker)), worker: Mutex::new(worker) }
    }

    /// `None` once the task is done.
    #[inline]
    pub(super) fn next_release(&self) -> Option<Time> {
        Some(self.next.get()).filter(|&next| next != DONE)
    }

    /// The worker, if it still has a job that is released by `release`.
    #[inline]
    pub(super) fn claim(&self, release: Time) -> Result<Claim<'_>, Unavailable> {
        let is_open = |next| next <= release.min(LAST_RELEASE);
        if !is_open(self.next.get()) {
            return Err(Unavailable::Finished);
        }
        let worker = self.worker.try_lock().map_err(|_| Unavailable::Busy)?;
        // The other thread may have run the whole job since that look.
        if !is_open(next_of(&worker)) {
            return Err(Unavailable::Finished);
        }
        Ok(Claim { next: &self.next, worker })
    }

    pub(super) fn into_worker(self) -> Option<Worker> {
        self.worker.into_inner().ok()
    }
}

#[inline]
fn next_of(worker: &Worker) -> Time {
    worker.next_release().map_or(DONE, |release| release.min(LAST_RELEASE))
}

/// One thread's sole use of the worker.
pub(super) struct Claim<'a> {
    next: &'a SharedTime,
    worker: MutexGuard<'a, Worker>,
}

impl Drop for Claim<'_> {
    #[inline]
    fn drop(&mut self) {
        // A job's panic is caught before it gets here. After one of the executive's, the other thread ends too.
        self.next.set(if std::thread::panicking() { DONE } else { next_of(&self.worker) });
    }
}

impl Deref for Claim<'_> {
    type Target = Worker;

    #[inline]
    fn deref(&self) -> &Worker {
        &self.worker
    }
}

impl DerefMut for Claim<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Worker {
        &mut self.worker
    }
}
