//! Mapping a node's process data.

use super::super::mapping::{self, Mapping};
use super::super::script::{Facts, Script};
use crate::canopen::cia402::Control;
use crate::canopen::object::{self, Address, PDO_INVALID};
use crate::canopen::{Cause, Service};

const EVERY_SYNC: u8 = 1;

/// One PDO each way, or two for a drive whose PDOs hold a single object.
pub(super) fn map_drive(script: &mut Script, node: u8, control: Control) {
    let setpoint = move |facts: &Facts| {
        let address =
            control.mode().map(|(_, address)| address).or(facts.info.mode.map(|mode| mode.setpoint()));
        address.map_or(0, |address| address.mapped(8 * control.setpoint_size() as u8))
    };
    let pdo = Pdo::receive(1, node);
    pdo.remap(script, |script| {
        let note = |facts: &mut Facts, written: Option<&[u8]>| {
            (facts.split_setpoint, facts.overflow) = (written.is_none(), facts.refusal);
        };
        script.write(pdo.entry(1), object::CONTROLWORD.mapped(16).to_le_bytes());
        script.write_with::<4>(pdo.entry(2), setpoint).optional().noting(note);
        script.write(pdo.entry(0), [2]).optional().only_if(|facts| !facts.split_setpoint).noting(note);
        script.write(pdo.entry(0), [1]).only_if(|facts| facts.split_setpoint);
    });
    script.when(|facts| facts.split_setpoint, |script| Pdo::receive(2, node).take_overflow(script, setpoint));

    let pdo = Pdo::transmit(1, node);
    silence_other_tpdos(script);
    pdo.remap(script, |script| {
        let note = |facts: &mut Facts, written: Option<&[u8]>| {
            (facts.split_feedback, facts.overflow) = (written.is_none(), facts.refusal);
        };
        script.write(pdo.entry(1), object::STATUSWORD.mapped(16).to_le_bytes());
        script.write(pdo.entry(2), object::POSITION.mapped(32).to_le_bytes()).optional().noting(note);
        script.when(
            |facts| !facts.split_feedback,
            |script| {
                script.write(pdo.entry(3), object::TORQUE.mapped(16).to_le_bytes()).optional();
                script.write(pdo.entry(0), [3]).optional().only_if(|facts| facts.answer.is_some());
                script
                    .write(pdo.entry(0), [2])
                    .optional()
                    .only_if(|facts| facts.answer.is_none())
                    .noting(note);
            },
        );
        script.write(pdo.entry(0), [1]).only_if(|facts| facts.split_feedback);
    });
    script.when(
        |facts| facts.split_feedback,
        |script| Pdo::transmit(2, node).take_overflow(script, |_| object::POSITION.mapped(32)),
    );
}

/// In the PDOs after those of [`map_drive`].
pub(super) fn map_further(script: &mut Script, node: u8, further: &Mapping) {
    for output in further.setpoints.iter().flatten() {
        let note = |facts: &mut Facts, _: Option<&[u8]>| facts.mapped_outputs.push(facts.answer.unwrap_or(0));
        script.read(output.address).optional().noting(note);
    }
    let map = |script: &mut Script, kind: fn(u8, u8) -> Pdo, pdos: &[mapping::Pdo], is_split| {
        for (number, variables) in (mapping::first_number(is_split)..).zip(pdos) {
            let pdo = kind(number, node);
            pdo.remap(script, |script| {
                for (sub, variable) in (1..).zip(variables) {
                    script.write(pdo.entry(sub), variable.mapped().to_le_bytes());
                }
                script.write(pdo.entry(0), [variables.len() as u8]);
            });
        }
    };
    script.when(|facts| !facts.split_setpoint, |script| map(script, Pdo::receive, &further.setpoints, false));
    script.when(|facts| facts.split_setpoint, |script| map(script, Pdo::receive, &further.setpoints, true));
    script.when(|facts| !facts.split_feedback, |script| map(script, Pdo::transmit, &further.feedback, false));
    script.when(|facts| facts.split_feedback, |script| map(script, Pdo::transmit, &further.feedback, true));
}

