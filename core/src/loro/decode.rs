//! Bytes to a frame.

use super::frame::tag;
use super::wire::Reader;
use super::{
    AckStatus, BatchId, Body, Crdt, DecodeError, DecodeErrorKind, Frame, JoinErrorCode,
    JoinErrorDetail, MAX_FRAME_BYTES, MAX_ROOM_ID_BYTES, Permission, RoomErrorCode, Updates,
};

pub(super) const FRAME_TOO_LARGE: DecodeError =
    DecodeError { kind: DecodeErrorKind::FrameTooLarge, offset: MAX_FRAME_BYTES };

impl<'a> Frame<'a> {
    /// Reads the one frame that `bytes` hold, without copying or allocating.
    ///
    /// Unknown CRDT types, codes and statuses are kept. Bytes after the last field are an error in
    /// updates, fragments and Acks, and are ignored elsewhere.
    #[inline]
    pub fn decode(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        if bytes.len() > MAX_FRAME_BYTES {
            return Err(FRAME_TOO_LARGE);
        }
        let mut reader = Reader::new(bytes);
        let bad_magic = reader.error(DecodeErrorKind::Magic);
        let crdt = Crdt::new(reader.array()?).map_err(|_| bad_magic)?;
        let too_long = reader.error(DecodeErrorKind::RoomIdTooLong);
        let room_id = reader.text()?;
        if room_id.len() > MAX_ROOM_ID_BYTES {
            return Err(too_long);
        }
        Ok(Self { crdt, room_id, body: read_body(reader)? })
    }
}

#[inline]
fn read_body(mut reader: Reader<'_>) -> Result<Body<'_>, DecodeError> {
    let start = reader;
    let body = match reader.byte()? {
        tag::UPDATE => Body::Update {
            updates: Updates::read(&mut reader)?,
            batch: BatchId::from_bytes(reader.array()?),
        },
        tag::FRAGMENT_HEADER => Body::FragmentHeader {
            batch: BatchId::from_bytes(reader.array()?),
            count: reader.number()?,
            total_bytes: reader.number()?,
        },
        tag::FRAGMENT => Body::Fragment {
            batch: BatchId::from_bytes(reader.array()?),
            index: reader.number()?,
            data: reader.bytes()?,
        },
        tag::ACK => Body::Ack {
            batch: BatchId::from_bytes(reader.array()?),
            status: AckStatus::from_byte(reader.byte()?),
        },
        _ => return read_membership(start),
    };
    reader.finish()?;
    Ok(body)
}

/// The messages about who is in a room. They may have trailing bytes.
fn read_membership(mut reader: Reader<'_>) -> Result<Body<'_>, DecodeError> {
    let start = reader;
    Ok(match reader.byte()? {
        tag::JOIN_REQUEST => Body::JoinRequest { auth: reader.bytes()?, version: reader.bytes()? },
        tag::JOIN_OK => {
            let unknown = reader.error(DecodeErrorKind::Permission);
            let permission = match reader.bytes()? {
                b"read" => Permission::Read,
                b"write" => Permission::Write,
                _ => return Err(unknown),
            };
            Body::JoinOk { permission, version: reader.bytes()?, extra: reader.bytes()? }
        }
        tag::JOIN_ERROR => {
            let (code, message) = (JoinErrorCode::from_byte(reader.byte()?), reader.text()?);
            let detail = match code {
                _ if reader.rest().is_empty() => None,
                JoinErrorCode::VERSION_UNKNOWN => {
                    Some(JoinErrorDetail::ReceiverVersion(reader.bytes()?))
                }
                JoinErrorCode::APP_ERROR => Some(JoinErrorDetail::AppCode(reader.text()?)),
                _ => None,
            };
            Body::JoinError { code, message, detail }
        }
        tag::ROOM_ERROR => Body::RoomError {
            code: RoomErrorCode::from_byte(reader.byte()?),
            message: reader.text()?,
        },
        tag::LEAVE => Body::Leave,
        other => return Err(start.error(DecodeErrorKind::UnknownType(other))),
    })
}
