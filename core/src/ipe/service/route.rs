//! Where a reply goes, and how it is written there.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::Hub;
use super::outbox::Outbox;
use crate::ConnectionId;
use crate::buffer_pool::BufferPool;
use crate::ipe::Encoding;
use crate::ipe::wire::Block;
use crate::rpc::ErrorObject;
use crate::rpc::encoder::write_response;
use crate::rpc::json::read_string;

/// The JSON text of an id. One as long as a quoted UUID needs no allocation.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum HeldId {
    Short(heapless::String<38, u8>),
    Long(Box<str>),
}

impl HeldId {
    pub(super) fn new(json: &str) -> Self {
        json.try_into().map_or_else(|_| Self::Long(json.into()), Self::Short)
    }

    pub(super) fn as_json(&self) -> &str {
        match self {
            Self::Short(json) => json,
            Self::Long(json) => json,
        }
    }
}

pub(super) enum Route {
    /// A block of its own, at once.
    Block(HeldId, Encoding),
    /// A block of its own with the id `null`, at this place in the order.
    Place(u64, Encoding),
    /// A member of this batch's reply. Without an id the call is a notification, and gets none.
    Batch(u64, Option<HeldId>),
}

impl Route {
    /// The id that no other request may use meanwhile.
    pub(super) fn unique_id(&self) -> Option<&HeldId> {
        match self {
            Self::Block(id, _) | Self::Batch(_, Some(id)) if id.as_json() != "null" => Some(id),
            _ => None,
        }
    }
}

pub(super) struct BatchReply {
    pub(super) encoding: Encoding,
    pub(super) json: Vec<u8>,
    /// Its members that are unanswered.
    pub(super) owed: usize,
    /// A batch that subscribes takes a place in the order, so that no push overtakes it.
    pub(super) place: Option<u64>,
}

impl Hub {
    pub(super) fn respond(
        &mut self,
        id: ConnectionId,
        route: &Route,
        result: Result<&str, &ErrorObject<'_>>,
    ) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let (outbox, pool, json) = (&mut connection.outbox, &mut self.pool, &mut self.json);
        let name = if result.is_ok() { "result" } else { "error" };
        json.clear();
        match route {
            Route::Block(held, encoding) => {
                write_response(json, Some(held.as_json()), result);
                let text = read_string(held.as_json());
                let id = Some(text.as_deref().unwrap_or(held.as_json()));
                outbox.write(pool, |out| {
                    Block { name, id, encoding: *encoding, json }.write(out, usize::MAX)
                });
            }
            Route::Place(place, encoding) => {
                write_response(json, Some("null"), result);
                let block = Block { name, id: None, encoding: *encoding, json };
                outbox.fill_place(pool, *place, |out| block.write(out, usize::MAX));
            }
            Route::Batch(key, held) => {
                let Some(batch) = connection.batches.get_mut(key) else { return };
                if let Some(held) = held {
                    let before = batch.json.len();
                    batch.json.push(if before == 0 { b'[' } else { b',' });
                    write_response(&mut batch.json, Some(held.as_json()), result);
                    outbox.held_bytes += batch.json.len() - before;
                }
                batch.owed -= 1;
                if batch.owed == 0
                    && let Some(batch) = connection.batches.remove(key)
                {
                    batch.send(outbox, pool);
                }
            }
        }
    }
}

impl BatchReply {
    fn send(mut self, outbox: &mut Outbox, pool: &mut BufferPool) {
        outbox.held_bytes -= self.json.len();
        let write = |out: &mut Vec<u8>| {
            if !self.json.is_empty() {
                self.json.push(b']');
                let block =
                    Block { name: "result", id: None, encoding: self.encoding, json: &self.json };
                block.write(out, usize::MAX);
            }
        };
        match self.place {
            Some(place) => outbox.fill_place(pool, place, write),
            None => outbox.write(pool, write),
        }
    }
}
