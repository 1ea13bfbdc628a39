use drywire_core::Instant;
use drywire_core::http::{self, Headers, InvalidRequest};
use drywire_core::rpc::{
    Batch, Client as CoreClient, ClientConfig, ClientEvent, Error, ErrorObject, Json, Request,
};
use serde::Serialize;

use crate::HttpClient;
use crate::runtime::{Threads, block_on};

/// Makes JSON-RPC calls by HTTP POST, as Model Context Protocol servers take them.
///
/// ```no_run
/// let mut client = drywire_blocking::rpc::Client::post("https://example.com/rpc")?;
/// let sum: u32 = client.call("add", [2, 3])?.deserialize()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Client(drywire_driver::rpc::Client<Threads>);

impl Client {
    /// A client for a URL, with the default settings. It connects at the first call.
    pub fn post(url: &str) -> Result<Self, InvalidRequest> {
        drywire_driver::rpc::Client::post(url).map(Self)
    }

    /// A client for the URL and headers of `endpoint`.
    pub fn new(endpoint: http::Request, config: ClientConfig) -> Self {
        Self(drywire_driver::rpc::Client::new(endpoint, config))
    }

    /// Uses your own HTTP client.
    #[must_use]
    pub fn with_client(self, client: impl Into<HttpClient>) -> Self {
        Self(self.0.with_client(client))
    }

    /// Shows `listener` the heads, notifications and strays that come while a call waits.
    #[must_use]
    pub fn on_notice(
        self,
        listener: impl FnMut(&ClientEvent, &mut Headers) + Send + 'static,
    ) -> Self {
        Self(self.0.on_notice(listener))
    }

    /// Answers the server's own requests. By default they get -32601.
    #[must_use]
    pub fn on_request(
        self,
        answer: impl FnMut(&Request<'_>) -> Result<Json<'static>, ErrorObject<'static>> + Send + 'static,
    ) -> Self {
        Self(self.0.on_request(answer))
    }

    /// The headers for the requests to come.
    pub fn headers_mut(&mut self) -> &mut Headers {
        self.0.headers_mut()
    }

    /// Makes a call. `params` must serialize as an array or an object, or be `()` for none.
    pub fn call(&mut self, method: &str, params: impl Serialize) -> Result<Json<'static>, Error> {
        block_on(self.0.call(method, params))
    }

    /// Sends a notification, and waits until the server has accepted it.
    pub fn notify(&mut self, method: &str, params: impl Serialize) -> Result<(), Error> {
        block_on(self.0.notify(method, params))
    }

    /// Sends a batch, and gives an outcome for each id of [`CoreClient::batch`], in order.
    pub fn batch(&mut self, batch: Batch) -> Result<Vec<Result<Json<'static>, Error>>, Error> {
        block_on(self.0.batch(batch))
    }

    /// The machine, with the time to give it, for many calls at once.
    pub fn machine_mut(&mut self) -> (&mut CoreClient, Instant) {
        self.0.machine_mut()
    }

    /// Waits for the next event of any kind, which no listener sees.
    pub fn next_event(&mut self) -> Option<ClientEvent> {
        block_on(self.0.next_event())
    }
}
