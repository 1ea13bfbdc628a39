use super::Router;
use crate::ConnectionId;
use crate::ssmp::{CloseReason, Error, Event, Login, OwnedEvent, OwnedId, OwnedRequest, Request};

/// What a [`Broker`](super::Broker) reports. A host may ignore all but `Login`.
#[derive(Debug)]
#[non_exhaustive]
pub enum BrokerEvent<'a> {
    /// A login by one of the host's schemes. Its connection waits for [`Router::decide_login`].
    Login(ConnectionId, Login<'a>, &'a mut Router),
    /// A connection has logged in with this id.
    LoggedIn(ConnectionId, OwnedId),
    /// A request has succeeded, and its recipients here have it. See
    /// [`report_traffic`](super::BrokerConfig::report_traffic).
    Published(ConnectionId, Event<'a>, &'a mut Router),
    /// A connection has given up its id and its topics. On a takeover this precedes `LoggedIn`.
    LoggedOut(ConnectionId, OwnedId),
    /// A connection has gone. This is reported once for each.
    Disconnected(ConnectionId, Result<CloseReason, Error>),
    /// The broker has closed, and the last connection has gone.
    Closed,
}

/// A [`BrokerEvent`] that owns its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OwnedBrokerEvent {
    /// See [`BrokerEvent::Login`]. The request is a [`Request::Login`].
    Login(ConnectionId, OwnedRequest),
    /// See [`BrokerEvent::LoggedIn`].
    LoggedIn(ConnectionId, OwnedId),
    /// See [`BrokerEvent::Published`].
    Published(ConnectionId, OwnedEvent),
    /// See [`BrokerEvent::LoggedOut`].
    LoggedOut(ConnectionId, OwnedId),
    /// See [`BrokerEvent::Disconnected`].
    Disconnected(ConnectionId, Result<CloseReason, Error>),
    /// See [`BrokerEvent::Closed`].
    Closed,
}

impl BrokerEvent<'_> {
    /// The owned form.
    pub fn into_owned(self) -> OwnedBrokerEvent {
        use OwnedBrokerEvent as Owned;
        match self {
            Self::Login(at, login, _) => Owned::Login(at, Request::Login(login).into_owned()),
            Self::LoggedIn(at, id) => Owned::LoggedIn(at, id),
            Self::Published(at, event, _) => Owned::Published(at, event.into_owned()),
            Self::LoggedOut(at, id) => Owned::LoggedOut(at, id),
            Self::Disconnected(at, ending) => Owned::Disconnected(at, ending),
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
            Self::LoggedIn(id) => BrokerEvent::LoggedIn(connection, id),
            Self::LoggedOut(id) => BrokerEvent::LoggedOut(connection, id),
            Self::Disconnected(ending) => BrokerEvent::Disconnected(connection, ending),
        }
    }
}
