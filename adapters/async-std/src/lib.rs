//! drywire's protocols on async-std, smol, and any other executor.
//!
//! async-std is discontinued (RUSTSEC-2025-0052), so this crate does not depend on it. It is written
//! on `futures-io` and on `async-io`, the reactor that async-std and smol both use. Clients that work
//! in the background share one thread. `drywire-core` is re-exported, so this is the only drywire crate to add.
//!
//! A stream is followed across breaks, until the server ends it for good:
//!
//! ```
//! # async_io::block_on(async {
//! # let listener = std::net::TcpListener::bind("127.0.0.1:0")?;
//! # let url = format!("http://{}/events", listener.local_addr()?);
//! # std::thread::spawn(move || for answer in ["200 OK", "204 No Content"] {
//! #     use std::io::{BufRead, Write};
//! #     let socket = listener.accept().unwrap().0;
//! #     std::io::BufReader::new(&socket).lines().find(|line| line.as_ref().unwrap().is_empty());
//! #     let rest = "Content-Type: text/event-stream\r\nConnection: close\r\n\r\nretry: 10\ndata: hi\n\n";
//! #     _ = write!(&socket, "HTTP/1.1 {answer}\r\n{rest}");
//! # });
//! let mut events = drywire_async_std::sse::EventSource::get(&url)?;
//! while let Some(event) = events.next().await {
//!     assert_eq!(event?.data(), "hi");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(()) }).unwrap();
//! ```
//!
//! | Module | Client | Server |
//! | --- | --- | --- |
//! | `sse` | `EventSource`, or `from_reader` for a body that you have | only on tokio |
//! | `ssmp` | `Client` and its `Events` | `Server` |
//! | `rpc` | `Client` | |
//! | `ipe` | `Client` | `Server` |
//! | `loro` | `Client` | only on tokio |
//! | `net` | `StreamDriver`, for any stream machine | `HubDriver`, for any hub |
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

/// The core itself, for the machines whose names this crate's own types have taken.
pub use drywire_core;
pub use drywire_driver::exports::root::*;
#[cfg(feature = "tls")]
pub use drywire_driver::{Roots, TlsError};
#[cfg(feature = "http-client")]
pub use http_client::HttpClient;
pub use runtime::AsyncStd;
