use core::fmt;

use super::ServerConfig;
use crate::ssmp::close::Ending;
use crate::ssmp::conversation::{Conversation, REFUSED, Step, last_words};
use crate::ssmp::outbox::Outbox;
use crate::ssmp::{CloseReason, Event, Response, SendError};
use crate::{Heap, Instant, Status, Storage};

/// Room that is kept free for the longest line that the session writes by itself.
const REPLY_BYTES: usize = 64;

/// The sending half of a [`ServerSession`](super::ServerSession), which its events lend.
#[derive(Clone)]
pub struct Responder<S = Heap> {
    pub(super) outbox: Outbox<S>,
    pub(super) conversation: Conversation,
    pub(super) config: ServerConfig,
    pub(super) owes_response: bool,
    /// Why the connection is gone, once it is.
    pub(super) dropped: Option<Ending>,
}

impl<S: Storage> Responder<S> {
    pub(super) fn new(output: S, now: Instant, config: ServerConfig) -> Self {
        let outbox = Outbox::new(output, config.max_queue_bytes);
        let conversation = Conversation::new(now);
        Self { outbox, conversation, config, owes_response: false, dropped: None }
    }

    /// Answers the login with `200`, or with `401` and a close. A late verdict is ignored.
    pub fn decide_login(&mut self, now: Instant, accepted: bool) {
        if !self.conversation.awaits_verdict() || self.dropped.is_some() {
            return;
        }
        if !accepted {
            return self.finish(now, REFUSED);
        }
        self.conversation.admit(now);
        self.outbox.push(b"200\n");
        self.finish_if_input_ended(now);
    }

    /// Answers the request that waits. A bare [`Code`](crate::ssmp::Code) is a response too.
    pub fn respond<'r>(
        &mut self,
        now: Instant,
        response: impl Into<Response<'r>>,
    ) -> Result<(), SendError> {
        self.check_turn(self.owes_response)?;
        let response = response.into();
        let storage = self.outbox.reserve(response.encoded_len(), 0)?;
        response.encode(storage).map_err(|_| SendError::Full)?;
        self.owes_response = false;
        self.finish_if_input_ended(now);
        Ok(())
    }

    /// Queues an event for a client that has logged in.
    pub fn send(&mut self, event: Event<'_>) -> Result<(), SendError> {
        self.check_turn(self.conversation.is_active())?;
        let storage = self.outbox.reserve(event.encoded_len(), REPLY_BYTES)?;
        event.encode(storage).map_err(|_| SendError::Full)
    }

    pub(super) fn status(&self) -> Status {
        if self.dropped.is_some() {
            return Status::Closed;
        }
        let is_behind = self.queued() >= (self.config.max_queue_bytes / 4).max(1);
        let is_full = !self.outbox.has_room(REPLY_BYTES);
        self.conversation.status(self.owes_response || is_behind || is_full)
    }

    pub(super) fn queued(&self) -> usize {
        self.outbox.buffer.pending().len()
    }

    pub(super) fn take(&mut self, now: Instant, step: Step) {
        match step {
            Step::Nothing | Step::Authenticate => {}
            Step::Serve => self.owes_response = true,
            // Only a PING can find the buffer full, and a client that far behind would not see it.
            Step::Write(line) => _ = self.outbox.push(line),
            Step::Finish(ending) => self.finish(now, ending),
            Step::Drop(ending) => _ = self.dropped.get_or_insert(ending),
        }
    }

    pub(super) fn finish(&mut self, now: Instant, ending: Ending) {
        if self.is_over() {
            return;
        }
        if let Some(response) = last_words(ending, self.config.schemes) {
            // A tiny buffer still has room for the code, which is what the peer acts on.
            let _ = [response, response.code().into()].iter().any(|response| {
                let storage = self.outbox.buffer.reserve(response.encoded_len());
                storage.and_then(|storage| response.encode(storage)).is_ok()
            });
        }
        self.conversation.finish(now, &self.config.timeouts, ending, self.queued());
    }

    fn finish_if_input_ended(&mut self, now: Instant) {
        if self.conversation.has_input_ended() {
            self.finish(now, Ok(CloseReason::Ended));
        }
    }

    fn is_over(&self) -> bool {
        self.dropped.is_some() || self.conversation.ending().is_some()
    }

    fn check_turn(&self, is_turn: bool) -> Result<(), SendError> {
        match (self.is_over(), is_turn) {
            (true, _) => Err(SendError::Closed),
            (false, false) => Err(SendError::OutOfTurn),
            (false, true) => Ok(()),
        }
    }
}

impl<S> fmt::Debug for Responder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Responder").field("state", &self.conversation).finish_non_exhaustive()
    }
}
