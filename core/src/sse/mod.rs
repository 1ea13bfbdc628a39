//! [Server-Sent Events](https://html.spec.whatwg.org/multipage/server-sent-events.html).
//!
//! | Type | Job | Needs |
//! | --- | --- | --- |
//! | [`Parser`] | bytes to events | no heap |
//! | [`LineParser`] | bytes to fields and comments | no heap |
//! | [`Message`] | an event to bytes | no heap |
//! | [`Reader`] | the parser as a [stream machine](crate::StreamMachine) | no heap |
//! | [`Client`] | an `EventSource` that reconnects and resumes | `alloc` |
//! | [`Channel`] | a server's fan-out, with replay | `alloc` |
//!
//! ```
//! use drywire_core::sse::{Message, Parser};
//!
//! let mut wire = Vec::new();
//! Message::new("two\nlines").name("note").id("7").encode(&mut wire)?;
//! assert_eq!(wire, b"event: note\nid: 7\ndata: two\ndata: lines\n\n");
//!
//! let mut parser = Parser::new();
//! let event = parser.next_event(&mut &wire[..])?.unwrap();
//! assert_eq!((event.name(), event.data(), event.last_event_id()), ("note", "two\nlines", "7"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod block;
#[cfg(feature = "alloc")]
mod channel;
#[cfg(feature = "alloc")]
mod client;
mod close;
pub(crate) mod control;
mod encoder;
mod event;
mod field;
#[cfg(feature = "arbitrary")]
mod generate;
mod lent;
mod line_parser;
mod lines;
#[cfg(feature = "alloc")]
mod owned;
mod parse_error;
mod parser;
mod reader;
#[cfg(feature = "alloc")]
pub(crate) mod serving;

#[cfg(feature = "alloc")]
pub use {
    channel::{Channel, ChannelConfig, ChannelEvent, Departure, Gap, Peer, Resume},
    client::{Client, ClientConfig, ClientEvent, Interruption},
    owned::OwnedEvent,
};
pub use {
    close::{CloseReason, Error, Initiator},
    control::{ControlError, ControlErrorKind},
    encoder::{EncodeError, Message, encode_comment, encode_retry},
    event::Event,
    line_parser::{Line, LineParser},
    parse_error::{ParseError, ParseErrorKind},
    parser::{Parser, ParserConfig},
    reader::{Reader, ReaderConfig, ReaderEvent},
};

/// Bare metal is short of flash, so it does without the paths that only add speed.
const FAST_PATHS: bool = cfg!(not(target_os = "none"));

/// The media type of an event stream.
pub const MEDIA_TYPE: &str = "text/event-stream";
