//! A chained hash table from id to slot. The buckets are the first power of two of the slots.

use super::{CallSlot, NONE};

/// Fibonacci hashing, so that calls that stay in flight at a regular stride do not share a bucket.
fn bucket_of(id: u64, slot_count: usize) -> Option<usize> {
    let hash = id.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
    Some((hash >> (32 - slot_count.checked_ilog2()?)) as usize)
}

pub(super) fn find<T>(slots: &[CallSlot<T>], id: u64) -> Option<u32> {
    let mut index = slots[bucket_of(id, slots.len())?].bucket;
    loop {
        match slots.get(index as usize)? {
            slot if slot.id == id => return Some(index),
            slot => index = slot.next,
        }
    }
}

pub(super) fn insert<T>(slots: &mut [CallSlot<T>], index: u32) {
    let Some(bucket) = bucket_of(slots[index as usize].id, slots.len()) else { return };
    slots[index as usize].next = core::mem::replace(&mut slots[bucket].bucket, index);
}

pub(super) fn remove<T>(slots: &mut [CallSlot<T>], index: u32) {
    let CallSlot { id, next, .. } = slots[index as usize];
    let Some(bucket) = bucket_of(id, slots.len()) else { return };
    let mut link = &mut slots[bucket].bucket;
    while *link != index {
        let before = *link as usize;
        link = &mut slots[before].next;
    }
    *link = next;
}

/// Spreads the calls over twice the buckets, if the slot that was just pushed allows that.
pub(super) fn grow<T>(slots: &mut [CallSlot<T>]) {
    if slots.len().is_power_of_two() {
        slots.iter_mut().for_each(|slot| slot.bucket = NONE);
        // Storage grows only when every slot is taken.
        (0..slots.len() - 1).for_each(|index| insert(slots, index as u32));
    }
}
