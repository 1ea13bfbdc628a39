//! Frames for fuzzers. Each encodes, and has only CRDT types and codes that the specification names.

use arbitrary::{Arbitrary, Result, Unstructured};

use super::wire::Reader;
use super::{
    AckStatus, BatchId, Body, Crdt, Frame, JoinErrorCode, JoinErrorDetail, MAX_ROOM_ID_BYTES,
    Permission, Room, RoomErrorCode, Updates,
};
use crate::draw::{self, MAX_FIELD_BYTES};

macro_rules! one_of {
    ($($type:ident: $($value:ident)*;)*) => {$(
        impl Arbitrary<'_> for $type {
            fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
                input.choose_iter([$(Self::$value),*])
            }
        }
    )*};
}

one_of! {
    Crdt: LORO LORO_ENCRYPTED LORO_EPHEMERAL LORO_EPHEMERAL_PERSISTED YJS YJS_AWARENESS FLOCK;
    Permission: Read Write;
    JoinErrorCode: UNKNOWN VERSION_UNKNOWN AUTH_FAILED APP_ERROR;
    RoomErrorCode: REJOIN_SUGGESTED EVICTED UNKNOWN;
    AckStatus: OK UNKNOWN PERMISSION_DENIED INVALID_UPDATE PAYLOAD_TOO_LARGE RATE_LIMITED
        FRAGMENT_TIMEOUT APP_ERROR;
}

impl Arbitrary<'_> for BatchId {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        number(input).map(Self::from)
    }
}

impl Arbitrary<'_> for Room {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        Ok(Self::from_checked(input.arbitrary()?, draw::text(input, MAX_ROOM_ID_BYTES, &[])?))
    }
}

impl<'a> Arbitrary<'a> for Updates<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        // A list can only borrow, so it has several updates where the input spells such a list.
        let bytes = bytes(input)?;
        Ok(Self::read(&mut Reader::new(bytes)).unwrap_or(Self::one(bytes)))
    }
}

impl<'a> Arbitrary<'a> for Body<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(match input.choose_index(9)? {
            0 => Self::JoinRequest { auth: bytes(input)?, version: bytes(input)? },
            1 => Self::JoinOk {
                permission: input.arbitrary()?,
                version: bytes(input)?,
                extra: bytes(input)?,
            },
            2 => {
                let code = input.arbitrary()?;
                Self::JoinError { code, message: text(input)?, detail: detail(input, code)? }
            }
            3 => Self::Update { batch: input.arbitrary()?, updates: input.arbitrary()? },
            4 => {
                let (batch, count) = (input.arbitrary()?, number(input)?.max(1));
                Self::FragmentHeader { batch, count, total_bytes: number(input)?.max(count) }
            }
            5 => Self::Fragment {
                batch: input.arbitrary()?,
                index: number(input)?,
                data: bytes(input)?,
            },
            6 => Self::RoomError { code: input.arbitrary()?, message: text(input)? },
            7 => Self::Leave,
            _ => Self::Ack { batch: input.arbitrary()?, status: input.arbitrary()? },
        })
    }
}

impl<'a> Arbitrary<'a> for Frame<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let (crdt, room_id) = (input.arbitrary()?, draw::text(input, MAX_ROOM_ID_BYTES, &[])?);
        Ok(Self { crdt, room_id, body: input.arbitrary()? })
    }
}

fn detail<'a>(
    input: &mut Unstructured<'a>,
    code: JoinErrorCode,
) -> Result<Option<JoinErrorDetail<'a>>> {
    Ok(match code {
        JoinErrorCode::VERSION_UNKNOWN => {
            draw::maybe(input, bytes)?.map(JoinErrorDetail::ReceiverVersion)
        }
        JoinErrorCode::APP_ERROR => draw::maybe(input, text)?.map(JoinErrorDetail::AppCode),
        _ => None,
    })
}

/// Half are small, so that headers, fragments and Acks meet. The rest have any width.
fn number(input: &mut Unstructured<'_>) -> Result<u64> {
    match input.arbitrary::<u8>()? {
        small @ ..128 => Ok(u64::from(small % 8)),
        shift => Ok(input.arbitrary::<u64>()? >> (shift % 64)),
    }
}

fn bytes<'a>(input: &mut Unstructured<'a>) -> Result<&'a [u8]> {
    draw::bytes_where(input, MAX_FIELD_BYTES, |_| true)
}

fn text<'a>(input: &mut Unstructured<'a>) -> Result<&'a str> {
    draw::text(input, MAX_FIELD_BYTES, &[])
}
