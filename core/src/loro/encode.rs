//! A frame to bytes.

use super::frame::tag;
use super::wire::{Measure, Sink};
use super::{Body, EncodeError, Frame, JoinErrorCode, JoinErrorDetail, MAX_FRAME_BYTES};
use crate::Storage;

impl Frame<'_> {
    /// Appends the frame to `out`, whole or not at all.
    #[inline]
    pub fn encode(&self, out: &mut impl Storage) -> Result<(), EncodeError> {
        out.check_room(self.checked_len()?)?;
        self.write(&mut Append(out));
        Ok(())
    }

    /// The frame's bytes, in one allocation of their size.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn to_vec(&self) -> Result<alloc::vec::Vec<u8>, EncodeError> {
        let mut out = alloc::vec::Vec::with_capacity(self.checked_len()?);
        self.write(&mut Append(&mut out));
        Ok(out)
    }

    /// How many bytes [`encode`](Self::encode) writes.
    #[inline]
    pub fn encoded_len(&self) -> usize {
        let mut measure = Measure(0);
        self.write(&mut measure);
        measure.0
    }

    #[inline]
    pub(super) fn checked_len(&self) -> Result<usize, EncodeError> {
        if let Body::JoinError { code, detail: Some(detail), .. } = self.body {
            let carrier = match detail {
                JoinErrorDetail::ReceiverVersion(_) => JoinErrorCode::VERSION_UNKNOWN,
                JoinErrorDetail::AppCode(_) => JoinErrorCode::APP_ERROR,
            };
            if code != carrier {
                return Err(EncodeError::MisplacedDetail);
            }
        }
        match self.encoded_len() {
            len @ ..=MAX_FRAME_BYTES => Ok(len),
            len => Err(EncodeError::FrameTooLarge { len }),
        }
    }

    #[inline]
    pub(super) fn write(&self, out: &mut impl Sink) {
        out.put(&self.crdt.to_bytes());
        out.bytes(self.room_id.as_bytes());
        match self.body {
            Body::JoinRequest { auth, version } => {
                out.put(&[tag::JOIN_REQUEST]);
                out.bytes(auth);
                out.bytes(version);
            }
            Body::JoinOk { permission, version, extra } => {
                out.put(&[tag::JOIN_OK]);
                out.bytes(permission.as_str().as_bytes());
                out.bytes(version);
                out.bytes(extra);
            }
            Body::JoinError { code, message, detail } => {
                out.put(&[tag::JOIN_ERROR, code.to_byte()]);
                out.bytes(message.as_bytes());
                match detail {
                    Some(JoinErrorDetail::ReceiverVersion(version)) => out.bytes(version),
                    Some(JoinErrorDetail::AppCode(code)) => out.bytes(code.as_bytes()),
                    None => {}
                }
            }
            Body::Update { updates, batch } => {
                out.put(&[tag::UPDATE]);
                out.number(updates.len() as u64);
                updates.iter().for_each(|update| out.bytes(update));
                out.put(&batch.to_bytes());
            }
            Body::FragmentHeader { batch, count, total_bytes } => {
                out.put(&[tag::FRAGMENT_HEADER]);
                out.put(&batch.to_bytes());
                out.number(count);
                out.number(total_bytes);
            }
            Body::Fragment { batch, index, data } => {
                out.put(&[tag::FRAGMENT]);
                out.put(&batch.to_bytes());
                out.number(index);
                out.bytes(data);
            }
            Body::RoomError { code, message } => {
                out.put(&[tag::ROOM_ERROR, code.to_byte()]);
                out.bytes(message.as_bytes());
            }
            Body::Leave => out.put(&[tag::LEAVE]),
            Body::Ack { batch, status } => {
                out.put(&[tag::ACK]);
                out.put(&batch.to_bytes());
                out.put(&[status.to_byte()]);
            }
        }
    }
}

/// Storage whose room has been checked.
pub(super) struct Append<'a, S>(pub(super) &'a mut S);

impl<S: Storage> Sink for Append<'_, S> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        let _ = self.0.try_extend(bytes);
    }
}
