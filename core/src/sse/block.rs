//! The values of the block being parsed, and the last event id, all in one buffer.
//!
//! Values are appended as they arrive, so data is copied once and fixed storage needs one size.
//! Removing a replaced value moves only what came after it, and its successor goes behind all that.
//! Each byte therefore moves a bounded number of times, whatever the order of the lines.

#[cfg(feature = "alloc")]
use alloc::{string::String, sync::Arc};
use core::ops::Range;

use super::event::{Event, Id, text};
use super::lent::Lent;
use super::{ParseError, ParseErrorKind};
use crate::{Full, Storage};

const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();

/// A longer last event id is shared, as checking or copying it for each event would be quadratic.
#[cfg(feature = "alloc")]
const LONG_ID_BYTES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    /// Until the block ends, its span can have other values inside it.
    Data,
    Name,
    Extension,
    Id,
    /// An id whose line has not ended. A NUL may yet void it, and leave the earlier id in force.
    NextId,
}

#[derive(Clone, Copy, Default)]
struct Span {
    start: usize,
    end: usize,
}

impl Span {
    #[inline]
    fn range(self) -> Range<usize> {
        self.start..self.end
    }

    #[inline]
    fn len(self) -> usize {
        self.end - self.start
    }
}

#[derive(Clone)]
pub(super) struct Block<S> {
    buffer: S,
    max_bytes: usize,
    spans: [Span; 5],
    /// One bit for each slot whose field has appeared.
    present: u8,
    data_len: usize,
    /// At the front of the buffer, except between `seal` and `clear`.
    last_id: Span,
    #[cfg(feature = "alloc")]
    long_id: Option<Arc<str>>,
    #[cfg(feature = "alloc")]
    repaired_data: String,
}

impl<S: Storage> Block<S> {
    pub(super) fn new(mut buffer: S, max_bytes: usize) -> Self {
        buffer.truncate(0);
        Self {
            buffer,
            max_bytes,
            spans: Default::default(),
            present: 0,
            data_len: 0,
            last_id: Span::default(),
            #[cfg(feature = "alloc")]
            long_id: None,
            #[cfg(feature = "alloc")]
            repaired_data: String::new(),
        }
    }

    #[inline]
    pub(super) fn has(&self, slot: Slot) -> bool {
        self.present & (1 << slot as u8) != 0
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.present == 0
    }

    #[inline]
    pub(super) fn value(&self, slot: Slot) -> &[u8] {
        match self.has(slot) {
            true => &self.buffer[self.span(slot).range()],
            false => &[],
        }
    }

    #[inline]
    fn span(&self, slot: Slot) -> Span {
        self.spans[slot as usize]
    }

    /// How many bytes are sure to fit an empty block.
    #[inline]
    pub(super) fn room_when_empty(&self) -> usize {
        self.max_bytes.min(self.buffer.max_len() - self.buffer.len())
    }

    /// Checks that `count` more bytes fit. `offset` is where they start in the stream.
    #[inline]
    pub(super) fn admit(&self, count: usize, offset: u64) -> Result<(), ParseError> {
        let held = self.buffer.len();
        let replaced = if self.has(Slot::NextId) { self.span(Slot::Id).len() } else { 0 };
        let event_room = self.max_bytes.saturating_sub(held - self.last_id.len() - replaced);
        let storage_room = self.buffer.max_len() - held;
        if count <= event_room.min(storage_room) {
            Ok(())
        } else if event_room <= storage_room {
            let (kind, limit) = (ParseErrorKind::EventTooLarge, self.max_bytes);
            let offset = offset + event_room as u64;
            Err(ParseError { kind, limit, offset })
        } else {
            Err(self.storage_full(offset + storage_room as u64))
        }
    }

    pub(super) fn storage_full(&self, offset: u64) -> ParseError {
        let (kind, limit) = (ParseErrorKind::StorageFull, self.buffer.max_len());
        ParseError { kind, limit, offset }
    }

