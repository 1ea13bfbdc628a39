//! The grammar. It reads left to right and stops at the first wrong byte, so a prefix of a message
//! never gives an error that the whole would not.
//!
//! A broker gains from having it in one function. With no heap, the size of the code counts for more.

use super::id::is_id_byte;
use super::payload::starts_binary;
use super::{
    Code, DecodeErrorKind as Kind, Event, Extension, Id, Login, MAX_VERB_BYTES, Message, Payload,
    Request, Response,
};

/// Why there is no message at the start of some bytes.
#[derive(Clone, Copy, Debug)]
pub(in crate::ssmp) enum Stop {
    Incomplete,
    Invalid(Kind, usize),
}

type Parsed<T> = Result<T, Stop>;

/// The messages that one end of a connection may be sent.
pub(in crate::ssmp) trait Grammar {
    type Item<'a>: Copy;

    /// The first message of `bytes`, and its length.
    fn parse(bytes: &[u8]) -> Parsed<(Self::Item<'_>, usize)>;

    /// Reads again a message that `parse` has accepted or the encoder has written.
    fn reparse(line: &[u8]) -> Self::Item<'_> {
        match Self::parse(line) {
            Ok((item, _)) => item,
            Err(_) => unreachable!("a stored message is valid"),
        }
    }
}

pub(in crate::ssmp) struct FromClient;
pub(in crate::ssmp) struct FromServer;
pub(in crate::ssmp) struct FromEither;

impl Grammar for FromClient {
    type Item<'a> = Request<'a>;

    #[inline]
    fn parse(bytes: &[u8]) -> Parsed<(Request<'_>, usize)> {
        let mut cursor = Cursor { bytes, at: 0 };
        match cursor.peek()? {
            b'0'..=b'9' => Err(cursor.invalid(Kind::RequestExpected)),
            b'\n' => Err(cursor.invalid(Kind::EmptyLine)),
            _ => {
                let verb = cursor.verb()?;
                let request = cursor.arguments(verb)?;
                Ok((request, cursor.end()?))
            }
        }
    }
}

impl Grammar for FromServer {
    type Item<'a> = Message<'a>;

    fn parse(bytes: &[u8]) -> Parsed<(Message<'_>, usize)> {
        let mut cursor = Cursor { bytes, at: 0 };
        let message = match cursor.code()? {
            0 => Message::Event(cursor.event()?),
            code => Message::Response(Response::new(Code(code), cursor.optional_payload()?)),
        };
        Ok((message, cursor.end()?))
    }
}

impl Grammar for FromEither {
    type Item<'a> = Message<'a>;

    fn parse(bytes: &[u8]) -> Parsed<(Message<'_>, usize)> {
        if bytes.first().is_some_and(u8::is_ascii_digit) {
            return FromServer::parse(bytes);
        }
        FromClient::parse(bytes).map(|(request, len)| (Message::Request(request), len))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verb {
    Login,
    Close,
    Ping,
    Pong,
    Subscribe,
    Unsubscribe,
    Ucast,
    Mcast,
    Bcast,
    Other,
}

impl Verb {
    #[cfg_attr(feature = "alloc", inline(always))]
    pub(super) const fn of(word: &[u8]) -> Self {
        match word {
            b"LOGIN" => Self::Login,
            b"CLOSE" => Self::Close,
            b"PING" => Self::Ping,
            b"PONG" => Self::Pong,
            b"SUBSCRIBE" => Self::Subscribe,
            b"UNSUBSCRIBE" => Self::Unsubscribe,
            b"UCAST" => Self::Ucast,
            b"MCAST" => Self::Mcast,
            b"BCAST" => Self::Bcast,
            _ => Self::Other,
        }
    }
}

/// Whether the first word of a whole text payload is a valid id.
pub(super) fn starts_with_id(text: &[u8]) -> bool {
    let word = text.split(|byte| *byte == b' ').next().unwrap_or_default();
    (1..=Id::MAX_BYTES).contains(&word.len()) && word.iter().copied().all(is_id_byte)
}

/// After each field it rests on the space or LF that ends that field.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Cursor<'a> {
    fn event(&mut self) -> Parsed<Event<'a>> {
        let from = self.id()?;
        self.space()?;
        let verb = self.verb()?;
        let refusal = self.invalid(Kind::NotForwardable);
        if matches!(Verb::of(verb), Verb::Login | Verb::Close) {
            return Err(refusal);
        }
        self.arguments(verb)?.forwarded(from).ok_or(refusal)
    }

