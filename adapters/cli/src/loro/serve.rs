use std::net::SocketAddr;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderValue, Method};
use drywire_tokio::loro::{
    Admission, Departure, JoinRefusal, JoinRequest, Permission, ReassemblerConfig, Server,
    ServerConfig, ServerEvent, ServerEvents, find_session_key,
};
use subtle::ConstantTimeEq;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::replica;
use super::store::Store;
use crate::args;
use crate::exit::{Outcome, Stop};
use crate::output::diagnose;
use crate::runtime::on_tokio;
use crate::server::{self, HttpServer, SHUTDOWN_GRACE};

const MAX_ROOM_BYTES: usize = 256 << 20;
const MAX_STORE_BYTES: usize = 1 << 30;
/// Our host always answers, but merging a very long text can take the `loro` crate minutes.
const IMPORT_TIME: Duration = Duration::from_secs(600);

#[derive(clap::Args)]
#[command(
    after_help = "The session key, of 16 to 128 visible ASCII characters, comes from the X-Session-Key
header, else the `session` query parameter, else the `session` cookie. With no token file,
everyone may write.

Example:
  drywire loro serve --listen 8080 --write-token-file token.txt"
)]
pub(crate) struct Args {
    /// HOST:PORT, or PORT on 127.0.0.1; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = server::listen_address)]
    listen: SocketAddr,
    /// A join with the token in this file may read and write
    #[arg(long, value_name = "FILE")]
    write_token_file: Option<PathBuf>,
    /// A join with the token in this file may read
    #[arg(long, value_name = "FILE")]
    read_token_file: Option<PathBuf>,
    /// Let pages from this origin, or from any with `*`, use the server; repeatable
    #[arg(long, value_name = "ORIGIN", value_parser = origin)]
    allow_origin: Vec<HeaderValue>,
    /// Give up a batch after S seconds without a new fragment
    #[arg(long, value_name = "S", value_parser = args::seconds, default_value = "10")]
    fragment_timeout: Duration,
    /// Past this many bytes of updates in one room, an update gets payload_too_large
    #[arg(long, value_name = "N", default_value_t = MAX_ROOM_BYTES)]
    max_room_bytes: usize,
    /// The same, for all rooms together
    #[arg(long, value_name = "N", default_value_t = MAX_STORE_BYTES)]
    max_store_bytes: usize,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let mut tokens = Vec::new();
    for (permission, file) in
        [(Permission::Write, &args.write_token_file), (Permission::Read, &args.read_token_file)]
    {
        tokens.extend(file.as_deref().map(args::secret).transpose()?.map(|it| (permission, it)));
    }
    let host = Host { tokens, store: Store::new(args.max_room_bytes, args.max_store_bytes) };
    let reassembler = ReassemblerConfig::new().fragment_timeout(args.fragment_timeout);
    let config = ServerConfig::new().reassembler(reassembler).host_timeout(IMPORT_TIME);
    on_tokio(async {
        let signal = server::catch_signals()?;
        let (rooms, mut app, host) = host.start(config)?;
        if !args.allow_origin.is_empty() {
            app = app.layer(cors(&args.allow_origin));
        }
        let server = HttpServer::start(server::listen(args.listen)?, app)?;
        tokio::select! {
            () = signal => rooms.close(),
            _ = host => return Err(Stop::failure("the store has failed")),
        }
        let draining = async { tokio::join!(rooms.closed(), server.finish()) };
        _ = tokio::time::timeout(SHUTDOWN_GRACE, draining).await;
        Ok(())
    })
}

/// Browsers send an origin in lower case, with no path.
fn origin(text: &str) -> Result<HeaderValue, &'static str> {
    let text = text.strip_suffix('/').unwrap_or(text).to_ascii_lowercase();
    let has_host = text.split_once("://").is_some_and(|(_, host)| !host.contains(['/', '*']));
    let origin =
        HeaderValue::from_str(&text).ok().filter(|_| has_host || text == "*" || text == "null");
    origin.ok_or("expected `*` or an origin, such as http://localhost:3000")
}

fn cors(origins: &[HeaderValue]) -> CorsLayer {
    let layer = CorsLayer::new()
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .max_age(Duration::from_secs(600));
    match origins.iter().any(|origin| origin == "*") {
        true => layer.allow_origin(AllowOrigin::any()),
        false => layer.allow_origin(origins.to_vec()).allow_credentials(true),
    }
}

/// Who may join, and what the rooms hold.
pub(crate) struct Host {
    tokens: Vec<(Permission, Vec<u8>)>,
    pub(super) store: Store,
}

impl Host {
    /// A host that lets everyone write.
    pub(crate) fn open() -> Self {
        Self { tokens: Vec::new(), store: Store::new(MAX_ROOM_BYTES, MAX_STORE_BYTES) }
    }

    /// Gives the server, its routes, and a future that ends with the host's thread.
    pub(crate) fn start(self, config: ServerConfig) -> Outcome<(Server, Router, impl Future)> {
        let (server, events) = Server::new(config);
        let app = Router::new()
            .route("/events", server.events_route(find_session_key))
            .route("/push", server.push_route(find_session_key));
        let (running, ended) = tokio::sync::oneshot::channel::<()>();
        let rooms = server.clone();
        // A large import must not hold up the streams and their timers.
        thread::Builder::new().stack_size(replica::STACK_BYTES).spawn(move || {
            async_io::block_on(self.answer(&rooms, events));
            drop(running);
        })?;
        Ok((server, app, ended))
    }

    async fn answer(mut self, server: &Server, mut events: ServerEvents) {
        while let Some(event) = events.next().await {
            match event {
                ServerEvent::Join(join) => match self.judge(&join) {
                    Ok(admission) => server.admit(join, admission),
                    Err(refusal) => server.refuse(join, refusal),
                },
                ServerEvent::Update(batch) => {
                    let status = self.store.accept(batch.room(), batch.updates());
                    server.acknowledge(batch, status);
                }
                ServerEvent::SessionEnded { reason: Departure::TooSlow, .. } => {
                    diagnose("dropped a client that had stalled");
                }
                _ => {}
            }
        }
    }

    pub(super) fn judge(&mut self, join: &JoinRequest) -> Result<Admission, JoinRefusal> {
        let permission = match self.tokens.iter().find(|(_, it)| it.ct_eq(join.auth()).into()) {
            Some((permission, _)) => *permission,
            None if self.tokens.is_empty() => Permission::Write,
            None => return Err(JoinRefusal::auth_failed("the token is not accepted")),
        };
        let (version, backfill) = self.store.join(join.room(), join.version())?;
        Ok(Admission::new(permission, version).backfill(backfill))
    }
}
