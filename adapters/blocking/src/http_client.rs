use std::future::poll_fn;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use drywire_core::Bytes;
use drywire_core::http::{TransportError, TransportErrorKind};
use drywire_driver::Chunks;
use drywire_driver::http_client::{BoxError, HttpRuntime, Responding};
use futures_channel::{mpsc, oneshot};
use futures_util::io::AllowStdIo;
use futures_util::{StreamExt, stream};
use ureq::Agent;
use ureq::config::Config;

use crate::runtime::{Threads, block_on};

const MAX_IDLE_AGENTS: usize = 8;

/// The HTTP client that requests go through: a cheap handle. Each request runs on a thread of its
/// own, so that the caller can keep its timers.
///
/// Your own `ureq::config::Config` converts into it. So does a whole `ureq::Agent`, for its cookies
/// or connectors; but ureq cannot interrupt one request of a shared agent, so an abandoned stream
/// then keeps its thread and connection until the server next writes. It also takes a reset for the
/// end of a body that has no length.
#[derive(Clone)]
pub struct HttpClient(Arc<Agents>);

#[derive(Debug)]
enum Agents {
    /// One agent for each running request, which can be shut down without touching the others.
    Pooled {
        config: Box<Config>,
        idle: Mutex<Vec<Agent>>,
    },
    Shared(Agent),
}

impl HttpClient {
    /// A client that trusts the system's certificate authorities.
    pub fn new() -> Self {
        #[cfg(feature = "tls")]
        return Self::with_roots(&crate::Roots::system());
        #[cfg(not(feature = "tls"))]
        Config::default().into()
    }

    /// A client that trusts only `roots`.
    #[cfg(feature = "tls")]
    pub fn with_roots(roots: &crate::Roots) -> Self {
        use ureq::tls::{Certificate, TlsConfig};
        let certificates = roots.iter().map(|der| Certificate::from_der(der).to_owned());
        let tls = TlsConfig::builder()
            .root_certs(certificates.into())
            .unversioned_rustls_crypto_provider(drywire_driver::crypto_provider());
        Config::builder().tls_config(tls.build()).build().into()
    }
}

impl Default for HttpClient {
    fn default() -> Self {
        Self::new()
    }
}

impl From<Config> for HttpClient {
    fn from(config: Config) -> Self {
        Self(Arc::new(Agents::Pooled { config: Box::new(config), idle: Mutex::default() }))
    }
}

impl From<Agent> for HttpClient {
    fn from(agent: Agent) -> Self {
        Self(Arc::new(Agents::Shared(agent)))
    }
}

/// An agent for one request. Dropping it before the body's end interrupts the request's thread.
struct Lease {
    agents: Arc<Agents>,
    agent: Agent,
    finished: bool,
}

impl Lease {
    fn new(agents: &Arc<Agents>) -> Self {
        let agent = match &**agents {
            Agents::Shared(agent) => agent.clone(),
            Agents::Pooled { config, idle } => {
                let idle = idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
                idle.unwrap_or_else(|| crate::reset::new_agent(config))
            }
        };
        Self { agents: Arc::clone(agents), agent, finished: false }
    }

    fn finish(&mut self) {
        self.finished = true;
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Agents::Pooled { idle, .. } = &*self.agents else { return };
        let mut idle = idle.lock().unwrap_or_else(PoisonError::into_inner);
        if self.finished && idle.len() < MAX_IDLE_AGENTS {
            idle.push(self.agent.clone());
        } else {
            self.agent.clone().shutdown();
        }
    }
}

impl HttpRuntime for Threads {
    type Client = HttpClient;

    fn send(client: &HttpClient, request: http::Request<Bytes>) -> Responding {
        let mut lease = Lease::new(&client.0);
        let (agent, (head_sender, head), (chunk_sender, mut chunks)) =
            (lease.agent.clone(), oneshot::channel(), mpsc::channel(1));
        let spawned = thread::Builder::new().name("drywire-http".into()).spawn(move || {
            let (head, body) = match run(&agent, request).map(http::Response::into_parts) {
                Ok((head, body)) => (Ok(head), Some(body)),
                Err(error) => (Err(convert(error)), None),
            };
            if let (Ok(()), Some(body)) = (head_sender.send(head), body) {
                block_on(forward(body, chunk_sender));
            }
        });
        Box::pin(async move {
            spawned?;
            let head = head.await??;
            let body = stream::poll_fn(move |cx| {
                let chunk = std::task::ready!(chunks.poll_next_unpin(cx));
                if chunk.is_none() {
                    lease.finish();
                }
                chunk.into()
            });
            Ok(http::Response::from_parts(head, body.boxed()))
        })
    }
}

fn run(
    agent: &Agent,
    request: http::Request<Bytes>,
) -> Result<http::Response<ureq::Body>, ureq::Error> {
    let (head, body) = request.into_parts();
    let config = agent.configure_request(http::Request::from_parts(head, ()));
    let config =
        config.max_redirects(0).http_status_as_error(false).allow_non_standard_methods(true);
    let (head, ()) = config.build().into_parts();
    // ureq sends `Content-Length: 0` for an empty slice, which only a method with a body should.
    if body.is_empty() && head.method.is_safe() {
        agent.run(http::Request::from_parts(head, ()))
    } else {
        agent.run(http::Request::from_parts(head, &body[..]))
    }
}

/// Hands the body over chunk by chunk, at the pace of its reader, until it ends or is abandoned.
async fn forward(body: ureq::Body, mut sender: mpsc::Sender<Result<Bytes, BoxError>>) {
    let mut chunks = Chunks::new(AllowStdIo::new(body.into_reader()));
    while poll_fn(|cx| sender.poll_ready(cx)).await.is_ok()
        && let Some(chunk) = chunks.next().await
    {
        let failed = chunk.is_err();
        if sender.start_send(chunk.map_err(Into::into)).is_err() || failed {
            return;
        }
    }
}

fn convert(error: ureq::Error) -> BoxError {
    let setup = |cause: BoxError| TransportError::new(TransportErrorKind::Setup, cause).into();
    match error {
        ureq::Error::Io(error) => error.into(),
        #[cfg(feature = "tls")]
        ureq::Error::Rustls(error) => error.into(),
        // These two quote the URL, which may hold a token.
        ureq::Error::BadUri(_) => setup("the HTTP client refuses the URL".into()),
        ureq::Error::RequireHttpsOnly(_) => setup("the HTTP client allows only HTTPS".into()),
        error @ (ureq::Error::TlsRequired | ureq::Error::Http(_)) => setup(error.into()),
        error => error.into(),
    }
}

// A user's client may hold a token in its default headers or its proxy.
impl std::fmt::Debug for HttpClient {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("HttpClient").finish_non_exhaustive()
    }
}
