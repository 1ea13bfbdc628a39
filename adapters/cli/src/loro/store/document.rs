//! A `%LOR` room.

use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering};

use drywire_core::Bytes;
use drywire_core::loro::AckStatus;
use loro::{LoroDoc, VersionVector};

use super::check_space;
use crate::loro::replica;

/// Above this, a joiner gets the stored updates themselves, which all joiners share.
const MAX_MERGED_BYTES: usize = 16 << 20;
/// The same goes while joiners that do not read hold this much together.
const MAX_TOTAL_MERGED_BYTES: usize = 256 << 20;

static TOTAL_MERGED_BYTES: AtomicUsize = AtomicUsize::new(0);

#[derive(Default)]
pub(super) struct Document {
    doc: LoroDoc,
    /// Each update that brought something new. The document can be rebuilt from it, and it alone
    /// can give an update whose dependencies have not come.
    log: Vec<Entry>,
    pub(super) bytes: usize,
}

struct Entry {
    update: Bytes,
    /// A version that includes this has all of the update.
    end: VersionVector,
}

impl Document {
    pub(super) fn version(&self) -> VersionVector {
        self.doc.oplog_vv()
    }

    pub(super) fn accept(&mut self, updates: &[Bytes], space: usize) -> Result<(), AckStatus> {
        let (ours, mut fresh) = (self.version(), Vec::new());
        for update in updates {
            let end =
                replica::inspect(update).map_err(|_| AckStatus::INVALID_UPDATE)?.partial_end_vv;
            if !ours.includes_vv(&end) && !self.is_repeat(update) {
                fresh.push(Entry { update: update.clone(), end });
            }
        }
        let bytes = check_space(fresh.iter().map(|entry| &entry.update), space)?;
        if updates.iter().any(|update| replica::import(&self.doc, update).is_err()) {
            self.rebuild();
            return Err(AckStatus::INVALID_UPDATE);
        }
        self.log.append(&mut fresh);
        self.bytes += bytes;
        Ok(())
    }

    pub(super) fn since(&mut self, theirs: &VersionVector) -> Vec<Bytes> {
        let missing = |entry: &&Entry| !theirs.includes_vv(&entry.end);
        let size: usize = self.log.iter().filter(missing).map(|entry| entry.update.len()).sum();
        let mut covered = VersionVector::new();
        let mut updates = Vec::new();
        if (1..=MAX_MERGED_BYTES).contains(&size)
            && TOTAL_MERGED_BYTES.load(Ordering::Relaxed) < MAX_TOTAL_MERGED_BYTES
        {
            match replica::export_since(&self.doc, theirs) {
                Ok(merged) => (covered, updates) = (self.version(), merged),
                Err(_) => self.rebuild(),
            }
        }
        let rest = self.log.iter().filter(missing).filter(|it| !covered.includes_vv(&it.end));
        updates.into_iter().map(Merged::share).chain(rest.map(|it| it.update.clone())).collect()
    }

    /// An update that waits for its dependencies is sent again on each of its author's joins.
    fn is_repeat(&self, update: &Bytes) -> bool {
        self.log.iter().rev().take(64).any(|entry| entry.update == update)
    }

    /// A failed import cannot be undone in place.
    fn rebuild(&mut self) {
        replica::discard(mem::take(&mut self.doc));
        for entry in &self.log {
            // Each was imported before, in this order.
            _ = replica::import(&self.doc, &entry.update);
        }
    }
}

/// An export for one joiner, which is counted for as long as it lives.
struct Merged(Vec<u8>);

impl Merged {
    fn share(update: Vec<u8>) -> Bytes {
        TOTAL_MERGED_BYTES.fetch_add(update.len(), Ordering::Relaxed);
        Bytes::from_owner(Self(update))
    }
}

impl AsRef<[u8]> for Merged {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Merged {
    fn drop(&mut self) {
        TOTAL_MERGED_BYTES.fetch_sub(self.0.len(), Ordering::Relaxed);
    }
}