    /// Starts a value, in place of any earlier one.
    #[inline]
    pub(super) fn open(&mut self, slot: Slot) {
        if self.has(slot) {
            self.remove(slot);
        }
        let (start, end) = (self.buffer.len(), self.buffer.len());
        self.spans[slot as usize] = Span { start, end };
        self.present |= 1 << slot as u8;
    }

    /// Extends a value with bytes that `admit` has passed.
    #[inline]
    pub(super) fn append(&mut self, slot: Slot, bytes: &[u8]) {
        let stored = self.buffer.try_extend(bytes);
        debug_assert!(stored.is_ok());
        self.spans[slot as usize].end = self.buffer.len();
        if slot == Slot::Data {
            self.data_len += bytes.len();
        }
    }

    #[inline]
    pub(super) fn set(&mut self, slot: Slot, bytes: &[u8]) {
        self.open(slot);
        self.append(slot, bytes);
    }

    #[inline]
    pub(super) fn commit_id(&mut self) {
        self.open(Slot::Id);
        self.spans[Slot::Id as usize] = core::mem::take(&mut self.spans[Slot::NextId as usize]);
        self.present &= !(1 << Slot::NextId as u8);
    }

    #[cold]
    pub(super) fn remove(&mut self, slot: Slot) {
        let gone = core::mem::take(&mut self.spans[slot as usize]);
        self.present &= !(1 << slot as u8);
        if gone.len() > 0 {
            self.buffer.copy_within(gone.end.., gone.start);
            self.buffer.truncate(self.buffer.len() - gone.len());
            self.move_spans(gone.end, |position| position - gone.len());
        }
    }

    fn move_spans(&mut self, from: usize, moved: impl Fn(usize) -> usize) {
        for span in &mut self.spans {
            for position in [&mut span.start, &mut span.end] {
                if *position >= from {
                    *position = moved(*position);
                }
            }
        }
    }

    /// Ends the block: makes the data contiguous, repairs invalid UTF-8, and takes over the id.
    pub(super) fn seal(&mut self) -> Result<(), Full> {
        if self.span(Slot::Data).len() != self.data_len {
            self.gather_data();
        }
        for slot in [Slot::Name, Slot::Id, Slot::Extension] {
            if !self.value(slot).is_ascii() {
                self.repair(slot)?;
            }
        }
        // With a heap, `event` repairs the data into a second buffer, which saves validating twice.
        if !self.grows() {
            self.repair(Slot::Data)?;
        }
        self.take_over_id();
        Ok(())
    }

    /// Whether the block holds data alone, which `event` can repair.
    #[inline]
    pub(super) fn needs_no_seal(&self) -> bool {
        self.present == 1 << Slot::Data as u8 && self.grows()
    }

    /// All of `seal` that a block needs if its data is contiguous and its values are valid.
    #[inline]
    pub(super) fn take_over_id(&mut self) {
        if self.has(Slot::Id) {
            self.set_last_id(self.span(Slot::Id));
        }
    }

    #[inline]
    fn grows(&self) -> bool {
        self.buffer.max_len() == usize::MAX
    }

    /// Moves the values that lie between data lines behind the data.
    #[cold]
    fn gather_data(&mut self) {
        let [data, labels @ ..] = &mut self.spans;
        while let Some(label) = labels
            .iter_mut()
            .filter(|label| label.len() > 0 && data.start <= label.start && label.end <= data.end)
            .max_by_key(|label| label.start)
        {
            // Three reversals rotate with far less code than `rotate_left`, which matters in flash.
            let (stretch, len) = (&mut self.buffer[label.start..data.end], label.len());
            stretch[..len].reverse();
            stretch[len..].reverse();
            stretch.reverse();
            (label.start, label.end) = (data.end - len, data.end);
            data.end -= len;
        }
    }

