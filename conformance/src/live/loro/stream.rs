//! A session's event stream, and all that has come on it.

use std::collections::{BTreeMap, HashMap, HashSet};

use drywire_core::loro::{AckStatus, BatchId, Body, Crdt, EventDecoder, Frame, Room};

use super::update::is_intact;
use crate::live::http::Http;
use crate::live::link::Miss;
use crate::live::probe::{Wait, show};

/// No case causes nearly so many.
const MAX_FRAMES: usize = 2000;

pub(super) struct Stream<'p> {
    pub(super) http: Http<'p>,
    pub(super) seen: Seen,
}

#[derive(Default)]
pub(super) struct Seen {
    /// The rooms that the server may send frames of.
    pub(super) rooms: HashSet<Room>,
    pub(super) updates: Vec<(Room, BatchId, Vec<u8>)>,
    /// Those of responses too.
    pub(super) acks: Vec<(BatchId, AckStatus)>,
    batches: HashMap<(Room, BatchId), Batch>,
    frames: usize,
}

#[derive(Default)]
struct Batch {
    /// The count of fragments, and their bytes in all.
    header: Option<(u64, u64)>,
    fragments: BTreeMap<u64, Vec<u8>>,
}

pub(super) fn describe(frame: &Frame<'_>) -> String {
    format!("{} {:?} {:?}", show(&frame.crdt().to_bytes()), frame.room_id(), frame.body())
}

impl Stream<'_> {
    /// Reads frames until `is_done`.
    pub(super) fn until(
        &mut self,
        wait: Wait,
        is_done: impl Fn(&Seen) -> bool,
    ) -> Result<(), Miss> {
        let mut decoder = EventDecoder::new();
        while !is_done(&self.seen) {
            let taken = self.http.next_event(wait, |link, event, _| match decoder.decode(&event) {
                Ok(Some(frame)) => {
                    link.log('<', describe(&frame));
                    self.seen.take(frame)
                }
                Ok(None) => {
                    link.log('<', format_args!("an event named {:?}, not msg", event.name()));
                    Ok(())
                }
                Err(error) => Err(format!("an event that is not one frame in base64url: {error}")),
            });
            taken?.map_err(Miss::Malformed)?;
        }
        Ok(())
    }
}

impl Seen {
    fn take(&mut self, frame: Frame<'_>) -> Result<(), String> {
        let room = frame.room();
        self.frames += 1;
        match frame.body() {
            _ if self.frames > MAX_FRAMES => return Err("endless output: 2,000 frames".into()),
            Body::Ack { batch, status } => self.acks.push((batch, status)),
            Body::RoomError { .. } if self.rooms.contains(&room) => return Err(describe(&frame)),
            Body::Update { .. } | Body::FragmentHeader { .. } | Body::Fragment { .. }
                if !self.rooms.contains(&room) =>
            {
                return Err(format!("a frame of a room that it is not in: {}", describe(&frame)));
            }
            Body::Update { updates, batch } => {
                updates.iter().try_for_each(|update| self.add(room, batch, update.into()))?;
            }
            Body::FragmentHeader { batch, count, total_bytes } => {
                self.batches.entry((room, batch)).or_default().header = Some((count, total_bytes));
                self.reassemble(room, batch)?;
            }
            Body::Fragment { batch, index, data } => {
                self.batches.entry((room, batch)).or_default().fragments.insert(index, data.into());
                self.reassemble(room, batch)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn reassemble(&mut self, room: Room, id: BatchId) -> Result<(), String> {
        let batch = &self.batches[&(room, id)];
        match batch.header {
            Some((count, total)) if count == batch.fragments.len() as u64 => {
                let update =
                    batch.fragments.values().map(Vec::as_slice).collect::<Vec<_>>().concat();
                self.batches.remove(&(room, id));
                if update.len() as u64 != total {
                    return Err(format!("fragments of {} bytes, not {total}", update.len()));
                }
                self.add(room, id, update)
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, room: Room, batch: BatchId, update: Vec<u8>) -> Result<(), String> {
        if update.is_empty() {
            return Ok(());
        }
        if room.crdt() == Crdt::LORO && !is_intact(&update) {
            return Err(format!(
                "a corrupt update: {} bytes that fail Loro's checksum",
                update.len()
            ));
        }
        self.updates.push((room, batch, update));
        if self.updates.len() > MAX_FRAMES {
            Err("endless output: 2,000 updates".into())
        } else {
            Ok(())
        }
    }
}
