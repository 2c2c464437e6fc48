//! What happens to each message: ahead of its time on one thread, and at its time on another.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use hotstick_drivers::can::Frame;
use hotstick_executive::Digest;
use hotstick_recording::{Log, Message, Played, Value, play_with};
use hotstick_runtime::interrupt_flag;
use hotstick_runtime::output::json_line;
use serde::{Serialize, Serializer};

use super::Args;
use super::keyboard::Keyboard;
use super::localize::{Feed, Sample};
use super::preview::Preview;
use super::progress::Progress;
use super::serial::{Encoder, Packet, Ports};
use super::to_can::Bus;
use crate::commands::log::warn;

pub(super) struct Player<'a> {
    args: &'a Args,
    progress: Progress,
    bus: Option<Bus>,
    serial: Option<(Ports, Encoder)>,
    feed: Option<Feed>,
    stop: Arc<AtomicBool>,
}

/// What a [`Player`] did.
pub(super) struct Playback {
    /// Its `messages` are those that were chosen and that an output took.
    pub(super) played: Played,
    /// Of those messages.
    pub(super) digest: Digest,
    pub(super) warnings: Vec<String>,
}

/// All that a message's release has to do.
#[derive(Default)]
struct Cue {
    line: Vec<u8>,
    frame: Option<Frame>,
    packets: Vec<Packet>,
    samples: Option<Vec<Sample>>,
    /// Up to this message, unless it is read only for the localizer.
    digest: Option<Digest>,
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

/// Standard output. Its reader may leave early, as `head` does, without cutting the tables or the verdict short.
struct Printer {
    has_more_to_do: bool,
    is_closed: bool,
}

impl Write for Printer {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        match if self.is_closed { Ok(()) } else { io::stdout().write_all(lines) } {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.has_more_to_do => {
                warn("standard output was closed; the replay goes on without printing");
                self.is_closed = true;
            }
            written => written?,
        }
        Ok(lines.len())
    }

    /// Standard output holds back no whole line.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Hashed by the word and not by the byte.
struct Bytes<'a>(&'a [u8]);

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_bytes(self.0)
    }
}

impl<'a> Player<'a> {
    pub(super) fn new(
        args: &'a Args,
        preview: &Preview,
        bus: Option<Bus>,
        serial: Option<(Ports, Encoder)>,
    ) -> anyhow::Result<Self> {
        let stop = interrupt_flag()?;
        Ok(Self { args, progress: Progress::new(args, &preview.summary), bus, serial, feed: None, stop })
    }

    /// Sends the magnetometers' samples to a localizer.
    pub(super) fn feed(&mut self, feed: Feed) {
        self.feed = Some(feed);
    }

    pub(super) fn play(self, log: Log) -> anyhow::Result<Playback> {
        let Self { args, progress, mut bus, serial, feed, stop } = self;
        let (mut batcher, batches) = feed.map(|feed| (feed.batcher, feed.batches)).unzip();
        let (ports, mut encoder) = serial.unzip();
        let (pace, mut read_digest) = (args.pace(), Digest::default());
        let prepare = |message: &Message| {
            let mut cue = Cue::default();
            if args.selection.has(message) {
                cue = cue_for(message, args, encoder.as_mut())?;
                if !args.has_output()
                    || !cue.line.is_empty()
                    || cue.frame.is_some()
                    || !cue.packets.is_empty()
                {
                    read_digest.add(&(message.stream.name(), message.stamp, Bytes(message.data)));
                    cue.digest = Some(read_digest);
                }
            }
            cue.samples = batcher.as_mut().map_or(Ok(None), |batcher| batcher.read(message))?;
            anyhow::Ok((cue.digest.is_some() || cue.samples.is_some()).then_some(cue))
        };

        let (mut messages, mut digest, mut is_abandoned) = (0, Digest::default(), false);
        let mut out = BufWriter::with_capacity(
            1 << 16,
            Printer { has_more_to_do: args.wants_tables() || args.verify, is_closed: false },
        );
        let is_watched = pace.rate.is_some() || args.start_paused;
        let release = |cue: Cue, position| {
            if let Some(ports) = &ports {
                for packet in &cue.packets {
                    if !ports.send(packet, &stop)? {
                        is_abandoned = true;
                        return Ok(());
                    }
                }
            }
            bus.as_mut().zip(cue.frame).map_or(Ok(()), |(bus, frame)| bus.send(&frame))?;
            out.write_all(&cue.line)?;
            if is_watched {
                out.flush()?;
            }
            if let Some((batches, samples)) = batches.as_ref().zip(cue.samples) {
                batches.send(samples)?;
            }
            if let Some(so_far) = cue.digest {
                (messages, digest) = (messages + 1, so_far);
            }
            progress.set(position);
            Ok(())
        };

        ports.iter().for_each(|ports| ports.wait_for_readers(&stop));
        let keyboard = Keyboard::new(&stop, args.start_paused);
        let play = || play_with(log, pace, keyboard.controls(), prepare, release);
        let play = || progress.show_while(play);
        let mut played = if is_watched { keyboard.listen_while(play) } else { play() }?;
        (played.messages, played.stopped) = (messages, played.stopped || is_abandoned);
        // After a stop, the rest is from messages that were read ahead and never released.
        if let Some((batches, batcher)) = batches.zip(batcher).filter(|_| !played.stopped) {
            batches.send(batcher.rest())?;
        }
        out.flush()?;

        let mut warnings = Vec::from_iter(bus.map(Bus::finish).transpose()?.flatten());
        if !played.stopped {
            warnings.extend(ports.map(Ports::finish).transpose()?.into_iter().flatten());
            warnings.extend(
                (messages == 0)
                    .then(|| "there was no message to play in the part and the streams chosen".to_owned()),
            );
        }
        warnings.iter().for_each(warn);
        Ok(Playback { played, digest, warnings })
    }
}

fn cue_for(message: &Message, args: &Args, encoder: Option<&mut Encoder>) -> anyhow::Result<Cue> {
    let mut cue = Cue::default();
    if args.to_can.is_some() {
        cue.frame = message.can_frame();
    }
    if let Some(encoder) = encoder {
        cue.packets = encoder.encode(message)?;
    }
    if args.print {
        cue.line = json_line(&Line {
            time_ns: message.stamp,
            log_ns: message.header.and(message.logged),
            header_ns: message.header,
            stream: message.stream.name(),
            type_name: message.stream.type_name(),
            message: message.decode().unwrap_or_else(|_| message.undecoded()),
        })?
        .into_bytes();
    }
    Ok(cue)
}
