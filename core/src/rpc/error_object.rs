use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::Json;
use super::json::{append, members, pick, read_string, write_string, write_value, written};
use crate::Fault;

/// The `error` of a response.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ErrorObject<'a> {
    code: i64,
    message: Cow<'a, str>,
    data: Option<Json<'a>>,
    /// The members that a peer has added, as JSON text, each after a comma.
    others: Box<str>,
}

impl<'a> ErrorObject<'a> {
    /// The text is not JSON.
    pub const PARSE_ERROR: i64 = -32700;
    /// The JSON is not a request.
    pub const INVALID_REQUEST: i64 = -32600;
    /// There is no such method.
    pub const METHOD_NOT_FOUND: i64 = -32601;
    /// The method does not take these params.
    pub const INVALID_PARAMS: i64 = -32602;
    /// The server failed.
    pub const INTERNAL_ERROR: i64 = -32603;

    /// An error with no data.
    pub fn new(code: i64, message: impl Into<Cow<'a, str>>) -> Self {
        Self { code, message: message.into(), data: None, others: Box::default() }
    }

    /// The error for a method that does not exist.
    pub fn method_not_found() -> Self {
        Self::new(Self::METHOD_NOT_FOUND, "method not found")
    }

    /// Sets `data`.
    #[must_use]
    pub fn with_data(mut self, data: Json<'a>) -> Self {
        self.data = Some(data);
        self
    }

    /// The code.
    pub const fn code(&self) -> i64 {
        self.code
    }

    /// The message.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// `data`, if it is there.
    pub const fn data(&self) -> Option<&Json<'a>> {
        self.data.as_ref()
    }

    /// The object as JSON, with any other members that it came with.
    pub fn to_json(&self) -> Json<'static> {
        Json(written(|out| self.encode(out)).into())
    }

    /// The owned form.
    pub fn into_owned(self) -> ErrorObject<'static> {
        let (message, data) = (self.message.into_owned().into(), self.data.map(Json::into_owned));
        ErrorObject { code: self.code, message, data, others: self.others }
    }

    /// Who is at fault, as the code tells it.
    pub const fn fault(&self) -> Fault {
        match self.code {
            Self::PARSE_ERROR | Self::INVALID_PARAMS..=Self::INVALID_REQUEST => Fault::Caller,
            _ => Fault::Peer,
        }
    }

    pub(super) fn decode(value: &'a str) -> Option<Self> {
        const KEYS: [&str; 3] = ["code", "message", "data"];
        let [code, message, data] = pick(value, KEYS);
        let code = code?.strip_suffix(".0").or(code)?.parse().ok()?;
        let others = written(|out| {
            let is_other = |key| read_string(key).is_some_and(|key| !KEYS.contains(&&*key));
            for (key, value) in members(value).filter(|(key, _)| is_other(key)) {
                append(out, format_args!(",{key}:"));
                write_value(out, value);
            }
        });
        let (message, data) = (read_string(message?)?, data.map(Json::from_valid));
        Some(Self { code, message, data, others: others.into() })
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        append(out, format_args!(r#"{{"code":{},"message":"#, self.code));
        write_string(out, &self.message);
        if let Some(data) = &self.data {
            out.extend_from_slice(br#","data":"#);
            write_value(out, data.as_str());
        }
        out.extend_from_slice(self.others.as_bytes());
        out.push(b'}');
    }
}

/// The message is quoted and escaped, so it is safe in a log or on a terminal.
impl fmt::Display for ErrorObject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error {}: {:?}", self.code, self.message)
    }
}

impl core::error::Error for ErrorObject<'_> {}
