use alloc::string::ToString;
use core::fmt;

use super::json::Stop;
use super::{ErrorObject, Id, Response};
use crate::Fault;

/// Text that is no JSON-RPC message, with all that is needed to answer it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid<'a> {
    kind: InvalidKind,
    offset: usize,
    pub(crate) id: Option<Id<'a>>,
    pub(super) is_response: bool,
}

/// What is wrong with an [`Invalid`] message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InvalidKind {
    /// The text is not UTF-8.
    Utf8,
    /// The text is not JSON.
    Syntax,
    /// Arrays and objects nest deeper than `max_depth`.
    #[non_exhaustive]
    TooDeep {
        /// The limit's value.
        limit: usize,
    },
    /// The batch has more members than `max_batch_messages`.
    #[non_exhaustive]
    BatchTooLarge {
        /// The limit's value.
        limit: usize,
    },
    /// The batch has no member.
    EmptyBatch,
    /// The value is not an object.
    NotAnObject,
    /// `jsonrpc` is missing or not `"2.0"`.
    Version,
    /// `id` is no string, number or `null`, or a result has none.
    Id,
    /// `method` is not a string, or there is no `method`, `result` or `error`.
    Method,
    /// `params` is neither an array nor an object.
    Params,
    /// There is both a result and an error, or neither.
    ResultAndError,
    /// `error` lacks an integer `code` or a string `message`.
    ErrorObject,
}

impl<'a> Invalid<'a> {
    pub(super) const fn new(kind: InvalidKind, offset: usize) -> Self {
        Self { kind, offset, id: None, is_response: false }
    }

    pub(super) const fn stopped(stop: Stop, offset: usize, limit: usize) -> Self {
        match stop {
            Stop::Syntax => Self::new(InvalidKind::Syntax, offset),
            Stop::TooDeep => Self::new(InvalidKind::TooDeep { limit }, offset),
        }
    }

    /// What is wrong.
    pub const fn kind(&self) -> InvalidKind {
        self.kind
    }

    /// Where the text stops being JSON, or where the faulty message starts.
    pub const fn offset(&self) -> usize {
        self.offset
    }

    /// The message's id, if it could be read.
    pub const fn id(&self) -> Option<&Id<'a>> {
        self.id.as_ref()
    }

    /// Whether it was meant as a response. Answering one could start an endless exchange of errors.
    pub const fn is_response(&self) -> bool {
        self.is_response
    }

    /// The error to answer with: -32700 for text that was not read as JSON, and otherwise -32600.
    pub fn to_error(&self) -> ErrorObject<'static> {
        let code = match self.kind {
            InvalidKind::Utf8 | InvalidKind::Syntax | InvalidKind::TooDeep { .. } => {
                ErrorObject::PARSE_ERROR
            }
            _ => ErrorObject::INVALID_REQUEST,
        };
        ErrorObject::new(code, self.to_string())
    }

    /// The reply that the specification asks for.
    pub fn to_response(&self) -> Response<'a> {
        Response::new(self.id.clone().unwrap_or(Id::NULL), Err(self.to_error()))
    }

    /// The owned form.
    pub fn into_owned(self) -> Invalid<'static> {
        let Self { kind, offset, id, is_response } = self;
        Invalid { kind, offset, id: id.map(Id::into_owned), is_response }
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self.kind {
            InvalidKind::TooDeep { .. } | InvalidKind::BatchTooLarge { .. } => Fault::Limit,
            _ => Fault::Peer,
        }
    }
}

impl fmt::Display for Invalid<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let at = self.offset;
        f.write_str(match self.kind {
            InvalidKind::Utf8 => return write!(f, "invalid UTF-8 at byte {at}"),
            InvalidKind::Syntax => return write!(f, "invalid JSON at byte {at}"),
            InvalidKind::TooDeep { limit } => {
                return write!(f, "nesting at byte {at} exceeds max_depth ({limit})");
            }
            InvalidKind::BatchTooLarge { limit } => {
                return write!(f, "the batch exceeds max_batch_messages ({limit})");
            }
            InvalidKind::EmptyBatch => "a batch cannot be empty",
            InvalidKind::NotAnObject => "a message must be an object",
            InvalidKind::Version => "jsonrpc must be \"2.0\"",
            InvalidKind::Id => "id must be a string, a number or null",
            InvalidKind::Method => "method must be a string",
            InvalidKind::Params => "params must be an array or an object",
            InvalidKind::ResultAndError => "a response must have either a result or an error",
            InvalidKind::ErrorObject => "an error must have an integer code and a string message",
        })
    }
}

impl core::error::Error for Invalid<'_> {}
