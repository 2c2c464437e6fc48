//! The server side of a simulated node's SDO channel.

use hotstick_drivers::canopen::eds::Access;
use hotstick_drivers::canopen::object::{Address, Value};
use hotstick_drivers::canopen::sdo::{AbortCode, Payload, Reply, Request, Segment};

use super::dictionary::Dictionary;

/// A transfer in segments.
struct Transfer {
    address: Address,
    writing: bool,
    value: Value,
    segment: usize,
}

/// What a request comes to.
pub(super) enum Served {
    Reply([u8; 8]),
    /// A whole value has arrived. The reply stands if the node takes the value.
    Write {
        address: Address,
        value: Value,
        reply: [u8; 8],
    },
    Nothing,
}

#[derive(Default)]
pub(super) struct SdoServer {
    transfer: Option<Transfer>,
}

impl SdoServer {
    pub(super) fn serve(&mut self, dictionary: &Dictionary, data: &[u8]) -> Served {
        let &[_, low, high, sub, _, _, _, _] = data else { return Served::Nothing };
        let named = Address::new(u16::from_le_bytes([low, high]), sub);
        let (address, outcome) = match (Request::decode(data), self.transfer.take()) {
            (Some(Request::Abort(..)), _) => return Served::Nothing,
            (Some(Request::Read(address)), _) => (address, self.begin_read(dictionary, address)),
            (Some(Request::Write(address, payload)), _) => {
                (address, self.begin_write(dictionary, address, payload))
            }
            (Some(Request::ReadSegment(toggle)), Some(open)) if !open.writing => {
                (open.address, self.read_on(open, toggle))
            }
            (Some(Request::WriteSegment(segment)), Some(open)) if open.writing => {
                (open.address, self.write_on(open, segment))
            }
            _ => (named, Err(AbortCode::BAD_COMMAND)),
        };
        outcome.unwrap_or_else(|code| Served::Reply(Reply::Abort(address, code).encode()))
    }

    fn begin_read(&mut self, dictionary: &Dictionary, address: Address) -> Result<Served, AbortCode> {
        let object = dictionary.object(dictionary.find(address)?);
        if object.access == Access::WriteOnly {
            return Err(AbortCode::WRITE_ONLY);
        }
        let payload = Payload::of(&object.value);
        if let Payload::Segmented(_) = payload {
            self.transfer =
                Some(Transfer { address, writing: false, value: object.value.clone(), segment: 0 });
        }
        Ok(Served::Reply(Reply::Value(address, payload).encode()))
    }

    fn read_on(&mut self, open: Transfer, toggle: bool) -> Result<Served, AbortCode> {
        let segment = Segment::of(&open.value, open.segment);
        if segment.toggle != toggle {
            return Err(AbortCode::TOGGLE);
        }
        let reply = Reply::Segment(segment).encode();
        if !segment.last {
            self.transfer = Some(Transfer { segment: open.segment + 1, ..open });
        }
        Ok(Served::Reply(reply))
    }

    fn begin_write(
        &mut self,
        dictionary: &Dictionary,
        address: Address,
        payload: Payload<'_>,
    ) -> Result<Served, AbortCode> {
        let size = dictionary.object(dictionary.find(address)?).data_type.size();
        let reply = Reply::Written(address).encode();
        let whole = |data: &[u8], len| Served::Write {
            address,
            value: data.iter().copied().take(len).collect(),
            reply,
        };
        Ok(match payload {
            Payload::Expedited(data) => whole(data, data.len()),
            Payload::Unsized(data) => whole(data, size.unwrap_or(data.len())),
            Payload::Segmented(_) => {
                self.transfer = Some(Transfer { address, writing: true, value: Value::new(), segment: 0 });
                Served::Reply(reply)
            }
        })
    }

    fn write_on(&mut self, mut open: Transfer, segment: Segment<'_>) -> Result<Served, AbortCode> {
        if segment.toggle != (open.segment % 2 == 1) {
            return Err(AbortCode::TOGGLE);
        }
        open.value.try_extend_from_slice(segment.data).map_err(|_| AbortCode::TOO_LONG)?;
        let reply = Reply::SegmentWritten(segment.toggle).encode();
        if segment.last {
            return Ok(Served::Write { address: open.address, value: open.value, reply });
        }
        self.transfer = Some(Transfer { segment: open.segment + 1, ..open });
        Ok(Served::Reply(reply))
    }
}
