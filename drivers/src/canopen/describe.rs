//! Any CANopen frame in words.

use core::fmt::{self, Display, Formatter};

use super::object::{self, Address};
use super::sdo::{Payload, Reply, Request, Segment};
use super::{Emergency, Service, nmt};
use crate::can::Frame;

/// Puts a frame into words, or gives `None` if its identifier means nothing in CANopen.
///
/// A PDO's bytes are left as they are: their meaning is in the mapping, which one frame does not show.
///
/// ```
/// use hotstick_drivers::{can::Frame, canopen::describe};
///
/// let frame = Frame::new(0x88, [0x10, 0x81, 0x11, 0, 0, 0, 0, 0]);
/// assert_eq!(describe(&frame).unwrap().to_string(), "node 8 emergency: CAN overrun (EMCY 0x8110)");
/// ```
pub fn describe(frame: &Frame) -> Option<impl Display + use<>> {
    let (service, frame) = (Service::of(frame)?, *frame);
    Some(fmt::from_fn(move |f| {
        write_heading(f, service)?;
        if frame.is_remote() {
            f.write_str(": remote request")
        } else {
            write_content(f, service, frame.data())
        }
    }))
}

fn write_heading(f: &mut Formatter<'_>, service: Service) -> fmt::Result {
    match service {
        Service::Nmt => f.write_str("NMT"),
        Service::Sync => f.write_str("SYNC"),
        Service::Time => f.write_str("TIME"),
        Service::Emergency(node) => write!(f, "node {node} emergency"),
        Service::Tpdo { number, node } => write!(f, "node {node} TPDO{number}"),
        Service::Rpdo { number, node } => write!(f, "node {node} RPDO{number}"),
        Service::SdoReply(node) => write!(f, "node {node} SDO reply"),
        Service::SdoRequest(node) => write!(f, "node {node} SDO request"),
        Service::Heartbeat(node) => write!(f, "node {node} heartbeat"),
    }
}

fn write_content(f: &mut Formatter<'_>, service: Service, data: &[u8]) -> fmt::Result {
    if data.is_empty() {
        return Ok(());
    }
    f.write_str(": ")?;
    let understood = match service {
        Service::Nmt => nmt::Command::decode(data).map(|(command, node)| match node {
            0 => write!(f, "{command}, all nodes"),
            _ => write!(f, "{command}, node {node}"),
        }),
        Service::Emergency(_) => Emergency::decode(data).map(|emergency| emergency.fmt(f)),
        Service::Heartbeat(_) => nmt::State::decode(data).map(|state| state.fmt(f)),
        Service::SdoRequest(_) => Request::decode(data).map(|request| write_request(f, request)),
        Service::SdoReply(_) => Reply::decode(data).map(|reply| write_reply(f, reply)),
        Service::Sync | Service::Time | Service::Tpdo { .. } | Service::Rpdo { .. } => None,
    };
    understood.unwrap_or_else(|| write_hex(f, data))
}

fn write_request(f: &mut Formatter<'_>, request: Request<'_>) -> fmt::Result {
    match request {
        Request::Write(address, payload) => {
            f.write_str("write ").and_then(|()| write_value(f, address, payload))
        }
        Request::WriteSegment(segment) => write_segment(f, segment),
        Request::Read(address) => write!(f, "read {address}"),
        Request::ReadSegment(_) => f.write_str("next segment"),
        Request::Abort(address, code) => write!(f, "gave up {address}: {code}"),
    }
}

fn write_reply(f: &mut Formatter<'_>, reply: Reply<'_>) -> fmt::Result {
    match reply {
        Reply::Written(address) => write!(f, "accepted {address}"),
        Reply::SegmentWritten(_) => f.write_str("accepted a segment"),
        Reply::Value(address, payload) => write_value(f, address, payload),
        Reply::Segment(segment) => write_segment(f, segment),
        Reply::Abort(address, code) => write!(f, "refused {address}: {code}"),
    }
}

fn write_value(f: &mut Formatter<'_>, address: Address, payload: Payload<'_>) -> fmt::Result {
    match payload {
        Payload::Expedited(data) | Payload::Unsized(data) => {
            write!(f, "{address} = 0x{:0digits$X}", object::unsigned(data), digits = 2 * data.len())
        }
        Payload::Segmented(Some(size)) => write!(f, "{address}, {size} bytes in segments"),
        Payload::Segmented(None) => write!(f, "{address}, in segments"),
    }
}

fn write_segment(f: &mut Formatter<'_>, segment: Segment<'_>) -> fmt::Result {
    f.write_str(if segment.last { "last segment " } else { "segment " })?;
    write_hex(f, segment.data)
}

fn write_hex(f: &mut Formatter<'_>, data: &[u8]) -> fmt::Result {
    data.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words<const N: usize>(id: u16, data: [u8; N]) -> String {
        describe(&Frame::new(id, data)).unwrap().to_string()
    }

    #[test]
    fn each_service_is_put_into_words() {
        assert_eq!(words(0, [0x82, 3]), "NMT: reset communication, node 3");
        assert_eq!(words(0x80, []), "SYNC");
        assert_eq!(words(0x83, [0; 8]), "node 3 emergency: errors cleared (EMCY 0x0000)");
        assert_eq!(words(0x703, [0xFF]), "node 3 heartbeat: pre-operational");
        assert_eq!(words(0x383, [0x37, 0x02]), "node 3 TPDO3: 3702");
        assert_eq!(
            words(0x603, [0x2B, 0x40, 0x60, 0, 0x0F, 0, 0, 0]),
            "node 3 SDO request: write 0x6040:00 (controlword) = 0x000F"
        );
        assert_eq!(
            words(0x583, [0x80, 0x34, 0x12, 0, 0, 0, 2, 6]),
            "node 3 SDO reply: refused 0x1234:00: there is no such object (SDO abort 0x06020000)"
        );
    }
}
