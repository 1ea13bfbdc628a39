//! drywire's protocols on plain threads, with ureq as the HTTP client and no async runtime.
//!
//! All of `drywire-core` is re-exported, so this is the only dependency to add.
//!
//! ```no_run
//! for event in drywire_blocking::sse::EventSource::get("https://example.com/events")? {
//!     println!("{}", event?.data());
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Feature (all default) | Adds |
//! | --- | --- |
//! | `sse`, `smcp`, `ssmp`, `loro` | that protocol |
//! | `net` | sockets, and drivers for any stream machine or hub |
//! | `rpc`, `ipe`, `msgpack`, `gzip` | JSON-RPC, IPE, and IPE's two binary encodings |
//! | `json` | reading an event's data as a serde type |
//! | `http-client` | clients that connect to a URL |
//! | `tls` | HTTPS and TLS, with rustls and ring |

#![cfg_attr(
    not(feature = "sse"),
    allow(dead_code, reason = "an HTTP client with no protocol on it")
)]

#[cfg(feature = "http-client")]
mod http_client;
#[cfg(feature = "ipe")]
pub mod ipe;
#[cfg(feature = "loro")]
pub mod loro;
#[cfg(feature = "net")]
pub mod net;
#[cfg(feature = "http-client")]
mod reset;
#[cfg(feature = "rpc")]
pub mod rpc;
#[cfg(any(feature = "http-client", feature = "sse"))]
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
