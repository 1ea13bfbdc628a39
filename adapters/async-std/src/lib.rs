//! drywire's protocols on async-std, smol, and any other executor.
//!
//! async-std is discontinued (RUSTSEC-2025-0052), so this crate does not depend on it. It is written
//! on `futures-io` and on `async-io`, the reactor that async-std and smol both use. Clients that work
//! in the background share one thread. All of `drywire-core` is re-exported, so this is the only dependency to add.
//!
//! ```no_run
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let mut events = drywire_async_std::sse::EventSource::get("https://example.com/events")?;
//! while let Some(event) = events.next().await {
//!     println!("{}", event?.data());
//! }
//! # Ok(()) }
//! ```
//!
//! | Feature (all default) | Adds |
//! | --- | --- |
//! | `sse`, `smcp`, `ssmp`, `loro` | that protocol |
//! | `net` | sockets, and drivers for any stream machine or hub |
//! | `rpc`, `ipe`, `msgpack`, `gzip` | JSON-RPC, IPE, and IPE's two binary encodings |
//! | `json` | reading an event's data as a serde type |
//! | `http-client` | clients that connect to a URL, with hyper |
//! | `tls` | HTTPS and TLS, with rustls and ring |

#[cfg(feature = "http-client")]
mod http_client;
#[cfg(feature = "http-client")]
mod hyper_client;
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

pub use drywire_core::*;
#[cfg(feature = "tls")]
pub use drywire_driver::{Roots, RootsError};
#[cfg(feature = "http-client")]
pub use http_client::HttpClient;
pub use runtime::AsyncStd;
