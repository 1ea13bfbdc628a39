//! What the `serve` commands share: the address, the first line, and signals.

mod http;

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::time::Duration;

pub(crate) use http::{HttpServer, LastWrite};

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
