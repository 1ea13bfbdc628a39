//! Pairing replies with calls. One array of slots holds the calls and both of their indexes.

mod by_deadline;
mod by_id;
mod types;

use core::fmt;
use core::marker::PhantomData;
use core::time::Duration;

use by_deadline::{ByDeadline, Links};
pub use types::{CallId, CorrelatorConfig, Failure, StartError};

use crate::{Heap, Instant, Storage};

/// A slot's index that names no slot.
const NONE: u32 = u32::MAX;

/// Gives each call an id, and hands its token back exactly once: for its reply, when it is
/// cancelled, at its deadline, or at the close.
///
/// It knows no JSON and no transport. Calls that share one timeout take constant time, however many
/// are in flight and in whatever order they end. Mixed timeouts take amortised logarithmic time.
///
/// ```
/// use drywire_core::rpc::{CallSlot, Correlator, CorrelatorConfig, Failure};
/// use drywire_core::{Fixed, Instant};
///
/// // `Correlator::new()` uses the heap. This one needs none.
/// let slots = Fixed::<8, CallSlot<&str>>::new();
/// let mut calls = Correlator::with_storage(slots, CorrelatorConfig::new());
/// let slow = calls.start(Instant::ZERO, "slow")?;
/// let quick = calls.start(Instant::ZERO, "quick")?;
///
/// assert_eq!(calls.handle_reply(quick), Some("quick"));
/// assert_eq!(calls.handle_reply(quick), None); // A second reply is a stray.
/// let later = calls.deadline().unwrap();
/// assert_eq!(calls.next_failure(later), Some((slow, "slow", Failure::Timeout)));
/// # Ok::<(), drywire_core::rpc::StartError>(())
/// ```
#[derive(Clone)]
pub struct Correlator<T, S = Heap<CallSlot<T>>> {
    slots: S,
    config: CorrelatorConfig,
    by_deadline: ByDeadline,
    first_free: u32,
    len: usize,
    next_id: u64,
    closed: bool,
    token: PhantomData<T>,
}

/// The room for one call in a [`Correlator`]'s storage.
#[derive(Clone)]
pub struct CallSlot<T> {
    token: Option<T>,
    id: u64,
    deadline: Instant,
    /// The first call whose id hashes to this slot's index. It has nothing to do with `token`.
    bucket: u32,
    /// The next call in the same bucket, or the next free slot.
    next: u32,
    links: Links,
}

impl<T> CallSlot<T> {
    /// A slot with no call, to fill an array for [`Borrowed`](crate::Borrowed) storage.
    pub const EMPTY: Self = Self {
        token: None,
        id: 0,
        deadline: Instant::ZERO,
        bucket: NONE,
        next: NONE,
        links: Links::NONE,
    };
}

#[cfg(feature = "alloc")]
impl<T> Correlator<T> {
    /// A correlator with growable storage and the default limits. It holds no heap yet.
    pub fn new() -> Self {
        Self::with_config(CorrelatorConfig::new())
    }

    /// A correlator with growable storage.
    pub fn with_config(config: CorrelatorConfig) -> Self {
        Self::with_storage(Heap::new(), config)
    }
}

#[cfg(feature = "alloc")]
impl<T> Default for Correlator<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, S: Storage<CallSlot<T>>> Correlator<T, S> {
    /// A correlator for as many calls as `slots` holds, within `max_calls`.
    pub fn with_storage(mut slots: S, config: CorrelatorConfig) -> Self {
        slots.truncate(0);
        Self {
            slots,
            config,
            by_deadline: ByDeadline::EMPTY,
            first_free: NONE,
            len: 0,
            next_id: 0,
            closed: false,
            token: PhantomData,
        }
    }

    /// Starts a call, and returns the id to send with it. A refusal drops `token`: to keep it, ask
    /// [`check_room`](Self::check_room) first.
    pub fn start(&mut self, now: Instant, token: T) -> Result<CallId, StartError> {
        self.start_with_timeout(now, self.config.timeout, token)
    }

