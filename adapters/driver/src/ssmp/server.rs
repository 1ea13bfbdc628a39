use std::{fmt, io};

use drywire_core::ssmp::{Broker, BrokerConfig, BrokerEvent, Peer};
use drywire_core::{ConnectionId, Instant};

use crate::net::{HubDriver, HubHandle, HubHost, Listener, NetRuntime, Notice, Remote};
use crate::random_seed;

type OnEvent = Box<dyn FnMut(Instant, BrokerEvent<'_>) + Send>;

/// An SSMP [`Broker`] on sockets.
pub struct Server<R> {
    driver: HubDriver<Broker, R>,
    host: Host,
}

struct Host {
    on_event: OnEvent,
    on_notice: Box<dyn FnMut(Notice) + Send>,
}

impl<R: NetRuntime> Server<R> {
    /// A server with no listener yet.
    pub fn new(config: BrokerConfig) -> Self {
        let host = Host { on_event: Box::new(|_, _| {}), on_notice: Box::new(drop) };
        Self { driver: HubDriver::new(Broker::new(config, random_seed())), host }
    }

    /// Also takes connections from `listener`.
    #[must_use]
    pub fn listen(self, listener: Listener) -> Self {
        Self { driver: self.driver.listen(listener), host: self.host }
    }

    /// Shows `host` the broker's events. It runs in the server's task, so it must not block.
    #[must_use]
    pub fn on_event(mut self, host: impl FnMut(Instant, BrokerEvent<'_>) + Send + 'static) -> Self {
        self.host.on_event = Box::new(host);
        self
    }

    /// Shows `log` failed accepts, handshakes and sockets.
    #[must_use]
    pub fn on_notice(mut self, log: impl FnMut(Notice) + Send + 'static) -> Self {
        self.host.on_notice = Box::new(log);
        self
    }

    /// A handle for late verdicts, publishing, sockets of your own, and closing the server.
    pub fn handle(&self) -> HubHandle<Broker> {
        self.driver.handle()
    }

    /// Serves until [`HubHandle::close`] has taken effect.
    pub async fn run(self) -> io::Result<()> {
        self.driver.run(self.host).await
    }
}

impl HubHost<Broker> for Host {
    fn peer(&mut self, remote: &Remote) -> Peer {
        if remote.is_tls() { Peer::tls(remote.certificate_names().to_vec()) } else { Peer::plain() }
    }

    fn secured(&mut self, broker: &mut Broker, connection: ConnectionId, remote: &Remote) {
        broker.identify(connection, self.peer(remote));
    }

    fn handle(&mut self, now: Instant, event: BrokerEvent<'_>) {
        (self.on_event)(now, event);
    }

    fn notice(&mut self, notice: Notice) {
        (self.on_notice)(notice);
    }
}

impl<R> fmt::Debug for Server<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Server").field(&self.driver).finish()
    }
}