pub(super) fn map_io_node(script: &mut Script, node: u8) {
    Pdo::receive(1, node).map_alone(script, |_| object::DIGITAL_OUTPUTS.mapped(8));
    Pdo::transmit(1, node).map_alone(script, |_| object::DIGITAL_INPUTS.mapped(8));
    silence_other_tpdos(script);
}

/// Where one PDO is described, and its standard identifier.
#[derive(Clone, Copy)]
struct Pdo {
    parameters: u16,
    mapping: u16,
    id: u32,
}

impl Pdo {
    fn receive(number: u8, node: u8) -> Self {
        let (offset, id) = (u16::from(number) - 1, Service::Rpdo { number, node }.id().into());
        Self { parameters: object::RPDO_PARAMETERS + offset, mapping: object::RPDO_MAPPING + offset, id }
    }

    fn transmit(number: u8, node: u8) -> Self {
        let (offset, id) = (u16::from(number) - 1, Service::Tpdo { number, node }.id().into());
        Self { parameters: object::TPDO_PARAMETERS + offset, mapping: object::TPDO_MAPPING + offset, id }
    }

    fn map_alone(self, script: &mut Script, mapped: impl Fn(&Facts) -> u32 + Send + 'static) {
        self.remap(script, |script| {
            script.write_with::<4>(self.entry(1), mapped);
            script.write(self.entry(0), [1]);
        });
    }

    /// Maps what the first PDO refused. On a node without this PDO, that refusal is what went wrong.
    fn take_overflow(self, script: &mut Script, mapped: impl Fn(&Facts) -> u32 + Send + 'static) {
        script.read(Address::new(self.parameters, 1)).optional();
        script.check(|facts| facts.overflow.filter(|_| facts.answer.is_none()).map_or(Ok(()), Err));
        self.map_alone(script, mapped);
    }

    fn entry(self, sub: u8) -> Address {
        Address::new(self.mapping, sub)
    }

    /// The procedure of CiA 301, 7.5.2.36, around the steps that `map` adds. Some nodes fix the COB-ID.
    fn remap(self, script: &mut Script, map: impl FnOnce(&mut Script)) {
        const NO_REMOTE_REQUEST: u32 = 1 << 30;
        let cob_id = Address::new(self.parameters, 1);
        script.read(cob_id).noting(|facts, _| facts.cob_id = facts.answer.unwrap_or(0));
        script
            .write_with::<4>(cob_id, |facts| facts.cob_id | PDO_INVALID)
            .optional()
            .noting(|facts, written| facts.cob_id_is_fixed = written.is_none());
        script.check(move |facts| match facts.cob_id & !NO_REMOTE_REQUEST {
            cob_id if facts.cob_id_is_fixed && cob_id != self.id => Err(Cause::FixedPdo { cob_id }),
            _ => Ok(()),
        });
        script.write(Address::new(self.parameters, 2), [EVERY_SYNC]);
        if self.parameters >= object::TPDO_PARAMETERS {
            let inhibit_time = Address::new(self.parameters, 3);
            script.write(inhibit_time, [0, 0]).optional();
        }
        script.write(self.entry(0), [0]);
        map(script);
        script
            .write_with::<4>(cob_id, move |facts| facts.cob_id & NO_REMOTE_REQUEST | self.id)
            .only_if(|facts| !facts.cob_id_is_fixed);
    }
}

/// Factory settings often send more PDOs at every SYNC, for which a fast cycle has no room.
fn silence_other_tpdos(script: &mut Script) {
    for number in 1..4 {
        let cob_id = Address::new(object::TPDO_PARAMETERS + number, 1);
        let is_on = |facts: &Facts| facts.cob_id & PDO_INVALID == 0;
        script.read(cob_id).optional().noting(|facts, _| facts.cob_id = facts.answer.unwrap_or(PDO_INVALID));
        script.write_with::<4>(cob_id, |facts| facts.cob_id | PDO_INVALID).optional().only_if(is_on);
        script
            .write(Address::new(object::TPDO_MAPPING + number, 0), [0])
            .optional()
            .only_if(move |facts| is_on(facts) && facts.answer.is_none());
    }
}
