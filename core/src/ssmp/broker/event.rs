use super::Router;
use crate::ConnectionId;
use crate::ssmp::{CloseReason, Error, Event, Login, OwnedEvent, OwnedId, OwnedLogin};

/// What a [`Broker`](super::Broker) reports. A host may ignore all but `Login`.
#[derive(Debug)]
#[non_exhaustive]
pub enum BrokerEvent<'a> {
    /// A login by one of the host's schemes. Its connection waits for [`Router::decide_login`].
    Login(ConnectionId, Login<'a>, &'a mut Router),
    /// A connection has logged in with this id.
    #[non_exhaustive]
    LoggedIn {
        /// The connection.
        connection: ConnectionId,
        /// Its id.
        id: OwnedId,
    },
    /// A request has succeeded, and its recipients here have it. See
    /// [`report_traffic`](super::BrokerConfig::report_traffic).
    Published(ConnectionId, Event<'a>, &'a mut Router),
    /// A connection has given up its id and its topics. On a takeover this precedes `LoggedIn`.
    #[non_exhaustive]
    LoggedOut {
        /// The connection.
        connection: ConnectionId,
        /// Its id.
        id: OwnedId,
    },
    /// A connection has gone. This is reported once for each.
    #[non_exhaustive]
    Disconnected {
        /// The connection.
        connection: ConnectionId,
        /// Why it went.
        reason: Result<CloseReason, Error>,
    },
    /// The broker has closed, and the last connection has gone.
    Closed,
}

/// A [`BrokerEvent`] that owns its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OwnedBrokerEvent {
    /// See [`BrokerEvent::Login`].
    Login(ConnectionId, OwnedLogin),
    /// See [`BrokerEvent::LoggedIn`].
    #[non_exhaustive]
    LoggedIn {
        /// The connection.
        connection: ConnectionId,
        /// Its id.
        id: OwnedId,
    },
    /// See [`BrokerEvent::Published`].
    Published(ConnectionId, OwnedEvent),
    /// See [`BrokerEvent::LoggedOut`].
    #[non_exhaustive]
    LoggedOut {
        /// The connection.
        connection: ConnectionId,
        /// Its id.
        id: OwnedId,
    },
    /// See [`BrokerEvent::Disconnected`].
    #[non_exhaustive]
    Disconnected {
        /// The connection.
        connection: ConnectionId,
        /// Why it went.
        reason: Result<CloseReason, Error>,
    },
    /// See [`BrokerEvent::Closed`].
    Closed,
}

impl BrokerEvent<'_> {
    /// The owned form.
    pub fn into_owned(self) -> OwnedBrokerEvent {
        use OwnedBrokerEvent as Owned;
        match self {
            Self::Login(at, login, _) => Owned::Login(at, login.into_owned()),
            Self::LoggedIn { connection, id } => Owned::LoggedIn { connection, id },
            Self::Published(at, event, _) => Owned::Published(at, event.into_owned()),
            Self::LoggedOut { connection, id } => Owned::LoggedOut { connection, id },
            Self::Disconnected { connection, reason } => Owned::Disconnected { connection, reason },
            Self::Closed => Owned::Closed,
        }
    }
}

/// An event that waits for the host's next call.
pub(super) enum Report {
    LoggedIn(OwnedId),
    LoggedOut(OwnedId),
    Disconnected(Result<CloseReason, Error>),
}

impl Report {
    pub(super) const fn about<'a>(self, connection: ConnectionId) -> BrokerEvent<'a> {
        match self {
            Self::LoggedIn(id) => BrokerEvent::LoggedIn { connection, id },
            Self::LoggedOut(id) => BrokerEvent::LoggedOut { connection, id },
            Self::Disconnected(reason) => BrokerEvent::Disconnected { connection, reason },
        }
    }
}
