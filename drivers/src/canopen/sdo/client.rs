//! The client side of one node's SDO channel. It never waits: it is polled.

use core::time::Duration;

use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::{AbortCode, Payload, Reply, Request, Segment};
use crate::can::Frame;
use crate::canopen::object::{MAX_VALUE_LEN, Value};
use crate::canopen::{Address, Service};

/// How often a request is sent before the node counts as silent.
pub(crate) const ATTEMPTS: u8 = 5;
/// Transfers in a row that needed a repeat, after which lost frames are no longer a likely cause.
const LATE_STREAK: u8 = 5;
/// Answers beyond one a request, after which left-overs of an earlier run are no longer a likely cause.
const DOUBLED_ANSWERS: i32 = 3;

/// Why a transfer failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum SdoError {
    /// The server refused.
    #[error("refused: {0}")]
    Aborted(AbortCode),
    /// The server said nothing to any attempt.
    #[error("no answer")]
    NoAnswer,
    /// The server answers, but never in time for a whole transfer.
    #[error("the answers come too late")]
    Late,
}

struct Transfer {
    address: Address,
    writing: bool,
    value: Value,
    /// The segment under way; `None` until the server has accepted the transfer.
    segment: Option<usize>,
    /// When the answer is due; `None` while the request is yet to be sent.
    deadline: Option<Duration>,
    attempt: u8,
    /// Whether the server has said anything while it was open.
    heard: bool,
}

/// Reads and writes one node's objects, one at a time, without allocating. A request is sent up to five times.
///
/// ```
/// use std::time::Duration;
/// use hotstick_drivers::canopen::{object, sdo::SdoClient};
///
/// let (mut client, now) = (SdoClient::new(3, Duration::from_millis(100)), Duration::ZERO);
/// client.read(object::STATUSWORD);
/// assert_eq!(client.transmit(now).unwrap().to_string(), "603#4041600000000000");
/// client.receive(now, &[0x4B, 0x41, 0x60, 0, 0x40, 0x02, 0, 0]); // The data of a `Service::SdoReply(3)`.
/// assert_eq!(object::unsigned(&client.take_outcome().unwrap().1.unwrap()), 0x240);
/// ```
pub struct SdoClient {
    node: u8,
    timeout: Duration,
    transfer: Option<Transfer>,
    outcome: Option<(Address, Result<Value, SdoError>)>,
    /// An abort of our own that the server is yet to hear.
    abort: Option<(Address, AbortCode)>,
    /// After a repeat, a second answer may be on its way. Nothing is asked until it has had time to come.
    quiet_until: Duration,
    repeats: u32,
    repeated_in_a_row: u8,
    /// What the last finished transfer was about.
    previous: Option<Address>,
    /// Answers to our requests, less the requests.
    surplus: i32,
}

impl SdoClient {
    /// A client of `node`, which has `timeout` for each answer.
    pub fn new(node: u8, timeout: Duration) -> Self {
        Self {
            node,
            timeout,
            transfer: None,
            outcome: None,
            abort: None,
            quiet_until: Duration::ZERO,
            repeats: 0,
            repeated_in_a_row: 0,
            previous: None,
            surplus: 0,
        }
    }

    /// Whether no transfer is open, and the last outcome has been taken.
    pub fn is_idle(&self) -> bool {
        self.transfer.is_none() && self.outcome.is_none()
    }

    /// How many requests have had to be sent again.
    pub(crate) fn repeats(&self) -> u32 {
        self.repeats
    }

    /// Whether the server keeps answering only after the timeout.
    pub(crate) fn answers_late(&self) -> bool {
        self.repeated_in_a_row >= LATE_STREAK
    }

    /// Whether requests get more than one answer, as they do from two nodes with one id.
    pub(crate) fn answers_twice(&self) -> bool {
        self.surplus >= DOUBLED_ANSWERS
    }

    /// Drops any transfer, and what was noticed about the server.
    pub(crate) fn restart(&mut self) {
        *self = Self { repeats: self.repeats, ..Self::new(self.node, self.timeout) };
    }

