mod body;
mod config;
mod connection;
mod event;
mod handshake;
mod jobs;
mod methods;
mod outbox;
mod params;
mod rate;
mod reply;
mod request;
mod route;
mod serve;
mod subscriptions;
mod tree;

use alloc::borrow::Cow;
use alloc::collections::VecDeque;
use alloc::string::String;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::time::Duration;
use core::{fmt, mem};

pub use config::ServiceConfig;
use connection::Connection;
pub use event::{Departure, OwnedServiceEvent, Peer, ServiceEvent};
use jobs::{Job, Question, Topic};
pub use reply::{Reply, Ticket};
use request::Texts;
pub use request::{Credentials, DataUpdate, Evaluation, HostCall, PolicyUpdate};
use serve::BatchInProgress;
use subscriptions::Subscriptions;
use tree::{Policy, Tree};

use super::wire::Block;
use super::{Encoding, Plane};
use crate::buffer_pool::BufferPool;
use crate::rpc::encoder::write_call;
use crate::rpc::{CallId, Correlator, CorrelatorConfig, ErrorObject, Json};
use crate::table::Table;
use crate::{AcceptError, ConnectionId, End, HubMachine, Input, Instant, Machine, Status};

/// Serves both planes of IPE to any number of connections.
///
/// It answers what it can from the policy tree, and asks the host to evaluate, compile and store. See
/// the [module's example](super).
pub struct Service {
    /// The texts of the request that the host holds.
    lent: [String; 3],
    hub: Hub,
}

struct Hub {
    config: ServiceConfig,
    state: State,
    now: Instant,
    unix_time: Duration,
    unix_time_at: Instant,
    hello: Vec<u8>,
    connections: Table<Connection>,
    queued_bytes: usize,
    tree: Tree,
    subscriptions: Subscriptions,
    jobs: Correlator<(ConnectionId, Job)>,
    batches: VecDeque<BatchInProgress>,
    notices: VecDeque<Notice>,
    question: Question,
    // Buffers that every connection shares.
    pool: BufferPool,
    decoded: String,
    result: Vec<u8>,
    json: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    Closing { until: Instant },
    Closed,
}

enum Notice {
    Connected(ConnectionId, Plane),
    Disconnected(ConnectionId, Departure),
    Closed,
}

impl Service {
    /// A server with no policy and no connection.
    pub fn new(config: ServiceConfig) -> Self {
        let (mut json, mut hello) = (Vec::new(), Vec::new());
        write_call(&mut json, None, "hello", Json::serialize(&config.hello()).ok().as_ref());
        Block { name: "hello", id: None, encoding: Encoding::Json, json: &json }
            .write(&mut hello, usize::MAX);
        let jobs = CorrelatorConfig::new().max_calls(usize::MAX).timeout(config.host_timeout);
        let hub = Hub {
            state: State::Open,
            now: Instant::ZERO,
            unix_time: Duration::ZERO,
            unix_time_at: Instant::ZERO,
            hello,
            connections: Table::new(config.max_connections),
            queued_bytes: 0,
            tree: Tree::new(config.keeps_versions()),
            subscriptions: Subscriptions::default(),
            jobs: Correlator::with_config(jobs),
            batches: VecDeque::new(),
            notices: VecDeque::new(),
            question: Question::default(),
            pool: BufferPool::default(),
            decoded: String::new(),
            result: Vec::new(),
            json,
            config,
        };
        Self { lent: Default::default(), hub }
    }

    /// Tells the server the time since 1970 at `now`, which `updated_at` is counted from.
    pub fn set_unix_time(&mut self, now: Instant, since_epoch: Duration) {
        (self.hub.unix_time, self.hub.unix_time_at) = (since_epoch, now);
    }

    /// The way to answer a request that was deferred.
    pub fn reply<T>(&mut self, now: Instant, ticket: Ticket<T>) -> Reply<'_, T> {
        Reply { hub: self.at(now), ticket }
    }

    /// Puts a policy of the host's own into the tree, and tells its subscribers.
    ///
    /// It fails as `update-policy` would, for a path that is malformed or has no room.
    pub fn insert_policy(
        &mut self,
        now: Instant,
        path: &str,
        version: &str,
        source: &str,
    ) -> Result<(), ErrorObject<'static>> {
        self.hub.tree.check_room(path)?;
        self.at(now).install(Policy::new(path, Some(version), source));
        Ok(())
    }

    /// Takes a policy out of the tree, tells its subscribers, and says whether it was there.
    pub fn remove_policy(&mut self, now: Instant, path: &str) -> bool {
        self.hub.tree.remove(path).then(|| self.at(now).policy_changed(path, None)).is_some()
    }

    /// Has every subscription with a context evaluated again, after the host changed data itself.
    pub fn data_changed(&mut self) {
        self.hub.data_changed();
    }

    /// Drops a connection at once.
    pub fn disconnect(&mut self, _now: Instant, connection: ConnectionId) {
        self.hub.remove(connection, Departure::Disconnected);
    }

    /// How many connections there are.
    pub fn connection_count(&self) -> usize {
        self.hub.connections.len()
    }

    fn at(&mut self, now: Instant) -> &mut Hub {
        self.hub.now = now;
        &mut self.hub
    }

    fn lend(&mut self, ticket: CallId, connection: ConnectionId, topic: Topic) -> ServiceEvent<'_> {
        fn reply<T>(hub: &mut Hub, ticket: CallId) -> Reply<'_, T> {
            Reply { hub, ticket: Ticket(ticket, PhantomData) }
        }
        mem::swap(&mut self.lent, &mut self.hub.question.texts);
        let texts = self.lent.each_ref().map(|text| Cow::Borrowed(&text[..]));
        let (texts, hub) = (Texts { connection, texts }, &mut self.hub);
        match topic {
            Topic::Authorize => ServiceEvent::Authorize(Credentials(texts), reply(hub, ticket)),
            Topic::Evaluate => ServiceEvent::Evaluate(Evaluation(texts), reply(hub, ticket)),
            Topic::UpdatePolicy => {
                ServiceEvent::UpdatePolicy(PolicyUpdate(texts), reply(hub, ticket))
            }
            Topic::UpdateData => ServiceEvent::UpdateData(DataUpdate(texts), reply(hub, ticket)),
            Topic::HostMethod => ServiceEvent::Call(HostCall(texts), reply(hub, ticket)),
        }
    }
}

