//! Messages to JSON text, always on one line.

use alloc::vec::Vec;
use core::fmt;

use super::json::{write_string, write_value, written};
use super::{ErrorObject, Json, Message};

impl Message<'_> {
    /// Appends the message's JSON to `out`, on one line.
    pub fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Request(it) => write_call(out, Some(it.id().as_json()), it.method(), it.params()),
            Self::Notification(it) => write_call(out, None, it.method(), it.params()),
            Self::Response(it) => {
                write_response(out, Some(it.id().as_json()), it.result().map(Json::as_str));
            }
        }
    }
}

impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&written(|out| self.encode(out)))
    }
}

/// Appends `messages` to `out` as one batch. With no message it appends nothing, since a batch of
/// notifications gets no reply and an empty one is an error.
pub fn encode_batch(messages: &[Message<'_>], out: &mut Vec<u8>) {
    for (index, message) in messages.iter().enumerate() {
        out.push(if index == 0 { b'[' } else { b',' });
        message.encode(out);
    }
    if !messages.is_empty() {
        out.push(b']');
    }
}

fn write_opening(out: &mut Vec<u8>, id: Option<&str>) {
    out.extend_from_slice(br#"{"jsonrpc":"2.0","#);
    if let Some(id) = id {
        out.extend_from_slice(br#""id":"#);
        out.extend_from_slice(id.as_bytes());
        out.push(b',');
    }
}

pub(crate) fn write_call(
    out: &mut Vec<u8>,
    id: Option<&str>,
    method: &str,
    params: Option<&Json<'_>>,
) {
    write_opening(out, id);
    out.extend_from_slice(br#""method":"#);
    write_string(out, method);
    if let Some(params) = params {
        out.extend_from_slice(br#","params":"#);
        write_value(out, params.as_str());
    }
    out.push(b'}');
}

pub(crate) fn write_response(
    out: &mut Vec<u8>,
    id: Option<&str>,
    result: Result<&str, &ErrorObject<'_>>,
) {
    write_opening(out, id);
    match result {
        Ok(result) => {
            out.extend_from_slice(br#""result":"#);
            write_value(out, result);
        }
        Err(error) => {
            out.extend_from_slice(br#""error":"#);
            error.encode(out);
        }
    }
    out.push(b'}');
}

/// A call to `method`, or why `params` cannot be sent.
#[cfg(feature = "json")]
pub(crate) fn prepare_call<'a>(
    method: impl Into<alloc::borrow::Cow<'a, str>>,
    params: &impl serde::Serialize,
) -> Result<super::Notification<'a>, alloc::string::String> {
    use alloc::string::ToString;

    let params = Json::serialize(params).map_err(|error| error.to_string())?;
    super::Notification::new(method).with_params(params).map_err(|error| error.to_string())
}
