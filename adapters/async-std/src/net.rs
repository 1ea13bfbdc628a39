//! TCP, Unix and TLS sockets on async-std and smol, and the drivers that run any machine on them.
//!
//! [`Socket::new`] takes any `futures-io` stream.

pub use drywire_driver::net::reactor::Reactor;
pub use drywire_driver::net::{
    Address, Endpoint, HubHandle, HubHost, Listener, Notice, Remote, Socket,
};
#[cfg(feature = "tls")]
pub use drywire_driver::net::{ClientTls, Identity, ServerTls};

/// Runs any stream machine on a socket, and lends its events.
pub type StreamDriver<M> = drywire_driver::net::StreamDriver<M, Reactor>;

/// Runs any hub and all its connections.
pub type HubDriver<H> = drywire_driver::net::HubDriver<H, Reactor>;

/// A socket that connects while a driver runs it, under its machine's timers.
pub fn connect(server: impl Into<Endpoint>) -> Socket {
    server.into().socket::<Reactor>()
}
