//! A node's configuration as a list of SDO steps, each of which may depend on earlier answers.
//!
//! The list is built before the run, so following it allocates nothing.

use arrayvec::{ArrayString, ArrayVec};
use serde::{Deserialize, Serialize};

use super::drive::Found;
use super::{Cause, MAX_MAPPED, Purpose};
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
    /// The mode it was set to, if it takes positions.
    pub mode: Option<Mode>,
    /// The watchdogs that were armed.
    pub watchdogs: Watchdogs,
    /// Whether a brake is known to hold its axis: the options say so, or it is a Schunk module.
    #[serde(default)]
    pub has_brake: bool,
    /// How it ends a quick stop (0x605A), if it says: 2 to 4 switch off, and 6 to 8 hold.
    #[serde(default)]
    pub quick_stop_option: Option<i16>,
    /// Its quick stop deceleration (0x6085) in its own unit. Without one, its braking is the user's word.
    #[serde(default)]
    pub quick_stop_ramp: Option<u32>,
    /// The following error in counts at which it faults by itself (0x6065), if it has one.
    #[serde(default)]
    pub following_window: Option<u32>,
}

/// What the steps so far have learned.
#[derive(Default)]
pub(super) struct Facts {
    pub(super) info: DriveInfo,
    /// Whether the last step that ran was accepted, and the number it read.
    pub(super) answer: Option<u32>,
    /// Whether the object being set up still lacks the value that it needs.
    pub(super) pending: bool,
    /// The last refusal of a step that was allowed to fail.
    pub(super) refusal: Option<Cause>,
    pub(super) listed_modes: Option<u32>,
    pub(super) is_schunk: bool,
    /// Whether it is known to have found its commutation angle before this start.
    pub(super) was_commutated: bool,
    pub(super) needs_homing: bool,
    /// Whether it would not brake on losing the master.
    pub(super) ignores_master_loss: bool,
    /// Whether the setpoint has RPDO2 to itself, because RPDO1 holds only one object.
    pub(super) split_setpoint: bool,
    /// The same for the position and TPDO2.
    pub(super) split_feedback: bool,
    /// How the first PDO refused its second object.
    pub(super) overflow: Option<Cause>,
    /// The COB-ID of the PDO being set up.
    pub(super) cob_id: u32,
    pub(super) cob_id_is_fixed: bool,
    /// Whether the node has been seen without a fault. An older fault is reset; a newer one is ours to report.
    pub(super) was_healthy: bool,
    /// What it had before it took our following error window; `None` if it has not.
    pub(super) found_window: Option<Found>,
    pub(super) outputs: u8,
    /// The bits of each of a drive's further outputs.
    pub(super) mapped_outputs: ArrayVec<u32, MAX_MAPPED>,
}

type Check = Box<dyn Fn(&Facts) -> Result<(), Cause> + Send>;
type Condition = Box<dyn Fn(&Facts) -> bool + Send>;

enum Action {
    Read(Address),
    Write(Address, Vec<u8>),
    /// Writes this many bytes of a number that earlier answers decide.
    WriteWith(Address, usize, Box<dyn Fn(&Facts) -> u32 + Send>),
    Check(Check),
    Note(fn(&mut Facts)),
}

pub(super) struct Step {
    pub(super) purpose: Purpose,
    action: Action,
    conditions: Vec<Condition>,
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
        self.conditions.push(Box::new(condition));
        self
    }

    /// Records the value read or written, or `None` for a refusal.
    pub(super) fn noting(&mut self, note: fn(&mut Facts, Option<&[u8]>)) -> &mut Self {
        self.note = note;
        self
    }

    /// Begins the step, and says whether there is an answer to wait for.
    pub(super) fn begin(&self, facts: &mut Facts, sdo: &mut SdoClient) -> Result<bool, Cause> {
        if !self.conditions.iter().all(|holds| holds(facts)) {
            return Ok(false);
        }
        match &self.action {
            Action::Read(address) => sdo.read(*address),
            Action::Write(address, value) => sdo.write(*address, value),
            Action::WriteWith(address, size, number) => {
                sdo.write(*address, &number(facts).to_le_bytes()[..*size])
            }
            Action::Check(check) => return check(facts).map(|()| false),
            Action::Note(note) => {
                note(facts);
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn finish(
        &self,
        facts: &mut Facts,
        address: Address,
        answer: Result<&[u8], AbortCode>,
    ) -> Result<(), Cause> {
        if let Err(code) = answer {
            let refusal = Cause::Refused { purpose: self.purpose, address, code };
            if self.required {
                return Err(refusal);
            }
            facts.refusal = Some(refusal);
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

    /// Records what the steps before have come to.
    pub(super) fn note(&mut self, note: fn(&mut Facts)) {
        self.push(Action::Note(note));
    }

    /// Zeroes an object of `N` bytes, if the node has it and it is not zero.
    pub(super) fn clear<const N: usize>(&mut self, address: Address) {
        self.read(address).optional();
        self.write(address, [0; N]).only_if(|facts| facts.answer.is_some_and(|value| value != 0));
    }

    /// Each of the steps that `add` adds runs only while `condition` holds.
    pub(super) fn when(&mut self, condition: fn(&Facts) -> bool, add: impl FnOnce(&mut Self)) {
        let first = self.steps.len();
        add(self);
        for step in &mut self.steps[first..] {
            step.only_if(condition);
        }
    }

    fn push(&mut self, action: Action) -> &mut Step {
        self.steps.push_mut(Step {
            purpose: self.purpose,
            action,
            conditions: Vec::new(),
            required: true,
            note: |_, _| {},
        })
    }
}
