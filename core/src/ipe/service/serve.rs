//! From a connection's bytes to its messages, each with the route for its reply.

use alloc::format;
use alloc::vec::{self, Vec};
use core::mem;

use super::connection::Phase;
use super::route::{BatchReply, HeldId, Route};
use super::{Departure, Hub};
use crate::ipe::wire::{self, Damage};
use crate::ipe::{Encoding, code};
use crate::rpc::{ErrorObject, Id, Invalid, Message, Notification, Payload, Request};
use crate::{ConnectionId, Input, Status, sse};

/// A message's id, and its call or the error that it gets.
struct Received<'a> {
    id: Option<Id<'a>>,
    call: Result<Notification<'a>, ErrorObject<'static>>,
}

impl<'a> Received<'a> {
    fn new(message: Result<Message<'a>, Invalid<'a>>) -> Self {
        let (id, call) = match message {
            Ok(Message::Request(Request { id, call })) => (Some(id), Ok(call)),
            Ok(Message::Notification(call)) => (None, Ok(call)),
            Ok(Message::Response(response)) => {
                (response.id, Err(invalid_request("a server takes no responses")))
            }
            Err(invalid) => (invalid.id.clone(), Err(invalid.to_error())),
        };
        Self { id, call }
    }

    fn into_owned(self) -> Received<'static> {
        Received { id: self.id.map(Id::into_owned), call: self.call.map(Notification::into_owned) }
    }
}

/// A batch is served a member at a time, so that each sees what the host made of those before it.
pub(super) struct BatchInProgress {
    connection: ConnectionId,
    key: u64,
    rest: vec::IntoIter<Received<'static>>,
}

fn invalid_request(message: &'static str) -> ErrorObject<'static> {
    ErrorObject::new(ErrorObject::INVALID_REQUEST, message)
}

impl Hub {
    /// Takes input up to the end of the next message, and says whether it took any.
    pub(super) fn read(&mut self, input: &mut Input<'_, ConnectionId>) -> bool {
        let (Some(id), bytes @ [_, ..]) = (input.source, &mut input.bytes) else { return false };
        let Some(connection) = self.connections.get_mut(id) else {
            *bytes = &[];
            return false;
        };
        match connection.phase {
            _ if connection.status(&self.config) == Status::Paused => return false,
            Phase::Head { .. } => self.read_head(id, bytes),
            Phase::Body(_) => self.read_body(id, bytes),
            Phase::Streaming if let Some(mut parser) = connection.parser.take() => {
                match parser.next_event(bytes) {
                    Ok(Some(block)) => self.serve_block(id, block),
                    Ok(None) => {}
                    Err(_) => self.refuse_size(id, None),
                }
                if let Some(connection) = self.connections.get_mut(id) {
                    connection.parser = Some(parser);
                }
            }
            _ => *bytes = &[],
        }
        self.settle(id);
        true
    }

    fn serve_block(&mut self, id: ConnectionId, block: sse::Event<'_>) {
        let (mut buffer, limit) = (mem::take(&mut self.decoded), self.config.max_message_bytes);
        let block_id = wire::block_id(block);
        match wire::read_block(block, &self.config.encodings, limit, &mut buffer) {
            Ok((json, encoding)) => {
                let block_id = block_id.filter(|_| !json.trim_ascii_start().starts_with('['));
                self.serve(id, self.config.decoder.decode_str(json), block_id, encoding);
            }
            Err(Damage::TooLarge) => self.refuse_size(id, block_id),
            Err(Damage::Invalid(fault)) => {
                let call = Err(ErrorObject::new(ErrorObject::PARSE_ERROR, fault));
                self.serve_single(id, Received { id: None, call }, block_id, Encoding::Json);
            }
        }
        self.decoded = buffer;
    }

    pub(super) fn refuse_size(&mut self, id: ConnectionId, block_id: Option<&str>) {
        let limit = self.config.max_message_bytes;
        let message = format!("the message exceeds max_message_bytes ({limit})");
        let error = ErrorObject::new(ErrorObject::INVALID_REQUEST, message);
        if let Some(route) = self.route(id, block_id.map(Id::from), Encoding::Json) {
            self.respond(id, &route, Err(&error));
        }
        self.drain(id, Departure::TooLarge);
    }

    pub(super) fn serve(
        &mut self,
        id: ConnectionId,
        payload: Payload<'_>,
        block_id: Option<&str>,
        encoding: Encoding,
    ) {
        let members: Vec<_> = match payload {
            Payload::Single(message) => {
                return self.serve_single(id, Received::new(message), block_id, encoding);
            }
            Payload::Batch(all) => {
                all.into_iter().map(|it| Received::new(it).into_owned()).collect()
            }
        };
        let Some(connection) = self.connections.get_mut(id) else { return };
        let key = connection.batches.last_key_value().map_or(0, |(key, _)| key + 1);
        let reply = BatchReply { encoding, json: Vec::new(), owed: members.len(), place: None };
        connection.batches.insert(key, reply);
        connection.owed += 1;
        self.batches.push_back(BatchInProgress { connection: id, key, rest: members.into_iter() });
    }

    /// Serves the next member of a batch, and says whether there was a batch.
    pub(super) fn continue_batch(&mut self) -> bool {
        let Some(batch) = self.batches.front_mut() else { return false };
        let (id, key) = (batch.connection, batch.key);
        match (batch.rest.next(), self.connections.get_mut(id)) {
            (Some(member), Some(_)) => {
                let is_notification = member.id.is_none() && member.call.is_ok();
                let held = HeldId::new(member.id.as_ref().unwrap_or(&Id::NULL).as_json());
                self.serve_call(
                    id,
                    Route::Batch(key, (!is_notification).then_some(held)),
                    member.call,
                );
            }
            (_, connection) => {
                connection.into_iter().for_each(|connection| connection.owed -= 1);
                self.batches.pop_front();
            }
        }
        self.settle(id);
        true
    }

    fn serve_single(
        &mut self,
        id: ConnectionId,
        received: Received<'_>,
        block_id: Option<&str>,
        encoding: Encoding,
    ) {
        let request_id = received.id.or_else(|| block_id.map(Id::from));
        if let Some(route) = self.route(id, request_id, encoding) {
            self.serve_call(id, route, received.call);
        }
    }

    fn route(
        &mut self,
        id: ConnectionId,
        request: Option<Id<'_>>,
        encoding: Encoding,
    ) -> Option<Route> {
        Some(match request.filter(|request| !request.is_null()) {
            Some(request) => Route::Block(HeldId::new(request.as_json()), encoding),
            None => Route::Place(self.connections.get_mut(id)?.outbox.reserve_place(), encoding),
        })
    }

    fn serve_call(
        &mut self,
        id: ConnectionId,
        route: Route,
        call: Result<Notification<'_>, ErrorObject<'static>>,
    ) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        let (rate, plane) = (self.config.rate_limit, connection.plane);
        let call = if !connection.bucket.take(self.now, rate) {
            let message = format!("the connection exceeds rate_limit ({rate} a second)");
            Err(ErrorObject::new(code::LIMIT_EXCEEDED, message))
        } else if route.unique_id().is_some_and(|held| connection.serving.contains(held)) {
            Err(invalid_request("a request with this id is still being served"))
        } else {
            call
        };
        match call {
            Ok(call) => self.run_method(id, plane, route, &call),
            Err(error) => self.respond(id, &route, Err(&error)),
        }
    }
}
