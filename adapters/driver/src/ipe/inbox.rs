//! Where one connection's replies and pushes wait for the tasks that want them.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::task::Waker;

use drywire_core::Instant;
use drywire_core::http::{TransportError, TransportErrorKind};
use drywire_core::ipe::{Call, ClientEvent, ClientSession, Error, Hello, Push, SubscriptionId};
use drywire_core::rpc::{CallId, Json};
use futures_channel::oneshot;

use crate::net::StreamHost;

/// Other calls share the connection, so it cannot stop reading for a subscriber that is behind.
const MAX_UNREAD_BYTES: usize = 16 << 20;

pub(super) type Answer = Result<Json<'static>, Error>;

#[derive(Default)]
pub(super) struct Inbox {
    pub(super) hello: Option<Hello>,
    /// What a call that comes too late fails with.
    pub(super) ending: Option<Error>,
    pub(super) waiting: HashMap<CallId, oneshot::Sender<Answer>>,
    /// By the call that subscribed. A feed starts with its call, so that it misses no push.
    pub(super) feeds: HashMap<CallId, Feed>,
    /// The `subscribe` calls in flight.
    pub(super) subscribing: HashMap<CallId, Call<SubscriptionId>>,
    subscribed: HashMap<SubscriptionId, CallId>,
    /// Those that are to be ended as soon as there is room for the call.
    pub(super) unwanted: Vec<SubscriptionId>,
    socket_error: Option<Error>,
}

#[derive(Default)]
pub(super) struct Feed {
    pub(super) id: Option<SubscriptionId>,
    pub(super) reader: Option<Waker>,
    pub(super) ending: Option<Error>,
    pushes: VecDeque<Push>,
    unread_bytes: usize,
}

impl Feed {
    pub(super) fn pop(&mut self) -> Option<Push> {
        self.pushes.pop_front().inspect(|push| self.unread_bytes -= push.json().as_str().len())
    }

    fn push(&mut self, push: &Push) {
        let unread_bytes = self.unread_bytes + push.json().as_str().len();
        if unread_bytes > MAX_UNREAD_BYTES {
            self.end(Error::Backlog(MAX_UNREAD_BYTES));
        } else if self.ending.is_none() {
            self.unread_bytes = unread_bytes;
            self.pushes.push_back(push.clone());
            self.reader.take().into_iter().for_each(Waker::wake);
        }
    }

    fn end(&mut self, error: Error) {
        self.ending.get_or_insert(error);
        self.reader.take().into_iter().for_each(Waker::wake);
    }
}

impl Inbox {
    /// Forgets a feed, and gives its subscription if the server has named that yet.
    pub(super) fn remove_feed(&mut self, call: CallId) -> Option<SubscriptionId> {
        self.feeds.remove(&call)?.id.inspect(|id| _ = self.subscribed.remove(id))
    }

    /// The socket's own error says more than that the connection ended.
    fn explain(&self, error: Error) -> Error {
        match (error, &self.socket_error) {
            (Error::Disconnected, Some(cause)) if self.hello.is_none() => cause.clone(),
            (error, _) => error,
        }
    }

    fn note_subscription(&mut self, call: CallId, answer: &Answer) {
        let Some(subscribe) = self.subscribing.remove(&call) else { return };
        let Ok(id) = answer.clone().and_then(|result| subscribe.read(result)) else { return };
        match self.feeds.get_mut(&call) {
            Some(feed) => _ = self.subscribed.insert(feed.id.insert(id).clone(), call),
            None => self.unwanted.push(id),
        }
    }
}

impl StreamHost<ClientSession> for Inbox {
    fn handle(&mut self, _now: Instant, event: ClientEvent<'_>) {
        match event {
            ClientEvent::Open(hello) => self.hello = Some(hello),
            ClientEvent::Reply { call, result, .. } => {
                let answer = result.map(Json::into_owned).map_err(|error| self.explain(error));
                self.note_subscription(call, &answer);
                if let Some(waiter) = self.waiting.remove(&call) {
                    let _ = waiter.send(answer);
                }
            }
            ClientEvent::Push(push) => match push.subscription() {
                Some(id) => {
                    let feed = self.subscribed.get(id).and_then(|call| self.feeds.get_mut(call));
                    feed.into_iter().for_each(|feed| feed.push(&push));
                }
                // It can be told whose it is only if there is no other.
                None if self.feeds.len() == 1 => {
                    self.feeds.values_mut().for_each(|it| it.push(&push))
                }
                None => {}
            },
            ClientEvent::Closed(reason) => {
                let error = self.explain(reason.err().unwrap_or(Error::Disconnected));
                self.feeds.values_mut().for_each(|feed| feed.end(error.clone()));
                self.ending = Some(error);
            }
            _ => {}
        }
    }

    fn handle_error(&mut self, error: io::Error) {
        let error = TransportError::new(TransportErrorKind::Network, error);
        self.socket_error.get_or_insert(Error::Transport(error));
    }

    fn settle(&mut self, now: Instant, session: &mut ClientSession) {
        while let Some(id) = self.unwanted.last() {
            match session.call(now, &Call::unsubscribe(id)) {
                Err(Error::TooManyCalls { .. } | Error::QueueFull(_)) => return,
                // After any other failure, the pushes are only discarded.
                _ => self.unwanted.pop(),
            };
        }
    }
}
