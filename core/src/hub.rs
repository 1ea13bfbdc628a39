//! The hub shape: a machine that talks to many connections.

use core::fmt;

use bytes::Bytes;

use crate::http::Response;
use crate::{End, Fault, Input, Instant, Machine, Status};

/// A machine that serves many connections.
///
/// Each connection is driven like a [`StreamMachine`](crate::StreamMachine). Since input from one
/// can give output to another, [`next_ready`](Self::next_ready) says which to look at. A call about
/// a connection that has gone is ignored.
pub trait HubMachine: Machine {
    /// What the transport knows about a new connection.
    type Peer;

    /// Admits a connection.
    fn accept(&mut self, now: Instant, peer: Self::Peer) -> Result<ConnectionId, AcceptError>;

    /// Advances `input` to the next event, and runs the timers that are due once it is used up.
    ///
    /// After `None`, `input` is empty unless its connection is [`Status::Paused`]. In that case keep
    /// the rest, and offer it again when the status has changed.
    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, ConnectionId>,
    ) -> Option<Self::Event<'a>>;

    /// The next connection that has gained output or changed status.
    ///
    /// A connection whose earlier output is still unwritten need not be named again.
    fn next_ready(&mut self) -> Option<ConnectionId>;

    /// Tells the hub that a connection, or one direction of it, has ended.
    fn handle_end(&mut self, now: Instant, connection: ConnectionId, end: End);

    /// The next bytes to write to a connection. More may follow them: write until it is empty.
    fn output(&self, connection: ConnectionId) -> &[u8];

    /// Drops the first `count` bytes of a connection's output, which have been written.
    fn consume_output(&mut self, connection: ConnectionId, count: usize);

    /// Removes the next piece of output, for a transport that wants to own what it writes.
    fn take_output(&mut self, connection: ConnectionId) -> Option<Bytes> {
        let piece = copy_piece(self.output(connection));
        self.consume_output(connection, piece.len());
        (!piece.is_empty()).then_some(piece)
    }

    /// What the hub wants done with a connection. One that has gone is [`Status::Closed`].
    fn status(&self, connection: ConnectionId) -> Status;
}

/// Taken output escapes the queue limits, so it leaves in pieces no larger than this.
pub(crate) const MAX_PIECE_BYTES: usize = 64 * 1024;

pub(crate) fn copy_piece(output: &[u8]) -> Bytes {
    Bytes::copy_from_slice(&output[..output.len().min(MAX_PIECE_BYTES)])
}

/// A hub whose connections are HTTP requests: input is the request body, output the response body.
pub trait HttpHubMachine: HubMachine {
    /// The response's status and headers, as soon as the hub has decided them.
    fn response(&self, connection: ConnectionId) -> Option<Response>;
}

/// Names one connection of one hub. It is never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId {
    pub(crate) slot: u32,
    pub(crate) generation: u32,
}

impl ConnectionId {
    /// A small number that no other live connection has, for indexing a table of your own.
    ///
    /// Unlike the id itself, it is given out again once the connection has closed.
    pub const fn index(self) -> usize {
        self.slot as usize
    }
}

/// Why a hub would not admit a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AcceptError {
    /// The hub holds `max_connections` already.
    #[non_exhaustive]
    TooManyConnections {
        /// The limit's value.
        limit: usize,
    },
    /// The hub is closing or closed.
    Closed,
}

impl AcceptError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::TooManyConnections { .. } => Fault::Limit,
            Self::Closed => Fault::Caller,
        }
    }

    /// The status that an HTTP server should answer with. Clients retry after it.
    pub const fn http_status(&self) -> u16 {
        503
    }
}

impl fmt::Display for AcceptError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooManyConnections { limit } => {
                write!(f, "a new connection would exceed max_connections ({limit})")
            }
            Self::Closed => f.write_str("the server is closing"),
        }
    }
}

impl core::error::Error for AcceptError {}
