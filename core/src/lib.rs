//! Server-push protocols as pure state machines: bytes and time go in, events and bytes come out.
//!
//! This crate has no I/O, no clock, no threads and no randomness. To use it on tokio, async-std or
//! plain threads, take `drywire-tokio`, `drywire-async-std` or `drywire-blocking`, which re-export it.
//! The repository's `docs` folder has a page for each protocol, with its rulings and limits.
//!
//! # Parsing a stream
//!
//! ```
//! let mut parser = drywire_core::sse::Parser::new();
//! let mut input: &[u8] = b"event: tick\ndata: 1\n\n";
//! while let Some(event) = parser.next_event(&mut input)? {
//!     println!("{} {} {}", event.name(), event.data(), event.last_event_id());
//! }
//! assert!(input.is_empty()); // The parser has kept any unfinished tail.
//! # Ok::<(), drywire_core::sse::ParseError>(())
//! ```
//!
//! # Driving a machine
//!
//! Every [`Machine`] has one of three shapes. A loop written for a shape drives all its machines.
//!
//! | Shape | Talks to |
//! | --- | --- |
//! | [`StreamMachine`] | one byte stream |
//! | [`ExchangeMachine`] | an HTTP client |
//! | [`HubMachine`] | many connections |
//!
//! `handle_*` tells a machine what happened, and `next_*` takes what it has for you. Any order of
//! calls is safe, and a needless call is harmless. This is a whole run loop, with no heap:
//!
//! ```
//! use drywire_core::prelude::*;
//! use drywire_core::sse::{Reader, ReaderConfig, ReaderEvent};
//! use drywire_core::{End, Fixed, Instant};
//! # let mut packets = [&b"data: hel"[..], b"lo\n\n"].into_iter();
//! # let mut receive = || packets.next();
//! # let clock = || Instant::ZERO;
//!
//! let mut reader = Reader::with_storage(Fixed::<256>::new(), ReaderConfig::new());
//! while !reader.is_closed() {
//!     let mut input = receive().unwrap_or_else(|| {
//!         reader.handle_end(clock(), End::Input);
//!         &[]
//!     });
//!     while let Some(event) = reader.next_event(clock(), &mut input) {
//!         if let ReaderEvent::Message(message) = event {
//!             assert_eq!(message.data(), "hello");
//!         }
//!     }
//! }
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `sse`, `smcp`, `ssmp`, `loro` (default) | that protocol; its wire layer and stream machines need no heap |
//! | `rpc` (default) | JSON-RPC: the correlator with no heap, messages with `alloc`, calls over HTTP with `json` |
//! | `ipe`, `msgpack`, `gzip` (default) | IPE, and its two binary encodings |
//! | `alloc` | growable storage, owned events, exchanges and hubs |
//! | `std` (default) | `alloc`, and run-time CPU detection for the SIMD paths |
//! | `json` (default, through `ipe`) | reading an event's data as a serde type |
//! | `arbitrary` | `std`, and `arbitrary::Arbitrary` for the messages of each protocol that is on. All are valid |

#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(test)]
extern crate std;

#[cfg(all(feature = "alloc", feature = "sse"))]
mod backoff;
#[cfg(all(feature = "alloc", any(feature = "ipe", feature = "ssmp")))]
mod buffer_pool;
#[cfg(all(feature = "arbitrary", any(feature = "sse", feature = "ssmp")))]
mod draw;
#[cfg(feature = "alloc")]
mod exchange;
mod fault;
#[cfg(feature = "alloc")]
pub mod http;
#[cfg(feature = "alloc")]
mod hub;
#[cfg(feature = "ipe")]
pub mod ipe;
#[cfg(any(feature = "ipe", feature = "ssmp"))]
mod linger;
#[cfg(feature = "loro")]
pub mod loro;
mod machine;
#[cfg(feature = "rpc")]
pub mod rpc;
#[cfg(any(feature = "ipe", feature = "ssmp"))]
mod send_buffer;
#[cfg(all(feature = "alloc", feature = "ssmp"))]
mod send_queues;
#[cfg(feature = "smcp")]
pub mod smcp;
#[cfg(feature = "sse")]
pub mod sse;
#[cfg(feature = "ssmp")]
pub mod ssmp;
mod storage;
#[cfg(all(feature = "alloc", any(feature = "sse", feature = "ssmp")))]
mod table;
mod time;

#[cfg(feature = "alloc")]
pub use {
    bytes::Bytes,
    exchange::{Action, ExchangeMachine, RequestId},
    hub::{AcceptError, ConnectionId, HttpHubMachine, HubMachine},
};
pub use {
    fault::Fault,
    machine::{End, Input, Machine, Status, StreamMachine},
    storage::{Borrowed, Fixed, Full, Heap, Storage},
    time::Instant,
};

/// The traits that drive a machine: `use drywire_core::prelude::*`.
pub mod prelude {
    #[cfg(feature = "alloc")]
    pub use crate::{ExchangeMachine, HttpHubMachine, HubMachine};
    pub use crate::{Machine, StreamMachine};
}
