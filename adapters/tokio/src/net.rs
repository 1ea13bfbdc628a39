//! TCP, Unix and TLS sockets on tokio, and the drivers that run any machine on them.

use std::io;
use std::pin::pin;
use std::task::Context;

use drywire_driver::net::{Incoming, NetRuntime};
use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt, stream};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::compat::TokioAsyncReadCompatExt;

use crate::Tokio;
pub use drywire_driver::net::{
    Address, Endpoint, HubHandle, HubHost, Listener, Notice, Remote, Socket,
};
#[cfg(feature = "tls")]
pub use drywire_driver::net::{ClientTls, Identity, ServerTls};

/// Runs any stream machine on a socket, and lends its events.
pub type StreamDriver<M> = drywire_driver::net::StreamDriver<M, Tokio>;

/// Runs any hub and all its connections.
pub type HubDriver<H> = drywire_driver::net::HubDriver<H, Tokio>;

/// A socket that connects while a driver runs it, under its machine's timers.
pub fn connect(server: impl Into<Endpoint>) -> Socket {
    server.into().socket::<Tokio>()
}

/// Any tokio stream as a socket. `tokio::io::join` makes one of a reader and a writer.
pub fn from_io(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Socket {
    Socket::new(stream.compat())
}

fn tcp(stream: TcpStream) -> io::Result<Socket> {
    drywire_driver::net::tune_tcp(&stream);
    let address = stream.peer_addr()?;
    Ok(from_io(stream).with_address(address))
}

impl NetRuntime for Tokio {
    fn spawn(task: BoxFuture<'static, ()>) {
        tokio::spawn(task);
    }

    fn connect_tcp(address: String) -> BoxFuture<'static, io::Result<Socket>> {
        Box::pin(async { tcp(TcpStream::connect(address).await?) })
    }

    fn accept_tcp(listener: std::net::TcpListener) -> io::Result<Incoming> {
        let listener = TcpListener::from_std(listener)?;
        let sockets = stream::poll_fn(move |cx| listener.poll_accept(cx).map(Some));
        Ok(sockets.map(|accepted| tcp(accepted?.0)).boxed())
    }

    #[cfg(unix)]
    fn connect_unix(path: std::path::PathBuf) -> BoxFuture<'static, io::Result<Socket>> {
        Box::pin(async { tokio::net::UnixStream::connect(path).await.map(from_io) })
    }

    #[cfg(unix)]
    fn accept_unix(listener: std::os::unix::net::UnixListener) -> io::Result<Incoming> {
        let listener = tokio::net::UnixListener::from_std(listener)?;
        let sockets = stream::poll_fn(move |cx| listener.poll_accept(cx).map(Some));
        Ok(sockets.map(|accepted| Ok(from_io(accepted?.0))).boxed())
    }

    // A task that merely wakes itself is run many times before tokio looks at the sockets again.
    fn wake_later(cx: &mut Context<'_>) {
        let _ = pin!(tokio::task::yield_now()).poll(cx);
    }

    fn unconstrained<T>(turn: impl FnOnce() -> T) -> T {
        let turn = tokio::task::coop::unconstrained(async { turn() });
        turn.now_or_never().expect("a block with no await is ready at once")
    }
}
