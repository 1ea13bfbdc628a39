//! A host that does just what the client's documentation asks.

use std::collections::HashMap;

use drywire_core::loro::{
    BatchId, Client, ClientConfig, ClientEvent, Crdt, Endpoints, Outcome, Room, SendError,
};
use drywire_core::prelude::*;
use drywire_core::{Input, Instant, RequestId};
use fastrand::Rng;
use loro::{ExportMode, LoroDoc, VersionVector};

use crate::loro::replica;

/// Every edit that was ever made, and the spans that the server has acknowledged.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) edits: Vec<Edit>,
    pub(super) acknowledged: Vec<(VersionVector, VersionVector)>,
    pub(super) largest_acknowledged: usize,
}

pub(super) struct Edit {
    pub(super) update: Vec<u8>,
    pub(super) end: VersionVector,
}

impl Ledger {
    pub(super) fn is_acknowledged(&self, edit: &Edit) -> bool {
        let covers = |(start, end): &(VersionVector, VersionVector)| {
            end.includes_vv(&edit.end) && !start.includes_vv(&edit.end)
        };
        self.acknowledged.iter().any(covers)
    }
}

pub(super) struct Editor {
    pub(super) client: Client,
    pub(super) doc: LoroDoc,
    pub(super) unresolved: HashMap<BatchId, Vec<u8>>,
    room: Room,
}

impl Editor {
    pub(super) fn new(config: ClientConfig, random: &mut Rng) -> Self {
        let endpoints = Endpoints::under("http://server.test").unwrap();
        let mut client = Client::new(endpoints, config, random.u128(..).to_le_bytes());
        let (room, doc) = (Room::new(Crdt::LORO, "shared").unwrap(), LoroDoc::new());
        doc.set_peer_id(random.u64(..u64::MAX)).unwrap();
        client.join(Instant::ZERO, room, "");
        Self { client, doc, unresolved: HashMap::new(), room }
    }

    pub(super) fn edit(
        &mut self,
        now: Instant,
        blob_bytes: usize,
        random: &mut Rng,
        ledger: &mut Ledger,
    ) {
        let (before, text) = (self.doc.oplog_vv(), self.doc.get_text("text"));
        let at = random.usize(..=text.len_unicode());
        if blob_bytes > 0 {
            let mut blob = vec![0; blob_bytes];
            random.fill(&mut blob);
            self.doc.get_map("files").insert(&ledger.edits.len().to_string(), blob).unwrap();
        } else if at < text.len_unicode() && random.u8(..4) == 0 {
            text.delete(at, 1).unwrap();
        } else {
            text.insert(at, &random.u16(..).to_string()).unwrap();
        }
        let update = self.doc.export(ExportMode::updates(&before)).unwrap();
        let end = replica::inspect(&update).unwrap().partial_end_vv;
        ledger.edits.push(Edit { update: update.clone(), end });
        self.send(now, update);
    }

    pub(super) fn drive(
        &mut self,
        now: Instant,
        mut input: Input<'_, RequestId>,
        ledger: &mut Ledger,
    ) {
        while let Some(event) = self.client.next_event(now, &mut input) {
            match event {
                ClientEvent::VersionWanted { room, .. } => {
                    self.client.provide_version(now, room, &self.doc.oplog_vv().encode());
                }
                ClientEvent::Joined { version, .. } => {
                    let theirs = replica::read_version(&version).unwrap();
                    for update in replica::export_since(&self.doc, &theirs).unwrap() {
                        self.send(now, update);
                    }
                }
                ClientEvent::Update { updates, .. } => {
                    updates.iter().for_each(|update| _ = self.doc.import(update).unwrap());
                }
                ClientEvent::Resolved { batch, outcome, .. } => {
                    let update = self.unresolved.remove(&batch).expect("a batch resolves once");
                    if matches!(outcome, Outcome::Accepted) {
                        let spans = replica::inspect(&update).unwrap();
                        ledger.acknowledged.push((spans.partial_start_vv, spans.partial_end_vv));
                        ledger.largest_acknowledged = ledger.largest_acknowledged.max(update.len());
                    }
                }
                ClientEvent::JoinRefused { .. }
                | ClientEvent::JoinFailed { wait: None, .. }
                | ClientEvent::UpdateFailed { rejoining: false, .. }
                | ClientEvent::Evicted { .. }
                | ClientEvent::BadFrame(_)
                | ClientEvent::Closed(_) => panic!("no network should cause {event:?}"),
                _ => {}
            }
        }
    }

    fn send(&mut self, now: Instant, update: Vec<u8>) {
        match self.client.send(now, self.room, update.clone()) {
            Ok(batch) => assert!(self.unresolved.insert(batch, update).is_none()),
            Err(error) => assert_eq!(error, SendError::NotJoined),
        }
    }
}
