mod config;
mod connections;
mod directory;
mod event;
mod lifecycle;
mod name_map;
mod router;
mod routing;

use alloc::borrow::ToOwned;
use alloc::vec::Vec;
use core::fmt;

pub use {
    config::{BrokerConfig, Peer},
    event::{BrokerEvent, OwnedBrokerEvent},
    router::Router,
};

use super::conversation::Step;
use super::wire::parse::{FromClient, Grammar};
use super::{CloseReason, Error, Id, OwnedId, Request};
use crate::{AcceptError, ConnectionId, End, HubMachine, Input, Instant, Machine, Status};

/// A whole SSMP server: logins, UCAST, MCAST, BCAST and presence, for any number of connections.
///
/// A message costs one lookup and at most one copy per recipient, however many topics and peers
/// there are.
///
/// After much output it pauses its senders until [`next_ready`](HubMachine::next_ready) has named
/// every connection, so that one large read cannot overflow a peer that was never written to.
///
/// ```
/// use drywire_core::prelude::*;
/// use drywire_core::ssmp::{Broker, BrokerConfig, Peer};
/// use drywire_core::{Input, Instant};
///
/// let now = Instant::ZERO;
/// let mut broker = Broker::new(BrokerConfig::new().open(true), /* seed */ 7);
/// let (ann, bob) = (broker.accept(now, Peer::plain())?, broker.accept(now, Peer::plain())?);
///
/// for (from, bytes) in [(ann, "LOGIN ann open\n"), (bob, "LOGIN bob open\nUCAST ann hi\n")] {
///     let mut input = Input::new(from, bytes.as_bytes());
///     while broker.next_event(now, &mut input).is_some() {}
/// }
/// assert_eq!(broker.output(ann), b"200\n000 bob UCAST ann hi\n");
/// # Ok::<(), drywire_core::AcceptError>(())
/// ```
pub struct Broker {
    router: Router,
    state: State,
    /// What an event borrows lies outside the router, so that the event can lend that too.
    straddling_line: Vec<u8>,
    sender: OwnedId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    Closing { by: Instant },
    Closed,
}

/// Where the bytes of a request lie.
enum Line<'i> {
    Lent(&'i [u8]),
    Straddling,
}

impl Broker {
    /// A broker with no connections. The `seed` keys its hash tables, so peers must not guess it.
    pub fn new(config: BrokerConfig, seed: u64) -> Self {
        let (router, sender) = (Router::new(config, seed), Id::ANONYMOUS.into_owned());
        Self { router, state: State::Open, straddling_line: Vec::new(), sender }
    }

    /// Who is connected, and to which topics.
    pub const fn router(&self) -> &Router {
        &self.router
    }

    /// The host's side of the broker: verdicts, publishing and figures.
    pub const fn router_mut(&mut self) -> &mut Router {
        &mut self.router
    }

    /// Replaces what was known of a connection at [`accept`](HubMachine::accept).
    ///
    /// Accept a TLS connection before its handshake, so that the login timer covers that too, and
    /// call this after it.
    pub fn identify(&mut self, connection: ConnectionId, peer: Peer) {
        if let Some(connection) = self.router.connections.table.get_mut(connection) {
            connection.peer = peer;
        }
    }

    /// Serves requests until one is for the host to see, another event waits, or none can be taken.
    fn serve_input<'i>(
        &mut self,
        now: Instant,
        id: ConnectionId,
        input: &mut &'i [u8],
    ) -> Option<Line<'i>> {
        let router = &mut self.router;
        while !input.is_empty() && router.reports.is_empty() {
            match router.connections.status(id) {
                Status::Open if router.connections.queues.needs_writing() => {
                    router.connections.defer(id);
                    break;
                }
                Status::Open => {}
                Status::Paused => break,
                Status::Finishing | Status::Closed => {
                    *input = &[];
                    break;
                }
            }
            let framer = &mut router.connections.table.get_mut(id)?.framer;
            // The request is only ever borrowed: moving it about costs more than parsing it.
            let (is_for_host, line) = match &framer.peek::<FromClient>(input) {
                Ok((request, len)) => {
                    let line = framer.take(input, *len);
                    (router.handle_request(now, id, request, line), Line::Lent(line))
                }
                Err(_) => match framer.keep::<FromClient>(input) {
                    Ok(true) => {
                        let line = &mut self.straddling_line;
                        framer.kept_line().clone_into(line);
                        let request = FromClient::reparse(line);
                        (router.handle_request(now, id, &request, line), Line::Straddling)
                    }
                    Ok(false) => break,
                    Err(error) => {
                        router.take(now, id, Step::Finish(Err(Error::Decode(error))));
                        *input = &[];
                        break;
                    }
                },
            };
            if is_for_host && let Some(connection) = router.connections.table.get(id) {
                self.sender = connection.id().into_owned();
            }
            router.drop_overflowed();
            if is_for_host {
                return Some(line);
            }
        }
        None
    }

    fn run_timers(&mut self, now: Instant) {
        while let Some(id) = self.router.connections.table.next_due(now) {
            self.router.handle_time(now, id);
        }
        if matches!(self.state, State::Closing { by } if by <= now) {
            self.for_each_connection(|router, id| router.remove(id, Ok(CloseReason::Dismissed)));
        }
    }

    fn for_each_connection(&mut self, mut act: impl FnMut(&mut Router, ConnectionId)) {
        for slot in 0..self.router.connections.table.slot_count() {
            if let Some(id) = self.router.connections.table.id_at(slot) {
                act(&mut self.router, id);
            }
        }
    }

    fn is_drained(&self) -> bool {
        matches!(self.state, State::Closing { .. }) && self.router.connection_count() == 0
    }
}

