use std::net::TcpListener;
use std::{fmt, io};

use futures_util::{Stream, StreamExt};
use socket2::SockRef;

use super::{Address, Incoming, NetRuntime, Socket};

/// The standard library's 128 drops connections when many clients return at once.
pub(super) const BACKLOG: i32 = 4096;

/// Where a hub's connections come from. It belongs to no runtime until a driver runs it.
pub struct Listener {
    source: Source,
    address: Option<Address>,
    #[cfg(feature = "tls")]
    tls: Option<super::ServerTls>,
}

enum Source {
    Tcp(TcpListener),
    #[cfg(unix)]
    Unix(std::os::unix::net::UnixListener, Option<super::unix::SocketFile>),
    Stream(Incoming),
}

impl Listener {
    /// Listens at `HOST:PORT`, where port 0 picks a free one, or at `unix:PATH`.
    ///
    /// A Unix socket's file is replaced only if no server answers there, and is removed at the end.
    pub fn bind(address: impl Into<Address>) -> io::Result<Self> {
        let address = address.into();
        match &address {
            Address::Tcp(text) => TcpListener::bind(text)
                .and_then(Self::from_tcp)
                .map_err(|error| address.blame("listen on", &error)),
            #[cfg(unix)]
            Address::Unix(path) => Self::bind_unix(path, None),
            #[cfg(not(unix))]
            Address::Unix(_) => Err(address.blame("listen on", &io::ErrorKind::Unsupported.into())),
        }
    }

    /// As [`bind`](Self::bind), and the file has `mode`, such as `0o660`, before anyone can connect.
    #[cfg(unix)]
    pub fn bind_unix(path: impl AsRef<std::path::Path>, mode: Option<u32>) -> io::Result<Self> {
        let address = Address::Unix(path.as_ref().into());
        let bound = super::unix::bind(path.as_ref(), mode);
        let (listener, file) = bound.map_err(|error| address.blame("listen on", &error))?;
        listener.set_nonblocking(true)?;
        Ok(Self::new(Source::Unix(listener, Some(file)), Some(address)))
    }

    /// A TCP listener that is bound already.
    pub fn from_tcp(listener: TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        SockRef::from(&listener).listen(BACKLOG)?;
        let address = listener.local_addr()?.into();
        Ok(Self::new(Source::Tcp(listener), Some(address)))
    }

    /// A Unix listener that is bound already. Its file stays yours to remove.
    #[cfg(unix)]
    pub fn from_unix(listener: std::os::unix::net::UnixListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?.as_pathname().map(|path| Address::Unix(path.into()));
        Ok(Self::new(Source::Unix(listener, None), address))
    }

    /// Any source of sockets. After an error the driver waits a moment and asks again.
    pub fn from_stream(sockets: impl Stream<Item = io::Result<Socket>> + Send + 'static) -> Self {
        Self::new(Source::Stream(sockets.boxed()), None)
    }

    /// Takes TLS connections only.
    #[cfg(feature = "tls")]
    #[must_use]
    pub fn tls(mut self, tls: impl Into<super::ServerTls>) -> Self {
        self.tls = Some(tls.into());
        self
    }

    /// Where it listens, with the port that was picked. A stream of sockets has no address.
    pub const fn address(&self) -> Option<&Address> {
        self.address.as_ref()
    }

    /// Its sockets, for an accept loop of your own. It needs the runtime to be running.
    pub(super) fn incoming<R: NetRuntime>(self) -> io::Result<Incoming> {
        let sockets = match self.source {
            Source::Tcp(listener) => R::accept_tcp(listener)?,
            #[cfg(unix)]
            Source::Unix(listener, file) => {
                Box::pin(R::accept_unix(listener)?.map(move |socket| {
                    let (mut socket, _kept_while_listening) = (socket?, &file);
                    socket.remote.mark_unix();
                    Ok(socket)
                }))
            }
            Source::Stream(sockets) => sockets,
        };
        #[cfg(feature = "tls")]
        if let Some(tls) = self.tls {
            return Ok(sockets.map(move |socket| Ok(tls.secure(socket?))).boxed());
        }
        Ok(sockets)
    }

    const fn new(source: Source, address: Option<Address>) -> Self {
        Self {
            source,
            address,
            #[cfg(feature = "tls")]
            tls: None,
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listener").field("address", &self.address).finish_non_exhaustive()
    }
}
