//! The wire layer: messages, and their bytes in both directions.

mod decode_error;
pub(super) mod decoder;
mod encode_error;
mod encoder;
#[cfg(feature = "arbitrary")]
mod generate;
mod id;
mod message;
#[cfg(feature = "alloc")]
mod owned;
pub(super) mod parse;
mod payload;
mod response;

#[cfg(feature = "alloc")]
pub use owned::{OwnedEvent, OwnedLogin, OwnedMessage, OwnedRequest, OwnedResponse};
pub use {
    decode_error::{DecodeError, DecodeErrorKind},
    decoder::Decoder,
    encode_error::EncodeError,
    id::{Id, OwnedId},
    message::{Event, Extension, Login, Message, Request},
    payload::Payload,
    response::{Code, Response},
};

const MAX_VERB_BYTES: usize = 16;

/// The longest message that the grammar allows. A buffer of this size holds any message.
pub const MAX_MESSAGE_BYTES: usize = {
    let (id, payload) = (1 + Id::MAX_BYTES, 1 + 2 + Payload::MAX_BYTES);
    "000".len() + id + 1 + MAX_VERB_BYTES + id + payload + 1
};

/// Ids and verbs are kept as bytes, so that a broker never pays for a UTF-8 check.
fn ascii(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_default()
}
