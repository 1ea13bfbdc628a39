//! A finished block as an event.

#[cfg(feature = "alloc")]
use alloc::string::String;

use super::{Block, Slot};
use crate::Storage;
use crate::sse::FAST_PATHS;
use crate::sse::event::{Event, Id, text};
use crate::sse::lent::{Lent, SHORT_BYTES, text_through};

/// Longer data gains nothing from padding, which could double the buffer.
const PADDED_BYTES: usize = 1024;

impl<S: Storage> Block<S> {
    /// The event of a plain block, which has left no trace here.
    #[inline(always)]
    pub(in crate::sse) fn plain_event<'a>(&'a self, name: &'a str, data: &'a str) -> Event<'a> {
        let id = Id::Short(&self.buffer[self.last_id.range()]);
        #[cfg(feature = "alloc")]
        let id = self.long_id.as_ref().map_or(id, Id::Long);
        Event { name, data, id, has_own_id: false, is_repaired: false, extension: None }
    }

    /// The event of a sealed block.
    #[inline(always)]
    pub(in crate::sse) fn event<'a>(&'a mut self, lent: Lent<'a>) -> Event<'a> {
        if let (Some(name), Some(data), true) = (lent.name, lent.data, self.is_empty()) {
            return self.plain_event(name, data);
        }
        let data = self.span(Slot::Data);
        if FAST_PATHS
            && lent.data.is_none()
            && self.grows()
            && (SHORT_BYTES..PADDED_BYTES).contains(&data.len())
        {
            // For `text_through`. `clear` takes it off again.
            _ = self.buffer.try_extend(&[0; 64]);
        }
        let id = lent.id.map_or_else(|| Id::Short(&self.buffer[self.last_id.range()]), Id::Lent);
        #[cfg(feature = "alloc")]
        let id = self.long_id.as_ref().map_or(id, Id::Long);
        let (has_own_id, has_extension) = (self.has(Slot::Id), self.has(Slot::Extension));
        let (buffer, spans) = (&self.buffer[..], &self.spans);
        let value = |slot: Slot| &buffer[spans[slot as usize].range()];
        let checked = lent.data.or_else(|| match FAST_PATHS {
            true => text_through(&buffer[data.start..], data.len())?.get(..data.len()),
            false => simdutf8::basic::from_utf8(value(Slot::Data)).ok(),
        });
        let data = match checked {
            Some(data) => data,
            #[cfg(feature = "alloc")]
            None => decode_lossily(value(Slot::Data), &mut self.repaired_data),
            // Without a heap, `seal` has repaired it.
            #[cfg(not(feature = "alloc"))]
            None => "",
        };
        Event {
            name: lent.name.unwrap_or_else(|| text(value(Slot::Name))),
            data,
            id,
            has_own_id,
            is_repaired: checked.is_none(),
            extension: has_extension.then(|| value(Slot::Extension)),
        }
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
