use alloc::boxed::Box;
use alloc::string::String;
use alloc::sync::Arc;
use core::error::Error;
use core::fmt;

use crate::Fault;

/// A URL, method or header that HTTP does not allow.
///
/// It never quotes a URL or a header value, as either may hold a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InvalidRequest {
    /// The URL is malformed.
    UrlSyntax,
    /// The URL does not start with `http://` or `https://`.
    UrlScheme,
    /// The URL's host is missing or not ASCII.
    UrlHost,
    /// The URL's port is past 65535.
    UrlPort,
    /// The URL holds a user name or a password.
    UrlCredentials,
    /// This method is not an HTTP token.
    Method(String),
    /// The header name is not an HTTP token.
    HeaderName,
    /// The value of the header with this name holds a control byte.
    HeaderValue(String),
}

impl InvalidRequest {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Caller
    }
}

impl fmt::Display for InvalidRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UrlSyntax => "the URL is malformed",
            Self::UrlScheme => "the URL must start with http:// or https://",
            Self::UrlHost => "the URL needs an ASCII host (write other names as punycode)",
            Self::UrlPort => "the URL's port is past 65535",
            Self::UrlCredentials => "the URL holds credentials; use an Authorization header",
            Self::HeaderName => "a header name is empty or holds a character that HTTP forbids",
            Self::Method(method) => return write!(f, "{method:?} is not an HTTP method"),
            Self::HeaderValue(name) => {
                return write!(f, "the value of header {name} holds a control character");
            }
        })
    }
}

impl Error for InvalidRequest {}

/// A redirect that cannot be followed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RedirectError {
    /// There were more than `max_redirects` in a row.
    #[non_exhaustive]
    TooMany {
        /// The limit's value.
        limit: u32,
    },
    /// The `Location` header is no usable URL.
    Location(InvalidRequest),
}

impl RedirectError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self {
            Self::TooMany { .. } => Fault::Limit,
            Self::Location(_) => Fault::Peer,
        }
    }
}

impl fmt::Display for RedirectError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooMany { limit } => write!(f, "too many redirects: max_redirects is {limit}"),
            Self::Location(cause) => write!(f, "cannot follow a redirect: {cause}"),
        }
    }
}

impl Error for RedirectError {}

/// The HTTP library could not connect, or the response broke off.
///
/// It displays the library's error with all its causes.
#[derive(Clone, Debug)]
pub struct TransportError {
    kind: TransportErrorKind,
    cause: Arc<dyn Error + Send + Sync>,
}

/// The kinds of [`TransportError`] that machines tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransportErrorKind {
    /// A failure that may pass: no route, a refused connection, a reset.
    Network,
    /// A failure that takes a person to fix, such as a certificate that is not trusted.
    Setup,
}

impl TransportError {
    /// Wraps the HTTP library's error, or a message.
    pub fn new(kind: TransportErrorKind, cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        let cause = cause.into().into();
        Self { kind, cause }
    }

    /// Whether the failure may pass by itself.
    pub const fn kind(&self) -> TransportErrorKind {
        self.kind
    }

    /// The HTTP library's own error, for downcasting.
    pub fn get_ref(&self) -> &(dyn Error + Send + Sync + 'static) {
        &*self.cause
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self.kind {
            TransportErrorKind::Network => Fault::Peer,
            TransportErrorKind::Setup => Fault::Caller,
        }
    }
}

impl fmt::Display for TransportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.cause)?;
        core::iter::successors(self.cause.source(), |&cause| cause.source())
            .try_for_each(|cause| write!(f, ": {cause}"))
    }
}

impl Error for TransportError {}
