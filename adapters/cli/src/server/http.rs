//! An axum server that runs in the background, and knows when it last wrote to a peer.

use std::io::{self, IoSlice};
use std::net::{SocketAddr, TcpListener};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::{oneshot, watch};
use tokio::time::Instant;

use crate::exit::Outcome;
use crate::trace::server::traced;

pub(crate) struct HttpServer {
    stop: oneshot::Sender<()>,
    task: tokio::task::JoinHandle<io::Result<()>>,
    pub(crate) last_write: LastWrite,
}

impl HttpServer {
    pub(crate) fn start(listener: TcpListener, app: Router) -> Outcome<Self> {
        listener.set_nonblocking(true)?;
        let last_write = LastWrite(Arc::new(watch::Sender::new(Instant::now())));
        let listener = Watched(tokio::net::TcpListener::from_std(listener)?, last_write.clone());
        let (stop, stopped) = oneshot::channel();
        let server =
            axum::serve(listener, traced(app)).with_graceful_shutdown(async { _ = stopped.await });
        Ok(Self { stop, task: tokio::spawn(server.into_future()), last_write })
    }

    /// Stops accepting, and waits until every response has been written. The caller bounds the wait.
    pub(crate) async fn finish(self) {
        drop(self.stop);
        _ = self.task.await;
    }
}

/// When any peer last took bytes, which tells slow peers from stalled ones.
#[derive(Clone)]
pub(crate) struct LastWrite(Arc<watch::Sender<Instant>>);

impl LastWrite {
    pub(crate) fn elapsed(&self) -> Duration {
        self.0.borrow().elapsed()
    }

    /// Waits until `limit` has passed, from now, with no write.
    pub(crate) async fn silence(&self, limit: Duration) {
        let mut quiet = Duration::ZERO;
        while quiet < limit {
            tokio::time::sleep(limit - quiet).await;
            quiet = self.elapsed();
        }
    }

    fn note(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        written.map_ok(|count| {
            self.0.send_replace(Instant::now());
            count
        })
    }
}

/// A listener or a socket.
struct Watched<T>(T, LastWrite);

impl Listener for Watched<tokio::net::TcpListener> {
    type Io = Watched<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        let (socket, address) = Listener::accept(&mut self.0).await;
        drywire_driver::net::tune_tcp(&socket);
        (Watched(socket, self.1.clone()), address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

impl AsyncRead for Watched<TcpStream> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Watched<TcpStream> {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.0).poll_write_vectored(cx, pieces);
        self.1.note(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(cx)
    }
}
