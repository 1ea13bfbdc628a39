use super::{Credentials, DataUpdate, Evaluation, HostCall, PolicyUpdate, Reply, Ticket};
use crate::ConnectionId;
use crate::ipe::{Decision, Plane};
use crate::rpc::Json;

/// What a [`Service`](super::Service) needs to know of a new connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    pub(super) is_local: bool,
}

impl Peer {
    /// A peer that the operating system has let in, as through a Unix socket's file mode.
    pub const fn local() -> Self {
        Self { is_local: true }
    }

    /// A peer on the network, which needs a token.
    pub const fn remote() -> Self {
        Self { is_local: false }
    }
}

/// What a [`Service`](super::Service) reports or asks.
///
/// Answer a request through its [`Reply`] now, or [`defer`](Reply::defer) it. One that is left
/// unanswered fails at `host_timeout`.
#[derive(Debug)]
#[non_exhaustive]
pub enum ServiceEvent<'a> {
    /// Whether to admit a connection. An error gets it a 401.
    Authorize(Credentials<'a>, Reply<'a, ()>),
    /// A client has finished its handshake.
    #[non_exhaustive]
    Connected {
        /// Its connection.
        connection: ConnectionId,
        /// Its plane.
        plane: Plane,
    },
    /// Evaluate these policies.
    Evaluate(Evaluation<'a>, Reply<'a, Decision>),
    /// Compile this policy, and put it in force if [`send`](Reply::send) says so.
    UpdatePolicy(PolicyUpdate<'a>, Reply<'a, ()>),
    /// Store this value.
    UpdateData(DataUpdate<'a>, Reply<'a, ()>),
    /// Run a method of the host's own.
    Call(HostCall<'a>, Reply<'a, Json<'static>>),
    /// A connection has gone. This is reported once for each, even one that never got as far as
    /// `Connected`.
    #[non_exhaustive]
    Disconnected {
        /// Its connection.
        connection: ConnectionId,
        /// Why.
        reason: Departure,
    },
    /// The server has closed, and the last connection has gone.
    Closed,
}

/// A [`ServiceEvent`] that borrows nothing. Answer through [`Service::reply`](super::Service::reply).
#[derive(Debug)]
#[non_exhaustive]
pub enum OwnedServiceEvent {
    /// See [`ServiceEvent::Authorize`].
    Authorize(Credentials<'static>, Ticket<()>),
    /// See [`ServiceEvent::Connected`].
    #[non_exhaustive]
    Connected {
        /// Its connection.
        connection: ConnectionId,
        /// Its plane.
        plane: Plane,
    },
    /// See [`ServiceEvent::Evaluate`].
    Evaluate(Evaluation<'static>, Ticket<Decision>),
    /// See [`ServiceEvent::UpdatePolicy`].
    UpdatePolicy(PolicyUpdate<'static>, Ticket<()>),
    /// See [`ServiceEvent::UpdateData`].
    UpdateData(DataUpdate<'static>, Ticket<()>),
    /// See [`ServiceEvent::Call`].
    Call(HostCall<'static>, Ticket<Json<'static>>),
    /// See [`ServiceEvent::Disconnected`].
    #[non_exhaustive]
    Disconnected {
        /// Its connection.
        connection: ConnectionId,
        /// Why.
        reason: Departure,
    },
    /// See [`ServiceEvent::Closed`].
    Closed,
}

impl ServiceEvent<'_> {
    /// The owned form, with its reply deferred.
    pub fn into_owned(self) -> OwnedServiceEvent {
        use OwnedServiceEvent as Owned;
        match self {
            Self::Authorize(it, reply) => Owned::Authorize(it.into_owned(), reply.defer()),
            Self::Connected { connection, plane } => Owned::Connected { connection, plane },
            Self::Evaluate(it, reply) => Owned::Evaluate(it.into_owned(), reply.defer()),
            Self::UpdatePolicy(it, reply) => Owned::UpdatePolicy(it.into_owned(), reply.defer()),
            Self::UpdateData(it, reply) => Owned::UpdateData(it.into_owned(), reply.defer()),
            Self::Call(it, reply) => Owned::Call(it.into_owned(), reply.defer()),
            Self::Disconnected { connection, reason } => Owned::Disconnected { connection, reason },
            Self::Closed => Owned::Closed,
        }
    }
}

/// Why a connection has gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Departure {
    /// Its input or its POST ended, and it was sent every reply.
    Finished,
    /// The connection failed.
    Broken,
    /// Its handshake was refused with this HTTP status.
    Refused(u16),
    /// It sent a message over `max_message_bytes`.
    TooLarge,
    /// It was dropped at `max_queue_bytes` or `max_total_queue_bytes`, or left its last replies unread.
    TooSlow,
    /// The host disconnected it.
    Disconnected,
    /// The server closed.
    ServerClosed,
}
