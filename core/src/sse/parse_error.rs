use core::fmt;

use crate::Fault;

/// An event is too large. No other input is an error: the standard gives every byte a meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParseError {
    pub(super) kind: ParseErrorKind,
    pub(super) limit: usize,
    pub(super) offset: u64,
}

/// Which limit a [`ParseError`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParseErrorKind {
    /// The event's name, id and data exceed `max_event_bytes`.
    EventTooLarge,
    /// The event and the last event id do not fit the parser's fixed storage.
    StorageFull,
}

impl ParseError {
    /// Which limit was crossed.
    pub const fn kind(&self) -> ParseErrorKind {
        self.kind
    }

    /// The limit's value, in bytes.
    pub const fn limit(&self) -> usize {
        self.limit
    }

    /// The offset in this connection's stream of the byte that crossed it, whatever the chunking.
    pub const fn offset(&self) -> u64 {
        self.offset
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Limit
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.kind {
            ParseErrorKind::EventTooLarge => "max_event_bytes",
            ParseErrorKind::StorageFull => "the parser's fixed storage",
        };
        write!(f, "event at byte {} exceeds {name} ({})", self.offset, self.limit)
    }
}

impl core::error::Error for ParseError {}
