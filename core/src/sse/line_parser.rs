use core::fmt;
use core::time::Duration;

use super::field::push_digit;
use super::lines::Lines;
use crate::{Heap, Storage};

/// The layer under [`Parser`](super::Parser): every line of a stream, as raw bytes.
///
/// It gives no field a meaning, so it also shows comments, unknown fields and repeated ones.
///
/// ```
/// use drywire_core::sse::{Line, LineParser};
///
/// let mut parser = LineParser::new(1024);
/// let mut input: &[u8] = b": hello\nlang: en\n\n";
/// assert_eq!(parser.next_line(&mut input), Some(Line::Comment(b"hello")));
/// assert_eq!(parser.next_line(&mut input), Some(Line::Field { name: b"lang", value: b"en" }));
/// assert_eq!(parser.next_line(&mut input), Some(Line::Blank));
/// ```
#[derive(Clone)]
pub struct LineParser<S = Heap> {
    buffer: S,
    max_line_bytes: usize,
    lines: Lines,
    state: State,
}

/// One line of an event stream, without its line end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Line<'a> {
    /// A field.
    Field {
        /// What stands before the first colon, or the whole line if there is none.
        name: &'a [u8],
        /// What follows the colon, less one leading space.
        value: &'a [u8],
    },
    /// A line that starts with a colon, less the colon and one space.
    Comment(&'a [u8]),
    /// The end of a block.
    Blank,
    /// The first `max_line_bytes` of a longer line. The rest is skipped in constant memory.
    TooLong(&'a [u8]),
}

impl Line<'_> {
    /// The time that this line sets, if it is a valid `retry` field.
    pub fn retry(&self) -> Option<Duration> {
        let Self::Field { name: b"retry", value: digits @ [_, ..] } = self else { return None };
        digits
            .iter()
            .try_fold(0, |millis, byte| push_digit(millis, *byte))
            .map(Duration::from_millis)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Start,
    Buffering,
    Skipping,
}

#[cfg(feature = "alloc")]
impl LineParser {
    /// A parser with growable storage, for lines of up to `max_line_bytes`.
    pub fn new(max_line_bytes: usize) -> Self {
        Self { max_line_bytes, ..Self::with_storage(Heap::new()) }
    }
}

impl<S: Storage> LineParser<S> {
    /// A parser for lines that fit `storage`.
    pub fn with_storage(storage: S) -> Self {
        Self {
            max_line_bytes: storage.max_len(),
            buffer: storage,
            lines: Lines::START,
            state: State::Start,
        }
    }

    /// Advances `input` past the next line. After `None`, `input` is empty.
    pub fn next_line<'a, 'i: 'a>(&'a mut self, input: &mut &'i [u8]) -> Option<Line<'a>> {
        if self.state == State::Skipping {
            let (_, true) = self.lines.take(input) else { return None };
            self.state = State::Start;
        }
        let mut false_bom = &[][..];
        if self.state == State::Start {
            self.buffer.truncate(0);
            false_bom = self.lines.begin_line(input)?;
        }
        let (bytes, ended) = self.lines.take(input);
        let whole = ended && self.state == State::Start && false_bom.is_empty();
        if whole && bytes.len() <= self.max_line_bytes {
            return Some(classify(bytes));
        }
        let fits = self.keep(false_bom) && self.keep(bytes);
        self.state = match (ended, fits) {
            (true, _) => State::Start,
            (false, true) => State::Buffering,
            (false, false) => State::Skipping,
        };
        match fits {
            true => ended.then(|| classify(&self.buffer)),
            false => Some(Line::TooLong(&self.buffer)),
        }
    }

    /// Prepares for a new connection, dropping an unfinished line.
    pub fn reset(&mut self) {
        (self.lines, self.state) = (Lines::START, State::Start);
    }

    /// Frees spare capacity.
    pub fn shrink(&mut self) {
        if self.state != State::Buffering {
            self.buffer.truncate(0);
        }
        self.buffer.shrink();
    }

    /// Keeps what fits, and says whether that was all.
    fn keep(&mut self, bytes: &[u8]) -> bool {
        let count = bytes.len().min(self.max_line_bytes - self.buffer.len());
        self.buffer.try_extend(&bytes[..count]).is_ok() && count == bytes.len()
    }
}

fn classify(line: &[u8]) -> Line<'_> {
    let (name, value) = match memchr::memchr(b':', line) {
        Some(colon) => (&line[..colon], &line[colon + 1..]),
        None => (line, &[][..]),
    };
    let value = value.strip_prefix(b" ").unwrap_or(value);
    match line {
        [] => Line::Blank,
        [b':', ..] => Line::Comment(value),
        _ => Line::Field { name, value },
    }
}

impl<S> fmt::Debug for LineParser<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LineParser").field("state", &self.state).finish_non_exhaustive()
    }
}
