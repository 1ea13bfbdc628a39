//! Making the values of a finished block contiguous and valid.

use super::{Block, Slot, move_within};
use crate::{Full, Storage};

const REPLACEMENT: &[u8] = "\u{fffd}".as_bytes();

impl<S: Storage> Block<S> {
    /// Ends the block: makes the data contiguous, repairs invalid UTF-8, and takes over the id.
    pub(in crate::sse) fn seal(&mut self) -> Result<(), Full> {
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
    pub(in crate::sse) fn needs_no_seal(&self) -> bool {
        self.present == 1 << Slot::Data as u8 && self.grows()
    }

    /// Whether the data is contiguous, and either valid or open to repair by `event`.
    #[inline]
    pub(in crate::sse) fn is_data_ready(&self) -> bool {
        self.span(Slot::Data).len() == self.data_len
            && (self.grows() || simdutf8::basic::from_utf8(self.value(Slot::Data)).is_ok())
    }

    /// All of `seal` that a block needs if its data is contiguous and its values are valid.
    #[inline]
    pub(in crate::sse) fn take_over_id(&mut self) {
        if self.has(Slot::Id) {
            self.set_last_id(self.span(Slot::Id));
        }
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
        move_within(&mut self.buffer, old.start..old_len, old.start + growth);
        self.move_spans(old.end, |position| position + growth);

        // No invalid sequence is longer than its replacement, so `write` never passes `read`.
        let (mut write, mut read, end) = (old.start, old.start + growth, old.end + growth);
        while let Some(chunk) = self.buffer[read..end].utf8_chunks().next() {
            let (valid, invalid) = (chunk.valid().len(), chunk.invalid().len());
            move_within(&mut self.buffer, read..read + valid, write);
            (write, read) = (write + valid, read + valid + invalid);
            if invalid > 0 {
                self.buffer[write..][..REPLACEMENT.len()].copy_from_slice(REPLACEMENT);
                write += REPLACEMENT.len();
            }
        }
        Ok(())
    }
}
