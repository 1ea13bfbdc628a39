use core::fmt;

use crate::Fault;

/// Bytes broke the grammar. Nothing after them can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecodeError {
    pub(super) kind: DecodeErrorKind,
    pub(super) offset: u64,
}

impl DecodeError {
    /// What was wrong.
    pub const fn kind(&self) -> DecodeErrorKind {
        self.kind
    }

    /// Where in the stream the first wrong byte is, counted from 0.
    pub const fn offset(&self) -> u64 {
        self.offset
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        match self.kind {
            DecodeErrorKind::StorageFull => Fault::Limit,
            _ => Fault::Peer,
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (at byte {})", self.kind.reason(), self.offset)
    }
}

impl core::error::Error for DecodeError {}

/// The ways to break the grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecodeErrorKind {
    /// A line holds nothing.
    EmptyLine,
    /// A CR stands outside a payload, as when lines end in CRLF.
    CarriageReturn,
    /// A verb is not 1 to 16 capital letters.
    Verb,
    /// An id is empty, too long, or has a byte that no id may have.
    Id,
    /// A code is not three digits.
    Code,
    /// The line ends before an argument that its verb needs.
    MissingArgument,
    /// The line goes on after its verb's last argument.
    ExtraArgument,
    /// A word other than `PRESENCE` follows a SUBSCRIBE's topic.
    Flag,
    /// The line ends in a space.
    EmptyPayload,
    /// A text payload has more than 1,024 bytes.
    PayloadTooLong,
    /// A binary payload is not followed by LF.
    BinaryLength,
    /// A server was sent a response or an event.
    RequestExpected,
    /// An event passes on a LOGIN or a CLOSE.
    NotForwardable,
    /// The stream ends inside a message.
    Unfinished,
    /// A message is longer than the fixed buffer.
    StorageFull,
}

impl DecodeErrorKind {
    /// The words that a server puts in its `400`.
    pub(in crate::ssmp) const fn reason(self) -> &'static str {
        match self {
            Self::EmptyLine => "empty line",
            Self::CarriageReturn => "unexpected CR: lines end with LF alone",
            Self::Verb => "a verb is 1 to 16 capital letters",
            Self::Id => "an id is 1 to 64 letters, digits or .:@/_-+=~",
            Self::Code => "a response or event starts with three digits",
            Self::MissingArgument => "an argument is missing",
            Self::ExtraArgument => "too many arguments, or a trailing space",
            Self::Flag => "only PRESENCE may follow the topic",
            Self::EmptyPayload => "empty payload",
            Self::PayloadTooLong => "payload exceeds 1024 bytes",
            Self::BinaryLength => "no LF where the binary payload's length ends",
            Self::RequestExpected => "a server takes no responses or events",
            Self::NotForwardable => "LOGIN and CLOSE cannot be events",
            Self::Unfinished => "the input ends inside a message",
            Self::StorageFull => "message exceeds the fixed input buffer",
        }
    }
}
