//! The servers that the HTTP clients meet. They run on tokio.

use std::net::{SocketAddr, TcpListener};
use std::sync::mpsc::{Receiver, channel};

use axum::Router;
use axum::routing::post;
use drywire_core::Bytes;
use drywire_core::http::Request;
use drywire_tokio::{loro, sse};
use serde_json::{Value, json};

use crate::TOKIO;

pub(crate) const EVENTS: [&str; 3] = ["one", "two", "three"];

fn serve(app: Router) -> SocketAddr {
    let listener = TOKIO.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    let listener =
        axum::serve::ListenerExt::tap_io(listener, |socket| _ = socket.set_nodelay(true));
    TOKIO.spawn(axum::serve(listener, app).into_future());
    address
}

/// A server that takes connections, and never reads or writes.
pub(crate) fn deaf() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

pub(crate) fn request(address: SocketAddr) -> Request {
    Request::get(&format!("http://{address}/events")).unwrap()
}

pub(crate) fn endpoints(address: SocketAddr) -> loro::Endpoints {
    loro::Endpoints::under(&format!("http://{address}")).unwrap()
}

pub(crate) fn room() -> loro::Room {
    loro::Room::new(loro::Crdt::YJS, "r").unwrap()
}

/// A channel that has [`EVENTS`] for whoever resumes after id 1.
pub(crate) fn sse_server(config: sse::ChannelConfig) -> (sse::Channel, SocketAddr) {
    let channel = sse::Channel::new(config);
    ["zero"].iter().chain(&EVENTS).for_each(|data| _ = channel.publish(*data).unwrap());
    let address = serve(Router::new().route("/events", channel.route()));
    (channel, address)
}

/// A JSON-RPC server that answers with the one param, and reports each.
pub(crate) fn rpc_server() -> (Receiver<u64>, SocketAddr) {
    let (sender, params) = channel();
    let echo = async move |body: Bytes| {
        let call: Value = serde_json::from_slice(&body).unwrap();
        _ = sender.send(call["params"][0].as_u64().unwrap());
        let reply = json!({ "jsonrpc": "2.0", "id": call["id"], "result": call["params"][0] });
        ([("content-type", "application/json")], reply.to_string())
    };
    (params, serve(Router::new().route("/events", post(echo))))
}

/// A Loro server with no host yet.
pub(crate) fn bare_loro_server(
    config: loro::ServerConfig,
) -> (loro::Server, loro::ServerEvents, SocketAddr) {
    let (server, events) = loro::Server::new(config);
    let app = Router::new()
        .route("/events", server.events_route(loro::find_session_key))
        .route("/push", server.push_route(loro::find_session_key));
    (server, events, serve(app))
}

/// A Loro server that gives each joiner "old", and reports the updates that it accepts.
pub(crate) fn loro_server() -> (loro::Server, Receiver<Bytes>, SocketAddr) {
    let ((server, mut events, address), (sender, stored)) =
        (bare_loro_server(loro::ServerConfig::new()), channel());
    let host = server.clone();
    TOKIO.spawn(async move {
        while let Some(event) = events.next().await {
            match event {
                loro::ServerEvent::Join(join) => {
                    host.admit(
                        join,
                        loro::Admission::new(loro::Permission::Write, "").backfill(["old"]),
                    );
                }
                loro::ServerEvent::Update(batch) => {
                    batch.updates().iter().for_each(|update| _ = sender.send(update.clone()));
                    host.acknowledge(batch, loro::AckStatus::OK);
                }
                _ => {}
            }
        }
    });
    (server, stored, address)
}

/// A Loro client's host that has one edit to get across, and "old" to fetch.
#[derive(Default)]
pub(crate) struct Editor {
    is_accepted: bool,
    has_old: bool,
}

impl Editor {
    pub(crate) const EDIT: &str = "an edit";

    /// Says whether both are done.
    pub(crate) fn handle(&mut self, client: &loro::ClientHandle, event: loro::ClientEvent) -> bool {
        use loro::{ClientEvent, Outcome};
        match event {
            ClientEvent::VersionWanted { room, .. } => client.provide_version(room, b""),
            ClientEvent::Joined { room, .. } if !self.is_accepted => {
                _ = client.send(room, Self::EDIT)
            }
            ClientEvent::Resolved { outcome: Outcome::Accepted, .. } => self.is_accepted = true,
            ClientEvent::Update { updates, .. } => {
                assert_eq!(updates, ["old"]);
                self.has_old = true;
            }
            ClientEvent::JoinFailed { wait: None, .. }
            | ClientEvent::JoinRefused { .. }
            | ClientEvent::BadFrame(_) => panic!("{event:?}"),
            _ => {}
        }
        self.is_accepted && self.has_old
    }
}
