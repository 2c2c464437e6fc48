//! One connection, and the limits on what it can cost.

use std::collections::{BTreeSet, VecDeque};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU64, Ordering};

use rustix::event::{PollFd, PollFlags};
use serde_json::Value;

use super::protocol::{Answer, answer_line, matches};

const LONGEST_LINE: usize = 2 << 20;
const READ_BYTES: usize = 64 << 10;
/// A client that is this far behind loses messages of topics.
const BACKLOG_BYTES: usize = 256 << 10;
/// Answers are never dropped. A client that is behind, and leaves this much of them unread, is disconnected.
const UNREAD_ANSWER_BYTES: usize = 1 << 20;
const MOST_SUBSCRIPTIONS: usize = 128;

pub(super) struct Client {
    pub(super) number: u64,
    stream: UnixStream,
    input: VecDeque<u8>,
    /// How much of `input` is known to have no line end.
    searched: usize,
    /// Whether the rest of a line that was too long is still coming.
    is_skipping: bool,
    /// Whether it has closed its sending side. It may still listen.
    is_at_eof: bool,
    /// Whether it has closed its end, or died. What it said before is still read.
    pub(super) is_gone: bool,
    output: VecDeque<u8>,
    unread_answers: usize,
    pub(super) subscriptions: BTreeSet<String>,
    /// Messages that it has missed since the last one that it got.
    pub(super) lost: u64,
}

impl Client {
    pub(super) fn new(stream: UnixStream) -> io::Result<Self> {
        static CONNECTIONS: AtomicU64 = AtomicU64::new(0);
        stream.set_nonblocking(true)?;
        Ok(Self {
            number: CONNECTIONS.fetch_add(1, Ordering::Relaxed),
            stream,
            input: VecDeque::new(),
            searched: 0,
            is_skipping: false,
            is_at_eof: false,
            is_gone: false,
            output: VecDeque::new(),
            unread_answers: 0,
            subscriptions: BTreeSet::new(),
            lost: 0,
        })
    }

