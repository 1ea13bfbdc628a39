//! SMCP, the [SSE Magic Control Protocol]: control messages that travel on an event stream.
//!
//! Version 1 has one message, with which a server tells a client to close and not reconnect. It is
//! always JSON, whatever the application's events are encoded with, and never reaches their decoder.
//!
//! The SSE machines speak it once it is turned on: [`ReaderConfig::smcp`], and with `alloc` the same
//! method of the client's and the channel's settings. [`Handler`] and [`Sender`] do the same job
//! beside a bare parser and encoder. None of this needs a heap.
//!
//! ```
//! use drywire_core::smcp::{Handler, HandlerEvent, Initiator, Sender};
//! use drywire_core::sse::{Message, Parser};
//!
//! let (mut sender, mut wire) = (Sender::new(), Vec::new());
//! sender.send(Message::new(&format!("{:x}", 255)), &mut wire)?;
//! sender.close(&mut wire)?;
//!
//! let (mut parser, mut handler, mut input) = (Parser::new(), Handler::new(), &wire[..]);
//! while let Some(event) = parser.next_event(&mut input)? {
//!     match handler.handle_event(event) {
//!         Some(HandlerEvent::Message(event)) => assert_eq!(u8::from_str_radix(event.data(), 16)?, 255),
//!         Some(HandlerEvent::Closed(initiator)) => assert_eq!(initiator, Initiator::Server),
//!         other => unreachable!("{other:?}"),
//!     }
//! }
//! assert!(handler.is_closed());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [SSE Magic Control Protocol]: https://github.com/SourceRegistry/sveltekit-eventsource/blob/main/docs/sse-magic-protocol.md

#[cfg(feature = "arbitrary")]
mod generate;
mod handler;
mod json;
mod message;
mod sender;

pub use handler::{Handler, HandlerEvent};
pub use sender::Sender;

use crate::sse::ReaderConfig;
use crate::sse::control::Control;
pub use crate::sse::{ControlError, ControlErrorKind, Initiator};

/// The event name that marks a control message.
pub const EVENT_NAME: &str = "__MAGIC_EVENT__";

static SMCP: Control =
    Control { name: EVENT_NAME, close_data: r#"{"v":1,"op":"close"}"#, read: message::read };

impl ReaderConfig {
    /// Obeys [SMCP](crate::smcp) control messages, instead of delivering them. It is off by default.
    pub const fn smcp(mut self, on: bool) -> Self {
        self.control = control(on);
        self
    }
}

#[cfg(feature = "alloc")]
impl crate::sse::ClientConfig {
    /// Obeys [SMCP](crate::smcp) control messages, instead of delivering them. It is off by default.
    pub const fn smcp(mut self, on: bool) -> Self {
        self.control = control(on);
        self
    }
}

#[cfg(feature = "alloc")]
impl crate::sse::ChannelConfig {
    /// Closes with the [SMCP](crate::smcp) message, and refuses events that use its name. It is off
    /// by default.
    pub const fn smcp(mut self, on: bool) -> Self {
        self.control = control(on);
        self
    }
}

const fn control(on: bool) -> Option<&'static Control> {
    if on { Some(&SMCP) } else { None }
}
