//! What both ends put on the connection: an HTTP head, then JSON-RPC in SSE blocks.

#[cfg(feature = "gzip")]
mod gzip;
mod head;
#[cfg(feature = "msgpack")]
mod msgpack;

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;

pub(super) use head::{HeadBuffer, HeadState};

use super::Error;
use crate::sse::{self, Parser, ParserConfig};

/// What a block may hold beside its message: its name, its id and its encoding.
const LABEL_BYTES: usize = 256;

pub(super) const DEFAULT_MAX_MESSAGE_BYTES: usize = 1 << 20;
pub(super) const DEFAULT_MAX_HEAD_BYTES: usize = 16 << 10;
pub(super) const DEFAULT_MAX_QUEUE_BYTES: usize = 64 << 20;

/// How a message is written into its block's data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// JSON text.
    #[default]
    Json,
    /// Base64 of MessagePack. A message with a number that it cannot hold goes as JSON instead.
    #[cfg(feature = "msgpack")]
    MessagePack,
    /// Base64 of gzipped JSON.
    #[cfg(feature = "gzip")]
    Gzip,
}

impl Encoding {
    /// The SSE field that names a block's encoding.
    pub const FIELD: &str = "data-encoding";

    /// The encodings of this build.
    pub const ALL: &[Self] = &[
        Self::Json,
        #[cfg(feature = "msgpack")]
        Self::MessagePack,
        #[cfg(feature = "gzip")]
        Self::Gzip,
    ];

    /// Its name in `hello` and in the `data-encoding` field.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            #[cfg(feature = "msgpack")]
            Self::MessagePack => "msgpack",
            #[cfg(feature = "gzip")]
            Self::Gzip => "gzip",
        }
    }

    /// The encoding of this build that has this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|encoding| encoding.name() == name)
    }

    /// A block's data for `json`, unless this encoding would change a value in it.
    pub fn encode(self, json: &str) -> Option<Cow<'_, str>> {
        Some(match self {
            Self::Json => json.into(),
            #[cfg(feature = "msgpack")]
            Self::MessagePack => binary::to_text(&msgpack::from_json(json)?).into(),
            #[cfg(feature = "gzip")]
            Self::Gzip => binary::to_text(&gzip::compress(json.as_bytes())).into(),
        })
    }

    /// The JSON text in a block's data. Neither may exceed `max_message_bytes`.
    pub fn decode(self, data: &str, max_message_bytes: usize) -> Result<Cow<'_, str>, Error> {
        self.unpack(data, max_message_bytes).map_err(|damage| match damage {
            Damage::TooLarge => {
                Error::Limit { name: "max_message_bytes", limit: max_message_bytes }
            }
            Damage::Invalid(fault) => Error::Undecodable(fault),
        })
    }

    fn unpack(self, data: &str, limit: usize) -> Result<Cow<'_, str>, Damage> {
        match self {
            _ if data.len() > limit => Err(Damage::TooLarge),
            Self::Json => Ok(data.into()),
            #[cfg(feature = "msgpack")]
            Self::MessagePack => binary::unpack(data, |bytes| msgpack::to_json(bytes, limit)),
            #[cfg(feature = "gzip")]
            Self::Gzip => binary::unpack(data, |bytes| gzip::inflate(bytes, limit)),
        }
    }
}

#[cfg(any(feature = "msgpack", feature = "gzip"))]
mod binary {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;

    use super::{Cow, Damage, String, Vec};

    pub(super) fn to_text(bytes: &[u8]) -> String {
        STANDARD.encode(bytes)
    }

    /// The base64 may be spread over several `data` lines.
    pub(super) fn unpack(
        text: &str,
        to_json: impl FnOnce(&[u8]) -> Result<Vec<u8>, Damage>,
    ) -> Result<Cow<'static, str>, Damage> {
        let bytes = STANDARD.decode(text.replace('\n', ""));
        let json = to_json(&bytes.map_err(|_| Damage::Invalid("invalid base64"))?)?;
        String::from_utf8(json).map(Cow::Owned).map_err(|_| Damage::Invalid("invalid UTF-8"))
    }
}

/// Why a block gives no JSON text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Damage {
    TooLarge,
    Invalid(&'static str),
}

pub(super) fn parser(max_message_bytes: usize) -> Parser {
    let config = ParserConfig::new().max_event_bytes(max_message_bytes.saturating_add(LABEL_BYTES));
    Parser::with_config(config.extension_field(Encoding::FIELD))
}

/// A block's JSON text, and its encoding, which must be one of `accepted`.
pub(super) fn read_block<'a>(
    block: sse::Event<'a>,
    accepted: &[Encoding],
    limit: usize,
    buffer: &'a mut String,
) -> Result<(&'a str, Encoding), Damage> {
    let encoding = block.extension().map_or(Some(Encoding::Json), Encoding::from_name);
    let encoding = encoding.filter(|encoding| accepted.contains(encoding));
    let encoding = encoding.ok_or(Damage::Invalid("unknown data-encoding"))?;
    // With U+FFFD in place of their invalid bytes, different names would be equal.
    if block.is_repaired {
        return Err(Damage::Invalid("invalid UTF-8"));
    }
    match encoding.unpack(block.data(), limit)? {
        Cow::Borrowed(json) => Ok((json, encoding)),
        Cow::Owned(json) => {
            *buffer = json;
            Ok((buffer, encoding))
        }
    }
}

/// The id that a block gives its message, for when the JSON has none.
pub(super) fn block_id(block: sse::Event<'_>) -> Option<&str> {
    block.id().filter(|id| !id.is_empty())
}

/// One block to send.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub(super) name: &'a str,
    pub(super) id: Option<&'a str>,
    pub(super) encoding: Encoding,
    pub(super) json: &'a [u8],
}

impl Block<'_> {
    /// Appends the block. A label that SSE cannot carry is left out, as the JSON has it too.
    pub(super) fn write(&self, out: &mut Vec<u8>, max_data_bytes: usize) {
        let fits = |label: &&str| !label.bytes().any(|byte| matches!(byte, b'\r' | b'\n' | 0));
        let json = as_text(self.json);
        // Base64 can take a message past a limit that its JSON is within.
        let packed = self
            .encoding
            .encode(json)
            .filter(|data| self.encoding != Encoding::Json && data.len() <= max_data_bytes);
        let mut message = match &packed {
            Some(data) => sse::Message::new(data).extension(Encoding::FIELD, self.encoding.name()),
            None => sse::Message::new(json),
        };
        (message.name, message.id) =
            (Some(self.name).filter(fits).unwrap_or(""), self.id.filter(fits));
        // The labels are valid, and growable storage is never full.
        let _ = message.encode(out);
    }
}

/// Views JSON that this crate has written.
pub(super) fn as_text(json: &[u8]) -> &str {
    simdutf8::basic::from_utf8(json).unwrap_or_default()
}
