//! What one node says of itself.

use hotstick_drivers::canopen::cia402::DriveState;
use hotstick_drivers::canopen::object::{self, Value};
use hotstick_runtime::printable;
use serde::Serialize;

use super::super::bus::Bus;
use super::super::model::Model;

const DRIVE_PROFILE: u16 = 402;
/// By the vendor id, 0x1018:01. Any other is shown as its number.
const MAKERS: [(u32, &str); 4] = [(0x02, "Beckhoff"), (0x9A, "Elmo"), (0xAB, "Copley"), (0xFB, "maxon")];
/// Each mode of CiA 402 has the bit before its number in object 0x6502.
const MODES: [(u8, &str); 9] = [
    (1, "profile position"),
    (2, "velocity"),
    (3, "profile velocity"),
    (4, "profile torque"),
    (6, "homing"),
    (7, "interpolated position"),
    (8, "cyclic synchronous position"),
    (9, "cyclic synchronous velocity"),
    (10, "cyclic synchronous torque"),
];

#[derive(Serialize)]
pub(super) struct Node {
    pub(super) id: u8,
    name: String,
    device_type: Option<u32>,
    /// Of a drive by CiA 402; of any other node by its heartbeat.
    state: Option<String>,
    /// In the drive's counts.
    position: Option<i32>,
    maker: Option<String>,
    vendor_id: Option<u32>,
    product_code: Option<u32>,
    modes: Vec<&'static str>,
    /// Which of the profile's it is.
    joint: Option<String>,
    /// In radians or metres, by the profile's scale and zero.
    joint_position: Option<f64>,
    #[serde(skip)]
    has_statusword: bool,
    #[serde(skip)]
    joint_text: String,
}

pub(super) fn describe(bus: &mut Bus, ids: &[u8], model: Option<&Model>) -> Vec<Node> {
    let addresses = [
        object::DEVICE_TYPE,
        object::DEVICE_NAME,
        object::VENDOR_ID,
        object::PRODUCT_CODE,
        object::STATUSWORD,
        object::POSITION,
        object::SUPPORTED_MODES,
        object::SCHUNK_COMMUTATION,
        object::SCHUNK_TEMPERATURE,
        object::SCHUNK_SETPOINT_TIMEOUT,
    ];
    let answers = addresses.map(|address| bus.read_each(ids, address));
    let node = |(index, &id): (usize, &u8)| {
        let [device_type, name, vendor_id, product_code, statusword, position, modes, schunk @ ..] =
            answers.each_ref().map(|of_each| of_each[index].as_ref().ok());
        let number = |value: Option<&Value>| value.map(|value| object::unsigned(value) as u32);
        // Another profile keeps other things at a drive's addresses.
        let may_be_drive = matches!(number(device_type).unwrap_or(0) as u16, 0 | DRIVE_PROFILE);
        let [statusword, position, modes] =
            [statusword, position, modes].map(|value| number(value).filter(|_| may_be_drive));
        let (vendor_id, position) = (number(vendor_id), position.map(|counts| counts as i32));
        let maker = MAKERS.iter().find(|(known, _)| Some(*known) == vendor_id).map(|(_, name)| *name);
        let maker = maker.or(schunk.iter().all(Option::is_some).then_some("Schunk")).map(str::to_owned);

        let arm = &bus.common.arm;
        let axis = arm.nodes.iter().position(|&node| node == id);
        let joint = axis.and_then(|axis| model?.joints.get(axis));
        let joint_position = axis
            .zip(position)
            .map(|(axis, counts)| f64::from(counts) / arm.counts_per_unit(axis) + arm.zero_offset(axis));
        Node {
            id,
            name: String::from_utf8_lossy(name.map_or(&[], |name| name)).trim_matches(['\0', ' ']).to_owned(),
            device_type: number(device_type),
            state: (statusword.map(|word| DriveState::of(word as u16).to_string()))
                .or(bus.heartbeats.get(&id).map(ToString::to_string)),
            position,
            maker: maker.or(vendor_id.filter(|&id| id != 0).map(|id| format!("vendor 0x{id:08X}"))),
            vendor_id,
            product_code: number(product_code),
            modes: MODES
                .iter()
                .filter(|(mode, _)| modes.unwrap_or(0) >> (mode - 1) & 1 == 1)
                .map(|mode| mode.1)
                .collect(),
            joint: joint.map(|joint| joint.name.clone()),
            joint_position,
            has_statusword: statusword.is_some(),
            joint_text: match (axis, joint.zip(joint_position)) {
                (Some(axis), Some((joint, at))) => {
                    format!("{}: {} at {}", axis + 1, joint.name, joint.unit.show(at))
                }
                (Some(axis), None) => (axis + 1).to_string(),
                (None, _) => "not in `arm.nodes`".to_owned(),
            },
        }
    };
    ids.iter().enumerate().map(node).collect()
}

impl Node {
    pub(super) fn is_drive(&self) -> bool {
        self.has_statusword
    }

    pub(super) fn title(&self) -> String {
        let profile = self.device_type.map(|device_type| format!("(CiA {})", device_type as u16));
        let parts = [self.maker.clone(), Some(self.name.clone()).filter(|name| !name.is_empty()), profile];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    pub(super) fn row(&self) -> [String; 6] {
        [
            self.id.to_string(),
            printable(&self.title()),
            self.state.clone().unwrap_or_default(),
            self.position.map(|counts| counts.to_string()).unwrap_or_default(),
            self.modes.join(", "),
            if self.is_drive() { printable(&self.joint_text) } else { String::new() },
        ]
    }
}