impl Machine for Broker {
    type Event<'a> = BrokerEvent<'a>;

    fn deadline(&self) -> Option<Instant> {
        if !self.router.reports.is_empty() || self.is_drained() {
            return Some(Instant::ZERO);
        }
        let timer = self.router.connections.table.deadline();
        match self.state {
            State::Closing { by } => Some(timer.map_or(by, |timer| timer.min(by))),
            State::Open | State::Closed => timer,
        }
    }

    /// Closes every connection once it has its output, and waits `close_timeout` at most.
    fn close(&mut self, now: Instant) {
        if self.state == State::Open {
            self.state = State::Closing { by: now + self.router.config.timeouts.close };
            // All leave at once, so nobody is left to be told of the others.
            self.router.directory.topics.clear();
            self.for_each_connection(|router, id| router.disconnect(now, id));
        }
    }

    fn is_closed(&self) -> bool {
        self.state == State::Closed
    }

    fn shrink(&mut self) {
        self.router.connections.shrink();
        self.router.directory.shrink();
        self.router.reports.shrink_to_fit();
    }
}

impl HubMachine for Broker {
    type Peer = Peer;

    fn accept(&mut self, now: Instant, peer: Peer) -> Result<ConnectionId, AcceptError> {
        if self.state != State::Open {
            return Err(AcceptError::Closed);
        }
        let id = self.router.connections.insert(now, peer)?;
        self.router.arm_timer(id);
        Ok(id)
    }

    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, ConnectionId>,
    ) -> Option<BrokerEvent<'a>> {
        if let Some(id) = input.source {
            let line = self.serve_input(now, id, &mut input.bytes);
            self.router.arm_timer(id);
            if let Some(line) = line {
                let line = if let Line::Lent(line) = line { line } else { &self.straddling_line };
                let router = &mut self.router;
                return match FromClient::reparse(line) {
                    Request::Login(login) => Some(BrokerEvent::Login(id, login, router)),
                    request => {
                        let event = request.forwarded(self.sender.as_id())?;
                        Some(BrokerEvent::Published(id, event, router))
                    }
                };
            }
        }
        if self.router.reports.is_empty() {
            self.run_timers(now);
        }
        if let Some((connection, report)) = self.router.reports.pop_front() {
            return Some(report.about(connection));
        }
        // A timer may just have ended the pause of the input's connection.
        if input.source.is_some_and(|id| self.status(id) != Status::Paused) {
            input.bytes = &[];
        }
        self.is_drained().then(|| {
            self.state = State::Closed;
            BrokerEvent::Closed
        })
    }

    fn next_ready(&mut self) -> Option<ConnectionId> {
        self.router.connections.next_ready()
    }

    fn handle_end(&mut self, now: Instant, connection: ConnectionId, end: End) {
        self.router.handle_end(now, connection, end);
    }

    fn output(&self, connection: ConnectionId) -> &[u8] {
        let connections = &self.router.connections;
        connections.table.get(connection).map_or(&[], |_| connections.queues.pending(connection))
    }

    fn consume_output(&mut self, connection: ConnectionId, count: usize) {
        self.router.connections.consume_output(connection, count);
    }

    fn status(&self, connection: ConnectionId) -> Status {
        self.router.connections.status(connection)
    }
}

impl fmt::Debug for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Broker").field("state", &self.state).field("router", &self.router).finish()
    }
}
