mod batches;
mod config;
mod endpoints;
mod error;
mod event;
mod exchange;
mod incoming;
mod pushes;
mod rooms;
mod secrets;

use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::string::String;
use core::fmt;

use batches::Batches;
pub use config::ClientConfig;
pub use endpoints::Endpoints;
pub use error::{PushError, SendError};
pub use event::{ClientEvent, Direction, Outcome};
use exchange::Link;
use pushes::Pushes;
use rooms::Membership;
use secrets::Secrets;

use super::{BatchId, EventDecoder, Reassembler, Room};
use crate::http::Headers;
use crate::{Action, Instant, RequestId, sse};

/// Keeps rooms in sync with a server, as an [`ExchangeMachine`](crate::ExchangeMachine).
///
/// It opens the stream, joins, fragments, reassembles, and after any failure joins again. The host
/// owns the documents, and has three duties:
///
/// ```
/// use drywire_core::loro::{Client, ClientConfig, ClientEvent, Crdt, Endpoints, Room};
/// use drywire_core::prelude::*;
/// use drywire_core::{Input, Instant};
/// # struct Document;
/// # impl Document {
/// #     fn version(&self) -> Vec<u8> { Vec::new() }
/// #     fn export_since(&self, _: &[u8]) -> Option<Vec<u8>> { None }
/// #     fn import(&self, _: &[u8]) {}
/// # }
/// # let (document, now, random_bytes) = (Document, Instant::ZERO, [7; 16]);
///
/// let endpoints = Endpoints::under("https://example.com/sync")?;
/// let mut client = Client::new(endpoints, ClientConfig::new(), random_bytes);
/// client.join(Instant::ZERO, Room::new(Crdt::LORO, "notes")?, "a token");
///
/// while let Some(event) = client.next_event(now, &mut Input::none()) {
///     match event {
///         ClientEvent::VersionWanted { room, .. } => {
///             client.provide_version(now, room, &document.version());
///         }
///         ClientEvent::Joined { room, version, .. } => {
///             client.send_all(now, room, document.export_since(&version))?;
///         }
///         ClientEvent::Update { updates, .. } => updates.iter().for_each(|it| document.import(it)),
///         _ => {}
///     }
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Client {
    endpoints: Endpoints,
    config: ClientConfig,
    secrets: Secrets,
    session_key: String,
    stream: sse::Client,
    /// The stream's request: its id in `stream`, and the one that the driver knows.
    stream_request: Option<(RequestId, RequestId)>,
    link: Link,
    close_by: Option<Instant>,
    decoder: EventDecoder,
    reassembler: Reassembler,
    rooms: BTreeMap<Room, Membership>,
    retries: BTreeSet<(Instant, Room)>,
    /// What is held for joins.
    held_bytes: usize,
    batches: Batches,
    pushes: Pushes,
    events: VecDeque<ClientEvent>,
    actions: VecDeque<Action>,
    next_batch: BatchId,
    joins: u64,
    requests: u64,
}

impl Client {
    /// A client that is in no room yet.
    ///
    /// Session keys are derived from `seed`, and whoever has a key can act as this client. Take the
    /// seed from the operating system's random source, and use it once.
    pub fn new(endpoints: Endpoints, config: ClientConfig, seed: [u8; 16]) -> Self {
        let mut secrets = Secrets::new(&seed);
        // A redirect would hand the session key to another origin, and leave the pushes behind.
        let mut stream = sse::ClientConfig::new().max_redirects(0);
        stream = stream.retry(config.retry).max_backoff(config.max_backoff);
        if let Some(attempts) = config.max_retries {
            stream = stream.max_retries(attempts);
        }
        if let Some(limit) = config.idle_timeout {
            stream = stream.idle_timeout(limit);
        }
        Self {
            stream: sse::Client::new(endpoints.events.clone(), stream, secrets.number()),
            next_batch: BatchId::from(1),
            reassembler: Reassembler::new(config.reassembler),
            endpoints,
            config,
            secrets,
            session_key: String::new(),
            stream_request: None,
            link: Link::Down,
            close_by: None,
            decoder: EventDecoder::new(),
            rooms: BTreeMap::new(),
            retries: BTreeSet::new(),
            held_bytes: 0,
            batches: Batches::default(),
            pushes: Pushes::default(),
            events: VecDeque::new(),
            actions: VecDeque::new(),
            joins: 0,
            requests: 0,
        }
    }

    /// The headers for the requests to come.
    pub fn headers_mut(&mut self) -> &mut Headers {
        &mut self.endpoints.headers
    }

    fn is_closing(&self) -> bool {
        self.close_by.is_some() || self.link == Link::Closed
    }

    fn next_request(&mut self) -> RequestId {
        self.requests += 1;
        RequestId(self.requests - 1)
    }

    /// A request that the driver has not taken yet is simply never made.
    fn cancel(&mut self, request: RequestId) {
        let queued = self.actions.len();
        self.actions.retain(|action| !matches!(action, Action::Send(id, _) if *id == request));
        if self.actions.len() == queued {
            self.actions.push_back(Action::Cancel(request));
        }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("link", &self.link)
            .field("rooms", &self.rooms.keys())
            .finish_non_exhaustive()
    }
}
