//! The WHATWG standard's section 9.2.6, "Interpreting an event stream".

use core::fmt;
use core::time::Duration;

use super::block::{Block, Slot};
use super::field::{Field, PartialName, push_digit};
use super::lent::{Lent, read_block, read_plain_block};
use super::lines::{Lines, find_line_end};
use super::{Event, ParseError};
use crate::{Full, Heap, Storage};

/// Turns the bytes of an event stream into events, exactly as the WHATWG standard says.
///
/// Any split of the same bytes gives the same events, each as soon as its last byte arrives. Data
/// that comes on one line, in a block that one chunk holds whole, is lent from the input. Other data is
/// copied once. A warm parser does not allocate, except for an id over 1 KiB.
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

/// Settings for a [`Parser`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ParserConfig {
    max_event_bytes: usize,
    extension_field: &'static str,
}

impl ParserConfig {
    /// The defaults.
    pub const fn new() -> Self {
        let max_event_bytes = if usize::BITS > 24 { (16u64 << 20) as usize } else { usize::MAX };
        Self { max_event_bytes, extension_field: "" }
    }

    /// The most bytes of name, id and data in one event: 16 MiB by default.
    ///
    /// Comments and unknown lines are skipped without being stored, and do not count.
    pub const fn max_event_bytes(mut self, limit: usize) -> Self {
        self.max_event_bytes = limit;
        self
    }

    /// One more field to keep, for [`Event::extension`]. It behaves as `event` does: the last in a
    /// block counts. For every field of a stream, use [`LineParser`](super::LineParser).
    pub const fn extension_field(mut self, name: &'static str) -> Self {
        self.extension_field = name;
        self
    }
}

impl Default for ParserConfig {
    fn default() -> Self {
        Self::new()
    }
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
        Ok(self.advance(input)?.map(|ready| self.event(ready)))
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

