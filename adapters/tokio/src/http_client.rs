use drywire_core::Bytes;
use drywire_core::http::{TransportError, TransportErrorKind};
use drywire_driver::http_client::{BoxError, HttpRuntime, Responding};
use futures_util::{StreamExt, TryStreamExt};
use http_body_util::BodyExt;

use crate::Tokio;

/// The HTTP client that requests go through: a cheap handle to a `reqwest::Client`.
///
/// Your own `reqwest::Client` converts into it. Build that with `redirect::Policy::none()`, so that
/// drywire's redirect rules apply rather than reqwest's, and with no total `timeout`, which would
/// cut a stream.
#[derive(Clone)]
pub struct HttpClient(Result<reqwest::Client, TransportError>);

impl HttpClient {
    /// A client that trusts the system's certificate authorities.
    pub fn new() -> Self {
        #[cfg(feature = "tls")]
        return Self::with_roots(&crate::Roots::system());
        #[cfg(not(feature = "tls"))]
        Self::build(reqwest::Client::builder())
    }

    /// A client that trusts only `roots`.
    #[cfg(feature = "tls")]
    pub fn with_roots(roots: &crate::Roots) -> Self {
        Self::build(reqwest::Client::builder().tls_backend_preconfigured(roots.client_config()))
    }

    fn build(builder: reqwest::ClientBuilder) -> Self {
        let client = builder.redirect(reqwest::redirect::Policy::none()).build();
        Self(client.map_err(|error| TransportError::new(TransportErrorKind::Setup, error)))
    }
}

impl Default for HttpClient {
    fn default() -> Self {
        Self::new()
    }
}

impl From<reqwest::Client> for HttpClient {
    fn from(client: reqwest::Client) -> Self {
        Self(Ok(client))
    }
}

impl HttpRuntime for Tokio {
    type Client = HttpClient;

    fn send(client: &HttpClient, request: http::Request<Bytes>) -> Responding {
        let client = client.0.clone();
        Box::pin(async move {
            let request = reqwest::Request::try_from(request).map_err(convert)?;
            let response = http::Response::from(client?.execute(request).await.map_err(convert)?);
            Ok(response.map(|body: reqwest::Body| body.into_data_stream().map_err(convert).boxed()))
        })
    }
}

fn convert(error: reqwest::Error) -> BoxError {
    // A URL may hold a token, and errors end up in logs.
    match error.without_url() {
        error if error.is_builder() => TransportError::new(TransportErrorKind::Setup, error).into(),
        error => error.into(),
    }
}

// A user's client may hold a token in its default headers or its proxy.
impl std::fmt::Debug for HttpClient {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("HttpClient").finish_non_exhaustive()
    }
}
