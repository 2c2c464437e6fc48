//! Playing a log at the pace at which it was written.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};
use hotstick_executive::{Latencies, Time, Timer};

use crate::error::ReadError;
use crate::timeline::Timeline;
use crate::{Log, Message};

/// The reader hands over this many messages at a time, or fewer if they are large.
const BATCH_MESSAGES: usize = 512;
const BATCH_BYTES: usize = 128 << 10;
const BATCHES_AHEAD: usize = 32;
/// Below that of any task of a run on the same machine.
const PRIORITY: u8 = 10;
/// How soon a long wait notices a request to stop.
const PATIENCE: Duration = Duration::from_millis(100);

/// Which part of a log to play, and how fast. Spans are in the log's time.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Pace {
    /// Seconds of the log for each second on the wall clock; `None` is as fast as it goes.
    pub rate: Option<f64>,
    /// How much of the beginning to leave out.
    pub start: Duration,
    /// How much to play from there.
    pub duration: Option<Duration>,
    /// A longer wait between two messages is cut to this.
    pub max_gap: Option<Duration>,
}

/// How a [`play`] went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Played {
    /// Messages released.
    pub messages: u64,
    /// From when each was due to its release. Empty without a rate.
    pub lateness: Latencies,
    /// Whether the releases had `SCHED_FIFO`.
    pub realtime: bool,
    /// Whether it was asked to stop before the end.
    pub stopped: bool,
}

struct Cue<T> {
    /// From the start of play, in the log's time with its gaps cut.
    due: Duration,
    /// From the start of play, in the log's time.
    position: Duration,
    prepared: T,
}

/// Releases each message at `start + (stamp - first) / rate` on the monotonic clock.
///
/// One thread reads ahead, decompresses and calls `prepare`. Another waits for each message's time
/// and calls `release` with what was prepared and the position in the part that is played. A late
/// message does not shift the ones after it.
pub fn play<T: Send, E: From<ReadError> + Send>(
    log: Log,
    pace: Pace,
    stop: &AtomicBool,
    prepare: impl FnMut(&Message) -> Result<T, E> + Send,
    release: impl FnMut(T, Duration) -> Result<(), E> + Send,
) -> Result<Played, E> {
    let (sender, receiver) = bounded(BATCHES_AHEAD);
    thread::scope(|scope| {
        let reader = scope.spawn(move || read_ahead(log, pace, prepare, &sender));
        let pacer = scope.spawn(move || release_in_time(&receiver, pace.rate, stop, release));
        let played = pacer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(played)
    })
}

fn read_ahead<T, E: From<ReadError>>(
    mut log: Log,
    pace: Pace,
    mut prepare: impl FnMut(&Message) -> Result<T, E>,
    batches: &Sender<Vec<Cue<T>>>,
) -> Result<(), E> {
    let mut timeline = Timeline::default();
    let (mut elapsed, mut due) = (Duration::ZERO, None::<Duration>);
    let (mut batch, mut bytes) = (Vec::with_capacity(BATCH_MESSAGES), 0);
    while let Some(message) = log.next_message()? {
        let step = timeline.step(message.stream.index(), message.stamp).forward;
        elapsed = elapsed.saturating_add(step);
        let Some(position) = elapsed.checked_sub(pace.start) else { continue };
        if pace.duration.is_some_and(|duration| position >= duration) {
            break;
        }
        let wait = pace.max_gap.map_or(step, |most| step.min(most));
        let due = *due.insert(due.map_or(Duration::ZERO, |due| due.saturating_add(wait)));
        batch.push(Cue { due, position, prepared: prepare(&message)? });
        bytes += message.data.len();
        if batch.len() == BATCH_MESSAGES || bytes >= BATCH_BYTES {
            // A large message counts as several batches, so that what is read ahead stays small.
            let empty =
                (1..(std::mem::take(&mut bytes) / BATCH_BYTES).min(BATCHES_AHEAD / 2)).map(|_| Vec::new());
            let full = std::mem::replace(&mut batch, Vec::with_capacity(BATCH_MESSAGES));
            if std::iter::once(full).chain(empty).try_for_each(|batch| batches.send(batch)).is_err() {
                return Ok(());
            }
        }
    }
    // If the pacer has gone, it has its own story to tell.
    let _ = batches.send(batch);
    Ok(())
}

fn release_in_time<T, E>(
    batches: &Receiver<Vec<Cue<T>>>,
    rate: Option<f64>,
    stop: &AtomicBool,
    mut release: impl FnMut(T, Duration) -> Result<(), E>,
) -> Result<Played, E> {
    let mut played = Played::default();
    // Time starts with the first message in hand.
    let mut timer = None;
    for cue in batches.iter().flatten() {
        if let Some(rate) = rate {
            let timer = timer.get_or_insert_with(|| Timer::start(PRIORITY));
            let due = Time::from_nanos((cue.due.as_nanos() as f64 / rate) as u64);
            while due - timer.now() > 2 * PATIENCE && !stop.load(Ordering::Relaxed) {
                thread::sleep(PATIENCE);
            }
            if !stop.load(Ordering::Relaxed) {
                played.lateness.record(timer.wait_until(due).as_nanos() as u64);
            }
        }
        if stop.load(Ordering::Relaxed) {
            played.stopped = true;
            break;
        }
        release(cue.prepared, cue.position)?;
        played.messages += 1;
    }
    played.realtime = timer.is_some_and(|timer| timer.is_realtime());
    Ok(played)
}