    /// The first half of `next_event`.
    #[inline(always)]
    pub(crate) fn advance<'i>(
        &mut self,
        input: &mut &'i [u8],
    ) -> Result<Option<Ready<'i>>, ParseError> {
        match self.phase {
            Phase::Parsing => {}
            Phase::Lending => {
                self.block.clear();
                self.phase = Phase::Parsing;
            }
            Phase::Failed(error) => return Err(error),
        }
        match self.line {
            Line::Start if self.lines == Lines::Plain && self.block.is_empty() => {
                if let Some((used, lent)) = read_plain_block(self.within_limits(input)) {
                    (*input, self.offset) = (&input[used..], self.offset + used as u64);
                    return Ok(Some(lent));
                }
            }
            // Most chunks of a long line hold nothing else.
            Line::Value(Slot::Data) => {
                let len = find_line_end(input).unwrap_or(input.len());
                if self.block.admit(len, self.offset).is_ok() {
                    self.block.append(Slot::Data, &input[..len]);
                    (*input, self.offset) = (&input[len..], self.offset + len as u64);
                }
            }
            _ => {}
        }
        if input.is_empty() {
            return Ok(None);
        }
        self.end = self.offset + input.len() as u64;
        let mut rest = *input;
        let result = self.scan(&mut rest);
        (*input, self.offset) = (rest, self.offset_of(rest));
        result.inspect_err(|error| self.phase = Phase::Failed(*error))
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

    #[inline]
    fn offset_of(&self, rest: &[u8]) -> u64 {
        self.end - rest.len() as u64
    }

    #[inline]
    fn within_limits<'i>(&self, input: &'i [u8]) -> &'i [u8] {
        &input[..input.len().min(self.block.room_when_empty())]
    }

    #[inline(never)]
    fn scan<'i>(&mut self, input: &mut &'i [u8]) -> Result<Option<Ready<'i>>, ParseError> {
        match self.line {
            Line::Start => {}
            Line::Value(slot) => self.take_value(slot, input)?,
            _ => self.continue_line(input)?,
        }
        while let Some(false_bom) = self.lines.begin_line(input) {
            if !false_bom.is_empty() {
                self.ignore_line(input);
                continue;
            }
            if self.block.is_empty() {
                let (used, lent) = read_block(self.within_limits(input), &mut self.block);
                *input = &input[used..];
                if lent.is_some() {
                    self.lines.take_line_end(input);
                    if !self.block.is_empty() {
                        self.block.take_over_id();
                        self.phase = Phase::Lending;
                    }
                    return Ok(lent);
                }
            }
            if self.take_line(input)? {
                self.phase = Phase::Lending;
                return Ok(Some(Lent::default()));
            }
        }
        Ok(None)
    }

    /// Takes a line from its start, or as much as there is, and says whether it finished an event.
    #[inline]
    fn take_line(&mut self, input: &mut &[u8]) -> Result<bool, ParseError> {
        // The usual spellings skip the byte-by-byte states.
        let (field, value) = match *input {
            [b'\n' | b'\r', ..] => return self.end_block(input),
            [b'd', b'a', b't', b'a', b':', b' ', value @ ..] => (Field::Data, value),
            [b'e', b'v', b'e', b'n', b't', b':', b' ', value @ ..] => (Field::Event, value),
            [b'i', b'd', b':', b' ', value @ ..] => (Field::Id, value),
            [] => return Ok(false),
            _ => {
                self.line = Line::Name(PartialName::EMPTY);
                return self.continue_line(input).map(|()| false);
            }
        };
        *input = value;
        self.begin_value(field, input).map(|()| false)
    }

    /// Runs until the line or the input ends.
    fn continue_line(&mut self, input: &mut &[u8]) -> Result<(), ParseError> {
        while let Some((&byte, after)) = input.split_first() {
            match (self.line, byte) {
                (Line::Start, _) => break,
                (Line::Name(name), b':' | b'\n' | b'\r') => {
                    if byte == b':' {
                        *input = after;
                    }
                    self.line =
                        name.finish(self.extension_field).map_or(Line::Ignored, Line::Colon);
                }
                (Line::Name(name), _) => {
                    *input = after;
                    self.line =
                        name.push(byte, self.extension_field).map_or(Line::Ignored, Line::Name);
                }
                (Line::Colon(field), _) => {
                    if byte == b' ' {
                        *input = after;
                    }
                    self.begin_value(field, input)?;
                }
                (Line::Value(slot), _) => self.take_value(slot, input)?,
                (Line::Retry(millis), b'0'..=b'9') => {
                    *input = after;
                    self.line = Line::Retry(push_digit(millis.unwrap_or(0), byte));
                }
                (Line::Retry(millis), b'\n' | b'\r') => {
                    self.retry_millis = millis.or(self.retry_millis);
                    self.ignore_line(input);
                }
                (Line::Retry(_) | Line::Ignored, _) => self.ignore_line(input),
            }
        }
        Ok(())
    }

    fn ignore_line(&mut self, input: &mut &[u8]) {
        let (_, ended) = self.lines.take(input);
        self.line = if ended { Line::Start } else { Line::Ignored };
    }

    #[inline]
    fn begin_value(&mut self, field: Field, input: &mut &[u8]) -> Result<(), ParseError> {
        let slot = match field {
            Field::Data => Slot::Data,
            Field::Event => Slot::Name,
            Field::Id => Slot::NextId,
            Field::Extension => Slot::Extension,
            Field::Retry => {
                self.line = Line::Retry(None);
                return Ok(());
            }
        };
        if slot == Slot::Data && self.block.has(slot) {
            self.block.admit(1, self.offset_of(input))?;
            self.block.append(slot, b"\n");
        } else {
            self.block.open(slot);
        }
        self.take_value(slot, input)
    }

    #[inline(always)]
    fn take_value(&mut self, slot: Slot, input: &mut &[u8]) -> Result<(), ParseError> {
        let (offset, (bytes, ended)) = (self.offset_of(input), self.lines.take(input));
        if slot == Slot::NextId
            && let Some(nul) = bytes.iter().position(|byte| *byte == 0)
        {
            // In smaller chunks, the bytes before the NUL would have met the limit.
            self.block.admit(nul, offset)?;
            self.block.remove(slot);
            self.line = if ended { Line::Start } else { Line::Ignored };
            return Ok(());
        }
        self.block.admit(bytes.len(), offset)?;
        self.block.append(slot, bytes);
        if ended && slot == Slot::NextId {
            self.block.commit_id();
        }
        self.line = if ended { Line::Start } else { Line::Value(slot) };
        Ok(())
    }

    fn end_block(&mut self, input: &mut &[u8]) -> Result<bool, ParseError> {
        self.block.seal().map_err(|_| self.block.storage_full(self.offset_of(input)))?;
        self.lines.take_line_end(input);
        let is_event = self.block.has(Slot::Data);
        if !is_event {
            self.block.clear();
        }
        Ok(is_event)
    }
}

impl<S> fmt::Debug for Parser<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parser").field("offset", &self.offset).finish_non_exhaustive()
    }
}
