//! Protobuf's wire format.

use prost_reflect::prost::encoding::{WireType, decode_key, decode_varint};

use crate::job::record::schema::writer::{Result, unfit};

/// Takes the next field of a message: its number, its type, and its bytes.
#[inline(always)]
pub fn field<'a>(message: &mut &'a [u8]) -> Result<(u32, WireType, &'a [u8])> {
    let (number, wire_type) = key(message)?;
    match wire_type {
        WireType::StartGroup => Ok((number, WireType::LengthDelimited, group(message)?)),
        _ => Ok((number, wire_type, value(wire_type, message)?)),
    }
}

/// The bytes of the last field of this number, which are none if it is absent.
pub fn last<'a>(parts: &[&'a [u8]], wanted: u32) -> Result<&'a [u8]> {
    let mut found = &[][..];
    for mut part in parts.iter().copied() {
        while !part.is_empty() {
            let (number, _, bytes) = field(&mut part)?;
            found = if number == wanted { bytes } else { found };
        }
    }
    Ok(found)
}

#[inline(always)]
pub fn value<'a>(wire_type: WireType, rest: &mut &'a [u8]) -> Result<&'a [u8]> {
    let length = match wire_type {
        WireType::Varint => rest.iter().take(10).position(|byte| *byte < 0x80).map(|at| at + 1),
        WireType::SixtyFourBit => Some(8),
        WireType::ThirtyTwoBit => Some(4),
        WireType::LengthDelimited => decode_varint(rest).ok().and_then(|own| own.try_into().ok()),
        WireType::StartGroup | WireType::EndGroup => None,
    };
    length.and_then(|length| rest.split_off(..length)).ok_or_else(|| unfit("a field is cut short"))
}

/// The number in a value's bytes, of which a varint has seven bits each. Without bytes it is 0.
#[inline]
pub fn number(wire_type: WireType, bytes: &[u8]) -> u64 {
    let (bits, mask) = if wire_type == WireType::Varint { (7, 0x7f) } else { (8, 0xff) };
    bytes.iter().rfold(0, |number: u64, byte| number << bits | u64::from(byte & mask))
}

#[inline(always)]
fn key(message: &mut &[u8]) -> Result<(u32, WireType)> {
    decode_key(message).map_err(|_| unfit("a field has no valid key"))
}

/// Takes the fields of a group that has begun, and its end.
fn group<'a>(rest: &mut &'a [u8]) -> Result<&'a [u8]> {
    let (all, mut open) = (*rest, 1_usize);
    loop {
        let fields = &all[..all.len() - rest.len()];
        match key(rest)?.1 {
            WireType::StartGroup => open += 1,
            WireType::EndGroup if open == 1 => return Ok(fields),
            WireType::EndGroup => open -= 1,
            other => drop(value(other, rest)?),
        }
    }
}
