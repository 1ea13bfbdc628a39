//! Who holds which id, and who is in which topic.

use alloc::collections::BTreeMap;

use super::name_map::{Name, NameMap};
use crate::ConnectionId;
use crate::ssmp::Id;

/// When a subscription was made, among all of the broker's.
pub(super) type Seniority = u64;

pub(super) struct Directory {
    pub(super) peers: NameMap<ConnectionId>,
    pub(super) topics: NameMap<Topic>,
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
        Self { peers: NameMap::new(seed), topics: NameMap::new(seed), last: 0 }
    }

    pub(super) fn join(
        &mut self,
        topic: Id<'_>,
        id: ConnectionId,
        presence: bool,
    ) -> (Name, Seniority) {
        let Some((name, entry)) = self.topics.get_mut(topic) else {
            self.topics.insert(topic.0.into(), Topic::default());
            return self.join(topic, id, presence);
        };
        self.last += 1;
        entry.members.insert(self.last, id);
        if presence {
            entry.watchers.insert(self.last, id);
        }
        (name.clone(), self.last)
    }

    pub(super) fn leave(&mut self, topic: Id<'_>, seniority: Seniority) {
        let Some((_, entry)) = self.topics.get_mut(topic) else { return };
        entry.members.remove(&seniority);
        entry.watchers.remove(&seniority);
        if entry.members.is_empty() {
            self.topics.remove(topic);
        }
    }

    pub(super) fn shrink(&mut self) {
        self.peers.shrink();
        self.topics.shrink();
    }
}
