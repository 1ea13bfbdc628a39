//! The values of the block being parsed, and the last event id, all in one buffer.
//!
//! Values are appended as they arrive, so data is copied once and fixed storage needs one size.
//! Removing a replaced value moves only what came after it, and its successor goes behind all that.
//! Each byte therefore moves a bounded number of times, whatever the order of the lines.

mod lend;
mod seal;

#[cfg(feature = "alloc")]
use alloc::{string::String, sync::Arc};
use core::ops::Range;

use super::event::Id;
use super::{ParseError, ParseErrorKind};
use crate::{Full, Storage};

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

    /// How many bytes are sure to fit, between two lines.
    #[inline]
    pub(super) fn room(&self) -> usize {
        let held = self.buffer.len();
        let event_room = self.max_bytes.saturating_sub(held - self.last_id.len());
        event_room.min(self.buffer.max_len() - held)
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

    #[inline(always)]
    pub(super) fn add_data_line(&mut self, line: &[u8]) {
        match self.has(Slot::Data) {
            true => self.append(Slot::Data, b"\n"),
            false => self.open(Slot::Data),
        }
        self.append(Slot::Data, line);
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
            let len = self.buffer.len();
            move_within(&mut self.buffer, gone.end..len, gone.start);
            self.buffer.truncate(len - gone.len());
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

    #[inline]
    fn grows(&self) -> bool {
        self.buffer.max_len() == usize::MAX
    }

    /// Forgets everything but the last event id.
    #[inline]
    pub(super) fn clear(&mut self) {
        let len = self.last_id.len();
        if self.last_id.start > 0 {
            move_within(&mut self.buffer, self.last_id.range(), 0);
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
        if span.len() > LONG_ID_BYTES || self.long_id.is_some() {
            self.share_long_id();
        }
    }

    #[cfg(feature = "alloc")]
    #[cold]
    fn share_long_id(&mut self) {
        let long = self.last_id.len() > LONG_ID_BYTES && self.grows();
        self.long_id = long.then(|| self.last_id().into());
    }

    pub(super) fn shrink(&mut self) {
        self.buffer.shrink();
        #[cfg(feature = "alloc")]
        drop(core::mem::take(&mut self.repaired_data));
    }
}

/// `copy_within`, whose `memmove` would take 1.5 KiB of flash.
#[inline]
fn move_within(bytes: &mut [u8], from: Range<usize>, to: usize) {
    if super::FAST_PATHS {
        return bytes.copy_within(from, to);
    }
    for step in 0..from.len() {
        let at = if to < from.start { step } else { from.len() - 1 - step };
        bytes[to + at] = bytes[from.start + at];
    }
}
