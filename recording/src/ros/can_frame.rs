//! The bus traffic of a recording, which reads like that of any other CAN log.

use hotstick_drivers::can::Frame;
use hotstick_drivers::canopen::describe;

use super::RosCodec;
use crate::Value;
use crate::codec::Codec;
use crate::error::Result;

/// Adds each frame's CANopen meaning to a `hotstick_msgs/CanFrame`.
#[derive(Debug)]
pub(super) struct CanFrameCodec(pub(super) RosCodec);

impl Codec for CanFrameCodec {
    fn decode<'a>(&'a self, data: &'a [u8]) -> Result<Value<'a>> {
        let mut value = self.0.decode(data)?;
        if let (Some(frame), Value::Record(_, fields)) = (frame_of(&value), &mut value) {
            fields
                .iter_mut()
                .filter(|(name, _)| name == "id")
                .for_each(|id| id.1 = Value::Identifier(frame.id()));
            let meaning = describe(&frame).map_or(Value::Null, |words| Value::Text(words.to_string().into()));
            fields.push(("meaning".into(), meaning));
        }
        Ok(value)
    }

    fn can_frame(&self, data: &[u8]) -> Option<Frame> {
        frame_of(&self.0.decode(data).ok()?)
    }

    fn fingerprint(&self) -> u64 {
        self.0.fingerprint()
    }

    fn field_count(&self) -> usize {
        self.0.field_count()
    }
}

fn frame_of(value: &Value) -> Option<Frame> {
    let is = |flag| matches!(value.get(flag), Some(Value::Bool(true)));
    let (Value::Uint(id), Value::Uint(dlc), Value::Bytes(data)) =
        (value.get("id")?, value.get("dlc")?, value.get("data")?)
    else {
        return None;
    };
    match is("is_remote") {
        true => Frame::try_remote((*id).try_into().ok()?, is("is_extended"), (*dlc).try_into().ok()?),
        false => Frame::try_new((*id).try_into().ok()?, is("is_extended"), data),
    }
}
