use std::sync::Arc;
use std::{fmt, io};

use drywire_core::Fault;
use drywire_core::ssmp::{Code, EncodeError, Error, OwnedResponse};

/// Why a client's call failed, or why its events ended early.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ClientError {
    /// An id or a payload is invalid. Nothing was sent.
    Invalid(EncodeError),
    /// The server answered the request with something other than `200`. The connection goes on.
    Refused(OwnedResponse),
    /// The server refused the login. A `401` lists its schemes.
    LoginRefused(OwnedResponse),
    /// The connection could not be made, or failed.
    Io(Arc<io::Error>),
    /// The session closed with an error.
    Session(Error),
    /// This many bytes of events piled up unread while responses were awaited.
    Backlog(usize),
    /// The client has been closed.
    Closed,
}

impl ClientError {
    /// The code of a refusal.
    pub fn code(&self) -> Option<Code> {
        match self {
            Self::Refused(it) | Self::LoginRefused(it) => Some(it.as_response().code()),
            _ => None,
        }
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::Invalid(_) | Self::Closed => Fault::Caller,
            Self::Refused(_) | Self::LoginRefused(_) | Self::Io(_) => Fault::Peer,
            Self::Session(error) => error.fault(),
            Self::Backlog(_) => Fault::Limit,
        }
    }
}

impl From<EncodeError> for ClientError {
    fn from(error: EncodeError) -> Self {
        Self::Invalid(error)
    }
}

impl fmt::Display for ClientError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(error) => error.fmt(f),
            Self::Refused(response) => write!(f, "the server answered {}", response.as_response()),
            Self::LoginRefused(response) => match response.as_response() {
                response if response.code() != Code::UNAUTHORIZED => {
                    write!(f, "the login was refused: {response}")
                }
                response => {
                    f.write_str("the login was refused with 401")?;
                    response.payload().map_or(Ok(()), |it| write!(f, "; the server offers: {it}"))
                }
            },
            Self::Io(error) => error.fmt(f),
            Self::Session(error) => error.fmt(f),
            Self::Backlog(limit) => {
                write!(f, "unread events exceed {limit} bytes; read them, or drop `Events`")
            }
            Self::Closed => f.write_str("the client is closed"),
        }
    }
}

impl std::error::Error for ClientError {}
