//! What happens to each message: ahead of its time on one thread, and at its time on another.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use hotstick_drivers::can::Frame;
use hotstick_executive::Digest;
use hotstick_recording::{Log, Message, Played, Value, play};
use serde::{Serialize, Serializer};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::Args;
use super::localize::{Feed, Sample};
use super::preview::Preview;
use super::progress::Progress;
use super::to_can::Bus;

pub(super) struct Player<'a> {
    args: &'a Args,
    progress: Progress,
    bus: Option<Bus>,
    feed: Option<Feed>,
    stop: Arc<AtomicBool>,
}

/// All that a message's release has to do.
#[derive(Default)]
struct Cue {
    line: Vec<u8>,
    frame: Option<Frame>,
    samples: Option<Vec<Sample>>,
}

/// A line of `--print`.
#[derive(Serialize)]
struct Line<'a> {
    time_ns: Option<i64>,
    /// Both clocks, for a message that has two.
    #[serde(skip_serializing_if = "Option::is_none")]
    log_ns: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    header_ns: Option<i64>,
    stream: &'a str,
    #[serde(rename = "type")]
    type_name: &'a str,
    message: Value<'a>,
}

/// Hashed by the word and not by the byte.
struct Bytes<'a>(&'a [u8]);

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_bytes(self.0)
    }
}

impl<'a> Player<'a> {
    pub(super) fn new(args: &'a Args, preview: &Preview, bus: Option<Bus>) -> io::Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // The second signal ends the process, in case a reader of our output has stalled.
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&stop))?;
            signal_hook::flag::register(signal, Arc::clone(&stop))?;
        }
        Ok(Self { args, progress: Progress::new(args, &preview.summary), bus, feed: None, stop })
    }

    /// Sends the magnetometers' samples to a localizer.
    pub(super) fn feed(&mut self, feed: Feed) {
        self.feed = Some(feed);
    }

    /// Also returns the digest of the messages.
    pub(super) fn play(self, log: Log) -> anyhow::Result<(Played, Digest)> {
        let Self { args, progress, mut bus, feed, stop } = self;
        let (mut batcher, batches) = feed.map(|feed| (feed.batcher, feed.batches)).unzip();
        let (mut digest, pace) = (Digest::default(), args.pace());
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout());
        let prepare = |message: &Message| {
            digest.add(&(message.stream.name(), message.stamp, Bytes(message.data)));
            let mut cue = cue_for(message, args)?;
            cue.samples = batcher.as_mut().map_or(Ok(None), |batcher| batcher.read(message))?;
            anyhow::Ok(cue)
        };
        let release = |cue: Cue, position| {
            bus.as_mut().zip(cue.frame).map_or(Ok(()), |(bus, frame)| bus.send(&frame))?;
            out.write_all(&cue.line)?;
            if pace.rate.is_some() {
                out.flush()?;
            }
            if let Some((batches, samples)) = batches.as_ref().zip(cue.samples) {
                batches.send(samples)?;
            }
            progress.set(position);
            Ok(())
        };
        let played = progress.show_while(|| play(log, pace, &stop, prepare, release))?;
        // After a stop, the rest is from messages that were read ahead and never released.
        if let Some((batches, batcher)) = batches.zip(batcher).filter(|_| !played.stopped) {
            batches.send(batcher.rest())?;
        }
        out.flush()?;
        Ok((played, digest))
    }
}

fn cue_for(message: &Message, args: &Args) -> serde_json::Result<Cue> {
    let mut cue = Cue::default();
    if args.to_can.is_some() && args.wants(message.stream) {
        cue.frame = message.can_frame();
    }
    if args.print && args.wants(message.stream) {
        cue.line = serde_json::to_vec(&Line {
            time_ns: message.stamp,
            log_ns: message.header.and(message.logged),
            header_ns: message.header,
            stream: message.stream.name(),
            type_name: message.stream.type_name(),
            message: message.decode().unwrap_or_else(|_| message.undecoded()),
        })?;
        cue.line.push(b'\n');
    }
    Ok(cue)
}
