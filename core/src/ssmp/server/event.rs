use super::Responder;
use crate::Heap;
use crate::ssmp::{CloseReason, Error, Login, Request};
#[cfg(feature = "alloc")]
use crate::ssmp::{OwnedLogin, OwnedRequest};

/// What a [`ServerSession`](super::ServerSession) reports.
///
/// The session takes no further request until the host has answered, now through the handle or later
/// through [`responder_mut`](super::ServerSession::responder_mut). That keeps the responses in order.
#[derive(Debug)]
#[non_exhaustive]
pub enum ServerEvent<'a, S = Heap> {
    /// A login by one of the configured schemes, for [`Responder::decide_login`].
    Login(Login<'a>, &'a mut Responder<S>),
    /// A SUBSCRIBE, UNSUBSCRIBE, UCAST, MCAST or BCAST, for [`Responder::respond`].
    Request(Request<'a>, &'a mut Responder<S>),
    /// The last event, reported once.
    Closed(Result<CloseReason, Error>),
}

/// A [`ServerEvent`] that owns its bytes.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OwnedServerEvent {
    /// See [`ServerEvent::Login`].
    Login(OwnedLogin),
    /// See [`ServerEvent::Request`].
    Request(OwnedRequest),
    /// See [`ServerEvent::Closed`].
    Closed(Result<CloseReason, Error>),
}

#[cfg(feature = "alloc")]
impl<S> ServerEvent<'_, S> {
    /// The owned form.
    pub fn into_owned(self) -> OwnedServerEvent {
        match self {
            Self::Login(login, _) => OwnedServerEvent::Login(login.into_owned()),
            Self::Request(request, _) => OwnedServerEvent::Request(request.into_owned()),
            Self::Closed(ending) => OwnedServerEvent::Closed(ending),
        }
    }
}
