use std::fmt;
use std::sync::Arc;

use drywire_core::Bytes;
use drywire_driver::http_client::{BoxError, HttpRuntime, Responding};
use futures_util::{FutureExt, StreamExt, TryStream, TryStreamExt};

use crate::AsyncStd;
use crate::hyper_client::HyperClient;

/// The HTTP client that requests go through: a cheap handle.
///
/// The built-in one speaks HTTP/1.1, opens a connection for each request, and knows no proxy. For
/// anything else, bring your own with [`from_fn`](Self::from_fn).
#[derive(Clone)]
pub struct HttpClient(Arc<dyn Fn(http::Request<Bytes>) -> Responding + Send + Sync>);

impl HttpClient {
    /// A client that trusts the system's certificate authorities.
    pub fn new() -> Self {
        #[cfg(feature = "tls")]
        return Self::with_roots(&crate::Roots::system());
        #[cfg(not(feature = "tls"))]
        Self::built_in(HyperClient {})
    }

    /// A client that trusts only `roots`.
    #[cfg(feature = "tls")]
    pub fn with_roots(roots: &crate::Roots) -> Self {
        roots.client_config().into()
    }

    /// Any HTTP client, as a function from a request to a response with a stream of chunks.
    ///
    /// It should not follow redirects, so that drywire's rules for them apply.
    pub fn from_fn<F, B, E>(
        send: impl Fn(http::Request<Bytes>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<http::Response<B>, E>> + Send + 'static,
        B: TryStream<Ok: Into<Bytes>, Error: Into<BoxError>> + Send + 'static,
        E: Into<BoxError>,
    {
        let boxed = |body: B| body.map_ok(Into::into).map_err(Into::into).boxed();
        Self(Arc::new(move |request| {
            send(request).map(move |response| Ok(response.map_err(Into::into)?.map(boxed))).boxed()
        }))
    }

    fn built_in(client: HyperClient) -> Self {
        Self(Arc::new(move |request| client.clone().send(request).boxed()))
    }
}

impl Default for HttpClient {
    fn default() -> Self {
        Self::new()
    }
}

/// The built-in client with your own TLS settings, such as a client certificate.
#[cfg(feature = "tls")]
impl From<futures_rustls::rustls::ClientConfig> for HttpClient {
    fn from(config: futures_rustls::rustls::ClientConfig) -> Self {
        Self::built_in(HyperClient { tls: Arc::new(config).into() })
    }
}

impl fmt::Debug for HttpClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpClient").finish_non_exhaustive()
    }
}

impl HttpRuntime for AsyncStd {
    type Client = HttpClient;

    fn send(client: &HttpClient, request: http::Request<Bytes>) -> Responding {
        client.0(request)
    }
}
