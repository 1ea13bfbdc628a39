mod config;
mod event;
mod requester;

use core::fmt;

#[cfg(feature = "alloc")]
pub use event::OwnedClientEvent;
use requester::Close;
pub use {
    config::ClientConfig,
    event::{CallId, ClientEvent},
    requester::Requester,
};

use super::close::Ending;
use super::outbox::Outbox;
use super::timeouts::Timeouts;
use super::wire::decoder::Framer;
use super::wire::parse::FromServer;
use super::{CloseReason, Code, Error, Event, Login, Message, Request, SendError};
use crate::{End, Heap, Instant, Machine, Status, Storage, StreamMachine};

/// A client's end of a connection: it logs in, pipelines requests and keeps the connection alive.
///
/// ```
/// use drywire_core::prelude::*;
/// use drywire_core::ssmp::{ClientConfig, ClientEvent, ClientSession, Event, Id, Login, Request};
/// use drywire_core::{Fixed, Instant};
///
/// let (now, login) = (Instant::ZERO, Login::open(Id::new("echo")?));
/// let (input, output) = (Fixed::<256>::new(), Fixed::<256>::new());
/// let mut client = ClientSession::with_storage(input, output, now, login, ClientConfig::new())?;
///
/// let mut input: &[u8] = b"200\n000 bob UCAST echo hi\n";
/// while let Some(event) = client.next_event(now, &mut input) {
///     if let ClientEvent::Event(Event::Ucast { from, payload, .. }, requester) = event {
///         requester.send(Request::Ucast { to: from, payload })?;
///     }
/// }
/// assert_eq!(client.output(), b"LOGIN echo open\nUCAST bob hi\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct ClientSession<S = Heap> {
    framer: Framer<S>,
    requester: Requester<S>,
    timeouts: Timeouts,
    state: State,
    /// When the state's timer started.
    since: Instant,
    /// The oldest request that has no response yet.
    awaited: CallId,
}

#[derive(Clone, Copy, Debug)]
enum State {
    LoggingIn,
    Active,
    Pinged,
    Leaving,
    /// Reporting the unanswered requests, then this.
    Ending(Ending),
    Closed,
}

/// What a message from the server is to the caller.
enum Meaning {
    Nothing,
    LoggedIn,
    LoginRefused,
    Response(CallId),
    Event,
}

#[cfg(feature = "alloc")]
impl ClientSession {
    /// A session with growable storage. Its output starts with the LOGIN.
    pub fn new(now: Instant, login: Login<'_>, config: ClientConfig) -> Self {
        Self::with_storage(Heap::new(), Heap::new(), now, login, config)
            .unwrap_or_else(|_| unreachable!("an empty heap buffer takes any message"))
    }
}

impl<S: Storage> ClientSession<S> {
    /// A session in the given storage, or [`SendError::TooLarge`] if `output` cannot hold the LOGIN.
    ///
    /// With [`MAX_MESSAGE_BYTES`](super::MAX_MESSAGE_BYTES) in each, any message fits.
    pub fn with_storage(
        input: S,
        output: S,
        now: Instant,
        login: Login<'_>,
        config: ClientConfig,
    ) -> Result<Self, SendError> {
        let mut requester = Requester::new(Outbox::new(output, config.max_queue_bytes));
        requester.send(Request::Login(login))?;
        let (framer, timeouts) = (Framer::new(input), config.timeouts);
        Ok(Self {
            framer,
            requester,
            timeouts,
            state: State::LoggingIn,
            since: now,
            awaited: CallId(0),
        })
    }

    /// Queues a request. There is no need to wait for earlier responses, even the login's.
    ///
    /// The id comes back exactly once, in [`ClientEvent::Response`] or
    /// [`ClientEvent::Unanswered`]. PING and PONG get no response, and so no id.
    pub fn send(&mut self, request: Request<'_>) -> Result<Option<CallId>, SendError> {
        if !self.is_live() {
            return Err(SendError::Closed);
        }
        self.requester.send(request)
    }

    fn is_live(&self) -> bool {
        !matches!(self.state, State::Ending(_) | State::Closed)
    }

    fn end(&mut self, ending: Ending) {
        if self.is_live() {
            self.state = State::Ending(ending);
        }
    }

    fn heard(&mut self, now: Instant) {
        let is_leaving = self.requester.close != Close::NotAsked;
        (self.state, self.since) = (if is_leaving { State::Leaving } else { State::Active }, now);
    }

    fn handle_response(&mut self, now: Instant, code: Code) -> Meaning {
        let call = self.awaited;
        if call == self.requester.next {
            self.end(Err(Error::UnsolicitedResponse(code)));
            return Meaning::Nothing;
        }
        self.awaited.0 += 1;
        self.heard(now);
        match (call, self.requester.closes(call)) {
            (CallId(0), _) if code == Code::OK => Meaning::LoggedIn,
            (CallId(0), _) => {
                self.end(Err(Error::LoginRefused(code)));
                Meaning::LoginRefused
            }
            (_, Some(by_caller)) => {
                self.end(Ok(CloseReason::Requested));
                if by_caller { Meaning::Response(call) } else { Meaning::Nothing }
            }
            (_, None) => Meaning::Response(call),
        }
    }

