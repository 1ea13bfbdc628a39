use crate::ipe::{Error, Hello, Push};
use crate::rpc::{CallId, ErrorObject, Json, Message};

/// What a [`ClientSession`](super::ClientSession) reports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ClientEvent<'a> {
    /// The handshake is done.
    Open(Hello),
    /// A call has ended. This is reported once for each, unless it was cancelled.
    #[non_exhaustive]
    Reply {
        /// The call.
        call: CallId,
        /// Its result, for [`Call::read`](crate::ipe::Call::read).
        result: Result<Json<'a>, Error>,
    },
    /// News for a subscription.
    Push(Push),
    /// An error that names no call, because the server could not read what it answers.
    Unattributed(ErrorObject<'a>),
    /// A reply to no call in flight, or a request or notification that IPE does not define.
    Stray(Message<'a>),
    /// A block that holds no message and names no call. The connection goes on.
    Invalid(Error),
    /// The last event, reported once, after every call has ended.
    Closed(Result<CloseReason, Error>),
}

impl ClientEvent<'_> {
    /// The owned form.
    pub fn into_owned(self) -> ClientEvent<'static> {
        match self {
            Self::Open(hello) => ClientEvent::Open(hello),
            Self::Reply { call, result } => {
                ClientEvent::Reply { call, result: result.map(Json::into_owned) }
            }
            Self::Push(push) => ClientEvent::Push(push),
            Self::Unattributed(error) => ClientEvent::Unattributed(error.into_owned()),
            Self::Stray(message) => ClientEvent::Stray(message.into_owned()),
            Self::Invalid(error) => ClientEvent::Invalid(error),
            Self::Closed(reason) => ClientEvent::Closed(reason),
        }
    }
}

/// Why a client's connection closed without an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CloseReason {
    /// The server ended it.
    Ended,
    /// The caller asked for the close.
    Requested,
}
