//! What the `serve` commands share: the address, the first line, and signals.

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::time::Duration;

use axum::Router;
use axum::serve::ListenerExt;

use crate::exit::{Outcome, Stop};
use crate::output::Output;

/// How long a server waits for slow peers after a signal.
pub(crate) const SHUTDOWN_GRACE: Duration = Duration::from_secs(5);

/// Parses `HOST:PORT`, or `PORT` or `:PORT` on 127.0.0.1.
pub(crate) fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let addresses = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    addresses.ok_or("expected HOST:PORT or PORT, such as 127.0.0.1:8080")
}

/// Binds, and prints the first line. Catch signals before this, since a script may send one at once.
pub(crate) fn listen(address: SocketAddr) -> Outcome<TcpListener> {
    let refused = |error| Stop::failure(format_args!("cannot listen on {address}: {error}"));
    let listener = TcpListener::bind(address).map_err(refused)?;
    Output::new().text(format_args!("listening on {}", listener.local_addr()?))?;
    Ok(listener)
}

/// Starts to catch SIGINT and SIGTERM, and gives a future for the first. It needs a tokio runtime.
#[cfg(unix)]
pub(crate) fn catch_signals() -> Outcome<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub(crate) fn catch_signals() -> Outcome<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}

/// An axum server that runs in the background.
pub(crate) struct HttpServer {
    stop: tokio::sync::oneshot::Sender<()>,
    task: tokio::task::JoinHandle<std::io::Result<()>>,
}

impl HttpServer {
    pub(crate) fn start(listener: TcpListener, app: Router) -> Outcome<Self> {
        listener.set_nonblocking(true)?;
        // Without it, a small event can wait for the last one's acknowledgement.
        let listener = tokio::net::TcpListener::from_std(listener)?
            .tap_io(|socket| _ = socket.set_nodelay(true));
        let (stop, stopped) = tokio::sync::oneshot::channel();
        let server = axum::serve(listener, app).with_graceful_shutdown(async { _ = stopped.await });
        Ok(Self { stop, task: tokio::spawn(server.into_future()) })
    }

    /// Stops accepting, and waits until every response has been written. The caller bounds the wait.
    pub(crate) async fn finish(self) {
        drop(self.stop);
        _ = self.task.await;
    }
}