    /// Begins to read an object, in place of any open transfer.
    pub fn read(&mut self, address: Address) {
        self.begin(address, false, &[]);
    }

    /// Begins to write at most [`MAX_VALUE_LEN`] bytes, in place of any open transfer.
    pub fn write(&mut self, address: Address, value: &[u8]) {
        self.begin(address, true, value);
    }

    pub(crate) fn cancel(&mut self) {
        (self.transfer, self.outcome) = (None, None);
    }

    /// How the last transfer ended, once. A write yields the value written.
    pub fn take_outcome(&mut self) -> Option<(Address, Result<Value, SdoError>)> {
        self.outcome.take()
    }

    /// The frame to send now, if any. A transfer that timed out starts over.
    pub fn transmit(&mut self, now: Duration) -> Option<Frame> {
        let channel = Service::SdoRequest(self.node);
        if let Some((address, code)) = self.abort.take() {
            return Some(channel.frame(Request::Abort(address, code).encode()));
        }
        let transfer = self.transfer.as_mut()?;
        match transfer.deadline {
            None if now < self.quiet_until => return None,
            None => {}
            Some(deadline) if now < deadline => return None,
            Some(_) if transfer.attempt == ATTEMPTS => {
                let error = if transfer.heard { SdoError::Late } else { SdoError::NoAnswer };
                self.finish(now, Err(error));
                return None;
            }
            Some(_) => {
                transfer.attempt += 1;
                transfer.segment = None;
                self.repeats = self.repeats.saturating_add(1);
            }
        }
        transfer.deadline = Some(now + self.timeout);
        self.surplus = self.surplus.saturating_sub(1);
        Some(channel.frame(transfer.request().encode()))
    }

    /// Takes a frame from the server. One that does not answer the open request is dropped.
    pub fn receive(&mut self, now: Duration, data: &[u8]) {
        let Some(reply) = Reply::decode(data) else { return };
        let open = self.transfer.as_ref().map(|transfer| transfer.address);
        let is_ours = match reply {
            Reply::Written(address) | Reply::Value(address, _) | Reply::Abort(address, _) => {
                [open, self.previous].contains(&Some(address))
            }
            Reply::Segment(_) | Reply::SegmentWritten(_) => true,
        };
        self.surplus = self.surplus.saturating_add(is_ours.into());
        let Some(transfer) = self.transfer.as_mut().filter(|transfer| transfer.deadline.is_some()) else {
            return;
        };
        transfer.heard |= is_ours;
        match transfer.accept(reply) {
            Progress::Unrelated => {}
            Progress::Next(segment) => (transfer.segment, transfer.deadline) = (Some(segment), None),
            Progress::Done => self.finish(now, Ok(())),
            Progress::Refused(code) => self.finish(now, Err(SdoError::Aborted(code))),
            Progress::TooLong => {
                self.abort = Some((transfer.address, AbortCode::OUT_OF_MEMORY));
                self.finish(now, Err(SdoError::Aborted(AbortCode::OUT_OF_MEMORY)));
            }
        }
    }

    fn begin(&mut self, address: Address, writing: bool, value: &[u8]) {
        let value = value.iter().copied().take(MAX_VALUE_LEN).collect();
        self.transfer = Some(Transfer {
            address,
            writing,
            value,
            segment: None,
            deadline: None,
            attempt: 1,
            heard: false,
        });
        self.outcome = None;
    }

    fn finish(&mut self, now: Duration, result: Result<(), SdoError>) {
        let Some(transfer) = self.transfer.take() else { return };
        if transfer.attempt > 1 {
            self.quiet_until = now + self.timeout;
        }
        let was_late = transfer.attempt > 1 && transfer.heard;
        self.repeated_in_a_row = if was_late { self.repeated_in_a_row.saturating_add(1) } else { 0 };
        self.previous = Some(transfer.address);
        self.outcome = Some((transfer.address, result.map(|()| transfer.value)));
    }
}

enum Progress {
    Unrelated,
    Next(usize),
    Done,
    Refused(AbortCode),
    TooLong,
}

