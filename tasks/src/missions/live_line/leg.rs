//! A job as the moves that it takes.

use std::fmt;

use hotstick_rt_config::missions::live_line::{Operation, TOOLS, Work};
use serde::{Deserialize, Serialize};

/// A place where the arm stops.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Station {
    /// Wherever it is before the job, and the tree's root after it.
    Rest,
    /// Docked with this tool in the rack.
    Slot(usize),
    /// With a tool's jaws on the wire.
    Work(Operation),
}

impl Station {
    pub(super) fn operation(self) -> Option<Operation> {
        if let Self::Work(operation) = self { Some(operation) } else { None }
    }
}

/// From one station to the next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Leg {
    pub(super) from: Station,
    pub(super) to: Station,
    /// The tool that is on the arm.
    pub(super) held: Option<usize>,
    /// Whether the lead wire hangs from the cable.
    pub(super) lead: bool,
}

impl Leg {
    /// All those of a run. A tool stays on for its next operation.
    pub(super) fn all(work: &Work) -> Vec<Self> {
        let mut legs: Vec<Self> = Vec::new();
        let mut go = |to, held, lead| {
            legs.push(Self { from: legs.last().map_or(Station::Rest, |leg| leg.to), to, held, lead });
        };
        let (operations, mut lead) = (work.remaining().collect::<Vec<_>>(), false);
        for round in operations.chunk_by(|a, b| a.tool() == b.tool()) {
            let tool = round[0].tool();
            lead = work.operations.has_lead_before(round[0]);
            go(Station::Slot(tool), None, lead);
            for &operation in round {
                go(Station::Work(operation), Some(tool), lead);
                lead = work.operations.has_lead_after(operation);
            }
            go(Station::Slot(tool), Some(tool), lead);
        }
        go(Station::Rest, None, lead);
        legs
    }
}

/// Such as "the stripper to the cable".
impl fmt::Display for Leg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} to ", self.held.map_or("arm", |tool| TOOLS[tool]))?;
        match self.to {
            Station::Rest => f.write_str("its rest"),
            Station::Slot(_) if self.held.is_some() => f.write_str("the rack"),
            Station::Slot(tool) => write!(f, "the {}", TOOLS[tool]),
            Station::Work(Operation::Cut) => f.write_str("the lead wire's upper end"),
            Station::Work(Operation::CutLower) => f.write_str("the lead wire's lower end"),
            Station::Work(_) => f.write_str("the cable"),
        }
    }
}
