//! The host's side of `loro sync`: what each event means for the document.

use std::collections::HashMap;
use std::time::Instant;

use drywire_tokio::loro::{
    self as protocol, AckStatus, BatchId, ClientEvent, ClientHandle, Direction, Room, SendError,
};
use loro::{LoroDoc, VersionVector};

use super::headway::Headway;
use super::progress::Progress;
use super::replica;
use crate::exit::{Outcome, Stop};
use crate::output::diagnose;

pub(super) struct Merge<'a> {
    doc: &'a LoroDoc,
    client: ClientHandle,
    /// What the file held. The rest of the document came from the server.
    ours: VersionVector,
    /// The server's version at the latest join, unless an upload has been interrupted since.
    promised: Option<VersionVector>,
    /// The batches without an Ack, and their sizes.
    uploads: HashMap<BatchId, usize>,
    import_error: Option<String>,
    progress: Progress,
    pub(super) headway: Headway,
    pub(super) sent_bytes: usize,
    pub(super) received_bytes: usize,
}

impl<'a> Merge<'a> {
    pub(super) fn new(doc: &'a LoroDoc, client: ClientHandle) -> Self {
        Self {
            doc,
            client,
            ours: doc.oplog_vv(),
            promised: None,
            uploads: HashMap::new(),
            import_error: None,
            progress: Progress::default(),
            headway: Headway::new(Instant::now()),
            sent_bytes: 0,
            received_bytes: 0,
        }
    }

    /// What keeps the merge from being done, if anything does.
    pub(super) fn awaited(&self) -> Outcome<Option<&'static str>> {
        Ok(match &self.promised {
            None if self.headway.upload_is_stuck => Some("the upload's Ack"),
            None => Some("the join"),
            Some(_) if !self.uploads.is_empty() => Some("the upload's Ack"),
            Some(promised) if !self.version()?.includes_vv(promised) => {
                Some("the updates that the join promised")
            }
            Some(_) => None,
        })
    }

    pub(super) fn handle(&mut self, event: ClientEvent) -> Outcome {
        if let ClientEvent::Progress { direction, bytes, total_bytes, .. } = event {
            self.headway.reach(Instant::now(), direction, bytes);
            self.progress.show(direction, bytes, total_bytes);
            return Ok(());
        }
        self.progress.clear();
        match event {
            ClientEvent::VersionWanted { room, .. } => {
                let version = self.version()?;
                self.headway.restart(Instant::now(), Direction::Download, operations(&version));
                self.client.provide_version(room, &version.encode());
            }
            ClientEvent::Joined { room, version, .. } => self.upload(room, &version)?,
            ClientEvent::Update { room, batch, updates, .. } => {
                let size = updates.iter().map(|update| update.len()).sum();
                self.received_bytes += size;
                let import = |it| replica::inspect(it).and_then(|_| replica::import(self.doc, it));
                match updates.iter().map(|update| &update[..]).try_for_each(import) {
                    Ok(()) => self.headway.finish_batch(Instant::now(), Direction::Download, size),
                    Err(cause) => {
                        self.import_error = Some(cause);
                        self.client.reject(room, batch, AckStatus::INVALID_UPDATE);
                    }
                }
            }
            ClientEvent::Resolved { batch, outcome, .. } => self.resolve(batch, outcome)?,
            ClientEvent::UpdateFailed { status, rejoining: false, .. } => {
                let cause = self.import_error.take().unwrap_or_else(|| status.to_string());
                return Err(Stop::failure(format_args!(
                    "cannot import the server's update: {cause}"
                )));
            }
            ClientEvent::JoinRefused { refusal, .. } => return Err(refusal.into()),
            ClientEvent::JoinFailed { cause, wait: None, .. } => {
                return Err(Stop::failure(format_args!("cannot join: {cause}")));
            }
            ClientEvent::Evicted { code, message, .. } => {
                return Err(Stop::failure(format_args!(
                    "put out of the room with {code}: {message:?}"
                )));
            }
            ClientEvent::Closed(Err(error)) => return Err(error.into()),
            ClientEvent::Closed(Ok(_)) => return Err(Stop::failure("the server gave no stream")),
            ClientEvent::JoinFailed { cause, .. } => {
                diagnose(format_args!("{cause}; joining again"))
            }
            ClientEvent::Reconnecting { cause, .. } => {
                diagnose(format_args!("{cause}; reconnecting"))
            }
            ClientEvent::BadFrame(error) => diagnose(format_args!("warning: bad frame: {error}")),
            _ => {}
        }
        Ok(())
    }

    fn upload(&mut self, room: Room, version: &[u8]) -> Outcome {
        let theirs = replica::read_version(version)
            .ok_or(Stop::failure("the server's version is not a Loro version vector"))?;
        // An upload from before this join that is still under way covers as much.
        if self.uploads.is_empty() || self.promised.is_none() {
            let arrived = operations(&theirs.intersection(&self.ours));
            self.headway.restart(Instant::now(), Direction::Upload, arrived);
            self.uploads.clear();
            let mut updates = Vec::new();
            if !theirs.includes_vv(&self.ours) {
                updates = replica::export_since(self.doc, &theirs).map_err(Stop::failure)?;
            }
            let sizes: Vec<_> = updates.iter().map(Vec::len).collect();
            if !updates.is_empty() {
                // Small updates may share a batch, so a size is only a measure of progress.
                self.uploads = match self.client.send_all(room, updates) {
                    Ok(batches) => batches.into_iter().zip(sizes.iter().copied()).collect(),
                    // The stream has broken since, and another join will follow.
                    Err(SendError::NotJoined | SendError::Closed) => {
                        self.promised = None;
                        return Ok(());
                    }
                    Err(error) => {
                        return Err(Stop::failure(format_args!("cannot upload: {error}")));
                    }
                };
            }
            self.sent_bytes += sizes.iter().sum::<usize>();
        }
        self.promised = Some(theirs);
        Ok(())
    }

    fn resolve(&mut self, batch: BatchId, outcome: protocol::Outcome) -> Outcome {
        let Some(size) = self.uploads.remove(&batch) else { return Ok(()) };
        match outcome {
            protocol::Outcome::Accepted => {
                self.headway.finish_batch(Instant::now(), Direction::Upload, size);
            }
            protocol::Outcome::Interrupted(cause) if cause.may_pass() => {
                diagnose(format_args!("the upload was interrupted: {cause}"));
                (self.promised, self.headway.upload_is_stuck) = (None, true);
            }
            protocol::Outcome::Interrupted(cause) => {
                return Err(Stop::failure(format_args!("cannot upload: {cause}")));
            }
            protocol::Outcome::Refused(status) => {
                return Err(Stop::failure(format_args!("the upload was refused with {status}")));
            }
            other => return Err(Stop::failure(format_args!("the upload failed: {other:?}"))),
        }
        Ok(())
    }

    fn version(&self) -> Outcome<VersionVector> {
        replica::guarded(|| Ok::<_, String>(self.doc.oplog_vv())).map_err(|cause| {
            Stop::failure(format_args!("cannot import the server's update: {cause}"))
        })
    }
}

fn operations(version: &VersionVector) -> u64 {
    version.values().map(|count| u64::from(count.unsigned_abs())).sum()
}