impl Hub {
    fn each_connection(&mut self, mut visit: impl FnMut(&mut Self, ConnectionId)) {
        for slot in 0..self.connections.slot_count() {
            if let Some(id) = self.connections.id_at(slot) {
                visit(self, id);
            }
        }
    }

    fn close_deadline(&self) -> Option<Instant> {
        let State::Closing { until } = self.state else { return None };
        Some(if self.connections.len() == 0 { Instant::ZERO } else { until })
    }

    /// Runs one timer that is due, and says whether there was one.
    fn run_timer(&mut self) -> bool {
        if let Some(id) = self.connections.next_due(self.now) {
            self.handle_timer(id);
        } else if self.close_deadline().is_some_and(|at| at <= self.now) {
            self.each_connection(|hub, id| hub.remove(id, Departure::ServerClosed));
            self.state = State::Closed;
            self.notices.push_back(Notice::Closed);
        } else {
            return self.expire_job();
        }
        true
    }
}

impl Machine for Service {
    type Event<'a> = ServiceEvent<'a>;

    fn deadline(&self) -> Option<Instant> {
        let hub = &self.hub;
        let is_idle = hub.notices.is_empty()
            && hub.question.asked.is_none()
            && hub.batches.is_empty()
            && hub.subscriptions.due.is_empty();
        let timers = [hub.connections.deadline(), hub.jobs.deadline(), hub.close_deadline()];
        if is_idle { timers.into_iter().flatten().min() } else { Some(Instant::ZERO) }
    }

    /// Refuses new connections and reads no more, but answers what it has, for up to `close_timeout`.
    fn close(&mut self, now: Instant) {
        let hub = self.at(now);
        if hub.state == State::Open {
            hub.state = State::Closing { until: now + hub.config.close_timeout };
            hub.each_connection(|hub, id| {
                hub.drain(id, Departure::ServerClosed);
                hub.settle(id);
            });
        }
    }

    fn is_closed(&self) -> bool {
        self.hub.state == State::Closed && self.hub.notices.is_empty()
    }

    fn shrink(&mut self) {
        let hub = &mut self.hub;
        hub.each_connection(|hub, id| {
            hub.connections.get_mut(id).into_iter().for_each(Connection::shrink)
        });
        (self.lent, hub.pool, hub.decoded, hub.result, hub.json) = Default::default();
        if hub.question.asked.is_none() {
            hub.question = Question::default();
        }
        hub.jobs.shrink();
        hub.notices.shrink_to_fit();
        hub.subscriptions.due.shrink_to_fit();
    }
}

impl HubMachine for Service {
    type Peer = Peer;

    fn accept(&mut self, now: Instant, peer: Peer) -> Result<ConnectionId, AcceptError> {
        let hub = self.at(now);
        if hub.state != State::Open {
            return Err(AcceptError::Closed);
        }
        let id = hub.connections.insert(Connection::new(now, peer, &hub.config))?;
        hub.settle(id);
        Ok(id)
    }

    fn next_event<'a, 'i: 'a>(
        &'a mut self,
        now: Instant,
        input: &mut Input<'i, ConnectionId>,
    ) -> Option<ServiceEvent<'a>> {
        let hub = self.at(now);
        loop {
            match hub.notices.pop_front() {
                Some(Notice::Connected(connection, plane)) => {
                    return Some(ServiceEvent::Connected { connection, plane });
                }
                Some(Notice::Disconnected(connection, reason)) => {
                    return Some(ServiceEvent::Disconnected { connection, reason });
                }
                Some(Notice::Closed) => return Some(ServiceEvent::Closed),
                None => {}
            }
            if let Some((ticket, connection, topic)) = hub.question.asked.take() {
                return Some(self.lend(ticket, connection, topic));
            }
            // A timer can free a paused connection, so the input is tried again after each.
            if !(hub.evaluate_due() || hub.continue_batch() || hub.read(input) || hub.run_timer()) {
                return None;
            }
        }
    }

    fn next_ready(&mut self) -> Option<ConnectionId> {
        self.hub.connections.next_ready()
    }

    fn handle_end(&mut self, now: Instant, connection: ConnectionId, end: End) {
        self.at(now).handle_end(connection, end);
    }

    fn output(&self, connection: ConnectionId) -> &[u8] {
        self.hub.connections.get(connection).map_or(&[], |it| it.outbox.pending())
    }

    fn consume_output(&mut self, connection: ConnectionId, count: usize) {
        if let Some(it) = self.hub.connections.get_mut(connection) {
            it.outbox.consume(&mut self.hub.pool, count);
            self.hub.settle(connection);
        }
    }

    fn status(&self, connection: ConnectionId) -> Status {
        let it = self.hub.connections.get(connection);
        it.map_or(Status::Closed, |it| it.status(&self.hub.config))
    }
}

impl fmt::Debug for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Service")
            .field("state", &self.hub.state)
            .field("connections", &self.hub.connections.len())
            .field("unanswered", &self.hub.jobs.len())
            .finish_non_exhaustive()
    }
}
