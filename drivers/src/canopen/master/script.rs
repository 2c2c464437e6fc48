//! A node's configuration as a list of SDO steps, each of which may depend on earlier answers.
//!
//! The list is built before the run, so following it allocates nothing.

use arrayvec::ArrayString;
use serde::{Deserialize, Serialize};

use super::{Cause, Purpose};
use crate::canopen::cia402::Mode;
use crate::canopen::object::Address;
use crate::canopen::sdo::{AbortCode, SdoClient};

/// The watchdogs that a node accepted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watchdogs {
    /// It listens for the master's heartbeat (0x1016).
    pub heartbeat: bool,
    /// It expects to be guarded (0x100C and 0x100D).
    pub guarding: bool,
    /// It expects setpoints (Schunk's 0x200E).
    pub setpoints: bool,
}

/// What start-up found out about a drive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DriveInfo {
    /// The start of its device name; empty if it has none.
    pub name: ArrayString<32>,
    /// The mode it was set to.
    pub mode: Option<Mode>,
    /// The watchdogs that were armed.
    pub watchdogs: Watchdogs,
}

/// What the steps so far have learned.
#[derive(Default)]
pub(super) struct Facts {
    pub(super) info: DriveInfo,
    /// Whether the last step that ran was accepted, and the number it read.
    pub(super) answer: Option<u32>,
    pub(super) listed_modes: u32,
    pub(super) is_schunk: bool,
    /// The COB-ID of the PDO being set up.
    pub(super) cob_id: u32,
    pub(super) cob_id_is_fixed: bool,
    /// Whether the node has been seen without a fault. An older fault is reset; a newer one is ours to report.
    pub(super) was_healthy: bool,
    pub(super) outputs: u8,
}

type Check = Box<dyn Fn(&Facts) -> Result<(), Cause> + Send>;
type Condition = Box<dyn Fn(&Facts) -> bool + Send>;

enum Action {
    Read(Address),
    Write(Address, Vec<u8>),
    /// Writes this many bytes of a number that earlier answers decide.
    WriteWith(Address, usize, Box<dyn Fn(&Facts) -> u32 + Send>),
    Check(Check),
}

pub(super) struct Step {
    pub(super) purpose: Purpose,
    action: Action,
    condition: Option<Condition>,
    required: bool,
    note: fn(&mut Facts, Option<&[u8]>),
}

impl Step {
    /// Lets the node refuse this step.
    pub(super) fn optional(&mut self) -> &mut Self {
        self.required = false;
        self
    }

    pub(super) fn only_if(&mut self, condition: impl Fn(&Facts) -> bool + Send + 'static) -> &mut Self {
        self.condition = Some(Box::new(condition));
        self
    }

    /// Records the value read or written, or `None` for a refusal.
    pub(super) fn noting(&mut self, note: fn(&mut Facts, Option<&[u8]>)) -> &mut Self {
        self.note = note;
        self
    }

    /// Begins the step, and says whether there is an answer to wait for.
    pub(super) fn begin(&self, facts: &Facts, sdo: &mut SdoClient) -> Result<bool, Cause> {
        if self.condition.as_ref().is_some_and(|holds| !holds(facts)) {
            return Ok(false);
        }
        match &self.action {
            Action::Read(address) => sdo.read(*address),
            Action::Write(address, value) => sdo.write(*address, value),
            Action::WriteWith(address, size, number) => {
                sdo.write(*address, &number(facts).to_le_bytes()[..*size])
            }
            Action::Check(check) => return check(facts).map(|()| false),
        }
        Ok(true)
    }

    pub(super) fn finish(
        &self,
        facts: &mut Facts,
        address: Address,
        answer: Result<&[u8], AbortCode>,
    ) -> Result<(), Cause> {
        if let (true, Err(code)) = (self.required, answer) {
            return Err(Cause::Refused { purpose: self.purpose, address, code });
        }
        facts.answer = answer.ok().map(|value| crate::canopen::object::unsigned(value) as u32);
        (self.note)(facts, answer.ok());
        Ok(())
    }
}

/// Builds the list. Steps are required unless they say otherwise.
pub(super) struct Script {
    /// What the steps being added are for.
    pub(super) purpose: Purpose,
    pub(super) steps: Vec<Step>,
}

impl Script {
    pub(super) fn new() -> Self {
        Self { purpose: Purpose::Identity, steps: Vec::new() }
    }

    pub(super) fn read(&mut self, address: Address) -> &mut Step {
        self.push(Action::Read(address))
    }

    pub(super) fn write(&mut self, address: Address, value: impl AsRef<[u8]>) -> &mut Step {
        self.push(Action::Write(address, value.as_ref().to_vec()))
    }

    /// Writes the low `N` bytes of `number`.
    pub(super) fn write_with<const N: usize>(
        &mut self,
        address: Address,
        number: impl Fn(&Facts) -> u32 + Send + 'static,
    ) -> &mut Step {
        const { assert!(N <= 4) };
        self.push(Action::WriteWith(address, N, Box::new(number)))
    }

    pub(super) fn check(&mut self, check: impl Fn(&Facts) -> Result<(), Cause> + Send + 'static) {
        self.push(Action::Check(Box::new(check)));
    }

    fn push(&mut self, action: Action) -> &mut Step {
        self.steps.push_mut(Step {
            purpose: self.purpose,
            action,
            condition: None,
            required: true,
            note: |_, _| {},
        })
    }
}
