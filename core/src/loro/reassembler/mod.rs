mod answered;
mod config;
mod error;
mod slot;
mod storage;

use core::fmt;

pub use config::ReassemblerConfig;
pub use error::BatchError;
use slot::Header;
pub use storage::{BatchStorage, FixedBatches, HeapBatches};

use super::{BatchId, Body, Frame, Room};
use crate::{Instant, Storage};

/// Puts fragmented updates together again.
///
/// It takes frames in any order, repeated, and before their header. Each batch ends exactly once: as
/// an update, an error or a timeout. Later frames of that batch are ignored.
///
/// A byte is copied once if fragments come in order, and memory follows the bytes that have come,
/// never the size that was declared. Each call looks at every unfinished batch, so a server with
/// many senders gives each a reassembler of its own.
///
/// ```
/// use drywire_core::Instant;
/// use drywire_core::loro::*;
///
/// // `Reassembler::new` uses the heap. This one needs none.
/// let storage = FixedBatches::<2, 1024>::new();
/// let mut reassembler = Reassembler::with_storage(storage, ReassemblerConfig::new());
///
/// let room = Room::new(Crdt::LORO, "notes")?;
/// let frames = Fragmenter::new(&room, Updates::one(b"a long edit"), BatchId::from(1));
/// let frames: Vec<_> = frames.fragment_bytes(4).collect();
/// for frame in frames[1..].iter().rev() {
///     assert_eq!(reassembler.handle_frame(Instant::ZERO, /* sender */ 0, frame)?, None);
/// }
/// assert_eq!(reassembler.handle_frame(Instant::ZERO, 0, &frames[0])?.unwrap(), b"a long edit");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Reassembler<S = HeapBatches> {
    storage: S,
    config: ReassemblerConfig,
}

/// Names a batch: its sender, its room and its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BatchKey {
    sender: u64,
    batch: BatchId,
    room: Room,
}

impl BatchKey {
    /// The batch of a header or a fragment.
    fn of(sender: u64, frame: &Frame<'_>) -> Option<Self> {
        match frame.body {
            Body::FragmentHeader { batch, .. } | Body::Fragment { batch, .. } => {
                Some(Self { sender, batch, room: frame.room() })
            }
            _ => None,
        }
    }

    /// The caller's number for the sender.
    pub const fn sender(&self) -> u64 {
        self.sender
    }

    /// The room.
    pub const fn room(&self) -> Room {
        self.room
    }

    /// The batch's id.
    pub const fn batch(&self) -> BatchId {
        self.batch
    }
}

#[cfg(feature = "alloc")]
impl Reassembler {
    /// A reassembler with growable storage. It holds no heap yet.
    pub const fn new(config: ReassemblerConfig) -> Self {
        let storage = HeapBatches { slots: crate::Heap::new(), answers: crate::Heap::new() };
        Self::with_storage(storage, config)
    }

    /// [`handle_frame`](Self::handle_frame), which gives the update away instead of lending it.
    pub fn handle_frame_owned(
        &mut self,
        now: Instant,
        sender: u64,
        frame: &Frame<'_>,
    ) -> Result<Option<bytes::Bytes>, BatchError> {
        Ok(self.advance(now, sender, frame)?.map(|at| {
            let mut update = core::mem::take(&mut self.storage.slots[at].bytes);
            update.shrink_to_fit();
            update.into()
        }))
    }
}

impl<S: BatchStorage> Reassembler<S> {
    /// A reassembler in `storage`.
    pub const fn with_storage(storage: S, config: ReassemblerConfig) -> Self {
        Self { storage, config }
    }

    /// Takes a header or a fragment, and lends the update if that completes it.
    ///
    /// `sender` is any number that tells your peers apart. Frames of other types are ignored.
    ///
    /// # Errors
    ///
    /// When the frame ends its batch as malformed or over a limit. No other batch is touched.
    pub fn handle_frame(
        &mut self,
        now: Instant,
        sender: u64,
        frame: &Frame<'_>,
    ) -> Result<Option<&[u8]>, BatchError> {
        Ok(self.advance(now, sender, frame)?.map(|at| &self.storage.slots()[at].bytes[..]))
    }

    /// Ends the batch of a header or fragment for a reason of your own, such as permission.
    ///
    /// Returns whether an Ack is due, which it is not if the batch had ended already.
    pub fn refuse(&mut self, now: Instant, sender: u64, frame: &Frame<'_>) -> bool {
        let key = self.unanswered(now, sender, frame);
        key.inspect(|key| self.give_up(now, key, false)).is_some()
    }

    /// Frees and names a batch that has timed out. Answer it with `fragment_timeout`.
    pub fn next_timeout(&mut self, now: Instant) -> Option<BatchKey> {
        let (_, key) = self.earliest().filter(|(deadline, _)| *deadline <= now)?;
        let key = *key;
        self.give_up(now, &key, true);
        Some(key)
    }

    /// When to call [`next_timeout`](Self::next_timeout).
    pub fn deadline(&self) -> Option<Instant> {
        self.earliest().map(|(deadline, _)| deadline)
    }