    pub(super) fn poll_fd(&self) -> PollFd<'_> {
        PollFd::new(&self.stream, if self.is_at_eof { PollFlags::empty() } else { PollFlags::IN })
    }

    /// Whether it has sent more than has been looked at.
    pub(super) fn has_backlog(&self) -> bool {
        self.searched < self.input.len()
    }

    /// Reads once, unless earlier lines are still waiting: a flood then blocks its sender.
    pub(super) fn receive(&mut self) {
        if self.is_at_eof || self.has_backlog() {
            return;
        }
        let mut bytes = [0; READ_BYTES];
        match self.stream.read(&mut bytes) {
            Ok(length @ 1..) => self.input.extend(&bytes[..length]),
            Err(error) if is_transient(&error) => {}
            // The last line needs no end.
            _ => {
                self.is_at_eof = true;
                self.input.push_back(b'\n');
            }
        }
    }

    /// The next whole line. One that is too long is answered here, once, and comes as an empty one.
    pub(super) fn next_line(&mut self) -> Option<Vec<u8>> {
        let end = self.input.range(self.searched..).position(|&byte| byte == b'\n');
        let length = end.map_or(self.input.len(), |end| self.searched + end + 1);
        if length > LONGEST_LINE && !std::mem::replace(&mut self.is_skipping, true) {
            self.answer(None, Err(format!("the line is longer than {} MiB", LONGEST_LINE >> 20)));
        }
        if end.is_none() && !self.is_skipping {
            self.searched = length;
            return None;
        }
        self.searched = 0;
        let line = self.input.drain(..length).skip(if self.is_skipping { length } else { 0 }).collect();
        self.is_skipping &= end.is_none();
        if self.input.is_empty() {
            self.input.shrink_to(READ_BYTES);
        }
        end.map(|_| line)
    }

    pub(super) fn answer(&mut self, id: Option<&Value>, answer: Answer) {
        if self.is_gone {
            return;
        }
        let line = answer_line(id, answer);
        self.unread_answers = if self.is_behind() { self.unread_answers + line.len() } else { 0 };
        self.output.extend(line.as_bytes());
    }

    pub(super) fn subscribe(&mut self, topics: &[String]) -> Result<(), String> {
        let new = topics.iter().filter(|topic| !self.subscriptions.contains(*topic)).count();
        if self.subscriptions.len() + new > MOST_SUBSCRIPTIONS {
            return Err(format!(
                "a client has at most {MOST_SUBSCRIPTIONS} subscriptions; `/drives/*` is one"
            ));
        }
        self.subscriptions.extend(topics.iter().cloned());
        Ok(())
    }

    pub(super) fn wants(&self, topic: &str) -> bool {
        self.subscriptions.iter().any(|subscription| matches(subscription, topic))
    }

    /// `message` is a JSON object. It gets the key `lost` if any were, before it.
    pub(super) fn publish(&mut self, message: &str) {
        if self.is_behind() {
            self.lost += 1;
        } else if let (lost @ 1.., Some(open)) = (std::mem::take(&mut self.lost), message.strip_suffix('}')) {
            self.output.extend(format!("{open},\"lost\":{lost}}}\n").as_bytes());
        } else {
            self.output.extend(message.as_bytes());
            self.output.push_back(b'\n');
        }
    }

    fn is_behind(&self) -> bool {
        self.output.len() > BACKLOG_BYTES
    }

    /// Writes what its socket has room for. Gives whether that was all.
    pub(super) fn flush(&mut self) -> bool {
        while !self.output.is_empty() {
            match self.stream.write(self.output.as_slices().0) {
                Ok(length @ 1..) => drop(self.output.drain(..length)),
                Err(error) if is_transient(&error) => return false,
                _ => (self.is_gone, self.output) = (true, VecDeque::new()),
            }
        }
        true
    }

    /// Whether to hang up. `is_owed` says that one of its requests has yet to be answered.
    pub(super) fn is_done(&self, is_owed: bool) -> bool {
        let is_listening =
            !self.is_gone && (is_owed || !self.subscriptions.is_empty() || !self.output.is_empty());
        self.unread_answers > UNREAD_ANSWER_BYTES
            || (self.is_at_eof && self.input.is_empty() && !is_listening)
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};

    use super::super::protocol::OK;
    use super::*;

    fn connected() -> (Client, UnixStream) {
        let (ours, theirs) = UnixStream::pair().unwrap();
        (Client::new(ours).unwrap(), theirs)
    }

    #[test]
    fn an_endless_line_is_refused_once_and_not_kept() {
        let (mut client, mut peer) = connected();
        for _ in 0..3 * LONGEST_LINE / 8192 {
            peer.write_all(&[b'x'; 8192]).unwrap();
            client.receive();
            assert!(client.next_line().is_none() && client.input.len() <= LONGEST_LINE);
        }
        peer.write_all(b"x\nnext\n").unwrap();
        client.receive();
        assert_eq!([client.next_line(), client.next_line()], [Some(Vec::new()), Some(b"next\n".to_vec())]);
        assert_eq!(client.output, b"{\"error\":\"the line is longer than 2 MiB\"}\n");
    }

    #[test]
    fn a_reader_that_falls_behind_is_told_what_it_lost() {
        let (mut client, peer) = connected();
        let (message, sent) = (format!("{{\"data\":\"{}\"}}", "x".repeat(1000)), 2000);
        (0..sent).for_each(|_| client.publish(&message));
        assert!(client.output.len() < BACKLOG_BYTES + 2000 && !client.is_done(false));
        let reader =
            std::thread::spawn(|| BufReader::new(peer).lines().map(Result::unwrap).collect::<Vec<_>>());
        while !client.flush() {}
        client.publish(&message);
        while !client.flush() {}
        drop(client);
        let lines = reader.join().unwrap();
        let last: Value = serde_json::from_str(lines.last().unwrap()).unwrap();
        assert_eq!(last["lost"], sent + 1 - lines.len());
    }

    #[test]
    fn a_client_that_never_reads_its_answers_is_dropped() {
        let (mut client, _peer) = connected();
        while !client.is_done(false) {
            client.answer(None, OK);
            assert!(client.output.len() < BACKLOG_BYTES + UNREAD_ANSWER_BYTES + 100);
        }
    }
}
