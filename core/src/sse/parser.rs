//! The WHATWG standard's section 9.2.6, "Interpreting an event stream".

use core::fmt;
use core::time::Duration;

use super::block::{Block, Slot};
use super::field::{Field, PartialName, push_digit};
use super::lines::Lines;
use super::{Event, ParseError};
use crate::{Full, Heap, Storage};

/// Turns the bytes of an event stream into events, exactly as the WHATWG standard says.
///
/// Any split of the same bytes gives the same events, each as soon as its last byte arrives. Data
/// that comes on one line, in the chunk that ends its block, is lent from the input. Other data is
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
    offset: u64,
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

/// A finished block, with its data if that is still in the input.
///
/// It does not borrow the parser, so a machine can look at the block and then go on parsing.
#[derive(Clone, Copy)]
pub(crate) struct Ready<'i>(Option<&'i str>);

/// One call's view of the input.
struct Scan<'i> {
    rest: &'i [u8],
    /// The stream offset at which `rest` ends.
    end: u64,
    /// The block's only data line so far. It is copied only if the block outlives this call.
    lent: Option<&'i [u8]>,
}

impl Scan<'_> {
    #[inline]
    fn offset(&self) -> u64 {
        self.end - self.rest.len() as u64
    }

    #[inline]
    fn lent_len(&self) -> usize {
        self.lent.map_or(0, <[u8]>::len)
    }
}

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
    #[inline]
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
        let end = self.offset + input.len() as u64;
        let mut scan = Scan { rest: input, end, lent: None };
        let result = self.scan(&mut scan);
        (*input, self.offset) = (scan.rest, scan.offset());
        if let Err(error) = result {
            self.phase = Phase::Failed(error);
        }
        result
    }

    /// The second half of `next_event`.
    #[inline]
    pub(crate) fn event<'a>(&'a mut self, ready: Ready<'a>) -> Event<'a> {
        self.block.event(ready.0)
    }

    /// Whether the block that `advance` has just finished has this `event` field.
    #[inline]
    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.block.value(Slot::Name) == name.as_bytes()
    }

    #[inline]
    fn scan<'i>(&mut self, scan: &mut Scan<'i>) -> Result<Option<Ready<'i>>, ParseError> {
        if !matches!(self.line, Line::Start) {
            self.continue_line(scan)?;
        }
        while let Some(false_bom) = self.lines.begin_line(&mut scan.rest) {
            // The usual spellings, whole, skip the byte-by-byte states.
            match scan.rest {
                _ if !false_bom.is_empty() => self.ignore_line(scan),
                [b'\n' | b'\r', ..] => match self.end_block(scan)? {
                    Some(ready) => return Ok(Some(ready)),
                    None => self.block.clear(),
                },
                [b'd', b'a', b't', b'a', b':', b' ', value @ ..] => {
                    scan.rest = value;
                    self.begin_data(scan)?;
                }
                [b'e', b'v', b'e', b'n', b't', b':', b' ', value @ ..] => {
                    scan.rest = value;
                    self.begin_label(Slot::Name, scan)?;
                }
                [b'i', b'd', b':', b' ', value @ ..] => {
                    scan.rest = value;
                    self.begin_label(Slot::NextId, scan)?;
                }
                [b':', ..] => self.ignore_line(scan),
                _ => {
                    self.line = Line::Name(PartialName::EMPTY);
                    self.continue_line(scan)?;
                }
            }
        }
        self.keep_lent(scan);
        Ok(None)
    }

    /// Runs until the line or the input ends.
    fn continue_line(&mut self, scan: &mut Scan<'_>) -> Result<(), ParseError> {
        while let Some((&byte, after)) = scan.rest.split_first() {
            match (self.line, byte) {
                (Line::Start, _) => break,
                (Line::Name(name), b':' | b'\n' | b'\r') => {
                    if byte == b':' {
                        scan.rest = after;
                    }
                    self.line =
                        name.finish(self.extension_field).map_or(Line::Ignored, Line::Colon);
                }
                (Line::Name(name), _) => {
                    scan.rest = after;
                    self.line =
                        name.push(byte, self.extension_field).map_or(Line::Ignored, Line::Name);
                }
                (Line::Colon(field), _) => {
                    if byte == b' ' {
                        scan.rest = after;
                    }
                    self.line = Line::Start;
                    match field {
                        Field::Data => self.begin_data(scan)?,
                        Field::Event => self.begin_label(Slot::Name, scan)?,
                        Field::Id => self.begin_label(Slot::NextId, scan)?,
                        Field::Extension => self.begin_label(Slot::Extension, scan)?,
                        Field::Retry => self.line = Line::Retry(None),
                    }
                }
                (Line::Value(slot), _) => {
                    let (offset, (bytes, ended)) = (scan.offset(), self.lines.take(&mut scan.rest));
                    self.store(slot, bytes, ended, offset, 0)?;
                }
                (Line::Retry(millis), b'0'..=b'9') => {
                    scan.rest = after;
                    self.line = Line::Retry(push_digit(millis.unwrap_or(0), byte));
                }
                (Line::Retry(millis), b'\n' | b'\r') => {
                    self.retry_millis = millis.or(self.retry_millis);
                    self.ignore_line(scan);
                }
                (Line::Retry(_) | Line::Ignored, _) => self.ignore_line(scan),
            }
        }
        Ok(())
    }

    #[inline]
    fn ignore_line(&mut self, scan: &mut Scan<'_>) {
        let (_, ended) = self.lines.take(&mut scan.rest);
        self.line = if ended { Line::Start } else { Line::Ignored };
    }

    #[inline(always)]
    fn begin_data(&mut self, scan: &mut Scan<'_>) -> Result<(), ParseError> {
        let (offset, (bytes, ended)) = (scan.offset(), self.lines.take(&mut scan.rest));
        self.keep_lent(scan);
        if self.block.has(Slot::Data) {
            self.block.admit(1, 0, offset)?;
            self.block.append(Slot::Data, b"\n");
        } else if ended {
            scan.lent = Some(bytes);
            return self.block.admit(bytes.len(), 0, offset);
        } else {
            self.block.open(Slot::Data);
        }
        self.store(Slot::Data, bytes, ended, offset, 0)
    }

    #[inline(always)]
    fn begin_label(&mut self, slot: Slot, scan: &mut Scan<'_>) -> Result<(), ParseError> {
        let (offset, (bytes, ended)) = (scan.offset(), self.lines.take(&mut scan.rest));
        // An unfinished value must be the last in the buffer.
        if !ended {
            self.keep_lent(scan);
        }
        self.block.open(slot);
        self.store(slot, bytes, ended, offset, scan.lent_len())
    }

    #[inline(always)]
    fn store(
        &mut self,
        slot: Slot,
        bytes: &[u8],
        ended: bool,
        offset: u64,
        lent: usize,
    ) -> Result<(), ParseError> {
        if slot == Slot::NextId
            && let Some(nul) = bytes.iter().position(|byte| *byte == 0)
        {
            // In smaller chunks, the bytes before the NUL would have met the limit.
            self.block.admit(nul, lent, offset)?;
            self.block.remove(slot);
            self.line = if ended { Line::Start } else { Line::Ignored };
            return Ok(());
        }
        self.block.admit(bytes.len(), lent, offset)?;
        self.block.append(slot, bytes);
        if ended && slot == Slot::NextId {
            self.block.commit_id();
        }
        self.line = if ended { Line::Start } else { Line::Value(slot) };
        Ok(())
    }

    #[inline(always)]
    fn keep_lent(&mut self, scan: &mut Scan<'_>) {
        if let Some(data) = scan.lent.take() {
            self.block.open(Slot::Data);
            self.block.append(Slot::Data, data);
        }
    }

    #[inline(always)]
    fn end_block<'i>(&mut self, scan: &mut Scan<'i>) -> Result<Option<Ready<'i>>, ParseError> {
        let offset = scan.offset();
        self.lines.take_line_end(&mut scan.rest);
        let lent = scan.lent.and_then(|data| simdutf8::basic::from_utf8(data).ok());
        if lent.is_some() && self.block.is_empty() {
            return Ok(Some(Ready(lent)));
        }
        // A repair needs room, so the data must take its share of the buffer first.
        let repair_labels = self.block.has_non_ascii_label();
        let lent = lent.filter(|_| !repair_labels);
        if lent.is_none() {
            self.keep_lent(scan);
        }
        self.block.seal(repair_labels).map_err(|_| self.block.storage_full(offset))?;
        if lent.is_none() && !self.block.has(Slot::Data) {
            return Ok(None);
        }
        self.phase = Phase::Lending;
        Ok(Some(Ready(lent)))
    }
}

impl<S> fmt::Debug for Parser<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parser").field("offset", &self.offset).finish_non_exhaustive()
    }
}
