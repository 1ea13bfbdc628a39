use super::Requester;
use crate::Heap;
use crate::ssmp::{CloseReason, Error, Event, Response};
#[cfg(feature = "alloc")]
use crate::ssmp::{OwnedEvent, OwnedResponse};

/// Pairs a request with its response. A session's calls rise in the order of sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallId(pub(super) u64);

/// What a [`ClientSession`](super::ClientSession) reports.
#[derive(Debug)]
#[non_exhaustive]
pub enum ClientEvent<'a, S = Heap> {
    /// The server has accepted the login.
    LoggedIn,
    /// The server has refused the login. A `401` lists its schemes. The session closes.
    LoginRefused(Response<'a>),
    /// A message or a change of presence, and a handle to reply with while it is held.
    ///
    /// Keep-alive traffic is left out: only a PING of your own brings an [`Event::Pong`].
    Event(Event<'a>, &'a mut Requester<S>),
    /// The response to the request that got this id.
    Response(CallId, Response<'a>),
    /// The session is closing, so this request will get no response. It may have taken effect.
    Unanswered(CallId),
    /// The last event, reported once.
    Closed(Result<CloseReason, Error>),
}

/// A [`ClientEvent`] that owns its bytes.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OwnedClientEvent {
    /// See [`ClientEvent::LoggedIn`].
    LoggedIn,
    /// See [`ClientEvent::LoginRefused`].
    LoginRefused(OwnedResponse),
    /// See [`ClientEvent::Event`].
    Event(OwnedEvent),
    /// See [`ClientEvent::Response`].
    Response(CallId, OwnedResponse),
    /// See [`ClientEvent::Unanswered`].
    Unanswered(CallId),
    /// See [`ClientEvent::Closed`].
    Closed(Result<CloseReason, Error>),
}

#[cfg(feature = "alloc")]
impl<S> ClientEvent<'_, S> {
    /// The owned form.
    pub fn into_owned(self) -> OwnedClientEvent {
        match self {
            Self::LoggedIn => OwnedClientEvent::LoggedIn,
            Self::LoginRefused(response) => OwnedClientEvent::LoginRefused(response.into_owned()),
            Self::Event(event, _) => OwnedClientEvent::Event(event.into_owned()),
            Self::Response(call, response) => {
                OwnedClientEvent::Response(call, response.into_owned())
            }
            Self::Unanswered(call) => OwnedClientEvent::Unanswered(call),
            Self::Closed(ending) => OwnedClientEvent::Closed(ending),
        }
    }
}
