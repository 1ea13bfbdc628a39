use std::net::SocketAddr;
use std::path::PathBuf;
use std::thread;

use drywire_core::ipe::{Flags, Service, ServiceConfig};
use drywire_tokio::net::{HubHandle, Identity, Listener, Notice, ServerTls};

use super::engine::{Engine, STACK_BYTES};
use crate::args::read_small_file;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};
use crate::runtime::{Runtime, on_tokio};
use crate::server::{SHUTDOWN_GRACE, catch_signals, listen_address};

/// The RFC's flags. The last two stand for nothing here, and are only told when they are off.
const FLAGS: [&str; 5] = [
    Flags::STREAMING,
    Flags::POLICY_VERSIONING,
    Flags::TREE_ENUMERATION,
    "audit_logging",
    "experimental_caching",
];

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("address").required(true))]
#[command(
    after_help = "A policy is a CEL expression over `resource`, `action`, `request` and `data`.
Policies are trusted: their running time has no bound. All state is lost at exit.

Examples:
  drywire ipe serve --unix ipe.sock --control-token-file admin.token
  drywire ipe serve --listen 8181 --token-file eval.token"
)]
pub(crate) struct Args {
    /// HOST:PORT, or PORT on 127.0.0.1; port 0 picks one
    #[arg(long, value_name = "ADDR", value_parser = listen_address, group = "address")]
    listen: Option<SocketAddr>,
    /// A Unix socket; a stale file is replaced, and a live one is not
    #[arg(long, value_name = "PATH", group = "address")]
    unix: Option<PathBuf>,
    /// The socket file's mode in octal, such as 660 [default: by the umask]
    #[arg(long, value_name = "MODE", value_parser = mode, conflicts_with = "listen")]
    unix_mode: Option<u32>,
    /// The bearer token of /eval
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Serve /eval on TCP with no token
    #[arg(long, conflicts_with = "token_file")]
    no_auth: bool,
    /// The bearer token of /control, which also opens /eval; without it, /control answers 401
    #[arg(long, value_name = "FILE")]
    control_token_file: Option<PathBuf>,
    /// Turn a feature flag off; repeatable
    #[arg(long, value_name = "FLAG", value_parser = FLAGS)]
    disable: Vec<String>,
    /// The most messages a second on one connection; 0 is no limit [default: 100000]
    #[arg(long, value_name = "N")]
    rate_limit: Option<u32>,
    /// The most bytes of a message [default: 1 MiB]
    #[arg(long, value_name = "N")]
    max_message_bytes: Option<usize>,
    /// Serve TLS only, with the certificate chain in this PEM file
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The adapter to run on
    #[arg(long, value_enum, default_value_t)]
    runtime: Runtime,
}

fn mode(text: &str) -> Result<u32, &'static str> {
    let mode = u32::from_str_radix(text, 8).ok().filter(|mode| *mode <= 0o777);
    mode.ok_or("expected an octal mode, such as 660")
}

type Run = Box<dyn FnOnce() -> Outcome + Send>;

pub(crate) fn run(args: &Args) -> Outcome {
    let (config, tls) = (args.config()?, args.tls()?);
    on_tokio(async {
        let signal = catch_signals()?;
        let listener = tls.into_iter().fold(args.bind()?, Listener::tls);
        if let Some(address) = listener.address() {
            Output::new().text(format_args!("listening on {address}"))?;
        }
        // On a thread of its own, a policy that never ends cannot hold up the exit.
        let (handle, serve) = prepare(args.runtime, config, listener);
        let (sender, mut ended) = tokio::sync::oneshot::channel();
        thread::Builder::new().stack_size(STACK_BYTES).spawn(|| _ = sender.send(serve()))?;
        tokio::select! {
            outcome = &mut ended => return outcome?,
            () = signal => handle.close(),
        }
        _ = tokio::time::timeout(SHUTDOWN_GRACE, ended).await;
        Ok(())
    })
}

fn prepare(
    runtime: Runtime,
    config: ServiceConfig,
    listener: Listener,
) -> (HubHandle<Service>, Run) {
    let mut engine = Engine::new();
    macro_rules! server {
        ($adapter:ident) => {
            $adapter::ipe::Server::new(config, move |event| engine.handle(event))
                .listen(listener)
                .on_notice(log)
        };
    }
    match runtime {
        Runtime::Tokio => {
            let server = server!(drywire_tokio);
            (server.handle(), Box::new(|| on_tokio(async { Ok(server.run().await?) })))
        }
        Runtime::AsyncStd => {
            let server = server!(drywire_async_std);
            (server.handle(), Box::new(|| Ok(async_io::block_on(server.run())?)))
        }
        Runtime::Blocking => {
            let server = server!(drywire_blocking);
            (server.handle(), Box::new(|| Ok(server.run()?)))
        }
    }
}

/// Trouble with one connection is left out: any peer could fill the log with it.
fn log(notice: Notice) {
    if let Notice::AcceptFailed(_) = notice {
        diagnose(notice);
    }
}

impl Args {
    fn config(&self) -> Outcome<ServiceConfig> {
        if self.listen.is_some() && self.token_file.is_none() && !self.no_auth {
            return Err(Stop::usage("on TCP, /eval needs --token-file FILE or --no-auth"));
        }
        let mut config = ServiceConfig::new().no_auth(self.no_auth);
        config =
            super::token(self.token_file.as_deref())?.iter().fold(config, ServiceConfig::token);
        let control_token = super::token(self.control_token_file.as_deref())?;
        config = control_token.iter().fold(config, ServiceConfig::control_token);
        config = self.disable.iter().fold(config, |config, flag| config.flag(flag, false));
        config = self.max_message_bytes.into_iter().fold(config, ServiceConfig::max_message_bytes);
        Ok(self.rate_limit.into_iter().fold(config, ServiceConfig::rate_limit))
    }

    fn tls(&self) -> Outcome<Option<ServerTls>> {
        let (Some(chain), Some(key)) = (&self.tls_cert, &self.tls_key) else { return Ok(None) };
        let identity = Identity::from_pem(&read_small_file(chain)?, &read_small_file(key)?);
        identity.and_then(|it| ServerTls::new(&it, None)).map(Some).map_err(Stop::usage)
    }

    fn bind(&self) -> Outcome<Listener> {
        match (self.listen, &self.unix) {
            (Some(address), _) => Ok(Listener::bind(address)?),
            #[cfg(unix)]
            (None, Some(path)) => Ok(Listener::bind_unix(path, self.unix_mode)?),
            _ => Err(Stop::usage("this system has no Unix sockets")),
        }
    }
}
