//! [JSON-RPC 2.0](https://www.jsonrpc.org/specification).
//!
//! | Type | Job | Needs |
//! | --- | --- | --- |
//! | [`Correlator`] | pairs replies with calls, and keeps their deadlines | no heap |
//! | [`Decoder`], [`Message`] | text to messages and back | `alloc` |
//! | [`Client`] | calls over HTTP POST, as Model Context Protocol servers take them | `json` |
//!
//! ```
//! use drywire_core::rpc::{Decoder, Json, Message, Payload, Response};
//!
//! let text = br#"{"jsonrpc":"2.0","id":1.0,"method":"add","params":[2,3]}"#;
//! let Payload::Single(Ok(Message::Request(request))) = Decoder::new().decode(text) else {
//!     unreachable!()
//! };
//! let (a, b): (u32, u32) = request.params().unwrap().deserialize()?;
//! let response = Response::new(request.id().clone(), Ok(Json::serialize(&(a + b))?));
//! assert_eq!(Message::from(response).to_string(), r#"{"jsonrpc":"2.0","id":1.0,"result":5}"#);
//! # Ok::<(), serde_json::Error>(())
//! ```

#[cfg(feature = "json")]
mod client;
mod correlator;
#[cfg(feature = "alloc")]
mod decoder;
#[cfg(feature = "alloc")]
pub(crate) mod encoder;
#[cfg(feature = "alloc")]
mod error_object;
#[cfg(feature = "arbitrary")]
pub(crate) mod generate;
#[cfg(feature = "alloc")]
mod id;
#[cfg(feature = "alloc")]
mod invalid;
#[cfg(feature = "alloc")]
pub(crate) mod json;
#[cfg(feature = "alloc")]
mod message;

#[cfg(feature = "json")]
pub use client::{Batch, Client, ClientConfig, ClientEvent, Error};
pub use correlator::{CallId, CallSlot, Correlator, CorrelatorConfig, Failure, StartError};
#[cfg(feature = "alloc")]
pub use {
    decoder::{Decoder, Payload},
    encoder::encode_batch,
    error_object::ErrorObject,
    id::Id,
    invalid::{Invalid, InvalidKind},
    json::Json,
    message::{Message, Notification, Request, Response},
};
