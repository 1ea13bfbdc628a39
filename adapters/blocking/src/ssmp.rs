//! SSMP on plain threads, beside all of the core's `ssmp` module.
//!
//! ```
//! use drywire_blocking::net::Listener;
//! use drywire_blocking::ssmp::{BrokerConfig, Client, Id, Login, Server};
//!
//! let listener = Listener::bind("127.0.0.1:0")?;
//! let address = listener.address().unwrap().clone();
//! std::thread::spawn(|| Server::new(BrokerConfig::new().open(true)).listen(listener).run());
//!
//! let (client, events) = Client::connect(address, Login::open(Id::new("ann")?))?;
//! client.ucast("ann", "note to self")?;
//! client.close()?;
//! for event in events {
//!     println!("{:?}", event?);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::io;

use drywire_core::Instant;
pub use drywire_core::ssmp::*;
use drywire_driver::ssmp as driver;
pub use drywire_driver::ssmp::ClientError;

use crate::net::{Endpoint, HubHandle, Listener, Notice, Reactor, Socket, block_on};

type Connected = Result<(Client, Events), ClientError>;

/// The sending half of an SSMP connection. Clones share it, and their requests are pipelined.
///
/// One background thread keeps all clients alive. A connection closes when all clones and the
/// [`Events`] are dropped; call [`close`](Self::close) before the process exits.
#[derive(Clone, Debug)]
pub struct Client(driver::Client<Reactor>);

impl Client {
    /// Connects and logs in, with the default settings. Drop the [`Events`] if you want none.
    pub fn connect(server: impl Into<Endpoint>, login: Login<'_>) -> Connected {
        Self::connect_with(server, login, ClientConfig::new())
    }

    /// As [`connect`](Self::connect), with your own settings.
    pub fn connect_with(
        server: impl Into<Endpoint>,
        login: Login<'_>,
        config: ClientConfig,
    ) -> Connected {
        Self::over(server.into().socket::<Reactor>(), login, config)
    }

    /// Logs in over any socket, such as one [of a reader and a writer](crate::net::from_pair).
    pub fn over(socket: Socket, login: Login<'_>, config: ClientConfig) -> Connected {
        let (client, events) = block_on(driver::Client::over(socket, login, config))?;
        Ok((Self(client), Events(events)))
    }

    /// Joins a topic.
    pub fn subscribe(&self, topic: &str) -> Result<(), ClientError> {
        block_on(self.0.subscribe(topic))
    }

    /// Joins a topic, and gets events for its members: those who are there, and who come and go.
    pub fn subscribe_with_presence(&self, topic: &str) -> Result<(), ClientError> {
        block_on(self.0.subscribe_with_presence(topic))
    }

    /// Leaves a topic.
    pub fn unsubscribe(&self, topic: &str) -> Result<(), ClientError> {
        block_on(self.0.unsubscribe(topic))
    }

    /// Sends to one peer. It is refused with `404` if that peer is not logged in.
    pub fn ucast(&self, to: &str, payload: impl AsRef<[u8]>) -> Result<(), ClientError> {
        block_on(self.0.ucast(to, payload))
    }

    /// Sends to the other subscribers of a topic.
    pub fn mcast(&self, topic: &str, payload: impl AsRef<[u8]>) -> Result<(), ClientError> {
        block_on(self.0.mcast(topic, payload))
    }

    /// Sends to every peer that shares a topic with this one.
    pub fn bcast(&self, payload: impl AsRef<[u8]>) -> Result<(), ClientError> {
        block_on(self.0.bcast(payload))
    }

    /// Queues any request, and waits only while the output is full. This is how one thread pipelines.
    ///
    /// Wait on the [`Pending`] for the response, or drop it. PING and PONG have none.
    pub fn send(&self, request: Request<'_>) -> Result<Option<Pending>, ClientError> {
        Ok(block_on(self.0.send(request))?.map(Pending))
    }

    /// Sends CLOSE behind all requests so far, and waits until the server has answered it.
    pub fn close(&self) -> Result<(), ClientError> {
        block_on(self.0.close())
    }
}

/// The coming response to one request.
#[derive(Debug)]
pub struct Pending(driver::Pending);

impl Pending {
    /// Waits for the response, whatever its code.
    pub fn wait(self) -> Result<OwnedResponse, ClientError> {
        block_on(self.0)
    }
}

/// The receiving half of an SSMP connection: an `Iterator` of messages and changes of presence.
///
/// An error is its last item. If it is not read, the client stops reading too, and in time the server
/// drops it. Once it is dropped, events are discarded.
#[derive(Debug)]
pub struct Events(driver::Events<Reactor>);

impl Iterator for Events {
    type Item = Result<OwnedEvent, ClientError>;

    fn next(&mut self) -> Option<Self::Item> {
        block_on(self.0.next())
    }
}

/// An SSMP [`Broker`] on sockets.
#[derive(Debug)]
pub struct Server(driver::Server<Reactor>);

impl Server {
    /// A server with no listener yet.
    pub fn new(config: BrokerConfig) -> Self {
        Self(driver::Server::new(config))
    }

    /// Also takes connections from `listener`.
    #[must_use]
    pub fn listen(self, listener: Listener) -> Self {
        Self(self.0.listen(listener))
    }

    /// Shows `host` the broker's events. It runs in the server's thread, so it must not block.
    #[must_use]
    pub fn on_event(self, host: impl FnMut(Instant, BrokerEvent<'_>) + Send + 'static) -> Self {
        Self(self.0.on_event(host))
    }

    /// Shows `log` failed accepts, handshakes and sockets.
    #[must_use]
    pub fn on_notice(self, log: impl FnMut(Notice) + Send + 'static) -> Self {
        Self(self.0.on_notice(log))
    }

    /// A handle for late verdicts, publishing, sockets of your own, and closing the server.
    pub fn handle(&self) -> HubHandle<Broker> {
        self.0.handle()
    }

    /// Serves on this thread until [`HubHandle::close`] has taken effect.
    pub fn run(self) -> io::Result<()> {
        block_on(self.0.run())
    }
}
