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

/// What a [`Server`](super::Server) needs to know of a request: its route and its session key.
///
/// A key has 16 to 128 visible ASCII characters. A request with any other, or none, gets 400.
#[derive(Clone)]
pub struct Peer {
    pub(super) is_stream: bool,
    pub(super) key: Option<Arc<str>>,
}

impl Peer {
    /// A request for the event stream.
    pub fn stream(session_key: Option<&[u8]>) -> Self {
        Self { is_stream: true, ..Self::push(session_key) }
    }

    /// A push, whose body is one frame.
    pub fn push(session_key: Option<&[u8]>) -> Self {
        let key = session_key
            .filter(|key| (16..=128).contains(&key.len()) && key.iter().all(u8::is_ascii_graphic));
        Self { is_stream: false, key: key.and_then(|key| str::from_utf8(key).ok()).map(Arc::from) }
    }
}

impl fmt::Debug for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Peer").field("is_stream", &self.is_stream).finish_non_exhaustive()
    }
}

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
