//! JSON-RPC on plain threads, beside all of the core's `rpc` module.

#[cfg(feature = "http-client")]
mod client;

#[cfg(feature = "http-client")]
pub use client::Client;
pub use drywire_driver::exports::rpc::*;