    /// The bytes so far and in all of a frame's batch, if it is unfinished and its header has come.
    pub fn progress(&self, sender: u64, frame: &Frame<'_>) -> Option<(usize, usize)> {
        let slot = &self.storage.slots()[self.find(&BatchKey::of(sender, frame)?)?];
        Some((slot.bytes.len(), slot.header()?.total))
    }

    /// How many bytes the unfinished batches hold.
    pub fn pending_bytes(&self) -> usize {
        let open = self.storage.slots().iter().filter(|slot| slot.open.is_some());
        open.map(|slot| slot.bytes.len()).sum()
    }

    /// Forgets a sender's batches, finished or not. Call it when the sender reconnects or goes.
    pub fn forget(&mut self, sender: u64) {
        for slot in self.storage.slots_mut() {
            if slot.open.as_ref().is_some_and(|open| open.key.sender == sender) {
                slot.discard();
            }
        }
        answered::forget(self.storage.answers(), sender);
    }

    /// Frees spare capacity.
    pub fn shrink(&mut self) {
        self.storage.drop_free_slots();
        self.storage.answers().shrink();
    }

    /// Returns the slot that holds a finished update.
    fn advance(
        &mut self,
        now: Instant,
        sender: u64,
        frame: &Frame<'_>,
    ) -> Result<Option<usize>, BatchError> {
        // The first slot stays warm. Were the others to, they could hold many times the limit.
        for slot in self.storage.slots_mut().iter_mut().skip(1).filter(|it| it.open.is_none()) {
            slot.discard();
        }
        let Some(key) = self.unanswered(now, sender, frame) else { return Ok(None) };
        let complete = self.store(now, &key, frame.body);
        if let Some(at) = complete.inspect_err(|_| self.give_up(now, &key, false))? {
            let slot = &mut self.storage.slots_mut()[at];
            slot.sort(S::spare);
            slot.open = None;
            answered::remember(self.storage.answers(), now, &key, false);
        }
        complete
    }

    fn store(
        &mut self,
        now: Instant,
        key: &BatchKey,
        body: Body<'_>,
    ) -> Result<Option<usize>, BatchError> {
        let config = self.config;
        let header = match body {
            Body::FragmentHeader { count, total_bytes, .. } => {
                Some(Header::new(count, total_bytes, &config)?)
            }
            _ => None,
        };
        let (mut others, mut budget) = (0, config.max_pending_bytes);
        for slot in self.storage.slots() {
            if slot.open.as_ref().is_some_and(|it| it.key.sender == key.sender && it.key != *key) {
                (others, budget) = (others + 1, budget.saturating_sub(slot.weight()));
            }
        }
        if others >= config.max_batches {
            return Err(BatchError::TooManyBatches(config.max_batches));
        }
        let at = self.find(key).map_or_else(|| self.begin(now, key), Ok)?;
        let slot = &mut self.storage.slots_mut()[at];
        if let Some(header) = header {
            slot.add_header(now, header, budget, &config)?;
        } else if let Body::Fragment { index, data, .. } = body {
            slot.add_fragment(now, (index, data), budget, &config)?;
        }
        Ok(slot.is_complete()?.then_some(at))
    }

    fn begin(&mut self, now: Instant, key: &BatchKey) -> Result<usize, BatchError> {
        if self.storage.slots().iter().all(|slot| slot.open.is_some()) {
            self.storage.grow();
        }
        let slots = self.storage.slots_mut();
        let free = slots.iter().position(|slot| slot.open.is_none());
        let at = free.ok_or(BatchError::TooManyBatches(slots.len()))?;
        slots[at].begin(now, *key);
        Ok(at)
    }

    fn unanswered(&mut self, now: Instant, sender: u64, frame: &Frame<'_>) -> Option<BatchKey> {
        let is_header = matches!(frame.body, Body::FragmentHeader { .. });
        BatchKey::of(sender, frame).filter(|key| {
            self.find(key).is_some()
                || !answered::covers(self.storage.answers(), now, key, is_header)
        })
    }

    fn give_up(&mut self, now: Instant, key: &BatchKey, timed_out: bool) {
        if let Some(at) = self.find(key) {
            self.storage.slots_mut()[at].discard();
        }
        answered::remember(self.storage.answers(), now, key, timed_out);
    }

    fn find(&self, key: &BatchKey) -> Option<usize> {
        let mut slots = self.storage.slots().iter();
        slots.position(|slot| slot.open.as_ref().is_some_and(|open| open.key == *key))
    }

    fn earliest(&self) -> Option<(Instant, &BatchKey)> {
        let open = self.storage.slots().iter().filter_map(|slot| slot.open.as_ref());
        open.map(|it| (it.deadline(&self.config), &it.key)).min_by_key(|(deadline, _)| *deadline)
    }
}

impl<S> fmt::Debug for Reassembler<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reassembler").field("config", &self.config).finish_non_exhaustive()
    }
}