    /// [`start`](Self::start), with a timeout for this call alone.
    pub fn start_with_timeout(
        &mut self,
        now: Instant,
        timeout: Duration,
        token: T,
    ) -> Result<CallId, StartError> {
        self.check_room(1)?;
        if self.first_free == NONE {
            let limit = self.slots.len();
            self.slots.try_push(CallSlot::EMPTY).map_err(|_| StartError::TooManyCalls { limit })?;
            self.first_free = limit as u32;
            by_id::grow(&mut self.slots);
        }
        let (index, id) = (self.first_free, self.next_id);
        let slot = &mut self.slots[index as usize];
        (slot.token, slot.id, slot.deadline) = (Some(token), id, now + timeout);
        (self.first_free, self.next_id, self.len) = (slot.next, id + 1, self.len + 1);
        by_id::insert(&mut self.slots, index);
        self.by_deadline.insert(&mut self.slots, index);
        Ok(CallId(id))
    }

    /// The id that the next call will get, for a message that is checked before its call starts.
    pub const fn next_id(&self) -> CallId {
        CallId(self.next_id)
    }

    /// Checks that `count` more calls could start.
    pub fn check_room(&self, count: usize) -> Result<(), StartError> {
        let limit = self.config.max_calls.min(self.slots.max_len()).min(NONE as usize);
        match self.closed {
            true => Err(StartError::Closed),
            false if count > limit - self.len => Err(StartError::TooManyCalls { limit }),
            false => Ok(()),
        }
    }

    /// Ends the call that a reply names. `None` means that the reply is a stray: its id is unknown,
    /// or its call has ended already.
    pub fn handle_reply(&mut self, call: CallId) -> Option<T> {
        if self.closed { None } else { self.cancel(call) }
    }

    /// Ends a call without its reply, which will be a stray if it comes.
    pub fn cancel(&mut self, call: CallId) -> Option<T> {
        self.remove(by_id::find(&self.slots, call.0)?)
    }

    /// The token of a call in flight.
    pub fn get(&self, call: CallId) -> Option<&T> {
        self.slots[by_id::find(&self.slots, call.0)? as usize].token.as_ref()
    }

    /// Ends the next call whose deadline has come, or any call after a close. Earlier deadlines come
    /// first, and equal ones in the order of the calls.
    pub fn next_failure(&mut self, now: Instant) -> Option<(CallId, T, Failure)> {
        self.deadline().filter(|at| *at <= now)?;
        let index = self.by_deadline.first();
        let call = CallId(self.slots[index as usize].id);
        let failure = if self.closed { Failure::Closed } else { Failure::Timeout };
        Some((call, self.remove(index)?, failure))
    }

    /// When [`next_failure`](Self::next_failure) has something to report.
    pub fn deadline(&self) -> Option<Instant> {
        let first = self.slots.get(self.by_deadline.first() as usize)?;
        Some(if self.closed { Instant::ZERO } else { first.deadline })
    }

    /// Refuses new calls, and makes those in flight fail through `next_failure`.
    pub fn close(&mut self) {
        self.closed = true;
    }

    /// How many calls are in flight.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether no call is in flight.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Frees growable storage, if no call is in flight.
    pub fn shrink(&mut self) {
        if self.is_empty() {
            self.slots.truncate(0);
            self.first_free = NONE;
        }
        self.slots.shrink();
    }

    fn remove(&mut self, index: u32) -> Option<T> {
        by_id::remove(&mut self.slots, index);
        self.by_deadline.remove(&mut self.slots, index);
        let slot = &mut self.slots[index as usize];
        (slot.next, self.first_free, self.len) = (self.first_free, index, self.len - 1);
        slot.token.take()
    }
}

impl<T, S> fmt::Debug for Correlator<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Correlator")
            .field("in_flight", &self.len)
            .field("closed", &self.closed)
            .finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for CallSlot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CallSlot").field(&self.token.as_ref().map(|_| self.id)).finish()
    }
}
