//! One HTTP request.

use alloc::string::ToString;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use bytes::Bytes;

use super::SessionId;
use crate::Instant;
use crate::http::{Headers, Response};
use crate::loro::{Body, EncodeError, Frame, MEDIA_TYPE, Room};

pub(super) enum Connection {
    Stream(SessionId),
    Reading { key: Arc<str>, body: Vec<u8>, progressed: Instant },
    AwaitingHost,
    Replying { reply: Reply, since: Instant },
}

/// A whole response, other than a stream.
pub(super) struct Reply {
    status: u16,
    len: usize,
    /// What is left to write.
    pub(super) body: Bytes,
}

impl Reply {
    pub(super) const EMPTY: Self = Self { status: 204, len: 0, body: Bytes::new() };

    pub(super) fn frame(room: &Room, body: Body<'_>) -> Result<Self, EncodeError> {
        Ok(Self::new(200, Frame::new(room, body).to_vec()?.into()))
    }

    /// The cause never quotes the request.
    pub(super) fn error(status: u16, cause: impl fmt::Display) -> Self {
        Self::new(status, (cause.to_string() + "\n").into())
    }

    fn new(status: u16, body: Bytes) -> Self {
        Self { status, len: body.len(), body }
    }

    pub(super) fn head(&self) -> Response {
        let mut headers = Headers::new();
        match self.status {
            200 => headers.set_default("content-type", MEDIA_TYPE),
            204 => {}
            _ => headers.set_default("content-type", "text/plain; charset=utf-8"),
        }
        if self.len > 0 {
            // Digits are a valid value.
            let _ = headers.append("content-length", self.len.to_string());
        }
        Response::new(self.status, headers)
    }
}
