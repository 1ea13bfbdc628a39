mod answer;
mod backfill;
mod config;
mod connection;
mod event;
mod hub;
mod outbox;
mod peer;
mod push;
mod request;
mod rooms;
mod session;

use alloc::collections::{BTreeMap, VecDeque};
use alloc::sync::Arc;
use core::fmt;

use answer::Question;
pub use config::ServerConfig;
use connection::Connection;
pub use event::{Departure, ServerEvent, SessionId};
use outbox::Pool;
pub use peer::Peer;
use request::Ticket;
pub use request::{Admission, JoinRequest, UpdateRequest};
use rooms::Seat;
use session::Session;

use super::{BatchId, Room};
use crate::Instant;
use crate::table::Table;

/// The rooms of one process, as an [`HttpHubMachine`](crate::HttpHubMachine).
///
/// It binds pushes to streams, reassembles, checks permissions, relays and backfills. The host
/// decides who may join, and stores the updates. An update that the host has accepted reaches every
/// member; one that falls behind is dropped, and gets the rest from the host when it joins again.
///
/// It is `Send` but not `Sync`, since it holds the host's backfill iterators.
///
/// ```
/// use drywire_core::loro::*;
/// use drywire_core::prelude::*;
/// use drywire_core::{End, Input, Instant};
///
/// let (mut server, now) = (Server::new(ServerConfig::new()), Instant::ZERO);
/// let mut log = Vec::new(); // The store of a server with one room.
///
/// let push = server.accept(now, Peer::push(Some(b"4f1c9b07d2e8a365")))?;
/// server.next_event(now, &mut Input::new(push, b"%LOR\x01r\x00\x00\x00"));
/// server.handle_end(now, push, End::Input);
/// while let Some(event) = server.next_event(now, &mut Input::none()) {
///     match event {
///         ServerEvent::Join(join) => {
///             server.admit(now, join, Admission::new(Permission::Write, "").backfill(log.clone()));
///         }
///         ServerEvent::Update(batch) => {
///             log.extend_from_slice(batch.updates());
///             server.acknowledge(now, batch, AckStatus::OK);
///         }
///         _ => {}
///     }
/// }
/// assert_eq!(server.response(push).unwrap().status(), 200);
/// assert_eq!(server.output(push), b"%LOR\x01r\x01\x05write\x00\x00");
/// # Ok::<(), drywire_core::AcceptError>(())
/// ```
pub struct Server {
    config: ServerConfig,
    state: State,
    connections: Table<Connection>,
    sessions: Table<Session>,
    keys: BTreeMap<Arc<str>, SessionId>,
    rooms: BTreeMap<Room, BTreeMap<SessionId, Seat>>,
    questions: BTreeMap<Ticket, Question>,
    tickets: Ticket,
    events: VecDeque<ServerEvent>,
    pool: Pool,
    /// The bytes in unfinished pushes and batches, and in questions to the host.
    input_bytes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    Closing { until: Instant },
    Closed,
}

impl Server {
    /// A server with no sessions.
    pub fn new(config: ServerConfig) -> Self {
        let fragment_bytes = config.fragment_bytes;
        Self {
            state: State::Open,
            connections: Table::new(config.max_connections),
            sessions: Table::new(config.max_sessions),
            keys: BTreeMap::new(),
            rooms: BTreeMap::new(),
            questions: BTreeMap::new(),
            tickets: 0,
            events: VecDeque::new(),
            pool: Pool { bytes: 0, next_batch: BatchId::from(1), fragment_bytes },
            input_bytes: 0,
            config,
        }
    }

    /// Ends a session at once. Its client is free to reconnect.
    pub fn disconnect(&mut self, now: Instant, session: SessionId) {
        self.end_session(now, session, Departure::Disconnected);
    }

    /// How many sessions there are.
    pub fn session_count(&self) -> usize {
        self.sessions.len()
    }

    /// What counts against `max_total_queue_bytes` at present.
    pub fn queued_bytes(&self) -> usize {
        self.pool.bytes
    }

    /// What counts against `max_total_input_bytes` at present.
    pub fn input_bytes(&self) -> usize {
        self.input_bytes
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("state", &self.state)
            .field("sessions", &self.sessions.len())
            .field("rooms", &self.rooms.len())
            .finish_non_exhaustive()
    }
}
