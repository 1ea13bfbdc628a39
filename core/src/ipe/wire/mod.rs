//! What both ends put on the connection: an HTTP head, then JSON-RPC in SSE blocks.

#[cfg(feature = "gzip")]
mod gzip;
mod head;
#[cfg(feature = "msgpack")]
mod msgpack;

use alloc::string::String;
use alloc::vec::Vec;

pub(super) use head::{HeadBuffer, HeadState};

use crate::sse::{self, Parser, ParserConfig};

const ENCODING_FIELD: &str = "data-encoding";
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

    /// A block's data for `json`, if this encoding is binary and can hold it.
    #[cfg_attr(not(any(feature = "msgpack", feature = "gzip")), expect(unused_variables))]
    fn pack(self, json: &str) -> Option<String> {
        match self {
            Self::Json => None,
            #[cfg(feature = "msgpack")]
            Self::MessagePack => Some(binary::to_text(&msgpack::from_json(json)?)),
            #[cfg(feature = "gzip")]
            Self::Gzip => Some(binary::to_text(&gzip::compress(json.as_bytes()))),
        }
    }
}

#[cfg(any(feature = "msgpack", feature = "gzip"))]
mod binary {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;

    use super::{Damage, String, Vec};

    pub(super) fn to_text(bytes: &[u8]) -> String {
        STANDARD.encode(bytes)
    }

    /// The text may be spread over several `data` lines.
    pub(super) fn from_text(text: &str) -> Result<Vec<u8>, Damage> {
        STANDARD.decode(text.replace('\n', "")).map_err(|_| Damage::Invalid("invalid base64"))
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
    Parser::with_config(config.extension_field(ENCODING_FIELD))
}

/// A block's JSON text, and its encoding, which must be one of `accepted`.
#[cfg_attr(not(any(feature = "msgpack", feature = "gzip")), expect(unused_variables))]
#[cfg_attr(not(any(feature = "msgpack", feature = "gzip")), expect(clippy::ptr_arg))]
pub(super) fn read_block<'a>(
    block: sse::Event<'a>,
    accepted: &[Encoding],
    limit: usize,
    buffer: &'a mut String,
) -> Result<(&'a str, Encoding), Damage> {
    let data = block.data();
    if data.len() > limit {
        return Err(Damage::TooLarge);
    }
    let encoding = match block.extension() {
        None => Encoding::Json,
        Some(name) => Encoding::from_name(name)
            .filter(|encoding| accepted.contains(encoding))
            .ok_or(Damage::Invalid("unknown data-encoding"))?,
    };
    let json = match encoding {
        Encoding::Json => data,
        #[cfg(feature = "msgpack")]
        Encoding::MessagePack => keep(msgpack::to_json(&binary::from_text(data)?, limit)?, buffer)?,
        #[cfg(feature = "gzip")]
        Encoding::Gzip => keep(gzip::inflate(&binary::from_text(data)?, limit)?, buffer)?,
    };
    Ok((json, encoding))
}

#[cfg(any(feature = "msgpack", feature = "gzip"))]
fn keep(json: Vec<u8>, buffer: &mut String) -> Result<&str, Damage> {
    *buffer = String::from_utf8(json).map_err(|_| Damage::Invalid("invalid UTF-8"))?;
    Ok(buffer)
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
        let packed = self.encoding.pack(json).filter(|data| data.len() <= max_data_bytes);
        let mut message = match &packed {
            Some(data) => sse::Message::new(data).extension(ENCODING_FIELD, self.encoding.name()),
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
