use drywire_core::ipe::{
    Call, ClientConfig, Decision, Error, Flags, Hello, Node, Push, TreeOptions,
};
use drywire_core::rpc::Json;
use drywire_driver::ipe as driver;
use serde::Serialize;

use crate::net::{Endpoint, Reactor, block_on};

/// A pool of IPE connections. It is a cheap handle: threads share clones, whose calls are pipelined.
///
/// A connection that has ended is replaced at the next call, and no call is repeated. One background
/// thread serves all clients.
#[derive(Clone, Debug)]
pub struct Client(driver::Client<Reactor>);

impl Client {
    /// Connects to the data plane at a socket's path or at `HOST:PORT`, with no token.
    pub fn connect(server: impl Into<Endpoint>) -> Result<Self, Error> {
        block_on(driver::Client::connect(server)).map(Self)
    }

    /// As [`connect`](Self::connect), with your own settings.
    pub fn connect_with(server: impl Into<Endpoint>, config: ClientConfig) -> Result<Self, Error> {
        block_on(driver::Client::connect_with(server, config)).map(Self)
    }

    /// A client whose calls take turns on `size` connections, each made when it is first needed.
    pub fn pool(server: impl Into<Endpoint>, config: ClientConfig, size: usize) -> Self {
        Self(driver::Client::pool(server, config, size))
    }

    /// What the server says of itself. It connects if need be.
    pub fn hello(&self) -> Result<Hello, Error> {
        block_on(self.0.hello())
    }

    /// Whether all of `policies` allow `context`, which must serialize as an object.
    pub fn evaluate(&self, policies: &[&str], context: impl Serialize) -> Result<Decision, Error> {
        block_on(self.0.evaluate(policies, context))
    }

    /// Hears of updates to the policies that match `*`, `prefix.*` or a path.
    pub fn subscribe(&self, patterns: &[&str]) -> Result<Subscription, Error> {
        block_on(self.0.subscribe(patterns)).map(Subscription)
    }

    /// Hears the decision of `policies` for `context`, now and after each change.
    pub fn subscribe_with_context(
        &self,
        policies: &[&str],
        context: impl Serialize,
    ) -> Result<Subscription, Error> {
        block_on(self.0.subscribe_with_context(policies, context)).map(Subscription)
    }

    /// Adds or replaces a policy, on the control plane.
    pub fn update_policy(&self, path: &str, version: &str, source: &str) -> Result<(), Error> {
        block_on(self.0.update_policy(path, version, source))
    }

    /// Sets a value that policies can read, on the control plane.
    pub fn update_data(&self, key: &str, value: impl Serialize) -> Result<(), Error> {
        block_on(self.0.update_data(key, value))
    }

    /// The policies under `prefix`, which is made of whole segments. An empty one lists all.
    pub fn list_policies(&self, prefix: &str, options: TreeOptions) -> Result<Node, Error> {
        block_on(self.0.list_policies(prefix, options))
    }

    /// The directory or the policy at `path`.
    pub fn get_subtree(&self, path: &str, options: TreeOptions) -> Result<Node, Error> {
        block_on(self.0.get_subtree(path, options))
    }

    /// The server's feature flags.
    pub fn get_feature_flags(&self) -> Result<Flags, Error> {
        block_on(self.0.get_feature_flags())
    }

    /// Calls any method. `params` must serialize as an array or an object, or be `()` for none.
    pub fn call(&self, method: &str, params: impl Serialize) -> Result<Json<'static>, Error> {
        block_on(self.0.call(method, params))
    }

    /// Sends a call without waiting for its reply. This is how one thread pipelines.
    pub fn start<T>(&self, call: Call<T>) -> Result<Pending<T>, Error> {
        block_on(self.0.start(call)).map(Pending)
    }
}

/// The coming result of a call that has been sent. The call goes on if this is dropped.
#[derive(Debug)]
#[must_use = "dropping it discards the reply"]
pub struct Pending<T>(driver::Pending<T, Reactor>);

impl<T> Pending<T> {
    /// Waits for the result.
    pub fn wait(self) -> Result<T, Error> {
        block_on(self.0)
    }
}

/// The pushes of one subscription, as an `Iterator`. Dropping it unsubscribes.
///
/// It ends with an error when its connection ends or 16 MiB of pushes are unread.
#[derive(Debug)]
pub struct Subscription(driver::Subscription<Reactor>);

impl Subscription {
    /// Unsubscribes, and waits for the server's answer.
    pub fn unsubscribe(self) -> Result<(), Error> {
        block_on(self.0.unsubscribe())
    }
}

impl Iterator for Subscription {
    type Item = Result<Push, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        block_on(self.0.next())
    }
}
