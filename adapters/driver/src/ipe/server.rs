use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{fmt, io};

use drywire_core::Instant;
use drywire_core::ipe::{Peer, Service, ServiceConfig, ServiceEvent};
use drywire_core::rpc::ErrorObject;

use crate::net::{HubDriver, HubHandle, HubHost, Listener, NetRuntime, Notice, Remote};

type OnEvent = Box<dyn FnMut(ServiceEvent<'_>) + Send>;

/// An IPE [`Service`] on sockets. Only the peers of a Unix socket count as local.
pub struct Server<R> {
    driver: HubDriver<Service, R>,
    engine: Engine,
}

struct Engine {
    on_event: OnEvent,
    on_notice: Box<dyn FnMut(Notice) + Send>,
}

impl<R: NetRuntime> Server<R> {
    /// A server with no listener yet, whose policy engine is `engine`.
    ///
    /// That runs in the server's task, so it must not block. For slow work, take an event's owned
    /// form, and answer through a [`handle`](Self::handle).
    pub fn new(
        config: ServiceConfig,
        engine: impl FnMut(ServiceEvent<'_>) + Send + 'static,
    ) -> Self {
        let mut service = Service::new(config);
        service.set_unix_time(Instant::ZERO, unix_time());
        let engine = Engine { on_event: Box::new(engine), on_notice: Box::new(drop) };
        Self { driver: HubDriver::new(service), engine }
    }

    /// Starts with a policy that the engine already has. See [`Service::insert_policy`].
    pub fn with_policy(
        mut self,
        path: &str,
        version: &str,
        source: &str,
    ) -> Result<Self, ErrorObject<'static>> {
        self.driver.hub_mut().insert_policy(Instant::ZERO, path, version, source)?;
        Ok(self)
    }

    /// Also takes connections from `listener`.
    #[must_use]
    pub fn listen(mut self, listener: Listener) -> Self {
        self.driver = self.driver.listen(listener);
        self
    }

    /// Shows `log` failed accepts, handshakes and sockets.
    #[must_use]
    pub fn on_notice(mut self, log: impl FnMut(Notice) + Send + 'static) -> Self {
        self.engine.on_notice = Box::new(log);
        self
    }

    /// A handle for late answers, policies of your own, and closing the server.
    pub fn handle(&self) -> HubHandle<Service> {
        self.driver.handle()
    }

    /// Serves until [`HubHandle::close`] has taken effect.
    pub async fn run(self) -> io::Result<()> {
        self.driver.run(self.engine).await
    }
}

fn unix_time() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

impl HubHost<Service> for Engine {
    fn peer(&mut self, remote: &Remote) -> Peer {
        if remote.is_unix() { Peer::local() } else { Peer::remote() }
    }

    fn handle(&mut self, _now: Instant, event: ServiceEvent<'_>) {
        (self.on_event)(event);
    }

    // The system's clock can be set while the server runs.
    fn settle(&mut self, now: Instant, service: &mut Service) {
        service.set_unix_time(now, unix_time());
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
