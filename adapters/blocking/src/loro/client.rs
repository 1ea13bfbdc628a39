use std::ops::Deref;

use drywire_core::loro::{ClientConfig, ClientEvent, Endpoints};
use drywire_driver::loro::ClientHandle;

use crate::HttpClient;
use crate::runtime::{Threads, block_on};

/// Keeps rooms in sync with a server, as an `Iterator` of events.
///
/// It works only while it is read, so give it a thread, and send edits from others through its
/// [`ClientHandle`], to which it dereferences. Dropping it disconnects at once.
#[derive(Debug)]
pub struct Client(drywire_driver::loro::Client<Threads>);

impl Client {
    /// A client that is in no room yet. It connects when first read.
    ///
    /// # Panics
    ///
    /// If the operating system has no random source for the session keys.
    pub fn new(endpoints: Endpoints, config: ClientConfig) -> Self {
        Self(drywire_driver::loro::Client::new(endpoints, config))
    }

    /// Uses your own HTTP client.
    #[must_use]
    pub fn with_client(self, client: impl Into<HttpClient>) -> Self {
        Self(self.0.with_client(client))
    }
}

impl Iterator for Client {
    type Item = ClientEvent;

    fn next(&mut self) -> Option<ClientEvent> {
        block_on(self.0.next())
    }
}

impl Deref for Client {
    type Target = ClientHandle;

    fn deref(&self) -> &ClientHandle {
        &self.0
    }
}
