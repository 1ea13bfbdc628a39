use std::{fmt, io};

use drywire_core::{AcceptError, ConnectionId, HubMachine, Instant};

use crate::net::Remote;

/// The program around a hub. It runs in the hub's task, so it must not block.
///
/// To answer an event later, keep its token and use a [`HubHandle`](super::HubHandle).
pub trait HubHost<H: HubMachine> {
    /// What to tell the hub about a new connection. A TLS handshake has not run yet.
    fn peer(&mut self, remote: &Remote) -> H::Peer;

    /// Learns that a connection's TLS handshake has ended, before any of its input is read.
    fn secured(&mut self, _hub: &mut H, _connection: ConnectionId, _remote: &Remote) {}

    /// Takes one event.
    fn handle(&mut self, now: Instant, event: H::Event<'_>);

    /// Acts on the hub after a run of events, before their output is written.
    fn settle(&mut self, _now: Instant, _hub: &mut H) {}

    /// Learns of trouble that the hub itself cannot see. The driver has dealt with it.
    fn notice(&mut self, _notice: Notice) {}
}

/// Trouble on the way to a hub, for a log.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// A listener failed, as when the process is out of descriptors. It is tried again shortly.
    ///
    /// A run of failures is reported once.
    AcceptFailed(io::Error),
    /// The hub would not admit a connection, so it was dropped.
    Refused(AcceptError),
    /// A connection's socket or TLS handshake failed.
    Broken(ConnectionId, io::Error),
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AcceptFailed(error) => write!(f, "cannot accept connections for now: {error}"),
            Self::Refused(error) => write!(f, "refused a connection: {error}"),
            Self::Broken(_, error) => write!(f, "a connection failed: {error}"),
        }
    }
}