impl Transfer {
    fn request(&self) -> Request<'_> {
        match (self.writing, self.segment) {
            (true, None) => Request::Write(self.address, Payload::of(&self.value)),
            (true, Some(number)) => Request::WriteSegment(Segment::of(&self.value, number)),
            (false, None) => Request::Read(self.address),
            (false, Some(number)) => Request::ReadSegment(number % 2 == 1),
        }
    }

    fn accept(&mut self, reply: Reply<'_>) -> Progress {
        match (self.request(), reply) {
            (_, Reply::Abort(address, code)) if address == self.address || self.segment.is_some() => {
                Progress::Refused(code)
            }
            (Request::Write(asked, payload), Reply::Written(address)) if address == asked => {
                self.after(matches!(payload, Payload::Expedited(_)))
            }
            (Request::WriteSegment(sent), Reply::SegmentWritten(toggle)) if toggle == sent.toggle => {
                self.after(sent.last)
            }
            (Request::Read(asked), Reply::Value(address, payload)) if address == asked => {
                self.value.clear();
                match payload {
                    Payload::Expedited(data) | Payload::Unsized(data) => self.append(data, true),
                    Payload::Segmented(_) => self.after(false),
                }
            }
            (Request::ReadSegment(toggle), Reply::Segment(segment)) if segment.toggle == toggle => {
                self.append(segment.data, segment.last)
            }
            _ => Progress::Unrelated,
        }
    }

    fn append(&mut self, data: &[u8], last: bool) -> Progress {
        // Counting segments also ends a server that sends empty ones for ever.
        let endless = self.segment.is_some_and(|number| number > MAX_VALUE_LEN);
        if endless || self.value.try_extend_from_slice(data).is_err() {
            Progress::TooLong
        } else {
            self.after(last)
        }
    }

    fn after(&self, last: bool) -> Progress {
        if last { Progress::Done } else { Progress::Next(self.segment.map_or(0, |number| number + 1)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: Address = Address::new(0x60C4, 6);
    const TIMEOUT: Duration = Duration::from_millis(100);

    #[test]
    fn a_late_answer_is_not_taken_for_the_next_request() {
        let mut client = SdoClient::new(3, TIMEOUT);
        let written = Reply::Written(ADDRESS).encode();
        client.write(ADDRESS, &[0]);
        assert_eq!(client.transmit(Duration::ZERO), client.transmit(TIMEOUT));
        client.receive(TIMEOUT, &written);
        assert!(client.take_outcome().unwrap().1.is_ok());

        client.write(ADDRESS, &[1]);
        assert_eq!(client.transmit(TIMEOUT), None);
        client.receive(TIMEOUT, &written);
        assert!(client.transmit(2 * TIMEOUT).is_some());
        client.receive(2 * TIMEOUT, &Reply::Written(Address::new(0x60C4, 5)).encode());
        assert_eq!(client.take_outcome(), None);
    }

    #[test]
    fn a_silent_node_is_asked_a_bounded_number_of_times() {
        let mut client = SdoClient::new(3, TIMEOUT);
        client.read(ADDRESS);
        assert_eq!((0..20).filter_map(|n| client.transmit(n * TIMEOUT)).count(), usize::from(ATTEMPTS));
        assert_eq!(client.take_outcome(), Some((ADDRESS, Err(SdoError::NoAnswer))));
    }

    #[test]
    fn an_endless_value_is_aborted() {
        let mut client = SdoClient::new(3, TIMEOUT);
        client.read(ADDRESS);
        let mut last = None;
        while let Some(frame) = client.transmit(Duration::ZERO) {
            let reply = match Request::decode(frame.data()) {
                Some(Request::ReadSegment(toggle)) => {
                    Reply::Segment(Segment { toggle, data: &[], last: false })
                }
                _ => Reply::Value(ADDRESS, Payload::Segmented(None)),
            };
            client.receive(Duration::ZERO, &reply.encode());
            last = Some(frame);
        }
        assert_eq!(last.unwrap().data(), Request::Abort(ADDRESS, AbortCode::OUT_OF_MEMORY).encode());
    }
}
