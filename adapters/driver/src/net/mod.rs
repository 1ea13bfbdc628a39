//! Sockets, and the drivers for the stream and hub shapes. Nothing here knows a protocol.
//!
//! | Type | Job |
//! | --- | --- |
//! | [`Socket`] | any byte stream: TCP, Unix, TLS, or your own |
//! | [`Endpoint`], [`Listener`] | where sockets come from |
//! | [`StreamDriver`] | runs a stream machine in the caller's task, and lends its events |
//! | [`SharedStream`] | runs one in the background, for many tasks |
//! | [`HubDriver`], [`HubHandle`] | run a hub and all its connections in one task |

mod address;
#[cfg(feature = "tls")]
mod certificate;
mod hub;
mod listener;
#[cfg(feature = "reactor")]
pub mod reactor;
mod runtime;
mod shared;
mod socket;
mod stream;
mod tcp;
#[cfg(feature = "tls")]
mod tls;
#[cfg(unix)]
mod unix;
mod wire;

#[cfg(feature = "tls")]
pub use tls::{ClientTls, Identity, ServerTls, TlsError};
pub use {
    address::{Address, Endpoint},
    hub::{HubDriver, HubHandle, HubHost, Notice},
    listener::Listener,
    runtime::{Incoming, NetRuntime},
    shared::{SharedStream, StreamHost},
    socket::{Remote, Socket},
    stream::StreamDriver,
    tcp::tune_tcp,
};
