//! The [Stupid-Simple Messaging Protocol](https://github.com/aerofs/ssmp), version 1.1.
//!
//! | Type | Job | Needs |
//! | --- | --- | --- |
//! | [`Decoder`] | bytes to messages | no heap |
//! | [`Request`], [`Response`], [`Event`] | a message to bytes | no heap |
//! | [`ClientSession`] | login, pipelining and keep-alive, as a [stream machine](crate::StreamMachine) | no heap |
//! | [`ServerSession`] | the other end, for a host that does its own routing | no heap |
//! | [`Broker`] | a whole server, as a [hub](crate::HubMachine) | `alloc` |
//!
//! [`Id`] and [`Payload`] check their content, so no message that can be built is invalid.
//!
//! ```
//! use drywire_core::ssmp::{Decoder, Id, Message, Payload, Request};
//!
//! let request = Request::Mcast { topic: Id::new("news")?, payload: Payload::new("a\nb")? };
//! let mut wire = Vec::new();
//! request.encode(&mut wire)?;
//! assert_eq!(wire, b"MCAST news \x00\x02a\nb\n");
//! assert_eq!(Decoder::new().next_message(&mut &wire[..])?, Some(Message::Request(request)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "alloc")]
mod broker;
mod client;
mod close;
mod conversation;
mod outbox;
mod server;
mod timeouts;
mod wire;

#[cfg(feature = "alloc")]
pub use {
    broker::{Broker, BrokerConfig, BrokerEvent, OwnedBrokerEvent, Peer, Router},
    client::OwnedClientEvent,
    server::OwnedServerEvent,
    wire::{OwnedEvent, OwnedLogin, OwnedMessage, OwnedRequest, OwnedResponse},
};
pub use {
    client::{CallId, ClientConfig, ClientEvent, ClientSession, Requester},
    close::{CloseReason, Error, SendError},
    server::{Responder, ServerConfig, ServerEvent, ServerSession},
    wire::{
        Code, DecodeError, DecodeErrorKind, Decoder, EncodeError, Event, Extension, Id, Login,
        MAX_MESSAGE_BYTES, Message, OwnedId, Payload, Request, Response,
    },
};
