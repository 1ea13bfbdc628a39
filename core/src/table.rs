//! The connections of a hub: their ids, which are ready, and whose timer is next.

use alloc::collections::{BTreeSet, VecDeque};
use alloc::vec::Vec;

use crate::{AcceptError, ConnectionId, Instant};

pub(crate) const DEFAULT_MAX_CONNECTIONS: usize = 100_000;

pub(crate) struct Table<T> {
    slots: Vec<Slot<T>>,
    free: Vec<u32>,
    len: usize,
    limit: usize,
    ready: VecDeque<ConnectionId>,
    timers: BTreeSet<(Instant, ConnectionId)>,
}

struct Slot<T> {
    generation: u32,
    ready: bool,
    timer: Option<Instant>,
    value: Option<T>,
}

impl<T> Table<T> {
    pub(crate) fn new(max_connections: usize) -> Self {
        Self {
            slots: Vec::new(),
            free: Vec::new(),
            len: 0,
            limit: max_connections,
            ready: VecDeque::new(),
            timers: BTreeSet::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn insert(&mut self, value: T) -> Result<ConnectionId, AcceptError> {
        let full = AcceptError::TooManyConnections { limit: self.limit };
        if self.len >= self.limit {
            return Err(full);
        }
        let slot = match self.free.pop() {
            Some(slot) => slot,
            None => {
                let slot = u32::try_from(self.slots.len()).map_err(|_| full)?;
                self.slots.push(Slot { generation: 0, ready: false, timer: None, value: None });
                slot
            }
        };
        self.len += 1;
        let entry = &mut self.slots[slot as usize];
        entry.value = Some(value);
        let generation = entry.generation;
        Ok(ConnectionId { slot, generation })
    }

    /// Removes a connection, and marks it ready so that the driver sees it closed.
    pub(crate) fn remove(&mut self, id: ConnectionId) -> Option<T> {
        self.mark_ready(id);
        self.cancel_wake(id);
        let slot = self.live_slot(id)?;
        let value = slot.value.take();
        slot.ready = false;
        // A slot that has run out of generations is retired, since ids are never reused.
        if let Some(next) = slot.generation.checked_add(1) {
            slot.generation = next;
            self.free.push(id.slot);
        }
        self.len -= 1;
        value
    }

    #[inline]
    pub(crate) fn get(&self, id: ConnectionId) -> Option<&T> {
        let slot = self.slots.get(id.index())?;
        slot.value.as_ref().filter(|_| slot.generation == id.generation)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: ConnectionId) -> Option<&mut T> {
        self.live_slot(id)?.value.as_mut()
    }

    /// With `id_at`, this lets a hub change the table while it walks it.
    pub(crate) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn id_at(&self, slot: usize) -> Option<ConnectionId> {
        let generation = self.slots.get(slot).filter(|entry| entry.value.is_some())?.generation;
        let slot = u32::try_from(slot).ok()?;
        Some(ConnectionId { slot, generation })
    }

    #[cfg_attr(not(feature = "sse"), allow(dead_code))]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (ConnectionId, &T)> {
        self.slots.iter().zip(0..).filter_map(|(entry, slot)| {
            let generation = entry.generation;
            Some((ConnectionId { slot, generation }, entry.value.as_ref()?))
        })
    }

    #[inline]
    pub(crate) fn mark_ready(&mut self, id: ConnectionId) {
        if let Some(slot) = self.live_slot(id)
            && !core::mem::replace(&mut slot.ready, true)
        {
            self.ready.push_back(id);
        }
    }

    pub(crate) fn next_ready(&mut self) -> Option<ConnectionId> {
        let id = self.ready.pop_front()?;
        if let Some(slot) = self.live_slot(id) {
            slot.ready = false;
        }
        Some(id)
    }

    /// Makes `next_due` name the connection at `at` or before.
    ///
    /// An earlier timer stays, so pushing a deadline back on every message costs nothing. The hub
    /// checks the real deadline when the timer fires, and sets it again.
    #[inline]
    pub(crate) fn wake_by(&mut self, id: ConnectionId, at: Instant) {
        if let Some(slot) = self.live_slot(id)
            && slot.timer.is_none_or(|armed| at < armed)
        {
            if let Some(armed) = slot.timer.replace(at) {
                self.timers.remove(&(armed, id));
            }
            self.timers.insert((at, id));
        }
    }

    pub(crate) fn cancel_wake(&mut self, id: ConnectionId) {
        if let Some(at) = self.live_slot(id).and_then(|slot| slot.timer.take()) {
            self.timers.remove(&(at, id));
        }
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.timers.first().map(|(at, _)| *at)
    }

    pub(crate) fn next_due(&mut self, now: Instant) -> Option<ConnectionId> {
        self.deadline().filter(|at| *at <= now)?;
        let (_, id) = self.timers.pop_first()?;
        self.live_slot(id)?.timer = None;
        Some(id)
    }

    #[inline]
    fn live_slot(&mut self, id: ConnectionId) -> Option<&mut Slot<T>> {
        let slot = self.slots.get_mut(id.index())?;
        (slot.generation == id.generation && slot.value.is_some()).then_some(slot)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_id_never_reaches_the_slots_next_owner() {
        let mut table = Table::new(1);
        let old = table.insert("old").unwrap();
        table.wake_by(old, Instant::from_millis(5));
        assert_eq!(table.remove(old), Some("old"));

        let new = table.insert("new").unwrap();
        assert_eq!(new.index(), old.index());
        assert_eq!(table.remove(old), None);
        assert_eq!((table.get(old), table.get(new)), (None, Some(&"new")));
        assert_eq!(table.deadline(), None);
        assert_eq!((table.next_ready(), table.next_ready()), (Some(old), None));
    }

    #[test]
    fn a_slot_is_retired_when_its_generations_run_out() {
        let mut table = Table::new(1);
        let mut id = table.insert(()).unwrap();
        (id.generation, table.slots[0].generation) = (u32::MAX, u32::MAX);
        table.remove(id);
        assert_eq!(table.insert(()).unwrap().index(), 1);
    }

    #[test]
    fn a_timer_only_moves_earlier_and_fires_once() {
        let mut table = Table::new(1);
        let id = table.insert(()).unwrap();
        for millis in [20, 10, 30] {
            table.wake_by(id, Instant::from_millis(millis));
        }
        assert_eq!(table.next_due(Instant::from_millis(9)), None);
        assert_eq!(table.next_due(Instant::from_millis(10)), Some(id));
        assert_eq!(table.deadline(), None);
    }
}
