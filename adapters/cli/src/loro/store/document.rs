//! A `%LOR` room.

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering};

use drywire_core::Bytes;
use drywire_core::loro::AckStatus;
use loro::{EncodedBlobMode, ImportBlobMetadata, LoroDoc, VersionVector};

use super::{Peers, check_space, weight};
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
    pub(super) peers: Peers,
    pub(super) bytes: usize,
}

#[derive(Clone)]
struct Entry {
    update: Bytes,
    /// A version that includes this has all of the update.
    end: VersionVector,
    is_snapshot: bool,
    /// Its size in an export. A snapshot is compressed, so this can be more than any peer takes.
    plain_bytes: usize,
}

impl Entry {
    fn new(update: Bytes) -> Result<Self, String> {
        let ImportBlobMetadata { partial_end_vv: end, mode, .. } = replica::inspect(&update)?;
        let is_snapshot = mode == EncodedBlobMode::Snapshot;
        Ok(Self { plain_bytes: update.len(), update, end, is_snapshot })
    }

    fn import_into(&mut self, doc: &LoroDoc) -> Result<(), String> {
        if !self.is_snapshot {
            return replica::import_checked(doc, &self.update);
        }
        let history = replica::history(&self.update)?;
        self.plain_bytes = self.plain_bytes.max(history.len());
        replica::import_checked(doc, &history)?;
        let is_whole = doc.oplog_vv().includes_vv(&self.end);
        if is_whole { Ok(()) } else { Err("its history has a gap".into()) }
    }
}

impl Document {
    pub(super) fn version(&self) -> VersionVector {
        self.doc.oplog_vv()
    }

    pub(super) fn accept(&mut self, updates: &[Bytes], space: usize) -> Result<(), AckStatus> {
        let entries: Result<Vec<_>, _> = updates.iter().cloned().map(Entry::new).collect();
        let (ours, mut entries) = (self.version(), entries.map_err(|_| AckStatus::INVALID_UPDATE)?);
        let is_fresh: Vec<_> = entries
            .iter()
            .map(|it| !ours.includes_vv(&it.end) && !self.is_repeat(&it.update))
            .collect();
        let fresh = updates.iter().zip(&is_fresh).filter_map(|(it, fresh)| fresh.then_some(it));
        let bytes = check_space(fresh, space)?;
        let peers = self.peers.check(entries.iter().flat_map(|entry| entry.end.keys().copied()))?;

        let is_imported = self.import(&mut entries);
        let mut waiting = Vec::new();
        if !is_imported {
            self.rebuild();
            waiting =
                self.import_ahead_of_waiting(&mut entries).ok_or(AckStatus::INVALID_UPDATE)?;
        }
        self.log.extend(
            entries.into_iter().zip(is_fresh).filter_map(|(it, fresh)| fresh.then_some(it)),
        );
        self.peers.extend(peers);
        self.bytes += bytes;
        if !is_imported {
            self.restore(waiting);
            self.bytes = self.log.iter().map(|entry| weight(&entry.update)).sum();
        }
        Ok(())
    }

    fn import(&self, entries: &mut [Entry]) -> bool {
        entries.iter_mut().all(|entry| entry.import_into(&self.doc).is_ok())
    }

    /// A failure may be the fault of an update that waited for `entries`. If they import without
    /// those that wait, this takes the latter out of the log, and returns them.
    fn import_ahead_of_waiting(&mut self, entries: &mut [Entry]) -> Option<Vec<Entry>> {
        let (ours, mut settled, mut waiting) = (self.version(), Vec::new(), Vec::new());
        for entry in &self.log {
            if ours.includes_vv(&entry.end) {
                settled.push(entry.clone());
                continue;
            }
            // A part of it may be in the document already, and others may build on that.
            let start = replica::inspect(&entry.update).ok()?.partial_start_vv;
            for part in
                replica::export_between(&self.doc, &start, &ours.intersection(&entry.end)).ok()?
            {
                settled.push(Entry::new(part.into()).ok()?);
            }
            waiting.push(entry.clone());
        }
        if waiting.is_empty() {
            return None;
        }
        let whole_log = mem::replace(&mut self.log, settled);
        self.rebuild();
        if self.import(entries) {
            return Some(waiting);
        }
        self.log = whole_log;
        self.rebuild();
        None
    }

    /// Imports each after what it depends on, so that only one that is itself at fault is dropped.
    fn restore(&mut self, waiting: Vec<Entry>) {
        let with_needs = |entry: Entry| Some((replica::inspect(&entry.update).ok()?, entry));
        let mut waiting: VecDeque<_> = waiting.into_iter().filter_map(with_needs).collect();
        let mut any_may_be_ready = true;
        while !waiting.is_empty() {
            let ours = self.version();
            let is_ready = |(needs, _): &(ImportBlobMetadata, Entry)| {
                ours.includes_vv(&needs.partial_start_vv)
                    && needs.start_frontiers.iter().all(|id| ours.includes_id(id))
            };
            let ready = any_may_be_ready.then(|| waiting.iter().position(is_ready)).flatten();
            let Some((_, mut entry)) = waiting.remove(ready.unwrap_or(0)) else { break };
            match entry.import_into(&self.doc) {
                Ok(()) => self.log.push(entry),
                Err(_) => self.rebuild(),
            }
            any_may_be_ready = ready.is_some() || self.version() != ours;
        }
    }

    pub(super) fn since(&mut self, theirs: &VersionVector) -> Vec<Bytes> {
        let missing = |entry: &&Entry| !theirs.includes_vv(&entry.end);
        let size: usize = self.log.iter().filter(missing).map(|entry| entry.plain_bytes).sum();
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
        for entry in &mut self.log {
            // Each was imported before, in this order.
            _ = entry.import_into(&self.doc);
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