    fn handle_message(&mut self, now: Instant, gist: Gist) -> Meaning {
        // Only the login's response stops the login timer.
        if !matches!(self.state, State::LoggingIn) {
            self.heard(now);
        }
        match gist {
            Gist::Response(code) => return self.handle_response(now, code),
            Gist::Traffic => return Meaning::Event,
            Gist::Pong if self.requester.pings > 0 => {
                self.requester.pings -= 1;
                return Meaning::Event;
            }
            Gist::Pong => {}
            Gist::Ping => {
                self.requester.owed_pongs = self.requester.owed_pongs.saturating_add(1);
                self.requester.write_owed();
            }
            Gist::Unknown => self.end(Err(Error::UnknownEvent)),
        }
        Meaning::Nothing
    }

    fn handle_timeout(&mut self, now: Instant) {
        match self.state {
            State::LoggingIn => self.end(Err(Error::LoginTimeout(self.timeouts.login))),
            State::Active => {
                (self.state, self.since, self.requester.owes_ping) = (State::Pinged, now, true);
                self.requester.write_owed();
            }
            State::Pinged => self.end(Err(Error::PongTimeout(self.timeouts.pong))),
            State::Leaving => self.end(Err(Error::CloseTimeout(self.timeouts.close))),
            State::Ending(_) | State::Closed => {}
        }
    }

    fn next_report(&mut self) -> Option<ClientEvent<'_, S>> {
        let State::Ending(ending) = self.state else { return None };
        let call = self.awaited.max(CallId(1));
        if call < self.requester.next && self.requester.closes(call) != Some(false) {
            self.awaited = CallId(call.0 + 1);
            return Some(ClientEvent::Unanswered(call));
        }
        self.state = State::Closed;
        Some(ClientEvent::Closed(ending))
    }
}

/// What the session needs to know of a message. It borrows nothing.
enum Gist {
    Response(Code),
    Ping,
    Pong,
    Traffic,
    Unknown,
}

impl Gist {
    fn of(message: Message<'_>) -> Self {
        match message {
            Message::Response(response) => Self::Response(response.code()),
            Message::Event(Event::Ping { .. }) => Self::Ping,
            Message::Event(Event::Pong { .. }) => Self::Pong,
            Message::Event(Event::Extension { .. }) | Message::Request(_) => Self::Unknown,
            Message::Event(_) => Self::Traffic,
        }
    }
}

impl<S: Storage> Machine for ClientSession<S> {
    type Event<'a>
        = ClientEvent<'a, S>
    where
        S: 'a;

    fn deadline(&self) -> Option<Instant> {
        match self.state {
            State::LoggingIn => Some(self.since + self.timeouts.login),
            State::Active => Some(self.since + self.timeouts.ping_after),
            State::Pinged => Some(self.since + self.timeouts.pong),
            State::Leaving => Some(self.since + self.timeouts.close),
            State::Ending(_) => Some(Instant::ZERO),
            State::Closed => None,
        }
    }

    /// Sends CLOSE behind the requests so far, which still get their responses.
    fn close(&mut self, now: Instant) {
        if self.is_live() && self.requester.close == Close::NotAsked {
            self.requester.close = Close::Owed;
            self.requester.write_owed();
            if !matches!(self.state, State::LoggingIn) {
                self.heard(now);
            }
        }
    }

    fn is_closed(&self) -> bool {
        matches!(self.state, State::Closed)
    }

    fn shrink(&mut self) {
        self.framer.shrink();
        self.requester.outbox.buffer.shrink();
    }
}

impl<S: Storage> StreamMachine for ClientSession<S> {
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut &'i [u8],
    ) -> Option<ClientEvent<'a, S>> {
        while self.is_live() {
            let frame = match self.framer.advance::<FromServer>(input) {
                Ok(Some(frame)) => frame,
                Ok(None) if self.deadline().is_some_and(|at| at > now) => return None,
                Ok(None) => {
                    self.handle_timeout(now);
                    continue;
                }
                Err(error) => {
                    self.end(Err(Error::Decode(error)));
                    continue;
                }
            };
            let gist = Gist::of(frame.unwrap_or_else(|| self.framer.kept::<FromServer>()));
            let meaning = self.handle_message(now, gist);
            if matches!(meaning, Meaning::Nothing) {
                continue;
            }
            let message = frame.unwrap_or_else(|| self.framer.kept::<FromServer>());
            return Some(match (meaning, message) {
                (_, Message::Event(event)) => ClientEvent::Event(event, &mut self.requester),
                (Meaning::Response(call), Message::Response(response)) => {
                    ClientEvent::Response(call, response)
                }
                (Meaning::LoginRefused, Message::Response(response)) => {
                    ClientEvent::LoginRefused(response)
                }
                _ => ClientEvent::LoggedIn,
            });
        }
        *input = &[];
        self.next_report()
    }

    fn handle_end(&mut self, _now: Instant, end: End) {
        match (end, self.framer.finish()) {
            (End::Input, Ok(())) => self.end(Err(Error::ServerClosed)),
            (End::Input, Err(error)) => self.end(Err(Error::Decode(error))),
            (End::Broken, _) => self.end(Err(Error::Broken)),
            (End::Output, _) => {}
        }
    }

    fn output(&self) -> &[u8] {
        if self.is_live() { self.requester.outbox.buffer.pending() } else { &[] }
    }

    fn consume_output(&mut self, count: usize) {
        self.requester.outbox.buffer.consume(count);
        if self.is_live() {
            self.requester.write_owed();
        }
    }

    fn status(&self) -> Status {
        if self.is_live() { Status::Open } else { Status::Closed }
    }
}

impl<S> fmt::Debug for ClientSession<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientSession").field("state", &self.state).finish_non_exhaustive()
    }
}
