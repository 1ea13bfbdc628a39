use core::fmt;

use super::CallId;
use crate::ssmp::outbox::Outbox;
use crate::ssmp::{Request, SendError};
use crate::{Heap, Storage};

/// The sending half of a [`ClientSession`](super::ClientSession), which its events lend.
#[derive(Clone)]
pub struct Requester<S = Heap> {
    pub(super) outbox: Outbox<S>,
    /// The id of the next request that gets a response. The login has 0.
    pub(super) next: CallId,
    pub(super) close: Close,
    /// The caller's PINGs whose PONG has not come.
    pub(super) pings: u32,
    /// The session's own lines wait here while the output is full, so reading never has to stop.
    pub(super) owed_pongs: u32,
    pub(super) owes_ping: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Close {
    NotAsked,
    /// `close` was called while the output was full.
    Owed,
    /// The caller holds the last id if it sent the CLOSE itself.
    Sent {
        by_caller: bool,
    },
}

impl<S: Storage> Requester<S> {
    pub(super) fn new(outbox: Outbox<S>) -> Self {
        let (next, close) = (CallId(0), Close::NotAsked);
        Self { outbox, next, close, pings: 0, owed_pongs: 0, owes_ping: false }
    }

    /// See [`ClientSession::send`](super::ClientSession::send).
    pub fn send(&mut self, request: Request<'_>) -> Result<Option<CallId>, SendError> {
        if self.close != Close::NotAsked {
            return Err(SendError::Closed);
        }
        let storage = self.outbox.reserve(request.encoded_len(), 0)?;
        request.encode(storage).map_err(|_| SendError::Full)?;
        match request {
            Request::Ping => self.pings = self.pings.saturating_add(1),
            Request::Close => self.close = Close::Sent { by_caller: true },
            _ => {}
        }
        Ok((!matches!(request, Request::Ping | Request::Pong)).then(|| self.take_ticket()))
    }

    pub(super) fn write_owed(&mut self) {
        if matches!(self.close, Close::Sent { .. }) {
            return;
        }
        while self.owed_pongs > 0 && self.try_write(b"PONG\n") {
            self.owed_pongs -= 1;
        }
        self.owes_ping = self.owes_ping && !self.try_write(b"PING\n");
        if self.close == Close::Owed && self.try_write(b"CLOSE\n") {
            self.close = Close::Sent { by_caller: false };
            self.take_ticket();
        }
    }

    /// Whether `call` is a CLOSE, and if so whether the caller sent it.
    pub(super) fn closes(&self, call: CallId) -> Option<bool> {
        match self.close {
            Close::Sent { by_caller } if call.0 + 1 == self.next.0 => Some(by_caller),
            _ => None,
        }
    }

    fn try_write(&mut self, line: &[u8]) -> bool {
        self.outbox.has_room(line.len()) && self.outbox.push(line)
    }

    fn take_ticket(&mut self) -> CallId {
        self.next.0 += 1;
        CallId(self.next.0 - 1)
    }
}

impl<S> fmt::Debug for Requester<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Requester").field("next", &self.next).finish_non_exhaustive()
    }
}
