//! Where a client's responses and events wait for the tasks that want them.

use std::collections::VecDeque;
use std::io;
use std::task::{Context, Poll, Waker};

use drywire_core::ssmp::{ClientEvent, ClientSession, Error, OwnedEvent, OwnedResponse};
use drywire_core::{End, Instant, StreamMachine};
use futures_channel::oneshot;

use super::ClientError;
use crate::net::StreamHost;

/// Reading stops at this much of unread events, unless a response is awaited behind them.
const PAUSE_BYTES: usize = 256 << 10;
const MAX_BYTES: usize = 64 << 20;

pub(super) type Answer = Result<OwnedResponse, ClientError>;

#[derive(Default)]
pub(super) struct Inbox {
    pub(super) is_logged_in: bool,
    pub(super) is_closing: bool,
    /// One for each request that has no response yet, in order.
    pub(super) waiting: VecDeque<oneshot::Sender<Answer>>,
    pub(super) ending: Option<Result<(), ClientError>>,
    /// A cause that says more than the session's own error will.
    cause: Option<ClientError>,
    events: VecDeque<OwnedEvent>,
    event_bytes: usize,
    reader: Option<Waker>,
    discards_events: bool,
}

impl Inbox {
    /// What a request that comes too late fails with.
    pub(super) fn failure(&self) -> ClientError {
        self.ending.clone().and_then(Result::err).unwrap_or(ClientError::Closed)
    }

    /// Hands over all unread events, or says how the session ended if there are none.
    pub(super) fn poll_events(
        &mut self,
        cx: &Context<'_>,
        batch: &mut VecDeque<OwnedEvent>,
    ) -> Poll<Option<Result<(), ClientError>>> {
        if !self.events.is_empty() {
            (*batch, self.event_bytes) = (std::mem::take(&mut self.events), 0);
            return Poll::Ready(None);
        }
        self.reader = Some(cx.waker().clone());
        self.ending.clone().map_or(Poll::Pending, |ending| Poll::Ready(Some(ending)))
    }

    pub(super) fn discard_events(&mut self) {
        (self.events, self.event_bytes, self.discards_events) = (VecDeque::new(), 0, true);
    }
}

impl StreamHost<ClientSession> for Inbox {
    fn handle(&mut self, _now: Instant, event: ClientEvent<'_>) {
        match event {
            ClientEvent::LoggedIn => self.is_logged_in = true,
            ClientEvent::LoginRefused(response) => {
                self.cause = Some(ClientError::LoginRefused(response.into_owned()));
            }
            ClientEvent::Event(event, _) if !self.discards_events => {
                let event = event.into_owned();
                self.event_bytes += event.as_bytes().len();
                self.events.push_back(event);
            }
            ClientEvent::Response(_, response) => {
                if let Some(waiter) = self.waiting.pop_front() {
                    let _ = waiter.send(Ok(response.into_owned()));
                }
            }
            ClientEvent::Closed(ending) => {
                let cause = self.cause.take();
                self.ending = Some(ending.map(drop).map_err(|error| match (error, cause) {
                    (Error::Broken | Error::LoginRefused(_), Some(cause)) => cause,
                    (error, _) => ClientError::Session(error),
                }));
                let failure = self.failure();
                self.waiting.drain(..).for_each(|waiter| _ = waiter.send(Err(failure.clone())));
            }
            _ => {}
        }
    }

    fn handle_error(&mut self, error: io::Error) {
        self.cause.get_or_insert(ClientError::Io(error.into()));
    }

    fn settle(&mut self, now: Instant, session: &mut ClientSession) {
        if self.event_bytes > MAX_BYTES {
            self.cause = Some(ClientError::Backlog(MAX_BYTES));
            session.handle_end(now, End::Broken);
        }
        if !self.events.is_empty() || self.ending.is_some() {
            self.reader.take().into_iter().for_each(Waker::wake);
        }
    }

    fn wants_events(&self) -> bool {
        let awaits_response = !self.is_logged_in || self.is_closing || !self.waiting.is_empty();
        awaits_response || self.event_bytes < PAUSE_BYTES
    }
}