    #[cfg_attr(feature = "alloc", inline(always))]
    fn arguments(&mut self, verb: &'a [u8]) -> Parsed<Request<'a>> {
        Ok(match Verb::of(verb) {
            Verb::Login => {
                Request::Login(Login::new(self.id()?, self.id()?, self.optional_payload()?))
            }
            Verb::Close => Request::Close,
            Verb::Ping => Request::Ping,
            Verb::Pong => Request::Pong,
            Verb::Subscribe => Request::Subscribe { topic: self.id()?, presence: self.flag()? },
            Verb::Unsubscribe => Request::Unsubscribe { topic: self.id()? },
            Verb::Ucast => Request::Ucast { to: self.id()?, payload: self.payload()? },
            Verb::Mcast => Request::Mcast { topic: self.id()?, payload: self.payload()? },
            Verb::Bcast => Request::Bcast { payload: self.payload()? },
            Verb::Other => {
                let id = self.optional_id()?;
                Request::Extension(Extension { verb, id, payload: self.optional_payload()? })
            }
        })
    }

    fn code(&mut self) -> Parsed<u16> {
        let digits = self.word(3, Kind::Code, |byte| byte.is_ascii_digit())?;
        if digits.len() < 3 {
            return Err(self.invalid(Kind::Code));
        }
        Ok(digits.iter().fold(0, |code, digit| code * 10 + u16::from(digit - b'0')))
    }

    #[inline]
    fn verb(&mut self) -> Parsed<&'a [u8]> {
        self.word(MAX_VERB_BYTES, Kind::Verb, |byte| byte.is_ascii_uppercase())
    }

    #[inline]
    fn id(&mut self) -> Parsed<Id<'a>> {
        self.space()?;
        self.word(Id::MAX_BYTES, Kind::Id, is_id_byte).map(Id)
    }

    fn optional_id(&mut self) -> Parsed<Option<Id<'a>>> {
        let start = *self;
        match self.id() {
            Err(Stop::Invalid(..)) => {
                *self = start;
                Ok(None)
            }
            id => id.map(Some),
        }
    }

    fn flag(&mut self) -> Parsed<bool> {
        if self.peek()? == b'\n' {
            return Ok(false);
        }
        for expected in b" PRESENCE" {
            if self.peek()? != *expected {
                return Err(self.invalid(Kind::Flag));
            }
            self.at += 1;
        }
        Ok(true)
    }

    fn optional_payload(&mut self) -> Parsed<Option<Payload<'a>>> {
        if self.peek()? == b'\n' { Ok(None) } else { self.payload().map(Some) }
    }

    #[cfg_attr(feature = "alloc", inline(always))]
    fn payload(&mut self) -> Parsed<Payload<'a>> {
        self.space()?;
        if starts_binary(self.peek()?) {
            return self.binary_payload();
        }
        let rest = &self.bytes[self.at..];
        match memchr::memchr(b'\n', &rest[..rest.len().min(Payload::MAX_BYTES + 1)]) {
            Some(0) => Err(self.invalid(Kind::EmptyPayload)),
            Some(len) => Ok(Payload { bytes: self.take(len)?, binary: false }),
            None if rest.len() <= Payload::MAX_BYTES => Err(Stop::Incomplete),
            None => Err(Stop::Invalid(Kind::PayloadTooLong, self.at + Payload::MAX_BYTES)),
        }
    }

    fn binary_payload(&mut self) -> Parsed<Payload<'a>> {
        let length = self.take(2)?;
        let bytes = self.take(usize::from(u16::from_be_bytes([length[0], length[1]])) + 1)?;
        match self.peek()? {
            b'\n' => Ok(Payload { bytes, binary: true }),
            _ => Err(self.invalid(Kind::BinaryLength)),
        }
    }

    /// 1 to `max` bytes that are all `allowed`, up to a space or LF.
    #[cfg_attr(feature = "alloc", inline(always))]
    fn word(&mut self, max: usize, kind: Kind, allowed: impl Fn(u8) -> bool) -> Parsed<&'a [u8]> {
        let rest = &self.bytes[self.at..];
        let len = rest.iter().take(max).take_while(|byte| allowed(**byte)).count();
        self.at += len;
        match self.peek()? {
            b' ' | b'\n' if len > 0 => Ok(&rest[..len]),
            _ => Err(self.invalid(kind)),
        }
    }

    #[inline]
    fn space(&mut self) -> Parsed<()> {
        if self.peek()? != b' ' {
            return Err(self.invalid(Kind::MissingArgument));
        }
        self.at += 1;
        Ok(())
    }

    /// The message's length.
    #[inline]
    fn end(&self) -> Parsed<usize> {
        match self.peek()? {
            b'\n' => Ok(self.at + 1),
            _ => Err(self.invalid(Kind::ExtraArgument)),
        }
    }

    #[inline]
    fn take(&mut self, len: usize) -> Parsed<&'a [u8]> {
        let taken = self.bytes.get(self.at..self.at + len).ok_or(Stop::Incomplete)?;
        self.at += len;
        Ok(taken)
    }

    #[inline]
    fn peek(&self) -> Parsed<u8> {
        self.bytes.get(self.at).copied().ok_or(Stop::Incomplete)
    }

    #[cold]
    fn invalid(&self, kind: Kind) -> Stop {
        let is_cr = matches!(self.peek(), Ok(b'\r'));
        Stop::Invalid(if is_cr { Kind::CarriageReturn } else { kind }, self.at)
    }
}
