//! JSON-RPC on plain threads, beside the core's `rpc` module without its `Client`.

#[cfg(feature = "http-client")]
mod client;

#[cfg(feature = "http-client")]
pub use client::Client;
pub use drywire_driver::exports::rpc::*;
