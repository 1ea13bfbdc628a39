use core::fmt;

use subtle::ConstantTimeEq;

use super::parse::{Verb, starts_with_id};
use super::{EncodeError, Id, MAX_VERB_BYTES, Payload, Response, ascii};

/// Anything that travels on an SSMP connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message<'a> {
    /// From a client.
    Request(Request<'a>),
    /// From a server, in answer to a request.
    Response(Response<'a>),
    /// From a server, at any time.
    Event(Event<'a>),
}

/// What a client sends. Every value of this type is valid on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Request<'a> {
    /// The first request of every connection.
    Login(Login<'a>),
    /// Ends the connection.
    Close,
    /// Asks for an [`Event::Pong`]. It gets no response.
    Ping,
    /// Answers an [`Event::Ping`]. It gets no response.
    Pong,
    /// Joins `topic`. With `presence`, the client also learns who else comes and goes.
    Subscribe { topic: Id<'a>, presence: bool },
    /// Leaves `topic`.
    Unsubscribe { topic: Id<'a> },
    /// Sends `payload` to the peer `to`.
    Ucast { to: Id<'a>, payload: Payload<'a> },
    /// Sends `payload` to the other subscribers of `topic`.
    Mcast { topic: Id<'a>, payload: Payload<'a> },
    /// Sends `payload` to every peer that shares a topic with the sender.
    Bcast { payload: Payload<'a> },
    /// A verb that SSMP 1.1 does not define.
    Extension(Extension<'a>),
}

/// What a server sends unasked. `from` is the peer that caused it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Event<'a> {
    /// Asks for a [`Request::Pong`].
    Ping { from: Id<'a> },
    /// Answers a [`Request::Ping`].
    Pong { from: Id<'a> },
    /// `from` is in `topic`. `presence` is its own flag.
    Subscribe { from: Id<'a>, topic: Id<'a>, presence: bool },
    /// `from` has left `topic`.
    Unsubscribe { from: Id<'a>, topic: Id<'a> },
    /// `payload` is for the peer `to` alone.
    Ucast { from: Id<'a>, to: Id<'a>, payload: Payload<'a> },
    /// `payload` is for the subscribers of `topic`.
    Mcast { from: Id<'a>, topic: Id<'a>, payload: Payload<'a> },
    /// `payload` is for all who share a topic with `from`.
    Bcast { from: Id<'a>, payload: Payload<'a> },
    /// A verb that SSMP 1.1 does not define. A client must close on it.
    Extension { from: Id<'a>, extension: Extension<'a> },
}

impl<'a> Request<'a> {
    /// The event by which a server passes this request on. LOGIN and CLOSE have none.
    pub const fn forwarded(self, from: Id<'a>) -> Option<Event<'a>> {
        Some(match self {
            Self::Login(_) | Self::Close => return None,
            Self::Ping => Event::Ping { from },
            Self::Pong => Event::Pong { from },
            Self::Subscribe { topic, presence } => Event::Subscribe { from, topic, presence },
            Self::Unsubscribe { topic } => Event::Unsubscribe { from, topic },
            Self::Ucast { to, payload } => Event::Ucast { from, to, payload },
            Self::Mcast { topic, payload } => Event::Mcast { from, topic, payload },
            Self::Bcast { payload } => Event::Bcast { from, payload },
            Self::Extension(extension) => Event::Extension { from, extension },
        })
    }

    /// The verb, as it is written.
    pub fn verb(&self) -> &'a str {
        ascii(self.verb_bytes())
    }

    /// The peer or topic that it names.
    pub const fn target(&self) -> Option<Id<'a>> {
        match *self {
            Self::Subscribe { topic, .. }
            | Self::Unsubscribe { topic }
            | Self::Mcast { topic, .. } => Some(topic),
            Self::Ucast { to, .. } => Some(to),
            Self::Extension(extension) => extension.id,
            Self::Login(_) | Self::Close | Self::Ping | Self::Pong | Self::Bcast { .. } => None,
        }
    }

    /// The payload. A LOGIN's credential does not count as one.
    pub const fn payload(&self) -> Option<Payload<'a>> {
        match *self {
            Self::Ucast { payload, .. } | Self::Mcast { payload, .. } | Self::Bcast { payload } => {
                Some(payload)
            }
            Self::Extension(extension) => extension.payload,
            _ => None,
        }
    }

    pub(super) const fn verb_bytes(&self) -> &'a [u8] {
        match self {
            Self::Login(_) => b"LOGIN",
            Self::Close => b"CLOSE",
            Self::Ping => b"PING",
            Self::Pong => b"PONG",
            Self::Subscribe { .. } => b"SUBSCRIBE",
            Self::Unsubscribe { .. } => b"UNSUBSCRIBE",
            Self::Ucast { .. } => b"UCAST",
            Self::Mcast { .. } => b"MCAST",
            Self::Bcast { .. } => b"BCAST",
            Self::Extension(extension) => extension.verb,
        }
    }
}

impl<'a> Event<'a> {
    /// The peer that caused it.
    pub const fn sender(&self) -> Id<'a> {
        self.split().0
    }

    /// The request that it passes on, which has its verb, target and payload.
    pub const fn request(&self) -> Request<'a> {
        self.split().1
    }

    pub(super) const fn split(&self) -> (Id<'a>, Request<'a>) {
        match *self {
            Self::Ping { from } => (from, Request::Ping),
            Self::Pong { from } => (from, Request::Pong),
            Self::Subscribe { from, topic, presence } => {
                (from, Request::Subscribe { topic, presence })
            }
            Self::Unsubscribe { from, topic } => (from, Request::Unsubscribe { topic }),
            Self::Ucast { from, to, payload } => (from, Request::Ucast { to, payload }),
            Self::Mcast { from, topic, payload } => (from, Request::Mcast { topic, payload }),
            Self::Bcast { from, payload } => (from, Request::Bcast { payload }),
            Self::Extension { from, extension } => (from, Request::Extension(extension)),
        }
    }
}

/// Who a client says it is, and its proof. `Debug` leaves the credential out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Login<'a> {
    id: Id<'a>,
    scheme: Id<'a>,
    credential: Option<Payload<'a>>,
}

impl<'a> Login<'a> {
    /// A login by any scheme.
    pub const fn new(id: Id<'a>, scheme: Id<'a>, credential: Option<Payload<'a>>) -> Self {
        Self { id, scheme, credential }
    }

    /// A login by the scheme `open`, which proves nothing.
    pub const fn open(id: Id<'a>) -> Self {
        Self::new(id, Id(b"open"), None)
    }

    /// A login by the scheme `secret`.
    pub const fn secret(id: Id<'a>, secret: Payload<'a>) -> Self {
        Self::new(id, Id(b"secret"), Some(secret))
    }

    /// A login by the scheme `cert`, for which the TLS client certificate is the proof.
    pub const fn cert(id: Id<'a>) -> Self {
        Self::new(id, Id(b"cert"), None)
    }

    /// The id that the client asks for.
    pub const fn id(&self) -> Id<'a> {
        self.id
    }

    /// The scheme.
    pub const fn scheme(&self) -> Id<'a> {
        self.scheme
    }

    /// The credential.
    pub const fn credential(&self) -> Option<Payload<'a>> {
        self.credential
    }

    /// Whether the credential's content is `secret`, in a time that does not depend on `secret`.
    pub fn has_secret(&self, secret: &[u8]) -> bool {
        let Some(Payload { bytes, .. }) = self.credential else { return false };
        // Comparing the slices would return early on a wrong length, and so give it away.
        let pairs = bytes.iter().zip(secret.iter().cycle());
        pairs.fold(bytes.len().ct_eq(&secret.len()), |same, (a, b)| same & a.ct_eq(b)).into()
    }

    /// Whether a certificate for `name` covers the id: it is `name`, or `name`, `/` and more.
    pub fn is_named_by(&self, name: &str) -> bool {
        let rest = self.id.0.strip_prefix(name.as_bytes());
        !name.is_empty() && matches!(rest, Some([] | [b'/', _, ..]))
    }
}

