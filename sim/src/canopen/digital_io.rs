//! The CiA 401 side of a simulated digital I/O node.

use hotstick_drivers::canopen::object;

use super::dictionary::{Dictionary, Slot};

pub(super) struct DigitalIo {
    pub(super) inputs: u8,
    input_slot: Option<Slot>,
    output_slot: Option<Slot>,
}

impl DigitalIo {
    pub(super) fn new(dictionary: &Dictionary) -> Self {
        let slot = |address| dictionary.find(address).ok();
        Self {
            inputs: 0,
            input_slot: slot(object::DIGITAL_INPUTS),
            output_slot: slot(object::DIGITAL_OUTPUTS),
        }
    }

    pub(super) fn outputs(&self, dictionary: &Dictionary) -> u8 {
        dictionary.get(self.output_slot) as u8
    }

    pub(super) fn set_outputs(&self, dictionary: &mut Dictionary, outputs: u8) {
        dictionary.set(self.output_slot, outputs.into());
    }

    pub(super) fn publish(&self, dictionary: &mut Dictionary) {
        dictionary.set(self.input_slot, self.inputs.into());
    }

    /// The outputs in the error mode's mask take their error values; the others stay.
    pub(super) fn lose_connection(&self, dictionary: &mut Dictionary) {
        let [mask, value] = [object::OUTPUT_ERROR_MODE, object::OUTPUT_ERROR_VALUE]
            .map(|address| dictionary.number(address).unwrap_or(0) as u8);
        self.set_outputs(dictionary, self.outputs(dictionary) & !mask | value & mask);
    }
}
