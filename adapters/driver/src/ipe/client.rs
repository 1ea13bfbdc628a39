use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use drywire_core::ipe::{
    Call, ClientConfig, ClientSession, Decision, Error, Flags, Hello, Node, SubscriptionId,
    TreeOptions,
};
use drywire_core::rpc::{CallId, Json};
use drywire_core::{Instant, Status, StreamMachine};
use futures_channel::oneshot;
use serde::Serialize;

use super::inbox::{Feed, Inbox};
use super::{Connection, Pending, Subscription};
use crate::net::{Address, Endpoint, NetRuntime, SharedStream, StreamDriver};

/// A pool of IPE connections. It is a cheap handle: clones share it, and their calls are pipelined.
///
/// A connection that has ended is replaced at the next call. The calls that were in flight on it
/// fail, and none is repeated. With `max_calls` in flight, a call waits its turn.
pub struct Client<R: NetRuntime>(Arc<Pool<R>>);

struct Pool<R: NetRuntime> {
    endpoint: Endpoint,
    config: ClientConfig,
    connections: Box<[Mutex<Option<Connection<R>>>]>,
    turn: AtomicUsize,
}

impl<R: NetRuntime> Client<R> {
    /// Connects to the data plane at a socket's path or at `HOST:PORT`, with no token.
    pub async fn connect(server: impl Into<Endpoint>) -> Result<Self, Error> {
        Self::connect_with(server, ClientConfig::new()).await
    }

    /// As [`connect`](Self::connect), with your own settings.
    pub async fn connect_with(
        server: impl Into<Endpoint>,
        config: ClientConfig,
    ) -> Result<Self, Error> {
        let client = Self::pool(server, config, 1);
        client.hello().await?;
        Ok(client)
    }

    /// A client whose calls take turns on `size` connections, each made when it is first needed.
    pub fn pool(server: impl Into<Endpoint>, config: ClientConfig, size: usize) -> Self {
        let endpoint = server.into();
        let config = match endpoint.address() {
            Address::Tcp(address) => config.default_host(address),
            _ => config,
        };
        let connections = (0..size.max(1)).map(|_| Mutex::new(None)).collect();
        Self(Arc::new(Pool { endpoint, config, connections, turn: AtomicUsize::new(0) }))
    }

    /// What the server says of itself. It connects if need be.
    pub async fn hello(&self) -> Result<Hello, Error> {
        let connection = self.connection()?;
        let greeted = connection.until(|_, _, inbox: &mut Inbox| {
            inbox.hello.clone().map(Ok).or_else(|| inbox.ending.clone().map(Err))
        });
        greeted.await
    }

    /// Whether all of `policies` allow `context`, which must serialize as an object.
    pub async fn evaluate(
        &self,
        policies: &[&str],
        context: impl Serialize,
    ) -> Result<Decision, Error> {
        self.start(Call::evaluate(policies, context)).await?.await
    }

    /// Hears of updates to the policies that match `*`, `prefix.*` or a path.
    pub async fn subscribe(&self, patterns: &[&str]) -> Result<Subscription<R>, Error> {
        self.subscription(Call::subscribe(patterns)).await
    }

    /// Hears the decision of `policies` for `context`, now and after each change.
    pub async fn subscribe_with_context(
        &self,
        policies: &[&str],
        context: impl Serialize,
    ) -> Result<Subscription<R>, Error> {
        self.subscription(Call::subscribe_with_context(policies, context)).await
    }

    /// Adds or replaces a policy, on the control plane.
    pub async fn update_policy(
        &self,
        path: &str,
        version: &str,
        source: &str,
    ) -> Result<(), Error> {
        self.start(Call::update_policy(path, version, source)).await?.await
    }

    /// Sets a value that policies can read, on the control plane.
    pub async fn update_data(&self, key: &str, value: impl Serialize) -> Result<(), Error> {
        self.start(Call::update_data(key, value)).await?.await
    }

    /// The policies under `prefix`, which is made of whole segments. An empty one lists all.
    pub async fn list_policies(&self, prefix: &str, options: TreeOptions) -> Result<Node, Error> {
        self.start(Call::list_policies(prefix, options)).await?.await
    }

    /// The directory or the policy at `path`.
    pub async fn get_subtree(&self, path: &str, options: TreeOptions) -> Result<Node, Error> {
        self.start(Call::get_subtree(path, options)).await?.await
    }

    /// The server's feature flags.
    pub async fn get_feature_flags(&self) -> Result<Flags, Error> {
        self.start(Call::get_feature_flags()).await?.await
    }

    /// Calls any method. `params` must serialize as an array or an object, or be `()` for none.
    pub async fn call(&self, method: &str, params: impl Serialize) -> Result<Json<'static>, Error> {
        self.start(Call::new(method, params)).await?.await
    }

    /// Sends a call without waiting for its reply. This is how one task pipelines.
    pub async fn start<T>(&self, call: Call<T>) -> Result<Pending<T, R>, Error> {
        start_on(&self.connection()?, call, |_, _| {}).await
    }

    async fn subscription(&self, call: Call<SubscriptionId>) -> Result<Subscription<R>, Error> {
        let (connection, mut copy, mut subscription) =
            (self.connection()?, Some(call.clone()), None);
        let started = start_on(&connection, call, |call, inbox| {
            inbox.subscribing.extend(copy.take().map(|copy| (call, copy)));
            inbox.feeds.insert(call, Feed::default());
            subscription = Some(Subscription { connection: connection.clone(), call });
        });
        started.await?.await?;
        subscription.ok_or(Error::Closed)
    }

    /// The connection whose turn it is. A new one takes calls while it connects.
    fn connection(&self) -> Result<Connection<R>, Error> {
        let Pool { endpoint, config, connections, turn } = &*self.0;
        let slot = &connections[turn.fetch_add(1, Ordering::Relaxed) % connections.len()];
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(connection) = &*slot
            && connection.with(|_, session, _| session.status() == Status::Open)
        {
            return Ok(connection.clone());
        }
        // A driver's clock starts at zero.
        let session = ClientSession::new(Instant::ZERO, config.clone())?;
        let driver = StreamDriver::new(endpoint.socket::<R>(), |_| session);
        Ok(slot.insert(SharedStream::spawn(driver, Inbox::default())).clone())
    }
}

/// Sends a call once there is room. `on_start` runs before any reply or push can come.
pub(super) async fn start_on<T, R: NetRuntime>(
    connection: &Connection<R>,
    call: Call<T>,
    mut on_start: impl FnMut(CallId, &mut Inbox),
) -> Result<Pending<T, R>, Error> {
    let started = connection.until(|now, session, inbox| match session.call(now, &call) {
        Ok(id) => {
            let (sender, answer) = oneshot::channel();
            inbox.waiting.insert(id, sender);
            on_start(id, inbox);
            Some(Ok(answer))
        }
        Err(Error::TooManyCalls { limit: 1.., .. }) => None,
        Err(Error::Closed) => inbox.ending.clone().map(Err),
        Err(error) => Some(Err(error)),
    });
    let answer = started.await?;
    Ok(Pending { call, answer, _connection: connection.clone() })
}

impl<R: NetRuntime> Clone for Client<R> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<R: NetRuntime> fmt::Debug for Client<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("endpoint", &self.0.endpoint).finish_non_exhaustive()
    }
}
