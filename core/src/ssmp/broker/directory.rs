//! Who holds which id, and who is in which topic.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use core::hash::BuildHasher;

use hashbrown::HashMap;
use siphasher::sip::SipHasher13;

use crate::ConnectionId;
use crate::ssmp::Id;

/// The bytes of a valid id.
pub(super) type Name = Arc<[u8]>;

/// When a subscription was made, among all of the broker's.
pub(super) type Seniority = u64;

pub(super) struct Directory {
    pub(super) peers: HashMap<Name, ConnectionId, Keyed>,
    pub(super) topics: HashMap<Name, Topic, Keyed>,
    last: Seniority,
}

#[derive(Default)]
pub(super) struct Topic {
    pub(super) members: BTreeMap<Seniority, ConnectionId>,
    /// The members that asked for presence, apart, so that a join never walks the others.
    pub(super) watchers: BTreeMap<Seniority, ConnectionId>,
}

impl Directory {
    pub(super) fn new(seed: u64) -> Self {
        let (peers, topics) =
            (HashMap::with_hasher(Keyed(seed)), HashMap::with_hasher(Keyed(seed)));
        Self { peers, topics, last: 0 }
    }

    pub(super) fn join(
        &mut self,
        topic: Id<'_>,
        id: ConnectionId,
        presence: bool,
    ) -> (Name, Seniority) {
        let known = self.topics.get_key_value(topic.0).map(|(name, _)| Arc::clone(name));
        let name = known.unwrap_or_else(|| topic.0.into());
        let topic = self.topics.entry(Arc::clone(&name)).or_default();
        self.last += 1;
        topic.members.insert(self.last, id);
        if presence {
            topic.watchers.insert(self.last, id);
        }
        (name, self.last)
    }

    pub(super) fn leave(&mut self, name: Id<'_>, seniority: Seniority) {
        let Some(topic) = self.topics.get_mut(name.0) else { return };
        topic.members.remove(&seniority);
        topic.watchers.remove(&seniority);
        if topic.members.is_empty() {
            self.topics.remove(name.0);
        }
    }

    pub(super) fn shrink(&mut self) {
        self.peers.shrink_to_fit();
        self.topics.shrink_to_fit();
    }
}

/// Peers choose the names, so a hash that they could predict would let them pile names into one bucket.
pub(super) struct Keyed(u64);

impl BuildHasher for Keyed {
    type Hasher = SipHasher13;

    #[inline]
    fn build_hasher(&self) -> SipHasher13 {
        SipHasher13::new_with_keys(self.0, !self.0)
    }
}