impl fmt::Debug for Login<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, scheme, .. } = self;
        f.debug_struct("Login").field("id", id).field("scheme", scheme).finish_non_exhaustive()
    }
}

/// A verb from outside SSMP 1.1, with its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Extension<'a> {
    pub(super) verb: &'a [u8],
    pub(super) id: Option<Id<'a>>,
    pub(super) payload: Option<Payload<'a>>,
}

impl<'a> Extension<'a> {
    /// Checks `verb`. A payload whose start would be read as the id takes the binary form.
    pub fn new(
        verb: &'a str,
        id: Option<Id<'a>>,
        mut payload: Option<Payload<'a>>,
    ) -> Result<Self, EncodeError> {
        let verb = verb.as_bytes();
        if !(1..=MAX_VERB_BYTES).contains(&verb.len())
            || !verb.iter().all(u8::is_ascii_uppercase)
            || Verb::of(verb) != Verb::Other
        {
            return Err(EncodeError::Verb);
        }
        if let (None, Some(payload)) = (id, &mut payload) {
            payload.binary |= starts_with_id(payload.bytes);
        }
        Ok(Self { verb, id, payload })
    }

    /// The verb.
    pub fn verb(&self) -> &'a str {
        ascii(self.verb)
    }

    /// The id after the verb.
    pub const fn id(&self) -> Option<Id<'a>> {
        self.id
    }

    /// The payload.
    pub const fn payload(&self) -> Option<Payload<'a>> {
        self.payload
    }
}

impl fmt::Debug for Extension<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Extension")
            .field("verb", &self.verb())
            .field("id", &self.id)
            .field("payload", &self.payload)
            .finish()
    }
}
