//! An `%ELO` room, indexed by the plaintext headers of its records.

use std::collections::BTreeMap;

use drywire_core::Bytes;
use drywire_core::loro::AckStatus;
use drywire_core::loro::elo::{Container, Coverage};
use loro::VersionVector;

use super::{Peers, check_space, weight};

/// A record stops looking for what it replaces after this many that it does not cover, or else a
/// batch would take quadratic time.
const MAX_MISSES: usize = 32;

type Peer = Vec<u8>;
type Counters = BTreeMap<Peer, u64>;

/// Each record is kept in a container of its own, ready to send.
#[derive(Default)]
pub(super) struct Records {
    spans: BTreeMap<Peer, BTreeMap<(u64, u64), Bytes>>,
    snapshots: Vec<(Counters, Bytes)>,
    peers: Peers,
    pub(super) bytes: usize,
}

impl Records {
    pub(super) fn accept(&mut self, updates: &[Bytes], space: usize) -> Result<(), AckStatus> {
        let (mut records, mut peers) = (Vec::new(), Vec::new());
        for update in updates {
            for record in Container::decode(update).map_err(|_| AckStatus::INVALID_UPDATE)? {
                let mut alone = Vec::new();
                Container::encode(&[record.as_bytes()], &mut alone)
                    .map_err(|_| AckStatus::UNKNOWN)?;
                match record.coverage() {
                    Coverage::Span { peer, .. } => peers.extend(loro_peer(peer)),
                    Coverage::Snapshot(counters) => {
                        peers.extend(counters.filter_map(|(peer, _)| loro_peer(peer)));
                    }
                    _ => {}
                }
                records.push((record.coverage(), Bytes::from(alone.into_boxed_slice())));
            }
        }
        let peers = self.peers.check(peers.into_iter())?;
        self.bytes += check_space(records.iter().map(|(_, record)| record), space)?;
        self.peers.extend(peers);
        for (coverage, record) in records {
            match coverage {
                Coverage::Span { peer, start, end, .. } => {
                    self.drop_spans(peer, start, end);
                    let spans = self.spans.entry(peer.into()).or_default();
                    self.bytes -= spans.insert((start, end), record).as_ref().map_or(0, weight);
                }
                Coverage::Snapshot(counters) => {
                    let counters = counters.filter(|(_, end)| *end > 0);
                    self.add_snapshot(
                        counters.map(|(peer, end)| (peer.into(), end)).collect(),
                        record,
                    );
                }
                // A kind that we cannot index is replaced by nothing, and goes to every new joiner.
                _ => self.snapshots.push((Counters::from([(Peer::new(), u64::MAX)]), record)),
            }
        }
        Ok(())
    }

    /// How far each peer's history is held without a gap.
    pub(super) fn version(&self) -> VersionVector {
        let mut held = BTreeMap::<&Peer, u64>::new();
        for (peer, end) in self.snapshots.iter().flat_map(|(counters, _)| counters) {
            held.entry(peer).and_modify(|held| *held = (*held).max(*end)).or_insert(*end);
        }
        for (peer, spans) in &self.spans {
            let held = held.entry(peer).or_default();
            for &(start, end) in spans.keys() {
                *held = if start <= *held { end.max(*held) } else { break };
            }
        }
        let counter = |end: u64| i32::try_from(end).unwrap_or(i32::MAX);
        let held = held.into_iter().filter(|(_, end)| *end > 0);
        held.filter_map(|(peer, end)| Some((loro_peer(peer)?, counter(end)))).collect()
    }

    pub(super) fn since(&self, theirs: &VersionVector) -> Vec<Bytes> {
        let lacks = |peer: &Peer, end: u64| {
            let held = loro_peer(peer).and_then(|peer| theirs.get(&peer)).copied().unwrap_or(0);
            end > u64::from(held.unsigned_abs())
        };
        let snapshots = self.snapshots.iter().filter(|(counters, _)| {
            theirs.is_empty() || counters.iter().any(|(peer, end)| lacks(peer, *end))
        });
        let spans = self.spans.iter().flat_map(|(peer, spans)| {
            spans.iter().filter(|((_, end), _)| lacks(peer, *end)).map(|(_, record)| record)
        });
        snapshots.map(|(_, record)| record).chain(spans).cloned().collect()
    }

    fn add_snapshot(&mut self, counters: Counters, record: Bytes) {
        counters.iter().for_each(|(peer, end)| self.drop_spans(peer, 0, *end));
        let mut kept = Vec::new();
        while kept.len() < MAX_MISSES
            && let Some((older, record)) = self.snapshots.pop()
        {
            if older.iter().all(|(peer, end)| *end <= counters.get(peer).copied().unwrap_or(0)) {
                self.bytes -= weight(&record);
            } else {
                kept.push((older, record));
            }
        }
        self.snapshots.extend(kept.into_iter().rev());
        self.snapshots.push((counters, record));
    }

    /// Drops a peer's spans that lie wholly within `start..end`.
    fn drop_spans(&mut self, peer: &[u8], start: u64, end: u64) {
        let Some(spans) = self.spans.get_mut(peer) else { return };
        let mut misses = spans.range((start, 0)..(end, 0)).filter(|(span, _)| span.1 > end);
        let stop = misses.nth(MAX_MISSES).map_or((end, 0), |(span, _)| *span);
        let covered = spans.extract_if((start, 0)..stop, |span, _| span.1 <= end);
        self.bytes -= covered.map(|(_, record)| weight(&record)).sum::<usize>();
    }
}

/// Only the plain decimal form counts, or two peers could share an entry of the version.
fn loro_peer(peer: &[u8]) -> Option<u64> {
    str::from_utf8(peer).ok()?.parse().ok().filter(|id: &u64| id.to_string().as_bytes() == peer)
}
