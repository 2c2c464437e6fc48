//! From postcard's bytes to CDR.

use serde::Deserialize;

use super::kind::{Kind, Parts};
use crate::ros::Cdr;
use crate::scalar::Scalar;

/// Moves one value of `kind` from the start of `rest` to `cdr`.
pub(super) fn transcode(kind: &Kind, rest: &mut &[u8], cdr: &mut Cdr) -> Option<()> {
    match kind {
        Kind::Unknown => return None,
        Kind::Unit => cdr.u8(0),
        Kind::Scalar(scalar) => number(*scalar, rest, cdr)?,
        Kind::Text => cdr.text(take(rest)?),
        Kind::Option(inner) => match (take::<bool>(rest)?, &**inner) {
            (true, Kind::Scalar(Scalar::Float(_))) => transcode(inner, rest, cdr)?,
            (false, Kind::Scalar(Scalar::Float(4))) => cdr.u32(f32::NAN.to_bits()),
            (false, Kind::Scalar(Scalar::Float(_))) => cdr.floats(&[f64::NAN]),
            (true, _) if inner.is_name() => transcode(inner, rest, cdr)?,
            (false, _) if inner.is_name() => cdr.text(""),
            (is_there, _) => array(inner, is_there.into(), rest, cdr)?,
        },
        Kind::Sequence(inner) => array(inner, take(rest)?, rest, cdr)?,
        Kind::Tuple(kinds) | Kind::Struct(Parts { kinds, .. }) => {
            kinds.iter().try_for_each(|kind| transcode(kind, rest, cdr))?;
        }
        Kind::Enum(Parts { names, kinds, .. }) => {
            let chosen = take::<u32>(rest)? as usize;
            cdr.text(names.get(chosen)?);
            for (index, content) in kinds.iter().enumerate().filter(|(_, content)| **content != Kind::Unit) {
                array(content, (index == chosen).into(), rest, cdr)?;
            }
        }
    }
    Some(())
}

fn array(element: &Kind, count: u32, rest: &mut &[u8], cdr: &mut Cdr) -> Option<()> {
    cdr.u32(count);
    (0..count).try_for_each(|_| transcode(element, rest, cdr))
}

fn number(scalar: Scalar, rest: &mut &[u8], cdr: &mut Cdr) -> Option<()> {
    match scalar {
        Scalar::Bool | Scalar::Uint(1) | Scalar::Int(1) => cdr.u8(take(rest)?),
        Scalar::Uint(2) => cdr.u16(take(rest)?),
        Scalar::Int(2) => cdr.u16(take::<i16>(rest)?.cast_unsigned()),
        Scalar::Uint(4) => cdr.u32(take(rest)?),
        Scalar::Int(4) => cdr.u32(take::<i32>(rest)?.cast_unsigned()),
        Scalar::Uint(_) => cdr.u64(held_by_a_double(take(rest)?)),
        Scalar::Int(_) => {
            let signed = take::<i64>(rest)?;
            let size = held_by_a_double(signed.unsigned_abs());
            cdr.u64(if signed < 0 { size.wrapping_neg() } else { size });
        }
        Scalar::Float(4) => cdr.u32(take::<f32>(rest)?.to_bits()),
        Scalar::Float(_) => cdr.floats(&[take(rest)?]),
    }
    Some(())
}

/// Keeps the highest 53 bits. PlotJuggler gives up on a file with a number that has more.
pub(super) const fn held_by_a_double(number: u64) -> u64 {
    let spare_bits = (u64::BITS - number.leading_zeros()).saturating_sub(f64::MANTISSA_DIGITS);
    number >> spare_bits << spare_bits
}

fn take<'a, T: Deserialize<'a>>(rest: &mut &'a [u8]) -> Option<T> {
    let value;
    (value, *rest) = postcard::take_from_bytes(rest).ok()?;
    Some(value)
}
