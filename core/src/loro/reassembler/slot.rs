//! One unfinished batch.

use super::{BatchError, BatchKey, ReassemblerConfig};
use crate::{Instant, Storage};

#[derive(Debug)]
pub struct Slot<B, P> {
    pub(super) open: Option<Open>,
    /// The fragments in the order in which they came.
    pub(super) bytes: B,
    /// Where each is, by ascending index.
    pieces: P,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Open {
    pub(super) key: BatchKey,
    pub(super) header: Option<Header>,
    pub(super) started: Instant,
    pub(super) progressed: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Header {
    count: usize,
    pub(super) total: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    index: usize,
    start: usize,
    len: usize,
}

impl Open {
    pub(super) fn deadline(&self, config: &ReassemblerConfig) -> Instant {
        (self.progressed + config.fragment_timeout).min(self.started + config.batch_timeout)
    }
}

impl Header {
    pub(super) fn new(
        count: u64,
        total: u64,
        config: &ReassemblerConfig,
    ) -> Result<Self, BatchError> {
        let within = |number, limit| usize::try_from(number).ok().filter(|it| *it <= limit);
        let (bytes, fragments) = (config.max_update_bytes, config.max_fragments);
        match (within(count, fragments), within(total, bytes)) {
            (Some(0), _) => Err(BatchError::NoFragments),
            (_, None) => Err(BatchError::UpdateTooLarge(bytes)),
            (None, _) => Err(BatchError::TooManyFragments(fragments)),
            (Some(count), Some(total)) => Ok(Self { count, total }),
        }
    }
}

impl<B, P> Slot<B, P> {
    pub(super) const fn new(bytes: B, pieces: P) -> Self {
        Self { open: None, bytes, pieces }
    }

    pub(super) fn header(&self) -> Option<Header> {
        self.open.as_ref()?.header
    }
}

impl<B: Storage, P: Storage<Piece>> Slot<B, P> {
    pub(super) fn begin(&mut self, now: Instant, key: BatchKey) {
        self.bytes.truncate(0);
        self.pieces.truncate(0);
        self.open = Some(Open { key, header: None, started: now, progressed: now });
    }

    /// Ends the batch, and frees its memory.
    pub(super) fn discard(&mut self) {
        self.open = None;
        self.bytes.truncate(0);
        self.bytes.shrink();
        self.pieces.truncate(0);
        self.pieces.shrink();
    }

    /// What the batch counts for against `max_pending_bytes`.
    pub(super) fn weight(&self) -> usize {
        self.header().map_or(self.bytes.len(), |header| header.total)
    }

    /// `budget` is the most that the batch may weigh.
    pub(super) fn add_header(
        &mut self,
        now: Instant,
        header: Header,
        budget: usize,
        config: &ReassemblerConfig,
    ) -> Result<(), BatchError> {
        if let Some(known) = self.header() {
            return if known == header { Ok(()) } else { Err(BatchError::Conflict) };
        }
        if self.pieces.last().is_some_and(|last| last.index >= header.count) {
            return Err(BatchError::IndexOutOfRange);
        }
        let missing = header.total.checked_sub(self.bytes.len());
        self.bytes.check_room(missing.ok_or(BatchError::SizeMismatch)?)?;
        self.pieces.check_room(header.count - self.pieces.len())?;
        if header.total > budget {
            return Err(BatchError::TooManyPendingBytes(config.max_pending_bytes));
        }
        if let Some(open) = &mut self.open {
            (open.header, open.progressed) = (Some(header), now);
        }
        Ok(())
    }

    pub(super) fn add_fragment(
        &mut self,
        now: Instant,
        (index, data): (u64, &[u8]),
        budget: usize,
        config: &ReassemblerConfig,
    ) -> Result<(), BatchError> {
        let index = usize::try_from(index).unwrap_or(usize::MAX);
        let place = match self.pieces.binary_search_by_key(&index, |piece| piece.index) {
            Ok(held) if self.piece(self.pieces[held]) == data => return Ok(()),
            Ok(_) => return Err(BatchError::Conflict),
            Err(place) => place,
        };
        let (start, len) = (self.bytes.len(), data.len());
        let end = start.saturating_add(len);
        match self.header() {
            Some(header) if index >= header.count => Err(BatchError::IndexOutOfRange),
            Some(header) if end > header.total => Err(BatchError::SizeMismatch),
            None if index >= config.max_fragments => {
                Err(BatchError::TooManyFragments(config.max_fragments))
            }
            None if end > config.max_update_bytes => {
                Err(BatchError::UpdateTooLarge(config.max_update_bytes))
            }
            None if end > budget => Err(BatchError::TooManyPendingBytes(config.max_pending_bytes)),
            _ => Ok(()),
        }?;
        self.bytes.try_extend(data)?;
        self.pieces.try_push(Piece { index, start, len })?;
        self.pieces[place..].rotate_right(1);
        if let Some(open) = &mut self.open {
            open.progressed = now;
        }
        Ok(())
    }

    pub(super) fn is_complete(&self) -> Result<bool, BatchError> {
        match self.header() {
            Some(header) if header.count == self.pieces.len() => {
                (header.total == self.bytes.len()).then_some(true).ok_or(BatchError::SizeMismatch)
            }
            _ => Ok(false),
        }
    }

    /// Puts the bytes in the order of their indices.
    pub(super) fn sort(&mut self, spare: impl FnOnce(usize) -> Option<B>) {
        let mut filled = self.pieces.iter().filter(|piece| piece.len > 0);
        if filled.clone().is_sorted_by_key(|piece| piece.start) {
            return;
        }
        match spare(self.bytes.len()) {
            Some(mut sorted) => {
                // Only growable storage has a spare.
                let _ = filled.try_for_each(|piece| sorted.try_extend(self.piece(*piece)));
                self.bytes = sorted;
            }
            None => self.sort_in_place(),
        }
    }

    /// Its time is bytes times fragments at worst, and fixed storage keeps both small.
    fn sort_in_place(&mut self) {
        let mut sorted = 0;
        for at in 0..self.pieces.len() {
            let Piece { start, len, .. } = self.pieces[at];
            if len == 0 {
                continue;
            }
            self.bytes[sorted..start + len].rotate_right(len);
            for overtaken in self.pieces[at + 1..].iter_mut().filter(|it| it.start < start) {
                overtaken.start += len;
            }
            sorted += len;
        }
    }

    fn piece(&self, piece: Piece) -> &[u8] {
        &self.bytes[piece.start..][..piece.len]
    }
}
