use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use futures_util::future::BoxFuture;
use futures_util::{AsyncRead, AsyncWrite};

pub(super) trait Transport: AsyncRead + AsyncWrite + Send {}

impl<T: AsyncRead + AsyncWrite + Send> Transport for T {}

pub(super) type Io = Pin<Box<dyn Transport>>;

/// A two-way byte stream, which may still be connecting or in its TLS handshake.
pub struct Socket {
    state: State,
    pub(super) remote: Remote,
}

enum State {
    Opening(BoxFuture<'static, io::Result<Socket>>),
    Open(Io),
    Gone,
}

impl Socket {
    /// Any `futures-io` stream. Closing it must shut down writing and leave reading open.
    pub fn new(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        Self { state: State::Open(Box::pin(stream)), remote: Remote::default() }
    }

    /// The socket that `opening` will give. A driver runs it under its machine's timers.
    pub fn opening(opening: impl Future<Output = io::Result<Self>> + Send + 'static) -> Self {
        Self { state: State::Opening(Box::pin(opening)), remote: Remote::default() }
    }

    /// Notes where the other end is.
    #[must_use]
    pub const fn with_address(mut self, address: SocketAddr) -> Self {
        self.remote.address = Some(address);
        self
    }

    /// Marks a stream whose TLS you have done yourself, with its verified certificate's names.
    #[must_use]
    pub fn with_tls_names(mut self, names: Vec<String>) -> Self {
        self.remote.certificate_names = Some(names.into());
        self
    }

    /// What is known of the other end.
    pub const fn remote(&self) -> &Remote {
        &self.remote
    }

    pub(super) const fn is_opening(&self) -> bool {
        matches!(self.state, State::Opening(_))
    }

    pub(super) fn poll_open(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        while let State::Opening(opening) = &mut self.state {
            let opened = ready!(opening.as_mut().poll(cx));
            self.state = State::Gone;
            *self = opened?;
        }
        Poll::Ready(Ok(()))
    }

    pub(super) const fn io(&mut self) -> Option<&mut Io> {
        match &mut self.state {
            State::Open(io) => Some(io),
            State::Opening(_) | State::Gone => None,
        }
    }

    #[cfg(feature = "tls")]
    pub(super) async fn into_parts(mut self) -> io::Result<(Io, Remote)> {
        std::future::poll_fn(|cx| self.poll_open(cx)).await?;
        match self.state {
            State::Open(io) => Ok((io, self.remote)),
            State::Opening(_) | State::Gone => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    pub(super) fn disconnect(&mut self) {
        self.state = State::Gone;
    }
}

impl fmt::Debug for Socket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Socket").field("remote", &self.remote).finish_non_exhaustive()
    }
}

/// What the transport knows of the other end of a [`Socket`].
#[derive(Clone, Debug, Default)]
pub struct Remote {
    address: Option<SocketAddr>,
    is_unix: bool,
    pub(super) certificate_names: Option<Box<[String]>>,
}

impl Remote {
    /// Its address, if it came over TCP.
    pub const fn address(&self) -> Option<SocketAddr> {
        self.address
    }

    /// Whether it came through a [`Listener`](super::Listener)'s Unix socket.
    pub const fn is_unix(&self) -> bool {
        self.is_unix
    }

    /// Whether the socket uses TLS. Its handshake may still be under way.
    pub const fn is_tls(&self) -> bool {
        self.certificate_names.is_some()
    }

    /// The common name and the DNS, email, URI and IP names of its verified client certificate.
    ///
    /// There are none before the handshake has ended.
    pub fn certificate_names(&self) -> &[String] {
        self.certificate_names.as_deref().unwrap_or_default()
    }

    #[cfg(unix)]
    pub(super) const fn mark_unix(&mut self) {
        self.is_unix = true;
    }
}
