use super::wire::{Measure, Sink};
use super::{BatchId, Body, Frame, MAX_FRAGMENT_BYTES, Room, Updates};

/// Turns updates into frames that are within the frame limit, without copying them.
///
/// Small updates share a `DocUpdate`. A large one becomes a header and fragments. Each batch takes
/// the id after the last.
///
/// ```
/// use drywire_core::loro::{BatchId, Body, Crdt, Fragmenter, Room, Updates};
///
/// let (room, update) = (Room::new(Crdt::LORO, "notes")?, vec![0; 500_000]);
/// let frames: Vec<_> = Fragmenter::new(&room, Updates::one(&update), BatchId::from(1)).collect();
/// assert!(matches!(frames[0].body(), Body::FragmentHeader { count: 3, .. }));
/// assert_eq!(frames.len(), 4);
/// # Ok::<(), drywire_core::loro::InvalidRoom>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Fragmenter<'a> {
    room: &'a Room,
    rest: Updates<'a>,
    next_batch: BatchId,
    fragment_bytes: usize,
    /// The batch under way, and how many of its frames are out.
    current: Option<(Batch<'a>, usize)>,
}

impl<'a> Fragmenter<'a> {
    /// The frames for `updates`, whose first batch has the id `first`.
    pub const fn new(room: &'a Room, updates: Updates<'a>, first: BatchId) -> Self {
        let fragment_bytes = MAX_FRAGMENT_BYTES;
        Self { room, rest: updates, next_batch: first, fragment_bytes, current: None }
    }

    /// Splits above this size, which is kept between 1 and the default, 245,760.
    pub const fn fragment_bytes(mut self, size: usize) -> Self {
        self.fragment_bytes = clamp_fragment_bytes(size);
        self
    }

    /// The first id that no batch has taken yet.
    pub const fn next_batch(&self) -> BatchId {
        self.next_batch
    }
}

impl<'a> Iterator for Fragmenter<'a> {
    type Item = Frame<'a>;

    fn next(&mut self) -> Option<Frame<'a>> {
        loop {
            if let Some((batch, position)) = &mut self.current
                && let Some(body) = batch.body(*position)
            {
                *position += 1;
                return Some(Frame::new(self.room, body));
            }
            if self.rest.is_empty() {
                return None;
            }
            let mut packing = Packing::new(self.fragment_bytes);
            let count = self.rest.iter().take_while(|update| packing.admit(update)).count();
            let (updates, id) = (self.rest.split_off_front(count), self.next_batch.advance());
            self.current = Some((Batch { updates, id, fragment_bytes: self.fragment_bytes }, 0));
        }
    }
}

pub(super) const fn clamp_fragment_bytes(size: usize) -> usize {
    match size {
        0 => 1,
        1..=MAX_FRAGMENT_BYTES => size,
        _ => MAX_FRAGMENT_BYTES,
    }
}

/// Decides which updates share a batch.
pub(super) struct Packing {
    limit: usize,
    used: Measure,
}

impl Packing {
    pub(super) const fn new(fragment_bytes: usize) -> Self {
        Self { limit: fragment_bytes, used: Measure(0) }
    }

    /// The first update always fits, since it can be fragmented.
    pub(super) fn admit(&mut self, update: &[u8]) -> bool {
        let is_first = self.used.0 == 0;
        self.used.bytes(update);
        is_first || self.used.0 <= self.limit
    }
}

/// Updates that a [`Packing`] has admitted together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Batch<'a> {
    pub(super) updates: Updates<'a>,
    pub(super) id: BatchId,
    pub(super) fragment_bytes: usize,
}

impl<'a> Batch<'a> {
    /// The frame at `position`, if the batch has that many.
    pub(super) fn body(&self, position: usize) -> Option<Body<'a>> {
        let Self { updates, id: batch, fragment_bytes } = *self;
        let large = updates.iter().next().filter(|update| update.len() > fragment_bytes);
        Some(match (large, position.checked_sub(1)) {
            (None, None) => Body::Update { updates, batch },
            (None, Some(_)) => return None,
            (Some(update), None) => Body::FragmentHeader {
                batch,
                count: update.len().div_ceil(fragment_bytes) as u64,
                total_bytes: update.len() as u64,
            },
            (Some(update), Some(index)) => {
                let data = update.chunks(fragment_bytes).nth(index)?;
                Body::Fragment { batch, index: index as u64, data }
            }
        })
    }
}
