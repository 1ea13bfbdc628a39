//! TCP, Unix and TLS sockets for plain threads, and the drivers that run any machine on them.
//!
//! Sockets wait on `epoll` or its like, so a server is one thread however many clients it has. Pass
//! a driver's futures to [`block_on`].

use std::io::{self, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll};

use blocking::Unblock;
#[cfg(unix)]
pub use drywire_driver::net::reactor::from_unix;
pub use drywire_driver::net::reactor::{Reactor, block_on, from_tcp};
pub use drywire_driver::net::{
    Address, Endpoint, HubHandle, HubHost, Listener, Notice, Remote, Socket,
};
#[cfg(feature = "tls")]
pub use drywire_driver::net::{ClientTls, Identity, ServerTls};
use futures_util::{AsyncRead, AsyncWrite};

/// Runs any stream machine on a socket, and lends its events.
pub type StreamDriver<M> = drywire_driver::net::StreamDriver<M, Reactor>;

/// Runs any hub and all its connections.
pub type HubDriver<H> = drywire_driver::net::HubDriver<H, Reactor>;

/// A socket that connects while a driver runs it, under its machine's timers.
pub fn connect(server: impl Into<Endpoint>) -> Socket {
    server.into().socket::<Reactor>()
}

/// Any blocking reader and writer as a socket, such as a child's pipes or a serial port.
///
/// Each waits in a thread of a shared pool, which holds 500 unless `BLOCKING_MAX_THREADS` says
/// otherwise. Shutting down drops the writer, and the reader is dropped when its last read returns.
pub fn from_pair(
    reader: impl Read + Send + 'static,
    writer: impl Write + Send + 'static,
) -> Socket {
    const BUFFER_BYTES: usize = 64 * 1024;
    let reader = Unblock::with_capacity(BUFFER_BYTES, reader);
    let writer = Unblock::with_capacity(BUFFER_BYTES, Uninterrupted(writer));
    Socket::new(Pair { reader, writer })
}

/// `Unblock` discards what it has buffered after any error, so it must not see `Interrupted`.
struct Uninterrupted<W>(W);

impl<W: Write> Write for Uninterrupted<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.0.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                written => return written,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        loop {
            match self.0.flush() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                flushed => return flushed,
            }
        }
    }
}

struct Pair<R, W> {
    reader: Unblock<R>,
    writer: Unblock<W>,
}

type Polled<T> = Poll<io::Result<T>>;

impl<R: Read + Send + 'static, W> AsyncRead for Pair<R, W> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, into: &mut [u8]) -> Polled<usize> {
        Pin::new(&mut self.reader).poll_read(cx, into)
    }
}

impl<R, W: Write + Send + 'static> AsyncWrite for Pair<R, W> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Polled<usize> {
        Pin::new(&mut self.writer).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<()> {
        Pin::new(&mut self.writer).poll_flush(cx)
    }

    fn poll_close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<()> {
        Pin::new(&mut self.writer).poll_close(cx)
    }
}
