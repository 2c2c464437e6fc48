//! The user's own SDOs while the drives run. They go one at a time, in the room that the cycles leave.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::{Master, Phase};
use crate::canopen::sdo::SdoError;
use crate::canopen::{Variable, object};

/// The most requests that may wait for their answers.
pub const MAX_OPEN_REQUESTS: usize = 8;

/// A read or a write of one number in a drive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObjectRequest {
    /// The drive, counted from 0.
    pub axis: usize,
    /// The object.
    pub variable: Variable,
    /// What to write; `None` reads.
    pub value: Option<f64>,
}

impl ObjectRequest {
    /// Asks for the value of `variable`.
    pub fn read(axis: usize, variable: Variable) -> Self {
        Self { axis, variable, value: None }
    }

    /// Sets `variable` to `value`.
    pub fn write(axis: usize, variable: Variable, value: f64) -> Self {
        Self { axis, variable, value: Some(value) }
    }
}

/// Why an [`ObjectRequest`] failed. That stops nothing by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's message documents it")]
pub enum ObjectError {
    #[error("{0}")]
    Sdo(SdoError),
    #[error("the bus has no such axis")]
    NoAxis,
    #[error("the stop, the limits or the units depend on it, so only start-up may write it")]
    Reserved,
    #[error("the value does not fit the object's type")]
    OutOfRange,
    #[error("the drive sent {0} bytes, which is not the size of the type asked for")]
    WrongSize(u8),
    #[error("more than {MAX_OPEN_REQUESTS} requests are open")]
    Busy,
    #[error("the drives were stopped first")]
    Stopped,
}

#[derive(Default)]
pub(super) struct Requests {
    /// Oldest first. Those with an outcome come before all others.
    open: ArrayVec<(ObjectRequest, Option<Result<f64, ObjectError>>), MAX_OPEN_REQUESTS>,
    /// Whether the first without an outcome is with its drive's SDO client.
    is_under_way: bool,
}

impl Requests {
    fn next(&mut self) -> Option<&mut (ObjectRequest, Option<Result<f64, ObjectError>>)> {
        self.open.iter_mut().find(|(_, outcome)| outcome.is_none())
    }

    pub(super) fn abandon(&mut self) {
        self.is_under_way = false;
        for (_, outcome) in &mut self.open {
            outcome.get_or_insert(Err(ObjectError::Stopped));
        }
    }
}

impl Master {
    /// Queues an SDO. It is sent once the master is operating, and [`take_answer`](Self::take_answer) has its outcome.
    pub fn request(&mut self, request: ObjectRequest) -> Result<(), ObjectError> {
        let drive = self.drives.get(request.axis).ok_or(ObjectError::NoAxis)?;
        let variable = request.variable;
        let is_watchdog = drive.link.facts.is_schunk && variable.address == object::SCHUNK_SETPOINT_TIMEOUT;
        match request.value {
            _ if matches!(self.phase, Phase::Stopping | Phase::Stopped) => Err(ObjectError::Stopped),
            Some(_) if variable.is_reserved() || is_watchdog => Err(ObjectError::Reserved),
            Some(value) if variable.encode(value).is_none() => Err(ObjectError::OutOfRange),
            _ => self.requests.open.try_push((request, None)).map_err(|_| ObjectError::Busy),
        }
    }

    /// The oldest request that is over, with the value read or written.
    pub fn take_answer(&mut self) -> Option<(ObjectRequest, Result<f64, ObjectError>)> {
        let outcome = self.requests.open.first()?.1?;
        Some((self.requests.open.remove(0).0, outcome))
    }

    /// Comes before the drives' own polls, which would take the outcome for theirs.
    pub(super) fn finish_request(&mut self) {
        let is_under_way = self.requests.is_under_way;
        let Some((request, outcome)) = self.requests.next().filter(|_| is_under_way) else { return };
        let Some((_, answer)) = self.drives[request.axis].link.sdo.take_outcome() else { return };
        *outcome = Some(answer.map_err(ObjectError::Sdo).and_then(|bytes| {
            // A drive need not say how many of an expedited answer's four bytes count.
            if bytes.len() != request.variable.size() && bytes.len() != 4 {
                return Err(ObjectError::WrongSize(bytes.len() as u8));
            }
            Ok(request.variable.decode(object::unsigned(&bytes) as u32))
        }));
        self.requests.is_under_way = false;
    }

    /// Comes after those polls, so that a stream of requests cannot keep them out.
    pub(super) fn begin_request(&mut self) {
        let is_free = self.phase == Phase::Operating && !self.requests.is_under_way;
        let Some(&mut (request, _)) = self.requests.next().filter(|_| is_free) else { return };
        let (sdo, variable) = (&mut self.drives[request.axis].link.sdo, request.variable);
        if !sdo.is_idle() {
            return;
        }
        match request.value.and_then(|value| variable.encode(value)) {
            Some(bits) => sdo.write(variable.address, &bits.to_le_bytes()[..variable.size()]),
            None => sdo.read(variable.address),
        }
        self.requests.is_under_way = true;
    }
}
