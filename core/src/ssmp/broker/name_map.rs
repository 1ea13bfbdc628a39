//! A hash table keyed by id.
//!
//! It is not hashbrown's, because Cargo cannot make a dependency need both `ssmp` and `alloc`, and a
//! client on bare metal must build where there is no `alloc` crate at all.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;

use siphasher::sip::SipHasher13;

use crate::ssmp::Id;

/// The bytes of a valid id.
pub(super) type Name = Arc<[u8]>;

pub(super) struct NameMap<V> {
    /// None, or a power of two that is at least `len`.
    buckets: Vec<Vec<(Name, V)>>,
    len: usize,
    /// Peers choose the names, and with a hash that they could predict they could fill one bucket.
    hasher: SipHasher13,
}

impl<V> NameMap<V> {
    pub(super) fn new(seed: u64) -> Self {
        Self { buckets: Vec::new(), len: 0, hasher: SipHasher13::new_with_keys(seed, !seed) }
    }

    pub(super) const fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn get(&self, id: Id<'_>) -> Option<&V> {
        let (bucket, place) = self.find(id)?;
        Some(&self.buckets[bucket][place].1)
    }

    pub(super) fn get_mut(&mut self, id: Id<'_>) -> Option<(&Name, &mut V)> {
        let (bucket, place) = self.find(id)?;
        let (name, value) = &mut self.buckets[bucket][place];
        Some((name, value))
    }

    /// Adds a name that is not there yet.
    pub(super) fn insert(&mut self, name: Name, value: V) {
        self.len += 1;
        if self.len > self.buckets.len() {
            self.rehash();
        }
        self.place((name, value));
    }

    pub(super) fn remove(&mut self, id: Id<'_>) {
        if let Some((bucket, place)) = self.find(id) {
            self.buckets[bucket].swap_remove(place);
            self.buckets[bucket].shrink_to_fit();
            self.len -= 1;
        }
    }

    pub(super) fn clear(&mut self) {
        (self.buckets, self.len) = (Vec::new(), 0);
    }

    pub(super) fn shrink(&mut self) {
        if self.len < self.buckets.len() / 4 {
            self.rehash();
        }
    }

    #[inline]
    fn find(&self, id: Id<'_>) -> Option<(usize, usize)> {
        let bucket = self.bucket_of(id.0);
        Some((bucket, self.buckets.get(bucket)?.iter().position(|(name, _)| **name == *id.0)?))
    }

    #[inline]
    fn bucket_of(&self, name: &[u8]) -> usize {
        self.hasher.hash(name) as usize & self.buckets.len().wrapping_sub(1)
    }

    fn place(&mut self, entry: (Name, V)) {
        let bucket = self.bucket_of(&entry.0);
        self.buckets[bucket].reserve_exact(1);
        self.buckets[bucket].push(entry);
    }

    fn rehash(&mut self) {
        let buckets = (0..self.len.next_power_of_two()).map(|_| Vec::new()).collect();
        let entries = mem::replace(&mut self.buckets, buckets).into_iter().flatten();
        entries.for_each(|entry| self.place(entry));
    }
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeMap;
    use alloc::string::ToString;

    use super::*;

    #[test]
    fn it_agrees_with_a_tree_while_it_grows_and_shrinks() {
        let (mut map, mut tree) = (NameMap::new(1), BTreeMap::new());
        let mut random = fastrand::Rng::with_seed(1);
        for step in 0..20_000 {
            let text = random.u16(..500).to_string();
            let id = Id::new(&text).unwrap();
            assert_eq!((map.get(id), map.len()), (tree.get(&text), tree.len()));
            map.remove(id);
            tree.remove(&text);
            if step / 2500 % 2 == 0 {
                map.insert(id.0.into(), step);
                tree.insert(text, step);
            }
            map.shrink();
        }
        assert!(map.buckets.len() < 64);
    }
}
