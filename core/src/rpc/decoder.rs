//! JSON text to messages, in one pass.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::{iter, option};

use super::json::{MAX_DEPTH, Scanner, Stop, read_string};
use super::{
    ErrorObject, Id, Invalid, InvalidKind, Json, Message, Notification, Request, Response,
};

type Decoded<'a> = Result<Message<'a>, Invalid<'a>>;

/// What one piece of JSON text holds. Iterate over it to treat both cases alike.
///
/// This enum is exhaustive on purpose: the specification has these two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Payload<'a> {
    /// One message, or a fault that gets one reply, such as bad JSON or an empty batch.
    Single(Result<Message<'a>, Invalid<'a>>),
    /// One or more messages, whose replies go back as a batch.
    Batch(Vec<Result<Message<'a>, Invalid<'a>>>),
}

impl<'a> IntoIterator for Payload<'a> {
    type Item = Decoded<'a>;
    type IntoIter = iter::Chain<option::IntoIter<Self::Item>, alloc::vec::IntoIter<Self::Item>>;

    fn into_iter(self) -> Self::IntoIter {
        let (single, batch) = match self {
            Self::Single(message) => (Some(message), Vec::new()),
            Self::Batch(messages) => (None, messages),
        };
        single.into_iter().chain(batch)
    }
}

/// Reads messages, which borrow from the text. It has settings and no state.
///
/// ```
/// use drywire_core::rpc::{Decoder, Message, Payload};
///
/// let Payload::Single(Err(invalid)) = Decoder::new().decode(br#"{"id":"a","method":7}"#) else {
///     unreachable!()
/// };
/// let reply = Message::from(invalid.to_response()).to_string();
/// assert!(reply.starts_with(r#"{"jsonrpc":"2.0","id":"a","error":{"code":-32600,"#));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Decoder {
    pub(crate) max_batch_messages: usize,
    pub(crate) max_depth: usize,
    lenient: bool,
}

impl Decoder {
    /// The defaults.
    pub const fn new() -> Self {
        Self { max_batch_messages: 1024, max_depth: MAX_DEPTH, lenient: false }
    }

    /// The most members of a batch: 1,024 by default.
    pub const fn max_batch_messages(mut self, limit: usize) -> Self {
        self.max_batch_messages = limit;
        self
    }

    /// How deep arrays and objects may nest, the message and its batch included: from 2 to the
    /// default of 128.
    pub fn max_depth(mut self, limit: usize) -> Self {
        self.max_depth = limit.clamp(2, MAX_DEPTH);
        self
    }

    /// Lets `jsonrpc` be absent, and a result have no id, as IPE does. It is off by default.
    pub const fn lenient(mut self, lenient: bool) -> Self {
        self.lenient = lenient;
        self
    }

