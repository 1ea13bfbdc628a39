use drywire_core::http::{Headers, InvalidRequest, Request};
use drywire_core::sse::{ClientConfig, ClientEvent, Error, Event, OwnedEvent};

use crate::HttpClient;
use crate::runtime::{Threads, block_on};

/// A remote event stream, followed across redirects and breaks.
///
/// As an `Iterator` it yields application events. An error is its last item: a break that a
/// reconnect will mend is only a [notice](Self::on_notice). It connects when first read, and
/// disconnects when dropped.
#[derive(Debug)]
pub struct EventSource(drywire_driver::sse::EventSource<Threads>);

impl EventSource {
    /// Follows a URL with GET and the default settings.
    pub fn get(url: &str) -> Result<Self, InvalidRequest> {
        drywire_driver::sse::EventSource::get(url).map(Self)
    }

    /// Follows a request with your own method, headers and body.
    pub fn new(request: Request, config: ClientConfig) -> Self {
        Self(drywire_driver::sse::EventSource::new(request, config))
    }

    /// Uses your own HTTP client.
    #[must_use]
    pub fn with_client(self, client: impl Into<HttpClient>) -> Self {
        Self(self.0.with_client(client))
    }

    /// Shows `listener` all that the `Iterator` does not yield: attempts, opens, reconnects, control
    /// errors and the close. On [`ClientEvent::Connecting`] it can change that attempt's headers.
    #[must_use]
    pub fn on_notice(
        self,
        listener: impl FnMut(&ClientEvent<OwnedEvent>, &mut Headers) + Send + 'static,
    ) -> Self {
        Self(self.0.on_notice(listener))
    }

    /// Waits for the next event of any kind, notices included, lent without a copy.
    pub fn next_event(&mut self) -> Option<ClientEvent<Event<'_>>> {
        block_on(self.0.next_event())
    }

    /// The headers for the attempts to come.
    pub fn headers_mut(&mut self) -> &mut Headers {
        self.0.headers_mut()
    }

    /// The id that a reconnect would resume from.
    pub fn last_event_id(&self) -> &str {
        self.0.last_event_id()
    }

    /// Disconnects for good. The iterator then ends.
    pub fn close(&mut self) {
        self.0.close();
    }
}

impl Iterator for EventSource {
    type Item = Result<OwnedEvent, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        block_on(self.0.next())
    }
}
