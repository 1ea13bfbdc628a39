//! What waits to be written to one session's stream.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::sync::Arc;
use alloc::vec::Vec;

use bytes::Bytes;

use super::backfill::{Backfill, Source};
use crate::loro::event_stream::event_len;
use crate::loro::{BatchId, Frame, Room};

/// What a place in a queue, and a backfill's bookkeeping, count for against the limits.
const PLACE_BYTES: usize = size_of::<Item>();
const BACKFILL_BYTES: usize = 512;

/// What all outboxes share.
pub(super) struct Pool {
    /// Each text counts once, and so does each place in a queue.
    pub(super) bytes: usize,
    pub(super) next_batch: BatchId,
    pub(super) fragment_bytes: usize,
}

/// Encoded events, stored once however many queues hold them. Each clone must be released.
#[derive(Clone)]
pub(super) struct Text(Arc<Bytes>);

impl Pool {
    pub(super) fn text(&mut self, bytes: Bytes) -> Text {
        self.bytes += bytes.len();
        Text(Arc::new(bytes))
    }

    pub(super) fn release(&mut self, text: Text) {
        self.bytes -= Arc::into_inner(text.0).map_or(0, |bytes| bytes.len());
    }
}

/// Every frame that the server builds is within the frame limit.
pub(super) fn encode_events<'a>(frames: impl IntoIterator<Item = Frame<'a>> + Clone) -> Bytes {
    let len = frames.clone().into_iter().map(|frame| event_len(frame.encoded_len())).sum();
    let mut bytes = Vec::with_capacity(len);
    let _ = frames.into_iter().try_for_each(|frame| frame.encode_event(&mut bytes));
    bytes.into()
}

enum Item {
    Text(Text),
    Backfill(Box<Room>),
}

#[derive(Default)]
pub(super) struct Outbox {
    items: VecDeque<Item>,
    backfills: BTreeMap<Room, Box<Backfill>>,
    /// How much of the first item is out.
    written: usize,
    /// The queue, and the texts that are held for joins.
    charged: usize,
    /// The largest text since nothing was charged.
    largest: usize,
    /// The backfill batch under way.
    unencoded: usize,
}

impl Outbox {
    /// Counts a text that will be given to `push_charged` or `refund`.
    pub(super) fn charge(&mut self, text: &Text, pool: &mut Pool) -> Text {
        self.charged += text.0.len();
        self.largest = self.largest.max(text.0.len());
        pool.bytes += PLACE_BYTES;
        text.clone()
    }

    pub(super) fn refund(&mut self, text: Text, pool: &mut Pool) {
        self.charged -= text.0.len();
        if self.charged == 0 {
            self.largest = 0;
        }
        pool.bytes -= PLACE_BYTES;
        pool.release(text);
    }

    pub(super) fn push_charged(&mut self, text: Text) {
        self.items.push_back(Item::Text(text));
    }

    pub(super) fn push(&mut self, bytes: Bytes, pool: &mut Pool) {
        let text = pool.text(bytes);
        let place = self.charge(&text, pool);
        self.push_charged(place);
    }

    /// Nothing of the first item may be out yet.
    pub(super) fn push_front(&mut self, bytes: Bytes, pool: &mut Pool) {
        self.push(bytes, pool);
        self.items.rotate_right(1);
    }

    pub(super) fn push_backfill(&mut self, room: Room, source: Source, pool: &mut Pool) {
        let backfill = self.backfills.entry(room).or_insert_with(|| {
            self.items.push_back(Item::Backfill(Box::new(room)));
            pool.bytes += BACKFILL_BYTES;
            Box::default()
        });
        backfill.extend(source);
    }

    pub(super) fn cancel_backfill(&mut self, room: &Room) {
        if let Some(backfill) = self.backfills.get_mut(room) {
            backfill.cancel();
        }
    }

    /// Makes the first item a text, if any is left. Stops early to name a backfill that is done.
    pub(super) fn refill(&mut self, pool: &mut Pool) -> Option<Room> {
        while let Some(Item::Backfill(room)) = self.items.front() {
            let room = **room;
            let backfill = self.backfills.get_mut(&room)?;
            let was_cancelled = backfill.is_cancelled();
            let body = backfill.next_body(&mut pool.next_batch, pool.fragment_bytes);
            let event = body.map(|body| encode_events([Frame::new(&room, body)]));
            let held = if event.is_some() { backfill.held_bytes() } else { 0 };
            (pool.bytes, self.unencoded) = (pool.bytes - self.unencoded + held, held);
            if let Some(event) = event {
                self.push_front(event, pool);
                continue;
            }
            self.items.pop_front();
            self.backfills.remove(&room);
            pool.bytes -= BACKFILL_BYTES;
            if !was_cancelled {
                return Some(room);
            }
        }
        None
    }

    pub(super) fn output(&self) -> &[u8] {
        match self.items.front() {
            Some(Item::Text(text)) => &text.0[self.written..],
            _ => &[],
        }
    }

    /// The start of the output, without a copy.
    pub(super) fn share(&self, max_len: usize) -> Option<Bytes> {
        let Item::Text(text) = self.items.front()? else { return None };
        Some(text.0.slice(self.written..text.0.len().min(self.written + max_len)))
    }

    pub(super) fn consume(&mut self, count: usize, pool: &mut Pool) {
        self.written += count.min(self.output().len());
        if self.written > 0
            && self.output().is_empty()
            && let Some(Item::Text(text)) = self.items.pop_front()
        {
            self.written = 0;
            self.refund(text, pool);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub(super) fn has_backfill(&self) -> bool {
        !self.backfills.is_empty()
    }

    /// What counts against `max_queue_bytes`.
    pub(super) fn behind(&self) -> usize {
        self.charged.saturating_sub(self.largest) + self.backfills.len() * BACKFILL_BYTES
    }

    /// The most that dropping the session could free.
    pub(super) fn weight(&self) -> usize {
        self.charged + self.unencoded + self.backfills.len() * BACKFILL_BYTES
    }

    pub(super) fn discard(mut self, pool: &mut Pool) {
        pool.bytes -= self.unencoded + self.backfills.len() * BACKFILL_BYTES;
        while let Some(item) = self.items.pop_front() {
            if let Item::Text(text) = item {
                self.refund(text, pool);
            }
        }
    }

    pub(super) fn shrink(&mut self) {
        self.items.shrink_to_fit();
    }
}
