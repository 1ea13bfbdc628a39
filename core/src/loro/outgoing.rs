//! A batch that a machine owns while it sends it frame by frame.

use alloc::vec::Vec;
use core::iter::{self, Peekable};

use bytes::Bytes;

use super::fragmenter::{Batch, Packing};
use super::{BatchId, Body};

pub(super) struct Outgoing {
    updates: Vec<Bytes>,
    id: BatchId,
    fragment_bytes: usize,
    position: usize,
}

impl Outgoing {
    /// Takes as many updates as share a batch, and an id for them.
    pub(super) fn take(
        source: &mut Peekable<impl Iterator<Item = Bytes>>,
        ids: &mut BatchId,
        fragment_bytes: usize,
    ) -> Option<Self> {
        source.peek()?;
        let mut packing = Packing::new(fragment_bytes);
        let updates = iter::from_fn(|| source.next_if(|update| packing.admit(update))).collect();
        Some(Self { updates, id: ids.advance(), fragment_bytes, position: 0 })
    }

    pub(super) const fn id(&self) -> BatchId {
        self.id
    }

    pub(super) fn len(&self) -> usize {
        self.updates.iter().map(Bytes::len).sum()
    }

    /// How many of its bytes are in the frames so far.
    pub(super) fn sent(&self) -> usize {
        (self.position.saturating_sub(1) * self.fragment_bytes).min(self.len())
    }

    pub(super) fn is_fragmented(&self) -> bool {
        self.body(1).is_some()
    }

    pub(super) fn is_finished(&self) -> bool {
        self.body(self.position).is_none()
    }

    pub(super) fn next_body(&mut self) -> Option<Body<'_>> {
        self.position += 1;
        self.body(self.position - 1)
    }

    pub(super) const fn restart(&mut self, id: BatchId) {
        (self.id, self.position) = (id, 0);
    }

    fn body(&self, position: usize) -> Option<Body<'_>> {
        let updates = self.updates[..].into();
        Batch { updates, id: self.id, fragment_bytes: self.fragment_bytes }.body(position)
    }
}
