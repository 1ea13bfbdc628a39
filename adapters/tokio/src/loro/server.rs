use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::Response;
use axum::routing::{MethodRouter, get, post};
use drywire_core::loro::{
    self, AckStatus, Admission, JoinRefusal, JoinRequest, Peer, Permission, Room, RoomErrorCode,
    ServerConfig, ServerEvent, SessionId, UpdateRequest, Updates,
};
use drywire_core::{Bytes, HubMachine, Machine};
use futures_util::Stream;
use tokio::sync::mpsc;

use crate::http_hub::HttpHub;

/// A cheap handle to a [room server](loro::Server) that mounts in an axum router.
///
/// No call but a handler waits, and all work from any thread. The [module's page](super) has an example.
#[derive(Clone)]
pub struct Server(HttpHub<loro::Server>);

impl Server {
    /// A server, and the events that its host must read and answer.
    pub fn new(config: ServerConfig) -> (Self, ServerEvents) {
        let (sender, receiver) = mpsc::unbounded_channel();
        let hub = HttpHub::new(loro::Server::new(config), move |server, now, input| {
            while let Some(event) = server.next_event(now, input) {
                // With no host left, each question runs into `host_timeout`.
                let _ = sender.send(event);
            }
        });
        (Self(hub), ServerEvents(receiver))
    }

    /// A GET route for the stream. `find_key` may be [`find_session_key`](super::find_session_key).
    ///
    /// A HEAD gets 405, since opening a stream would end the session's present one.
    pub fn events_route<S: Clone + Send + Sync + 'static, K: AsRef<[u8]>>(
        &self,
        find_key: impl Fn(&Parts) -> Option<K> + Clone + Send + Sync + 'static,
    ) -> MethodRouter<S> {
        let server = self.clone();
        get(move |request: Parts| {
            let peer = Peer::stream(find_key(&request).as_ref().map(K::as_ref));
            async move { server.serve(peer, Body::empty()).await }
        })
        .head(async || (StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, "GET")]))
    }

    /// A POST route for pushes. `find_key` must agree with that of the stream.
    pub fn push_route<S: Clone + Send + Sync + 'static, K: AsRef<[u8]>>(
        &self,
        find_key: impl Fn(&Parts) -> Option<K> + Clone + Send + Sync + 'static,
    ) -> MethodRouter<S> {
        let server = self.clone();
        post(move |request: Parts, body: Body| {
            let peer = Peer::push(find_key(&request).as_ref().map(K::as_ref));
            async move { server.serve(peer, body).await }
        })
    }

    /// Serves a stream or a push from a handler of your own, which may first authenticate it.
    pub async fn serve(&self, peer: Peer, body: Body) -> Response {
        self.0.serve(peer, body).await
    }

    /// See [`loro::Server::admit`]. The backfill's iterator runs under the server's lock, so it must
    /// not wait, nor call the server.
    pub fn admit(&self, request: JoinRequest, admission: Admission) {
        self.0.with(|server, now| server.admit(now, request, admission));
    }

    /// See [`loro::Server::refuse`].
    pub fn refuse(&self, request: JoinRequest, refusal: JoinRefusal) {
        self.0.with(|server, now| server.refuse(now, request, refusal));
    }

    /// See [`loro::Server::acknowledge`].
    pub fn acknowledge(&self, request: UpdateRequest, status: AckStatus) {
        self.0.with(|server, now| server.acknowledge(now, request, status));
    }

    /// See [`loro::Server::backfill`].
    pub fn backfill(
        &self,
        session: SessionId,
        room: Room,
        updates: impl IntoIterator<Item: Into<Bytes> + 'static, IntoIter: Send + 'static>,
    ) -> bool {
        self.0.with(|server, now| server.backfill(now, session, room, updates))
    }

    /// See [`loro::Server::publish`].
    pub fn publish(&self, room: Room, updates: Updates<'_>) {
        self.0.with(|server, now| server.publish(now, room, updates));
    }

    /// See [`loro::Server::evict`].
    pub fn evict(&self, session: SessionId, room: Room, code: RoomErrorCode, message: &str) {
        self.0.with(|server, now| server.evict(now, session, room, code, message));
    }

    /// Ends a session. Its client is free to reconnect.
    pub fn disconnect(&self, session: SessionId) {
        self.0.with(|server, now| server.disconnect(now, session));
    }

    /// The members of a room.
    pub fn members(&self, room: Room) -> Vec<(SessionId, Permission)> {
        self.0.with(|server, _| server.members(room).collect())
    }

    /// How many sessions there are.
    pub fn session_count(&self) -> usize {
        self.0.with(|server, _| server.session_count())
    }

    /// Refuses new requests, and ends each stream after what it has been sent.
    ///
    /// Call it before a graceful shutdown of axum, which would otherwise wait on the streams for ever.
    pub fn close(&self) {
        self.0.with(Machine::close);
    }

    /// Waits until the server is closed and its last response has gone.
    pub async fn closed(&self) {
        self.0.closed().await;
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.with(|server, _| server.fmt(f))
    }
}

/// What a [`Server`] asks and reports, as a `Stream`. It ends after [`ServerEvent::Closed`].
#[derive(Debug)]
pub struct ServerEvents(mpsc::UnboundedReceiver<ServerEvent>);

impl ServerEvents {
    /// The `Stream`'s next item, with no trait to import. It is cancel-safe.
    pub async fn next(&mut self) -> Option<ServerEvent> {
        futures_util::StreamExt::next(self).await
    }
}

impl Stream for ServerEvents {
    type Item = ServerEvent;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<ServerEvent>> {
        let event = self.0.poll_recv(cx);
        if matches!(event, Poll::Ready(Some(ServerEvent::Closed))) {
            self.0.close();
        }
        event
    }
}
