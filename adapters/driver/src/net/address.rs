use std::net::SocketAddr;
use std::path::PathBuf;
use std::{fmt, io};

use futures_util::TryFutureExt;

use super::{NetRuntime, Socket};

/// Where to connect or listen. As text it is `HOST:PORT`, `unix:PATH`, or a path that starts with `/`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Address {
    /// `HOST:PORT`, with an IPv6 address in brackets.
    Tcp(String),
    /// The path of a Unix socket.
    Unix(PathBuf),
}

impl Address {
    /// The host without its port or brackets. For a Unix socket it is `localhost`.
    pub fn host(&self) -> &str {
        match self {
            Self::Tcp(address) => {
                address.rsplit_once(':').map_or(&**address, |it| it.0).trim_matches(['[', ']'])
            }
            Self::Unix(_) => "localhost",
        }
    }

    /// Puts this address and what was being done into an error's message.
    pub(super) fn blame(&self, action: &str, error: &io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot {action} {self}: {error}"))
    }
}

impl From<&str> for Address {
    fn from(text: &str) -> Self {
        let path = text.strip_prefix("unix:").or(text.starts_with('/').then_some(text));
        path.map_or_else(|| Self::Tcp(text.into()), |it| Self::Unix(it.into()))
    }
}

impl From<String> for Address {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&String> for Address {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<SocketAddr> for Address {
    fn from(address: SocketAddr) -> Self {
        Self::Tcp(address.to_string())
    }
}

impl From<&Self> for Address {
    fn from(address: &Self) -> Self {
        address.clone()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(address) => f.write_str(address),
            Self::Unix(path) => write!(f, "unix:{}", path.display()),
        }
    }
}

/// A server to connect to: an [`Address`], and perhaps TLS. Anything that is an address is one.
#[derive(Clone, Debug)]
pub struct Endpoint {
    address: Address,
    #[cfg(feature = "tls")]
    tls: Option<super::ClientTls>,
}

impl Endpoint {
    /// The server at `address`, without TLS.
    pub fn new(address: impl Into<Address>) -> Self {
        Self {
            address: address.into(),
            #[cfg(feature = "tls")]
            tls: None,
        }
    }

    /// Uses TLS. The server's certificate must name the address's host.
    #[cfg(feature = "tls")]
    #[must_use]
    pub fn tls(mut self, tls: impl Into<super::ClientTls>) -> Self {
        self.tls = Some(tls.into());
        self
    }

    /// Its address.
    pub const fn address(&self) -> &Address {
        &self.address
    }

    /// A socket that connects when it is first driven, so a machine's own timer bounds the wait.
    #[doc(hidden)]
    pub fn socket<R: NetRuntime>(&self) -> Socket {
        let address = self.address.clone();
        let connecting = match address.clone() {
            Address::Tcp(address) => R::connect_tcp(address),
            #[cfg(unix)]
            Address::Unix(path) => R::connect_unix(path),
            #[cfg(not(unix))]
            Address::Unix(_) => Box::pin(async { Err(io::ErrorKind::Unsupported.into()) }),
        };
        let socket =
            Socket::opening(connecting.map_err(move |it| address.blame("connect to", &it)));
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            return tls.secure(socket, self.address.host());
        }
        socket
    }
}

impl<A: Into<Address>> From<A> for Endpoint {
    fn from(address: A) -> Self {
        Self::new(address)
    }
}
