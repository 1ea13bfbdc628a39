//! Where a reassembler keeps its batches.

use core::fmt;

use super::answered::Answered;
use super::slot::{Piece, Slot};
use crate::{Fixed, Heap, Storage};

/// The memory of a [`Reassembler`](super::Reassembler): [`HeapBatches`] or [`FixedBatches`].
///
/// The trait is sealed.
pub trait BatchStorage: Tables {}

// The types in it are `pub` only because a sealed trait's items must be. None can be named outside.
pub trait Tables {
    type Bytes: Storage;
    type Pieces: Storage<Piece>;
    type Answers: Storage<Answered>;

    fn slots(&self) -> &[Slot<Self::Bytes, Self::Pieces>];
    fn slots_mut(&mut self) -> &mut [Slot<Self::Bytes, Self::Pieces>];
    fn answers(&mut self) -> &mut Self::Answers;

    /// Adds a free slot, if the storage can grow.
    fn grow(&mut self) {}

    fn drop_free_slots(&mut self) {}

    /// A second buffer to sort fragments into, if there is memory for one.
    fn spare(_len: usize) -> Option<Self::Bytes> {
        None
    }
}

/// Growable storage for batches, which needs the `alloc` feature.
#[cfg_attr(not(feature = "alloc"), expect(dead_code))]
pub struct HeapBatches {
    pub(super) slots: Heap<Slot<Heap, Heap<Piece>>>,
    pub(super) answers: Heap<Answered>,
}

#[cfg(feature = "alloc")]
impl BatchStorage for HeapBatches {}

#[cfg(feature = "alloc")]
impl Tables for HeapBatches {
    type Bytes = Heap;
    type Pieces = Heap<Piece>;
    type Answers = Heap<Answered>;

    fn slots(&self) -> &[Slot<Heap, Heap<Piece>>] {
        &self.slots
    }

    fn slots_mut(&mut self) -> &mut [Slot<Heap, Heap<Piece>>] {
        &mut self.slots
    }

    fn answers(&mut self) -> &mut Self::Answers {
        &mut self.answers
    }

    fn grow(&mut self) {
        self.slots.push(Slot::new(Heap::new(), Heap::new()));
    }

    fn drop_free_slots(&mut self) {
        self.slots.retain(|slot| slot.open.is_some());
        self.slots.shrink_to_fit();
    }

    fn spare(len: usize) -> Option<Heap> {
        Some(Heap::with_capacity(len))
    }
}

/// Storage inside the value itself, for `BATCHES` unfinished batches of all senders together.
///
/// Each has up to `BYTES` bytes in `FRAGMENTS` fragments. The last `ANSWERED` batches are remembered.
pub struct FixedBatches<
    const BATCHES: usize,
    const BYTES: usize,
    const FRAGMENTS: usize = 32,
    const ANSWERED: usize = 16,
> {
    slots: [Slot<Fixed<BYTES>, Fixed<FRAGMENTS, Piece>>; BATCHES],
    answers: Fixed<ANSWERED, Answered>,
}

impl<const N: usize, const B: usize, const F: usize, const A: usize> FixedBatches<N, B, F, A> {
    /// Empty storage.
    pub const fn new() -> Self {
        Self { slots: [const { Slot::new(Fixed::new(), Fixed::new()) }; N], answers: Fixed::new() }
    }
}

impl<const N: usize, const B: usize, const F: usize, const A: usize> Default
    for FixedBatches<N, B, F, A>
{
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize, const B: usize, const F: usize, const A: usize> BatchStorage
    for FixedBatches<N, B, F, A>
{
}

impl<const N: usize, const B: usize, const F: usize, const A: usize> Tables
    for FixedBatches<N, B, F, A>
{
    type Bytes = Fixed<B>;
    type Pieces = Fixed<F, Piece>;
    type Answers = Fixed<A, Answered>;

    fn slots(&self) -> &[Slot<Self::Bytes, Self::Pieces>] {
        &self.slots
    }

    fn slots_mut(&mut self) -> &mut [Slot<Self::Bytes, Self::Pieces>] {
        &mut self.slots
    }

    fn answers(&mut self) -> &mut Self::Answers {
        &mut self.answers
    }
}

impl fmt::Debug for HeapBatches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("HeapBatches")
    }
}

impl<const N: usize, const B: usize, const F: usize, const A: usize> fmt::Debug
    for FixedBatches<N, B, F, A>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FixedBatches({N} of {B} bytes)")
    }
}
