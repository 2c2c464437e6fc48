//! The objects that a drive exchanges in every cycle beyond its state and its setpoint, and the PDOs that hold them.

use arrayvec::ArrayVec;

use super::DriveOptions;
use crate::canopen::{NumberType, Variable, object};

/// The most objects of the user's choice, each way, for one drive.
pub const MAX_MAPPED: usize = 4;
/// A drive has four standard PDOs each way, and its state or its setpoint may need two.
pub(super) const MAX_FURTHER_PDOS: usize = 2;

/// The objects of one PDO.
pub(super) type Pdo = ArrayVec<Variable, { MAX_MAPPED + 1 }>;
type Pdos = ArrayVec<Pdo, MAX_FURTHER_PDOS>;

/// A drive's further PDOs.
#[derive(Clone, Default)]
pub(super) struct Mapping {
    /// The velocity, if the drive reports it, and then [`DriveOptions::inputs`].
    pub(super) feedback: Pdos,
    /// [`DriveOptions::outputs`].
    pub(super) setpoints: Pdos,
}

impl Mapping {
    /// `None` if the objects do not fit.
    pub(super) fn of(options: &DriveOptions) -> Option<Self> {
        let velocity = options.reports_velocity.then_some(Variable::new(object::VELOCITY, NumberType::I32));
        if options.inputs.len().max(options.outputs.len()) > MAX_MAPPED {
            return None;
        }
        Some(Self {
            feedback: pack(velocity.iter().chain(&options.inputs))?,
            setpoints: pack(&options.outputs)?,
        })
    }
}

/// In bytes.
pub(super) fn length(pdo: &[Variable]) -> usize {
    pdo.iter().map(|variable| variable.size()).sum()
}

/// The number of the first further PDO. `is_split` says that the state or the setpoint takes two.
pub(super) fn first_number(is_split: bool) -> u8 {
    2 + u8::from(is_split)
}

fn pack<'a>(variables: impl IntoIterator<Item = &'a Variable>) -> Option<Pdos> {
    let mut pdos = Pdos::new();
    for &variable in variables {
        match pdos.last_mut() {
            Some(pdo) if length(pdo) + variable.size() <= 8 => pdo.push(variable),
            _ => pdos.try_push(Pdo::from_iter([variable])).ok()?,
        }
    }
    Some(pdos)
}
