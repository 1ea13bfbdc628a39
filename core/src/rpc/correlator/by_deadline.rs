//! A pairing heap of slots, ordered by deadline and then by id.
//!
//! A call that is due no earlier than the newest goes under that one. With one timeout the heap is
//! therefore a plain chain, from which any call is cut in constant time.

use super::{CallSlot, NONE};

#[derive(Clone, Copy)]
pub(super) struct Links {
    child: u32,
    sibling: u32,
    /// The slot whose `child` or `sibling` this one is.
    previous: u32,
}

impl Links {
    pub(super) const NONE: Self = Self { child: NONE, sibling: NONE, previous: NONE };
}

#[derive(Clone, Copy)]
pub(super) struct ByDeadline {
    root: u32,
    newest: u32,
}

impl ByDeadline {
    pub(super) const EMPTY: Self = Self { root: NONE, newest: NONE };

    pub(super) const fn first(self) -> u32 {
        self.root
    }

    pub(super) fn insert<T>(&mut self, slots: &mut [CallSlot<T>], index: u32) {
        *links(slots, index) = Links::NONE;
        if self.newest != NONE && is_before(slots, self.newest, index) {
            adopt(slots, self.newest, index);
        } else {
            self.root = meld(slots, self.root, index);
        }
        self.newest = index;
    }

    pub(super) fn remove<T>(&mut self, slots: &mut [CallSlot<T>], index: u32) {
        let Links { child, sibling, previous } = *links(slots, index);
        // The children, as one tree, take the call's place.
        let mut heir = meld_siblings(slots, child);
        match heir {
            NONE => heir = sibling,
            _ => set_sibling(slots, heir, sibling),
        }
        if heir != NONE {
            links(slots, heir).previous = previous;
        }
        match slots.get_mut(previous as usize) {
            None => self.root = heir,
            Some(slot) if slot.links.child == index => slot.links.child = heir,
            Some(slot) => slot.links.sibling = heir,
        }
        if self.newest == index {
            self.newest = previous;
        }
    }
}

fn links<T>(slots: &mut [CallSlot<T>], index: u32) -> &mut Links {
    &mut slots[index as usize].links
}

fn is_before<T>(slots: &[CallSlot<T>], first: u32, second: u32) -> bool {
    let key = |index: u32| (slots[index as usize].deadline, slots[index as usize].id);
    key(first) < key(second)
}

fn set_sibling<T>(slots: &mut [CallSlot<T>], index: u32, sibling: u32) {
    links(slots, index).sibling = sibling;
    if sibling != NONE {
        links(slots, sibling).previous = index;
    }
}

fn adopt<T>(slots: &mut [CallSlot<T>], parent: u32, child: u32) {
    let eldest = core::mem::replace(&mut links(slots, parent).child, child);
    set_sibling(slots, child, eldest);
    links(slots, child).previous = parent;
}

fn meld<T>(slots: &mut [CallSlot<T>], first: u32, second: u32) -> u32 {
    let (parent, child) = match (first, second) {
        (NONE, only) | (only, NONE) => return only,
        _ if is_before(slots, first, second) => (first, second),
        _ => (second, first),
    };
    adopt(slots, parent, child);
    parent
}

/// Melds in pairs from the left, then the pairs from the right. The caller sets the result's
/// `sibling` and `previous`.
fn meld_siblings<T>(slots: &mut [CallSlot<T>], mut next: u32) -> u32 {
    let after = |slots: &[CallSlot<T>], index: u32| {
        slots.get(index as usize).map_or(NONE, |slot| slot.links.sibling)
    };
    let mut pairs = NONE;
    while next != NONE {
        let (first, second) = (next, after(slots, next));
        next = after(slots, second);
        let pair = meld(slots, first, second);
        (links(slots, pair).sibling, pairs) = (pairs, pair);
    }
    let mut tree = NONE;
    while pairs != NONE {
        let rest = after(slots, pairs);
        (tree, pairs) = (meld(slots, tree, pairs), rest);
    }
    tree
}