    /// Reads one message or one batch.
    pub fn decode<'a>(&self, bytes: &'a [u8]) -> Payload<'a> {
        match simdutf8::compat::from_utf8(bytes) {
            Ok(text) => self.decode_str(text),
            Err(error) => {
                Payload::Single(Err(Invalid::new(InvalidKind::Utf8, error.valid_up_to())))
            }
        }
    }

    /// [`decode`](Self::decode) for text that is known to be UTF-8.
    pub fn decode_str<'a>(&self, text: &'a str) -> Payload<'a> {
        let mut scanner = Scanner::new(text);
        // RFC 8259, section 8.1, lets a parser ignore a byte order mark.
        if text.starts_with('\u{feff}') {
            scanner.at = '\u{feff}'.len_utf8();
        }
        let payload = match scanner.peek() {
            Some(b'[') => self.batch(&mut scanner),
            _ => self.message(&mut scanner, self.max_depth).map(Payload::Single),
        };
        match payload.and_then(|payload| scanner.end().map(|()| payload)) {
            Ok(payload) => payload,
            Err(stop) => Payload::Single(Err(Invalid::stopped(stop, scanner.at, self.max_depth))),
        }
    }

    fn batch<'a>(&self, scanner: &mut Scanner<'a>) -> Result<Payload<'a>, Stop> {
        let (start, limit) = (scanner.at, self.max_batch_messages);
        let (mut messages, mut count) = (Vec::new(), 0usize);
        let mut more = scanner.enter(b']');
        while more {
            let message = self.message(scanner, self.max_depth - 1)?;
            count += 1;
            if count <= limit {
                messages.push(message);
            }
            more = scanner.has_more(b']')?;
        }
        let kind = match count {
            0 => InvalidKind::EmptyBatch,
            _ if count > limit => InvalidKind::BatchTooLarge { limit },
            _ => return Ok(Payload::Batch(messages)),
        };
        Ok(Payload::Single(Err(Invalid::new(kind, start))))
    }

    #[inline]
    fn message<'a>(&self, scanner: &mut Scanner<'a>, depth: usize) -> Result<Decoded<'a>, Stop> {
        let is_object = scanner.peek() == Some(b'{');
        let start = scanner.at;
        if !is_object {
            scanner.value(depth)?;
            return Ok(Err(Invalid::new(InvalidKind::NotAnObject, start)));
        }
        let mut envelope = Envelope::default();
        let mut more = scanner.enter(b'}');
        while more {
            let (key, value) = (scanner.key()?, Some(scanner.value(depth - 1)?));
            match &*read_string(key).unwrap_or_default() {
                "jsonrpc" => envelope.version = value,
                "id" => envelope.id = value,
                "method" => envelope.method = value,
                "params" => envelope.params = value,
                "result" => envelope.result = value,
                "error" => envelope.error = value,
                _ => {}
            }
            more = scanner.has_more(b'}')?;
        }
        Ok(envelope.to_message(self.lenient).map_err(|kind| {
            let mut invalid = Invalid::new(kind, start);
            (invalid.id, invalid.is_response) = (envelope.readable_id(), envelope.is_response());
            invalid
        }))
    }
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

/// The members that the specification names, as JSON text.
#[derive(Default)]
struct Envelope<'a> {
    version: Option<&'a str>,
    id: Option<&'a str>,
    method: Option<&'a str>,
    params: Option<&'a str>,
    result: Option<&'a str>,
    error: Option<&'a str>,
}

impl<'a> Envelope<'a> {
    #[inline]
    fn readable_id(&self) -> Option<Id<'a>> {
        let id = self.id.filter(|id| !matches!(id.as_bytes(), [b'[' | b'{' | b't' | b'f', ..]));
        id.map(|id| Id(Cow::Borrowed(id)))
    }

    fn is_response(&self) -> bool {
        self.method.is_none() && (self.result.is_some() || self.error.is_some())
    }

    #[inline]
    fn to_message(&self, lenient: bool) -> Result<Message<'a>, InvalidKind> {
        if !self.version.map_or(lenient, |it| read_string(it).is_some_and(|it| it == "2.0")) {
            return Err(InvalidKind::Version);
        }
        let id = self.readable_id();
        if id.is_none() && self.id.is_some() {
            return Err(InvalidKind::Id);
        }
        if self.is_response() {
            let result = self.outcome()?;
            if id.is_none() && result.is_ok() && !lenient {
                return Err(InvalidKind::Id);
            }
            return Ok(Response { id, result }.into());
        }
        let method = self.method.and_then(read_string).ok_or(InvalidKind::Method)?;
        let params = self.params.map_or(Json::NULL, Json::from_valid);
        let call = Notification::new(method).with_params(params).map_err(|it| it.kind())?;
        Ok(match id {
            Some(id) => Request { id, call }.into(),
            None => call.into(),
        })
    }

    /// Peers that grew out of JSON-RPC 1.0 send the member that does not apply as `null`.
    #[inline]
    fn outcome(&self) -> Result<Result<Json<'a>, ErrorObject<'a>>, InvalidKind> {
        match (self.result, self.error.filter(|error| *error != "null")) {
            (Some(result), None) => Ok(Ok(Json::from_valid(result))),
            (None | Some("null"), Some(error)) => {
                ErrorObject::decode(error).map(Err).ok_or(InvalidKind::ErrorObject)
            }
            _ => Err(InvalidKind::ResultAndError),
        }
    }
}
