//! Loro sync on plain threads, beside the core's `loro` module without its `Client` and `Server`.

#[cfg(feature = "http-client")]
mod client;

pub use drywire_driver::exports::loro::*;
#[cfg(feature = "http-client")]
pub use {client::Client, drywire_driver::loro::ClientHandle};
