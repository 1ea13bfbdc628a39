//! Sockets, and the drivers for the stream and hub shapes. Nothing here knows a protocol.
//!
//! | Type | Job |
//! | --- | --- |
//! | [`Socket`] | any byte stream: TCP, Unix, TLS, or your own |
//! | [`Endpoint`], [`Listener`] | where sockets come from |
//! | [`StreamDriver`] | runs a stream machine in the caller's task, and lends its events |
//! | [`HubDriver`], [`HubHandle`] | run a hub and all its connections in one task |

mod address;
#[cfg(feature = "tls")]
mod certificate;
mod hub;
mod listener;
#[cfg(feature = "reactor")]
pub mod reactor;
mod runtime;
#[cfg(any(feature = "ipe", feature = "ssmp"))]
mod shared;
mod socket;
mod stream;
mod tcp;
#[cfg(feature = "tls")]
mod tls;
#[cfg(unix)]
mod unix;
mod wire;

#[cfg(any(feature = "ipe", feature = "ssmp"))]
pub(crate) use shared::{SharedStream, StreamHost};
#[cfg(feature = "tls")]
pub use tls::{ClientTls, Identity, ServerTls};
pub use {
    address::{Address, Endpoint},
    hub::{HubDriver, HubHandle, HubHost, Notice},
    listener::Listener,
    runtime::{Incoming, NetRuntime},
    socket::{Remote, Socket},
    stream::StreamDriver,
    tcp::tune_tcp,
};
