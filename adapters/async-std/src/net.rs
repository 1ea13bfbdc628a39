//! TCP, Unix and TLS sockets on async-std and smol, and the drivers that run any machine on them.
//!
//! [`Socket::new`] takes any `futures-io` stream.

pub use drywire_driver::net::reactor::Reactor;
pub use drywire_driver::net::{
    Address, Endpoint, HubHandle, HubHost, Listener, Notice, Remote, Socket, StreamHost,
};
#[cfg(feature = "tls")]
pub use drywire_driver::net::{ClientTls, Identity, ServerTls, TlsError};

/// Runs any stream machine on a socket, and lends its events.
pub type StreamDriver<M> = drywire_driver::net::StreamDriver<M, Reactor>;

/// A cloneable handle to a [`StreamDriver`] that runs in the background.
pub type SharedStream<M, H> = drywire_driver::net::SharedStream<M, H, Reactor>;

/// Runs any hub and all its connections.
pub type HubDriver<H> = drywire_driver::net::HubDriver<H, Reactor>;
