use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use drywire_core::Machine;
use drywire_core::http::{Headers, InvalidRequest, Request};
use drywire_core::sse::{Client, ClientConfig, ClientEvent, Error, Event, OwnedEvent};
use futures_util::{Stream, StreamExt};

use crate::http_client::HttpRuntime;
use crate::{ExchangeDriver, random_seed};

type OnNotice = Box<dyn FnMut(&ClientEvent<OwnedEvent>, &mut Headers) + Send>;

/// A remote event stream, followed across redirects and breaks.
///
/// As a `Stream` it yields application events. An error is its last item: a break that a reconnect
/// will mend is only a [notice](Self::on_notice). It connects when first polled, and disconnects
/// when dropped.
pub struct EventSource<R: HttpRuntime> {
    driver: ExchangeDriver<Client, R>,
    on_notice: Option<OnNotice>,
}

impl<R: HttpRuntime> EventSource<R> {
    /// Follows a URL with GET and the default settings.
    pub fn get(url: &str) -> Result<Self, InvalidRequest> {
        Ok(Self::new(Request::get(url)?, ClientConfig::new()))
    }

    /// Follows a request with your own method, headers and body.
    pub fn new(request: Request, config: ClientConfig) -> Self {
        let client = Client::new(request, config, random_seed());
        Self { driver: ExchangeDriver::new(client), on_notice: None }
    }

    /// Uses your own HTTP client.
    #[must_use]
    pub fn with_client(mut self, client: impl Into<R::Client>) -> Self {
        self.driver.set_client(client.into());
        self
    }

    /// Shows `listener` all that the `Stream` does not yield: attempts, opens, reconnects, control
    /// errors and the close. On [`ClientEvent::Connecting`] it can change that attempt's headers.
    #[must_use]
    pub fn on_notice(
        mut self,
        listener: impl FnMut(&ClientEvent<OwnedEvent>, &mut Headers) + Send + 'static,
    ) -> Self {
        self.on_notice = Some(Box::new(listener));
        self
    }

    /// The `Stream`'s next item, with no trait to import. It is cancel-safe.
    pub async fn next(&mut self) -> Option<Result<OwnedEvent, Error>> {
        StreamExt::next(self).await
    }

    /// The next event of any kind, notices included, lent without a copy. It is cancel-safe.
    pub async fn next_event(&mut self) -> Option<ClientEvent<Event<'_>>> {
        self.driver.next_event().await
    }

    /// The headers for the attempts to come.
    pub fn headers_mut(&mut self) -> &mut Headers {
        self.driver.machine_mut().0.headers_mut()
    }

    /// The id that a reconnect would resume from.
    pub fn last_event_id(&self) -> &str {
        self.driver.machine().last_event_id()
    }

    /// Disconnects for good. The stream then ends.
    pub fn close(&mut self) {
        let (client, now) = self.driver.machine_mut();
        client.close(now);
        self.driver.abandon_requests();
    }
}

impl<R: HttpRuntime> Stream for EventSource<R> {
    type Item = Result<OwnedEvent, Error>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { driver, on_notice } = self.get_mut();
        loop {
            let notice = match driver.try_event().map(|(event, chunk)| event.share(chunk)) {
                Some(ClientEvent::Message(event)) => return Poll::Ready(Some(Ok(event))),
                Some(notice) => notice,
                None if ready!(driver.poll_progress(cx)) => continue,
                None => return Poll::Ready(None),
            };
            if let Some(listener) = on_notice {
                listener(&notice, driver.machine_mut().0.headers_mut());
            }
            if let ClientEvent::Closed(reason) = notice {
                driver.abandon_requests();
                return Poll::Ready(reason.err().map(Err));
            }
        }
    }
}

impl<R: HttpRuntime> fmt::Debug for EventSource<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventSource").field("client", self.driver.machine()).finish_non_exhaustive()
    }
}
