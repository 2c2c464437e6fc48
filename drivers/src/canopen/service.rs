//! The pre-defined connection set: which identifier belongs to which service (CiA 301, 7.3.3).

use crate::can::Frame;

/// What an identifier is for. The number in a variant is a node id, 1 to 127.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    /// A network management command.
    Nmt,
    /// The start of a cycle.
    Sync,
    /// The time of day.
    Time,
    /// An emergency message.
    Emergency(u8),
    /// Process data from a node.
    Tpdo {
        /// 1 to 4.
        number: u8,
        /// The sender.
        node: u8,
    },
    /// Process data for a node.
    Rpdo {
        /// 1 to 4.
        number: u8,
        /// The receiver.
        node: u8,
    },
    /// An SDO server's answer.
    SdoReply(u8),
    /// An SDO client's request.
    SdoRequest(u8),
    /// Boot-up, heartbeat and node guarding.
    Heartbeat(u8),
}

impl Service {
    /// The service that `frame` belongs to, if any.
    pub fn of(frame: &Frame) -> Option<Self> {
        if frame.is_extended() {
            return None;
        }
        let function = (frame.id() >> 7) as u8;
        Some(match (function, (frame.id() & 0x7F) as u8) {
            (0, 0) => Self::Nmt,
            (1, 0) => Self::Sync,
            (2, 0) => Self::Time,
            (_, 0) => return None,
            (1, node) => Self::Emergency(node),
            (3 | 5 | 7 | 9, node) => Self::Tpdo { number: function / 2, node },
            (4 | 6 | 8 | 10, node) => Self::Rpdo { number: function / 2 - 1, node },
            (11, node) => Self::SdoReply(node),
            (12, node) => Self::SdoRequest(node),
            (14, node) => Self::Heartbeat(node),
            _ => return None,
        })
    }

    /// The service's identifier.
    pub fn id(self) -> u16 {
        let (base, node) = match self {
            Self::Nmt => (0, 0),
            Self::Sync => (0x80, 0),
            Self::Time => (0x100, 0),
            Self::Emergency(node) => (0x80, node),
            Self::Tpdo { number, node } => (0x80 + 0x100 * u16::from(number & 7), node),
            Self::Rpdo { number, node } => (0x100 + 0x100 * u16::from(number & 7), node),
            Self::SdoReply(node) => (0x580, node),
            Self::SdoRequest(node) => (0x600, node),
            Self::Heartbeat(node) => (0x700, node),
        };
        base + u16::from(node)
    }

    /// A frame of this service.
    pub fn frame<const N: usize>(self, data: [u8; N]) -> Frame {
        Frame::new(self.id(), data)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_and_services_agree() {
        let service = |id| Service::of(&Frame::new(id, []));
        assert_eq!(service(0x183), Some(Service::Tpdo { number: 1, node: 3 }));
        assert_eq!(service(0x508), Some(Service::Rpdo { number: 4, node: 8 }));
        assert_eq!(service(0x7E5), None);
        for id in 0..0x800 {
            assert!(service(id).is_none_or(|service| service.id() == id), "{id:#x}");
        }
    }
}
