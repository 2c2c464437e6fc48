//! Copies of a channel for an observer.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rtrb::{Consumer, Producer, RingBuffer};

use crate::{Job, Time};

pub(super) fn tap<T>(capacity: usize) -> (TapWriter<T>, Tap<T>) {
    let ((writer, reader), lost) = (RingBuffer::new(capacity), Arc::default());
    (TapWriter { ring: writer, lost: Arc::clone(&lost) }, Tap { ring: reader, lost })
}

pub(super) struct TapWriter<T> {
    ring: Producer<(Time, T)>,
    lost: Arc<AtomicU64>,
}

impl<T> TapWriter<T> {
    #[inline]
    pub(super) fn push(&mut self, release: Time, message: T) {
        if self.ring.push((release, message)).is_err() {
            self.lost.fetch_add(1, Ordering::Relaxed);
        }
    }
}

/// Shows an observer what a task sends on no channel, such as how near it is to a limit. Its notes are outside the
/// digest, so it cannot change a result. The default is off, and costs nothing.
pub struct Probe<T>(Option<TapWriter<T>>);

impl<T> Default for Probe<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Probe<T> {
    /// A probe that is on, and its observer's end, where `capacity` notes can wait.
    pub fn tapped(capacity: usize) -> (Self, Tap<T>) {
        let (writer, tap) = tap(capacity.max(1));
        (Self(Some(writer)), tap)
    }

    /// Whether anybody looks.
    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    /// Notes what `make` gives, which is called only if the probe is on. *Real-time*.
    #[inline]
    pub fn note(&mut self, job: &Job, make: impl FnOnce() -> T)
    where
        T: Copy,
    {
        if let Some(writer) = &mut self.0 {
            writer.push(job.release, make());
        }
    }
}

/// A copy of a channel for an observer, outside logical time.
pub struct Tap<T> {
    ring: Consumer<(Time, T)>,
    lost: Arc<AtomicU64>,
}

impl<T> Tap<T> {
    /// The messages sent since the last call, each with the release of the job that sent it.
    pub fn drain(&mut self) -> impl Iterator<Item = (Time, T)> {
        std::iter::from_fn(|| self.ring.pop().ok())
    }

    /// How many messages came while the tap was full.
    pub fn lost(&self) -> u64 {
        self.lost.load(Ordering::Relaxed)
    }
}
