use drywire_core::loro::*;
use drywire_core::prelude::*;
use drywire_core::{ConnectionId, End, Input, Instant, RequestId};

use super::http::{next_request, response, stream_head};
use crate::checks::{NOW, Verdict};

pub(crate) const JOIN: Body<'static> = Body::JoinRequest { auth: b"", version: b"" };

pub(crate) fn room(number: usize) -> Room {
    Room::new(Crdt::YJS, &number.to_string()).unwrap()
}

/// A server whose host says yes to all, or else nothing.
pub(crate) struct Host {
    pub(crate) server: Server,
    pub(crate) is_silent: bool,
}

impl Host {
    pub(crate) fn new(config: ServerConfig) -> Self {
        Self { server: Server::new(config), is_silent: false }
    }

    pub(crate) fn accept(
        &mut self,
        now: Instant,
        route: fn(Option<&[u8]>) -> Peer,
        session: usize,
    ) -> ConnectionId {
        self.server.accept(now, route(Some(format!("{session:016}").as_bytes()))).unwrap()
    }

    /// The stream of a member of room 0, which has read its opening.
    pub(crate) fn member(&mut self, session: usize) -> ConnectionId {
        let stream = self.accept(NOW, Peer::stream, session);
        self.push(session, &room(0), JOIN).unwrap();
        assert_eq!(self.server.take_output(stream).unwrap(), ":open\n\n");
        stream
    }

    pub(crate) fn push(&mut self, session: usize, room: &Room, body: Body<'_>) -> Verdict {
        let push = self.start_push(session, room, body);
        self.answer(push)
    }

    pub(crate) fn start_push(
        &mut self,
        session: usize,
        room: &Room,
        body: Body<'_>,
    ) -> ConnectionId {
        let push = self.accept(NOW, Peer::push, session);
        self.send(NOW, push, &Frame::new(room, body).to_vec().unwrap()).unwrap();
        self.server.handle_end(NOW, push, End::Input);
        self.tend(NOW).unwrap();
        push
    }

    /// Fails once a session has ended.
    pub(crate) fn tend(&mut self, now: Instant) -> Verdict {
        while let Some(event) = self.server.next_event(now, &mut Input::none()) {
            match event {
                ServerEvent::SessionEnded { reason, .. } => return Err(format!("{reason:?}")),
                _ if self.is_silent => {}
                ServerEvent::Join(join) => {
                    self.server.admit(now, join, Admission::new(Permission::Write, ""));
                }
                ServerEvent::Update(batch) => self.server.acknowledge(now, batch, AckStatus::OK),
                _ => {}
            }
        }
        while self.server.next_ready().is_some() {}
        Ok(())
    }

    /// Gives a push more of its body, and fails if that has it refused.
    pub(crate) fn send(&mut self, now: Instant, push: ConnectionId, bytes: &[u8]) -> Verdict {
        assert!(self.server.next_event(now, &mut Input::new(push, bytes)).is_none());
        self.answer(push)
    }

    /// Takes a request's response if it has one, and fails if that is a refusal.
    pub(crate) fn answer(&mut self, request: ConnectionId) -> Verdict {
        let Some(head) = self.server.response(request) else { return Ok(()) };
        let body = self.server.take_output(request).unwrap_or_default();
        self.server.handle_end(NOW, request, End::Output);
        while self.server.next_ready().is_some() {}
        match (head.status(), Frame::decode(&body).map(|frame| frame.body())) {
            (204, _) | (200, Ok(Body::JoinOk { .. } | Body::Ack { status: AckStatus::OK, .. })) => {
                Ok(())
            }
            (200, refusal) => Err(format!("{refusal:?}")),
            (status, _) => Err(format!("{status} {}", body.escape_ascii())),
        }
    }
}

/// A client that has joined some rooms, and its stream.
pub(crate) fn joined_client(config: ClientConfig, rooms: usize) -> (Client, RequestId) {
    let mut client = Client::new(Endpoints::under("http://server.test").unwrap(), config, [0; 16]);
    (0..rooms).for_each(|number| client.join(NOW, room(number), ""));
    follow(&mut client, NOW, Input::none()).unwrap();
    let stream = next_request(&mut client).unwrap();
    client.handle_response(NOW, stream, stream_head());
    follow(&mut client, NOW, Input::new(stream, b":\n")).unwrap();
    while let Some(drywire_core::Action::Send(push, request)) = client.next_action() {
        let room = Frame::decode(request.body()).unwrap().room();
        let admission = Body::JoinOk { permission: Permission::Write, version: b"", extra: b"" };
        respond(&mut client, NOW, push, &Frame::new(&room, admission).to_vec().unwrap());
    }
    assert_eq!(client.permission(room(rooms - 1)), Some(Permission::Write));
    (client, stream)
}

pub(crate) fn respond(client: &mut Client, now: Instant, push: RequestId, body: &[u8]) {
    client.handle_response(now, push, response(200, "content-type", MEDIA_TYPE));
    follow(client, now, Input::new(push, body)).unwrap();
    client.handle_end(now, push, Ok(()));
    follow(client, now, Input::none()).unwrap();
}

/// Fails once a batch is interrupted, or the stream ends.
pub(crate) fn follow(
    client: &mut Client,
    now: Instant,
    mut input: Input<'_, RequestId>,
) -> Verdict {
    while let Some(event) = client.next_event(now, &mut input) {
        match event {
            ClientEvent::VersionWanted { room, .. } => client.provide_version(now, room, b""),
            ClientEvent::Resolved { outcome: Outcome::Interrupted(cause), .. } => {
                return Err(cause.to_string());
            }
            ClientEvent::Reconnecting { cause, .. } => return Err(cause.to_string()),
            _ => {}
        }
    }
    Ok(())
}
