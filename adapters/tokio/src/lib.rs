//! drywire's protocols on tokio, with reqwest as the HTTP client and axum as the HTTP server.
//!
//! `drywire-core` is re-exported, so this is the only drywire crate to add.
//!
//! ```
//! use axum::Router;
//! use drywire_tokio::sse::{Channel, ChannelConfig, EventSource};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let channel = Channel::new(ChannelConfig::new());
//! let app = Router::new().route("/events", channel.route());
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
//! let url = format!("http://{}/events", listener.local_addr()?);
//! tokio::spawn(async { axum::serve(listener, app).await });
//! # tokio::spawn(async move { loop {
//! channel.publish("hello").unwrap();
//! # tokio::time::sleep(std::time::Duration::from_millis(10)).await } });
//!
//! let mut events = EventSource::get(&url)?;
//! while let Some(event) = events.next().await {
//!     println!("{}", event?.data());
//! #   break;
//! }
//! # Ok(()) }
//! ```
//!
//! | Module | Client | Server |
//! | --- | --- | --- |
//! | `sse` | `EventSource`, or `from_reader` for a body that you have | `Channel`, a route for axum |
//! | `ssmp` | `Client` and its `Events` | `Server` |
//! | `rpc` | `Client` | |
//! | `ipe` | `Client` | `Server` |
//! | `loro` | `Client` | `Server`, two routes for axum |
//! | `net` | `StreamDriver`, for any stream machine | `HubDriver`, for any hub |
//!
//! | Feature (all default) | Adds |
//! | --- | --- |
//! | `sse`, `smcp`, `ssmp`, `loro` | that protocol |
//! | `net` | sockets, and drivers for any stream machine or hub |
//! | `rpc`, `ipe`, `msgpack`, `gzip` | JSON-RPC, IPE, and IPE's two binary encodings |
//! | `json` | reading an event's data as a serde type |
//! | `http-client` | clients that connect to a URL |
//! | `tls` | HTTPS and TLS, with rustls and ring |
//! | `axum` | servers that mount in a router |

#[cfg(all(feature = "axum", any(feature = "sse", feature = "loro")))]
mod dropped;
#[cfg(feature = "http-client")]
mod http_client;
#[cfg(all(feature = "axum", any(feature = "sse", feature = "loro")))]
mod http_hub;
#[cfg(feature = "ipe")]
pub mod ipe;
#[cfg(feature = "loro")]
pub mod loro;
#[cfg(feature = "net")]
pub mod net;
#[cfg(feature = "rpc")]
pub mod rpc;
mod runtime;
#[cfg(feature = "sse")]
pub mod sse;
#[cfg(feature = "ssmp")]
pub mod ssmp;

#[cfg(all(feature = "axum", any(feature = "sse", feature = "loro")))]
pub use dropped::Dropped;
/// The core itself, for the machines whose names this crate's own types have taken.
pub use drywire_core;
pub use drywire_driver::exports::root::*;
#[cfg(feature = "tls")]
pub use drywire_driver::{Roots, TlsError};
#[cfg(feature = "http-client")]
pub use http_client::HttpClient;
pub use runtime::Tokio;
