//! The updates that a joiner lacks, turned into frames one at a time.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use core::iter::Peekable;

use bytes::Bytes;

use crate::loro::outgoing::Outgoing;
use crate::loro::{BatchId, Body};

pub(super) type Source = Box<dyn Iterator<Item = Bytes> + Send>;

#[derive(Default)]
pub(super) struct Backfill {
    sources: VecDeque<Peekable<Source>>,
    current: Option<Outgoing>,
}

impl Backfill {
    pub(super) fn extend(&mut self, source: Source) {
        self.sources.push_back(source.peekable());
    }

    /// The batch under way is still finished, as half of one would time out at the client.
    pub(super) fn cancel(&mut self) {
        self.sources.clear();
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.sources.is_empty()
    }

    /// The size of the batch under way.
    pub(super) fn held_bytes(&self) -> usize {
        self.current.as_ref().map_or(0, Outgoing::len)
    }

    pub(super) fn next_body(
        &mut self,
        ids: &mut BatchId,
        fragment_bytes: usize,
    ) -> Option<Body<'_>> {
        while self.current.as_ref().is_none_or(Outgoing::is_finished) {
            self.current = Outgoing::take(self.sources.front_mut()?, ids, fragment_bytes);
            if self.current.is_none() {
                self.sources.pop_front();
            }
        }
        self.current.as_mut()?.next_body()
    }
}
