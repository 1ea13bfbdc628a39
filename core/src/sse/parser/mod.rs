mod config;
mod scan;

use core::fmt;
use core::time::Duration;

pub use config::ParserConfig;

use super::block::{Block, Slot};
use super::field::{Field, PartialName};
use super::lent::Lent;
use super::lines::Lines;
use super::{Event, ParseError};
use crate::{Full, Heap, Storage};

/// Turns the bytes of an event stream into events, exactly as the WHATWG standard says.
///
/// Any split of the same bytes gives the same events, each as soon as its last byte arrives. Data
/// that comes on one line, in a block that one chunk holds whole, is lent from the input. Other data,
/// and all data on bare metal, is copied once. A warm parser does not allocate, except for an id over
/// 1 KiB.
///
/// ```
/// use drywire_core::Fixed;
/// use drywire_core::sse::{Parser, ParserConfig};
///
/// // `Parser::new()` uses the heap. This one needs none.
/// let mut parser = Parser::with_storage(Fixed::<64>::new(), ParserConfig::new());
/// assert!(parser.next_event(&mut &b"data: hel"[..])?.is_none());
/// assert_eq!(parser.next_event(&mut &b"lo\n\n"[..])?.unwrap().data(), "hello");
/// # Ok::<(), drywire_core::sse::ParseError>(())
/// ```
#[derive(Clone)]
pub struct Parser<S = Heap> {
    block: Block<S>,
    phase: Phase,
    lines: Lines,
    line: Line,
    /// How many bytes of this connection earlier calls have taken.
    offset: u64,
    /// The offset at which the present call's input ends.
    end: u64,
    retry_millis: Option<u64>,
    extension_field: &'static str,
}

#[derive(Clone, Copy)]
enum Phase {
    Parsing,
    /// The block is kept for the event that was lent from it.
    Lending,
    Failed(ParseError),
}

#[derive(Clone, Copy)]
enum Line {
    Start,
    Name(PartialName),
    /// After the colon, where one space is dropped.
    Colon(Field),
    Value(Slot),
    /// The digits so far, if there were any.
    Retry(Option<u64>),
    Ignored,
}

/// A finished block. It does not borrow the parser, so a machine can look at it and go on parsing.
pub(crate) type Ready<'i> = Lent<'i>;

#[cfg(feature = "alloc")]
impl Parser {
    /// A parser with growable storage and the default limit. It holds no heap yet.
    pub fn new() -> Self {
        Self::with_config(ParserConfig::new())
    }

    /// A parser with growable storage.
    pub fn with_config(config: ParserConfig) -> Self {
        Self::with_storage(Heap::new(), config)
    }
}

#[cfg(feature = "alloc")]
impl Default for Parser {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Storage> Parser<S> {
    /// A parser in `storage`, which must hold an event's name, id and data, and the id before it.
    pub fn with_storage(storage: S, config: ParserConfig) -> Self {
        Self {
            block: Block::new(storage, config.max_event_bytes),
            phase: Phase::Parsing,
            lines: Lines::START,
            line: Line::Start,
            offset: 0,
            end: 0,
            retry_millis: None,
            extension_field: config.extension_field,
        }
    }

    /// Advances `input` to the end of the next event. After `Ok(None)`, `input` is empty.
    ///
    /// # Errors
    ///
    /// When an event crosses a limit. Every call then fails alike, until [`reset`](Self::reset).
    #[inline]
    pub fn next_event<'a, 'i: 'a>(
        &'a mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<Event<'a>>, ParseError> {
        if let Some((name, data)) = self.take_plain_block(input)? {
            return Ok(Some(self.block.plain_event(name, data)));
        }
        Ok(self.take_any_block(input)?.map(|ready| self.event(ready)))
    }

    /// [`next_event`](Self::next_event) for `Bytes`. The event shares its data with `input`
    /// wherever a borrowed one would.
    #[cfg(feature = "alloc")]
    pub fn next_owned(
        &mut self,
        input: &mut bytes::Bytes,
    ) -> Result<Option<super::OwnedEvent>, ParseError> {
        let mut rest = &input[..];
        let event = self.next_event(&mut rest).map(|event| Some(event?.share(input)));
        let used = input.len() - rest.len();
        bytes::Buf::advance(input, used);
        event
    }

    /// Ends the stream, and hands over an unfinished last event, which the standard would drop.
    ///
    /// Use it for servers that omit the last blank line. The event may have been cut short. Its id
    /// becomes the last event id, and the parser is ready for a new connection.
    pub fn finish(&mut self) -> Result<Option<Event<'_>>, ParseError> {
        Ok(self.advance_to_end()?.map(|ready| self.event(ready)))
    }

    /// The first half of `finish`.
    pub(super) fn advance_to_end(&mut self) -> Result<Option<Ready<'static>>, ParseError> {
        // One CR ends the line and one the block. An LF could be taken for the rest of a CRLF.
        let ready = self.advance(&mut &b"\r\r"[..])?;
        (self.lines, self.line, self.offset) = (Lines::START, Line::Start, 0);
        Ok(ready)
    }

    /// Prepares for a new connection. An unfinished event is dropped, with its id. The last event
    /// id and the retry time stay.
    pub fn reset(&mut self) {
        self.block.clear();
        (self.phase, self.lines) = (Phase::Parsing, Lines::START);
        (self.line, self.offset) = (Line::Start, 0);
    }

    /// [`reset`](Self::reset), with `last_event_id` as the id of events that bring none.
    pub fn resume_from(&mut self, last_event_id: &str) -> Result<(), Full> {
        self.reset();
        self.block.replace_last_id(last_event_id)
    }

    /// The id to send as `Last-Event-ID`. It changes when a block ends, even one with no data.
    pub fn last_event_id(&self) -> &str {
        self.block.last_id()
    }

    /// The stream's latest valid `retry` value. One too large for 64 bits saturates.
    pub fn retry(&self) -> Option<Duration> {
        self.retry_millis.map(Duration::from_millis)
    }

    /// Whether the stream, if it ended here, would lose part of an event.
    pub fn has_unfinished_event(&self) -> bool {
        let in_field = matches!(self.line, Line::Name(_) | Line::Colon(_));
        matches!(self.phase, Phase::Parsing) && (in_field || !self.block.is_empty())
    }

    /// Frees spare capacity.
    pub fn shrink(&mut self) {
        if !self.has_unfinished_event() {
            self.block.clear();
        }
        self.block.shrink();
    }

    /// The second half of `next_event`.
    #[inline(always)]
    pub(crate) fn event<'a>(&'a mut self, ready: Ready<'a>) -> Event<'a> {
        self.block.event(ready)
    }

    /// Whether the block that `advance` has just finished has this `event` field.
    #[inline]
    pub(crate) fn is_named(&self, ready: Ready<'_>, name: &str) -> bool {
        ready.name.map_or(self.block.value(Slot::Name), str::as_bytes) == name.as_bytes()
    }
}

impl<S> fmt::Debug for Parser<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parser").field("offset", &self.offset).finish_non_exhaustive()
    }
}