    /// Replaces each invalid sequence in a value with U+FFFD, in place.
    fn repair(&mut self, slot: Slot) -> Result<(), Full> {
        if simdutf8::basic::from_utf8(self.value(slot)).is_ok() {
            return Ok(());
        }
        let invalid = self.value(slot).utf8_chunks().map(|chunk| chunk.invalid().len());
        let growth = invalid.filter(|len| *len > 0).map(|len| REPLACEMENT.len() - len).sum();
        let (old, old_len) = (self.span(slot), self.buffer.len());
        self.buffer.check_room(growth)?;
        (0..growth).try_for_each(|_| self.buffer.try_push(0))?;
        self.buffer.copy_within(old.start..old_len, old.start + growth);
        self.move_spans(old.end, |position| position + growth);

        // No invalid sequence is longer than its replacement, so `write` never passes `read`.
        let (mut write, mut read, end) = (old.start, old.start + growth, old.end + growth);
        while let Some(chunk) = self.buffer[read..end].utf8_chunks().next() {
            let (valid, invalid) = (chunk.valid().len(), chunk.invalid().len());
            self.buffer.copy_within(read..read + valid, write);
            (write, read) = (write + valid, read + valid + invalid);
            if invalid > 0 {
                self.buffer[write..][..REPLACEMENT.len()].copy_from_slice(REPLACEMENT);
                write += REPLACEMENT.len();
            }
        }
        Ok(())
    }

    /// The event of a sealed block.
    #[inline(always)]
    pub(super) fn event<'a>(&'a mut self, lent: Lent<'a>) -> Event<'a> {
        let id = Id::Short(&self.buffer[self.last_id.range()]);
        #[cfg(feature = "alloc")]
        let id = self.long_id.as_ref().map_or(id, Id::Long);
        if let (Some(name), Some(data), true) = (lent.name, lent.data, self.is_empty()) {
            return Event {
                name,
                data,
                id,
                has_own_id: false,
                is_repaired: false,
                extension: None,
            };
        }
        let (has_own_id, has_extension) = (self.has(Slot::Id), self.has(Slot::Extension));
        let (buffer, spans) = (&self.buffer[..], &self.spans);
        let value = |slot: Slot| &buffer[spans[slot as usize].range()];
        let checked = lent.data.map_or_else(|| simdutf8::basic::from_utf8(value(Slot::Data)), Ok);
        let data = match checked {
            Ok(data) => data,
            #[cfg(feature = "alloc")]
            Err(_) => decode_lossily(value(Slot::Data), &mut self.repaired_data),
            // Without a heap, `seal` has repaired it.
            #[cfg(not(feature = "alloc"))]
            Err(_) => "",
        };
        Event {
            name: lent.name.unwrap_or_else(|| text(value(Slot::Name))),
            data,
            id,
            has_own_id,
            is_repaired: checked.is_err(),
            extension: has_extension.then(|| value(Slot::Extension)),
        }
    }

    /// Forgets everything but the last event id.
    #[inline]
    pub(super) fn clear(&mut self) {
        let len = self.last_id.len();
        if self.last_id.start > 0 {
            self.buffer.copy_within(self.last_id.range(), 0);
            self.last_id = Span { start: 0, end: len };
        }
        self.buffer.truncate(len);
        (self.spans, self.present, self.data_len) = Default::default();
    }

    pub(super) fn last_id(&self) -> &str {
        Id::Short(&self.buffer[self.last_id.range()]).as_str()
    }

    /// Replaces the last event id of a cleared block.
    pub(super) fn replace_last_id(&mut self, id: &str) -> Result<(), Full> {
        self.buffer.check_room(id.len().saturating_sub(self.buffer.len()))?;
        self.buffer.truncate(0);
        self.buffer.try_extend(id.as_bytes())?;
        self.set_last_id(Span { start: 0, end: id.len() });
        Ok(())
    }

    #[inline]
    fn set_last_id(&mut self, span: Span) {
        self.last_id = span;
        #[cfg(feature = "alloc")]
        {
            let long = span.len() > LONG_ID_BYTES && self.grows();
            self.long_id = long.then(|| self.last_id().into());
        }
    }

    pub(super) fn shrink(&mut self) {
        self.buffer.shrink();
        #[cfg(feature = "alloc")]
        drop(core::mem::take(&mut self.repaired_data));
    }
}

#[cfg(feature = "alloc")]
#[cold]
fn decode_lossily<'a>(bytes: &[u8], text: &'a mut String) -> &'a str {
    text.clear();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        if !chunk.invalid().is_empty() {
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    text
}
