//! JSON-RPC calls over HTTP, on the exchange driver.

use std::collections::HashMap;
use std::fmt;

use drywire_core::Instant;
use drywire_core::http::{self, Headers, InvalidRequest};
use drywire_core::rpc::{
    Batch, CallId, Client as CoreClient, ClientConfig, ClientEvent, Error, ErrorObject, Json,
    Request, Response,
};
use serde::Serialize;

use crate::http_client::HttpRuntime;
use crate::{ExchangeDriver, random_seed};

type Outcome = Result<Json<'static>, Error>;
type OnNotice = Box<dyn FnMut(&ClientEvent, &mut Headers) + Send>;
type OnRequest = Box<dyn FnMut(&Request<'_>) -> Result<Json<'static>, ErrorObject<'static>> + Send>;

/// Makes JSON-RPC calls by HTTP POST, as Model Context Protocol servers take them.
///
/// It works only while one of its methods is awaited, and a call that is dropped is cancelled. For
/// many calls at once, start them on the [`machine_mut`](Self::machine_mut) and read
/// [`next_event`](Self::next_event).
pub struct Client<R: HttpRuntime> {
    driver: ExchangeDriver<CoreClient, R>,
    on_notice: OnNotice,
    on_request: OnRequest,
}

impl<R: HttpRuntime> Client<R> {
    /// A client for a URL, with the default settings. It connects at the first call.
    pub fn post(url: &str) -> Result<Self, InvalidRequest> {
        Ok(Self::new(http::Request::get(url)?, ClientConfig::new()))
    }

    /// A client for the URL and headers of `endpoint`.
    pub fn new(endpoint: http::Request, config: ClientConfig) -> Self {
        Self {
            driver: ExchangeDriver::new(CoreClient::new(endpoint, config, random_seed())),
            on_notice: Box::new(|_, _| {}),
            on_request: Box::new(|_| Err(ErrorObject::method_not_found())),
        }
    }

    /// Uses your own HTTP client.
    #[must_use]
    pub fn with_client(mut self, client: impl Into<R::Client>) -> Self {
        self.driver.set_client(client.into());
        self
    }

    /// Shows `listener` what comes while a call waits: heads, notifications and strays. It can change
    /// the headers of later requests, as when a head brings a session's id.
    #[must_use]
    pub fn on_notice(
        mut self,
        listener: impl FnMut(&ClientEvent, &mut Headers) + Send + 'static,
    ) -> Self {
        self.on_notice = Box::new(listener);
        self
    }

    /// Answers the requests that the server makes while a call waits. By default they get -32601.
    #[must_use]
    pub fn on_request(
        mut self,
        answer: impl FnMut(&Request<'_>) -> Result<Json<'static>, ErrorObject<'static>> + Send + 'static,
    ) -> Self {
        self.on_request = Box::new(answer);
        self
    }

    /// The headers for the requests to come.
    pub fn headers_mut(&mut self) -> &mut Headers {
        self.machine_mut().0.headers_mut()
    }

    /// Makes a call. `params` must serialize as an array or an object, or be `()` for none.
    pub async fn call(&mut self, method: &str, params: impl Serialize) -> Outcome {
        let (session, now) = self.machine_mut();
        let call = session.call(now, method, params)?;
        self.finish(vec![call]).await.remove(0)
    }

    /// Sends a notification, and waits until the server has accepted it.
    pub async fn notify(&mut self, method: &str, params: impl Serialize) -> Result<(), Error> {
        let (session, now) = self.machine_mut();
        let call = session.notify(now, method, params)?;
        self.finish(vec![call]).await.remove(0).map(drop)
    }

    /// Sends a batch, and gives an outcome for each id of [`CoreClient::batch`], in order.
    pub async fn batch(&mut self, batch: Batch) -> Result<Vec<Outcome>, Error> {
        let (session, now) = self.machine_mut();
        let calls = session.batch(now, batch)?;
        Ok(self.finish(calls).await)
    }

    /// The machine, with the time to give it.
    pub fn machine_mut(&mut self) -> (&mut CoreClient, Instant) {
        self.driver.machine_mut()
    }

    /// The next event of any kind, which no listener sees. It is cancel-safe.
    pub async fn next_event(&mut self) -> Option<ClientEvent> {
        self.driver.next_event().await
    }

    async fn finish(&mut self, calls: Vec<CallId>) -> Vec<Outcome> {
        let (waiting, mut outcomes) = (Waiting { client: self, calls }, HashMap::new());
        while outcomes.len() < waiting.calls.len() {
            match waiting.client.next_event().await {
                Some(ClientEvent::Reply { call, result, .. })
                    if waiting.calls.binary_search(&call).is_ok() =>
                {
                    outcomes.insert(call, result);
                }
                Some(event) => waiting.client.pass_on(&event),
                None => break,
            }
        }
        waiting.calls.iter().map(|it| outcomes.remove(it).unwrap_or(Err(Error::Closed))).collect()
    }

    fn pass_on(&mut self, event: &ClientEvent) {
        let (session, now) = self.driver.machine_mut();
        match event {
            ClientEvent::Request(request) => {
                let response = Response::new(request.id().clone(), (self.on_request)(request));
                // With `max_calls` in flight, the server is left to its own timeout.
                let _ = session.respond(now, response);
            }
            notice => (self.on_notice)(notice, session.headers_mut()),
        }
    }
}

/// Cancels the calls of a future that is dropped.
struct Waiting<'a, R: HttpRuntime> {
    client: &'a mut Client<R>,
    calls: Vec<CallId>,
}

impl<R: HttpRuntime> Drop for Waiting<'_, R> {
    fn drop(&mut self) {
        let (session, _) = self.client.machine_mut();
        self.calls.iter().for_each(|call| _ = session.cancel(*call));
    }
}

impl<R: HttpRuntime> fmt::Debug for Client<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Client").field(self.driver.machine()).finish()
    }
}
