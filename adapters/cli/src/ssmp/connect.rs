use std::future::poll_fn;
use std::path::PathBuf;
use std::task::{Context, Poll};

use drywire_core::Machine;
use drywire_core::ssmp::{
    ClientConfig, ClientEvent, ClientSession, Error, Login, Message, OwnedId, OwnedRequest,
    SendError,
};
use drywire_driver::net::{ClientTls, Endpoint, NetRuntime, StreamDriver};
use drywire_driver::ssmp::ClientError;
use tokio::sync::mpsc::Receiver;

use super::credentials::{Secret, identity};
use super::print::Record;
use super::typed;
use crate::args::roots;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};
use crate::runtime::{Runtime, on_tokio};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  drywire ssmp connect 127.0.0.1:8787 --id ann
  echo 'MCAST news hello' | drywire ssmp connect 127.0.0.1:8787 --id bob --secret-file secret.txt")]
pub(crate) struct Args {
    /// The broker, as HOST:PORT
    #[arg(value_name = "ADDR", value_parser = host_and_port)]
    address: String,
    /// The id to log in with, or `.` for none
    #[arg(long)]
    id: OwnedId,
    /// Log in by the scheme `secret`, with this file's content
    #[arg(long, value_name = "FILE")]
    secret_file: Option<PathBuf>,
    /// Use TLS with this client certificate (PEM), and log in by `cert` unless there is a secret
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The client certificate's private key (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Use TLS, and trust only these certificate authorities (PEM)
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// Use TLS, even with no certificate of either kind
    #[arg(long)]
    tls: bool,
    /// The adapter to run on
    #[arg(long, value_enum, default_value_t)]
    runtime: Runtime,
}

fn host_and_port(text: &str) -> Result<String, &'static str> {
    let parts = text.rsplit_once(':');
    let is_valid =
        parts.is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok());
    is_valid.then(|| text.into()).ok_or("expected HOST:PORT, such as 127.0.0.1:8787")
}

pub(crate) fn run(args: &Args) -> Outcome {
    let secret = args.secret_file.as_deref().map(Secret::read).transpose()?;
    let identity = identity(args.tls_cert.as_deref(), args.tls_key.as_deref())?;
    let login = match (&secret, &identity) {
        (Some(secret), _) => Login::secret(args.id.as_id(), secret.payload()?),
        (None, Some(_)) => Login::cert(args.id.as_id()),
        (None, None) => Login::open(args.id.as_id()),
    };
    let mut endpoint = Endpoint::new(&args.address);
    if args.tls || args.cacert.is_some() || identity.is_some() {
        endpoint = endpoint.tls(ClientTls::new(&roots(args.cacert.as_deref())?, identity.as_ref()));
    }
    match args.runtime {
        Runtime::Tokio => on_tokio(talk::<drywire_tokio::Tokio>(&endpoint, login)),
        Runtime::AsyncStd => {
            async_io::block_on(talk::<drywire_async_std::net::Reactor>(&endpoint, login))
        }
        Runtime::Blocking => drywire_blocking::net::block_on(
            talk::<drywire_blocking::net::Reactor>(&endpoint, login),
        ),
    }
}

/// The generic driver gives responses and events in one sequence, as they were on the wire.
async fn talk<R: NetRuntime>(endpoint: &Endpoint, login: Login<'_>) -> Outcome {
    let session = |now| ClientSession::new(now, login, ClientConfig::new());
    let mut talk = Talk {
        driver: StreamDriver::<_, R>::new(endpoint.socket::<R>(), session),
        output: Output::new(),
        typed: None,
        held: None,
        unanswered: 0,
        input_end: None,
    };
    let outcome = poll_fn(|cx| talk.poll(cx)).await;
    talk.output.flush().and(outcome)
}

struct Talk<R> {
    driver: StreamDriver<ClientSession, R>,
    output: Output,
    /// Standard input, from the login on.
    typed: Option<Receiver<Outcome<OwnedRequest>>>,
    /// A request that waits for room in the output.
    held: Option<OwnedRequest>,
    unanswered: u64,
    input_end: Option<Outcome>,
}

impl<R: NetRuntime> Talk<R> {
    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<Outcome> {
        loop {
            if self.print_events()? {
                return Poll::Ready(self.input_end.take().unwrap_or(Ok(())));
            }
            // A slow reader of our output must not use up the time that CLOSE has.
            self.output.flush()?;
            self.send_typed(cx);
            std::task::ready!(self.driver.poll_progress(cx));
        }
    }

    /// Says whether the session has closed in order.
    fn print_events(&mut self) -> Outcome<bool> {
        while let Some((_, event)) = self.driver.try_event() {
            match event {
                ClientEvent::LoggedIn => {
                    diagnose("logged in");
                    self.typed = Some(typed::requests());
                }
                ClientEvent::LoginRefused(response) => {
                    return Err(ClientError::LoginRefused(response.into_owned()).into());
                }
                ClientEvent::Event(event, _) => {
                    self.output.json(&Record::from(Message::Event(event)))?;
                }
                ClientEvent::Response(_, response) => {
                    self.unanswered -= 1;
                    self.output.json(&Record::from(Message::Response(response)))?;
                }
                ClientEvent::Closed(Ok(_)) => return Ok(true),
                ClientEvent::Closed(Err(error)) => {
                    let cause = self.driver.take_error().filter(|_| error == Error::Broken);
                    return Err(cause.map_or_else(|| error.into(), Stop::from));
                }
                _ => {}
            }
        }
        Ok(false)
    }

    fn send_typed(&mut self, cx: &mut Context<'_>) {
        let (Some(typed), (session, now)) = (&mut self.typed, self.driver.machine_mut()) else {
            return;
        };
        while self.input_end.is_none() {
            if let Some(request) = &self.held {
                match session.send(request.as_request()) {
                    Ok(call) => self.unanswered += u64::from(call.is_some()),
                    Err(SendError::Full) => return,
                    Err(_) => {
                        diagnose("warning: what follows CLOSE is not sent");
                        self.input_end = Some(Ok(()));
                    }
                }
                self.held = None;
                continue;
            }
            match typed.poll_recv(cx) {
                Poll::Ready(Some(Ok(request))) => self.held = Some(request),
                Poll::Ready(Some(Err(stop))) => self.input_end = Some(Err(stop)),
                Poll::Ready(None) => self.input_end = Some(Ok(())),
                Poll::Pending => return,
            }
        }
        if self.unanswered == 0 {
            session.close(now);
        }
    }
}
