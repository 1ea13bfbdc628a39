use std::io;

use drywire_core::ipe::{Service, ServiceConfig, ServiceEvent};
use drywire_core::rpc::ErrorObject;

use crate::net::{HubHandle, Listener, Notice, Reactor, block_on};

/// An IPE [`Service`] on sockets. Only the peers of a Unix socket count as local.
#[derive(Debug)]
pub struct Server(drywire_driver::ipe::Server<Reactor>);

impl Server {
    /// A server with no listener yet. Its policy engine runs in its thread, so it must not block.
    pub fn new(
        config: ServiceConfig,
        engine: impl FnMut(ServiceEvent<'_>) + Send + 'static,
    ) -> Self {
        Self(drywire_driver::ipe::Server::new(config, engine))
    }

    /// Starts with a policy that the engine already has. See [`Service::insert_policy`].
    pub fn with_policy(
        self,
        path: &str,
        version: &str,
        source: &str,
    ) -> Result<Self, ErrorObject<'static>> {
        self.0.with_policy(path, version, source).map(Self)
    }

    /// Also takes connections from `listener`.
    #[must_use]
    pub fn listen(self, listener: Listener) -> Self {
        Self(self.0.listen(listener))
    }

    /// Shows `log` failed accepts, handshakes and sockets.
    #[must_use]
    pub fn on_notice(self, log: impl FnMut(Notice) + Send + 'static) -> Self {
        Self(self.0.on_notice(log))
    }

    /// A handle for late answers, policies of your own, and closing the server.
    pub fn handle(&self) -> HubHandle<Service> {
        self.0.handle()
    }

    /// Serves on this thread until [`HubHandle::close`] has taken effect.
    pub fn run(self) -> io::Result<()> {
        block_on(self.0.run())
    }
}
