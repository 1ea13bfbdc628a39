use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::mpsc;
use std::time::Duration;

use clap::ArgGroup;
use drywire_core::ssmp::{Broker, BrokerConfig, BrokerEvent, Error};
use drywire_tokio::net::{HubHandle, Listener, Notice, ServerTls};
use futures_util::future::{Either, select};

use super::credentials::{Secret, identity};
use crate::args::{roots, seconds};
use crate::exit::{Outcome, Stop};
use crate::output::diagnose;
use crate::runtime::{Runtime, on_tokio};
use crate::server::{SHUTDOWN_GRACE, catch_signals, listen, listen_address};

#[derive(clap::Args)]
#[command(group = ArgGroup::new("scheme").required(true).multiple(true))]
#[command(after_help = "Example:
  drywire ssmp serve --listen 8787 --open
  printf 'LOGIN ann open\\nUCAST ann hello\\nCLOSE\\n' | nc 127.0.0.1 8787")]
pub(crate) struct Args {
    /// HOST:PORT, or PORT on 127.0.0.1; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    listen: SocketAddr,
    /// Offer the scheme `open`: anyone can log in as anyone
    #[arg(long, group = "scheme")]
    open: bool,
    /// Offer the scheme `secret`, with this file's content
    #[arg(long, value_name = "FILE", group = "scheme")]
    secret_file: Option<PathBuf>,
    /// Take TLS only, with this certificate chain (PEM), and offer the scheme `cert`
    #[arg(long, value_name = "FILE", group = "scheme", requires_all = ["tls_key", "tls_client_ca"])]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The authorities that issue client certificates (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,
    /// Allow logins as `.`, which can publish but not receive
    #[arg(long)]
    anonymous: bool,
    /// Close a connection that has not logged in after S seconds [default: 10]
    #[arg(long, value_name = "S", value_parser = seconds)]
    login_timeout: Option<Duration>,
    /// Ping a client after S seconds of silence [default: 30]
    #[arg(long, value_name = "S", value_parser = seconds)]
    ping_after: Option<Duration>,
    /// Close it after S more seconds of silence [default: 30]
    #[arg(long, value_name = "S", value_parser = seconds)]
    pong_timeout: Option<Duration>,
    /// Drop a client that falls N bytes behind [default: 64 MiB]
    #[arg(long, value_name = "N")]
    max_queue_bytes: Option<NonZeroUsize>,
    /// The adapter to run on
    #[arg(long, value_enum, default_value_t)]
    runtime: Runtime,
}

impl Args {
    fn config(&self) -> Outcome<BrokerConfig> {
        let mut config = BrokerConfig::new().open(self.open).anonymous(self.anonymous);
        if let Some(path) = &self.secret_file {
            config = config.secret(Secret::read(path)?.payload()?);
        }
        config = self.login_timeout.into_iter().fold(config, BrokerConfig::login_timeout);
        config = self.ping_after.into_iter().fold(config, BrokerConfig::ping_after);
        config = self.pong_timeout.into_iter().fold(config, BrokerConfig::pong_timeout);
        let max_queue_bytes = self.max_queue_bytes.map(NonZeroUsize::get);
        config = max_queue_bytes.into_iter().fold(config, BrokerConfig::max_queue_bytes);
        Ok(config.close_timeout(SHUTDOWN_GRACE))
    }

    fn tls(&self) -> Outcome<Option<ServerTls>> {
        let identity = identity(self.tls_cert.as_deref(), self.tls_key.as_deref())?;
        let Some(identity) = identity else { return Ok(None) };
        let client_roots = roots(self.tls_client_ca.as_deref())?;
        ServerTls::new(&identity, Some(&client_roots)).map(Some).map_err(Stop::usage)
    }
}

pub(crate) fn run(args: &Args) -> Outcome {
    let (config, tls) = (args.config()?, args.tls()?);
    // Many systems start a process with room for 1,024 descriptors. If this fails, that stays.
    let _ = rlimit::increase_nofile_limit(u64::MAX);
    on_tokio(async {
        let signal = catch_signals()?;
        let listener =
            tls.into_iter().fold(Listener::from_tcp(listen(args.listen)?)?, Listener::tls);
        let log = Log::start();
        macro_rules! server {
            ($adapter:ident) => {{
                let (events, notices) = (log.clone(), log);
                $adapter::ssmp::Server::new(config)
                    .listen(listener)
                    .on_event(move |_, event| events.event(&event))
                    .on_notice(move |notice| notices.notice(&notice))
            }};
        }
        match args.runtime {
            Runtime::Tokio => {
                let server = server!(drywire_tokio);
                until(signal, server.handle(), server.run()).await
            }
            Runtime::AsyncStd => {
                let server = server!(drywire_async_std);
                until(signal, server.handle(), on_thread(|| async_io::block_on(server.run()))).await
            }
            Runtime::Blocking => {
                let server = server!(drywire_blocking);
                until(signal, server.handle(), on_thread(|| server.run())).await
            }
        }
    })
}

async fn on_thread(serve: impl FnOnce() -> io::Result<()> + Send + 'static) -> io::Result<()> {
    tokio::task::spawn_blocking(serve).await?
}

async fn until(
    signal: impl Future<Output = ()>,
    handle: HubHandle<Broker>,
    serving: impl Future<Output = io::Result<()>>,
) -> Outcome {
    match select(pin!(serving), pin!(signal)).await {
        Either::Left((served, _)) => Ok(served?),
        Either::Right(((), serving)) => {
            handle.close();
            Ok(serving.await?)
        }
    }
}

/// Diagnostics are written by a thread of their own, and dropped if it falls behind, so that a
/// standard error that nobody reads cannot stop the broker.
#[derive(Clone)]
struct Log(mpsc::SyncSender<String>);

impl Log {
    fn start() -> Self {
        let (sender, lines) = mpsc::sync_channel(256);
        std::thread::spawn(|| lines.into_iter().for_each(diagnose));
        Self(sender)
    }

    fn event(&self, event: &BrokerEvent<'_>) {
        if let BrokerEvent::Disconnected { reason: Err(error), .. } = event
            && *error != Error::Broken
        {
            let _ = self.0.try_send(format!("closed a connection: {error}"));
        }
    }

    fn notice(&self, notice: &Notice) {
        // Resets are everyday events. What TLS refuses is not.
        if !matches!(notice, Notice::Broken(_, error) if error.kind() != ErrorKind::InvalidData) {
            let _ = self.0.try_send(notice.to_string());
        }
    }
}
