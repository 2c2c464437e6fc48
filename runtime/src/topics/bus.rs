//! A CAN bus's traffic both ways, its errors, and its nodes' emergencies in words.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::{self, Service};
use hotstick_executive::{Probe, Traffic};
use hotstick_recording::record::Topics;

use super::{EMERGENCIES, Emergency};

/// The shortest frame, with the gap that follows it.
const FEWEST_BITS: u32 = 47;

/// The name of each drive's joint, by the table of its bus and its node id. It is filled as the graph grows.
pub(crate) type JointsByNode = Rc<RefCell<BTreeMap<(String, u8), String>>>;

/// For the port of the profile's `table`. Its topics are `/TABLE` and `/TABLE_errors`.
pub(crate) fn bus_probe(
    topics: &mut Topics,
    table: &str,
    bit_rate: u32,
    joints: JointsByNode,
) -> Probe<Traffic<Frame, CanEvent>> {
    let (table, frames, errors) = (table.to_owned(), format!("/{table}"), format!("/{table}_errors"));
    topics.probe((bit_rate / FEWEST_BITS) as usize, move |out, traffic| match traffic {
        Traffic::Written(frame) => out.can_frame(&frames, &frame, true),
        Traffic::Read(CanEvent::Fault(fault)) => out.text(&errors, &fault.to_string()),
        Traffic::Read(CanEvent::Frame(frame)) => {
            out.can_frame(&frames, &frame, false);
            if let Some(Service::Emergency(node)) = Service::of(&frame)
                && let Some(emergency) = canopen::Emergency::decode(frame.data())
            {
                let joint = joints.borrow().get(&(table.clone(), node)).cloned().unwrap_or_default();
                out.typed(
                    EMERGENCIES,
                    &Emergency { joint, node, code: emergency.code, meaning: emergency.to_string() },
                );
            }
        }
    })
}
