//! An axum server that runs in the background, knows when it last wrote to a peer, and lets go of
//! the peers that ask nothing or that a hub has dropped.

use std::io::{self, IoSlice};
use std::net::{SocketAddr, TcpListener};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::extract::connect_info::{ConnectInfo, Connected};
use axum::middleware::{Next, from_fn};
use axum::response::Response;
use axum::serve::{IncomingStream, Listener};
use drywire_tokio::Dropped;
use futures_util::FutureExt;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::{oneshot, watch};
use tokio::time::{Instant, Sleep, sleep};

use crate::exit::Outcome;
use crate::trace::server::traced;

const FIRST_HEAD_TIMEOUT: Duration = Duration::from_secs(10);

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
        let app = traced(app)
            .layer(from_fn(Latest::note))
            .into_make_service_with_connect_info::<Latest>();
        let (stop, stopped) = oneshot::channel();
        let server = axum::serve(listener, app).with_graceful_shutdown(async { _ = stopped.await });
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
            sleep(limit - quiet).await;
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

/// What a socket knows of its latest request.
#[derive(Clone)]
struct Latest(Arc<Mutex<Stage>>);

enum Stage {
    AwaitingFirst(Pin<Box<Sleep>>),
    Asked,
    Answered(Dropped),
}

impl Latest {
    fn new() -> Self {
        Self(Arc::new(Mutex::new(Stage::AwaitingFirst(Box::pin(sleep(FIRST_HEAD_TIMEOUT))))))
    }

    async fn note(
        ConnectInfo(latest): ConnectInfo<Self>,
        request: Request,
        next: Next,
    ) -> Response {
        *latest.stage() = Stage::Asked;
        let mut response = next.run(request).await;
        *latest.stage() = response.extensions_mut().remove().map_or(Stage::Asked, Stage::Answered);
        response
    }

    fn stage(&self) -> MutexGuard<'_, Stage> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_overdue(&self, cx: &mut Context<'_>) -> bool {
        let Stage::AwaitingFirst(timer) = &mut *self.stage() else { return false };
        timer.poll_unpin(cx).is_ready()
    }

    fn is_dropped(&self, cx: &mut Context<'_>) -> bool {
        let Stage::Answered(dropped) = &mut *self.stage() else { return false };
        dropped.poll_unpin(cx).is_ready()
    }
}

impl Connected<IncomingStream<'_, Watched>> for Latest {
    fn connect_info(stream: IncomingStream<'_, Watched>) -> Self {
        stream.io().latest.clone()
    }
}

struct Watched(tokio::net::TcpListener, LastWrite);

struct Socket {
    stream: TcpStream,
    last_write: LastWrite,
    latest: Latest,
    is_blocked: bool,
}

impl Drop for Socket {
    fn drop(&mut self) {
        // A reset, or the kernel would keep the unsent bytes for a peer that takes none.
        if self.is_blocked && self.latest.is_dropped(&mut Context::from_waker(Waker::noop())) {
            _ = self.stream.set_zero_linger();
        }
    }
}

impl Listener for Watched {
    type Io = Socket;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        let (stream, address) = Listener::accept(&mut self.0).await;
        drywire_driver::net::tune_tcp(&stream);
        let (last_write, latest) = (self.1.clone(), Latest::new());
        (Socket { stream, last_write, latest, is_blocked: false }, address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.0.local_addr()
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.stream).poll_read(cx, buffer);
        if read.is_pending() && self.latest.is_overdue(cx) {
            return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
        }
        read
    }
}

impl AsyncWrite for Socket {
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
        let written = Pin::new(&mut self.stream).poll_write_vectored(cx, pieces);
        self.is_blocked = written.is_pending();
        if self.is_blocked && self.latest.is_dropped(cx) {
            return Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into()));
        }
        self.last_write.note(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
