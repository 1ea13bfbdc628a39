//! drywire's protocols on plain threads, with ureq as the HTTP client and no async runtime.
//!
//! `drywire-core` is re-exported, so this is the only drywire crate to add.
//!
//! A stream is followed across breaks, until the server ends it for good:
//!
//! ```
//! # let listener = std::net::TcpListener::bind("127.0.0.1:0")?;
//! # let url = format!("http://{}/events", listener.local_addr()?);
//! # std::thread::spawn(move || for answer in ["200 OK", "204 No Content"] {
//! #     use std::io::{BufRead, Write};
//! #     let socket = listener.accept().unwrap().0;
//! #     std::io::BufReader::new(&socket).lines().find(|line| line.as_ref().unwrap().is_empty());
//! #     let rest = "Content-Type: text/event-stream\r\nConnection: close\r\n\r\nretry: 10\ndata: hi\n\n";
//! #     _ = write!(&socket, "HTTP/1.1 {answer}\r\n{rest}");
//! # });
//! for event in drywire_blocking::sse::EventSource::get(&url)? {
//!     assert_eq!(event?.data(), "hi");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A server is one thread, however many clients it has:
//!
//! ```
//! use drywire_blocking::net::Listener;
//! use drywire_blocking::ssmp::{BrokerConfig, Client, Event, Id, Login, Server};
//!
//! let listener = Listener::bind("127.0.0.1:0")?;
//! let address = listener.address().unwrap().clone();
//! std::thread::spawn(|| Server::new(BrokerConfig::new().open(true)).listen(listener).run());
//!
//! let (client, events) = Client::connect(address, Login::open(Id::new("ann")?))?;
//! client.ucast("ann", "a note to myself")?;
//! for event in events {
//!     if let Event::Ucast { payload, .. } = event?.as_event() {
//!         println!("{payload}");
//!         client.close()?;
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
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

/// The core itself, for the machines whose names this crate's own types have taken.
pub use drywire_core;
pub use drywire_driver::exports::root::*;
#[cfg(feature = "tls")]
pub use drywire_driver::{Roots, TlsError};
#[cfg(feature = "http-client")]
pub use http_client::HttpClient;
