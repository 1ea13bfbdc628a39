use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use drywire_core::Instant;
use drywire_core::ipe::{Call, ClientConfig, ClientEvent, ClientSession, Encoding, Error, Plane};
use drywire_core::rpc::{Json, Message};
use drywire_driver::net::{Address, ClientTls, Endpoint, NetRuntime, StreamDriver};

use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};
use crate::runtime::{Runtime, on_tokio};
use crate::{args, rpc};

#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  drywire ipe call unix:ipe.sock update-policy '{"path": "docs", "source": "action == \"read\""}' --control --token-file admin.token
  drywire ipe call unix:ipe.sock evaluate '{"policies": ["docs"], "context": {"action": "read"}}'"#)]
pub(crate) struct Args {
    /// HOST:PORT or unix:PATH
    address: String,
    /// The method's name
    method: String,
    /// A JSON object or array
    params: Option<String>,
    /// Send the bearer token in this file
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Connect to /control rather than /eval
    #[arg(long)]
    control: bool,
    /// Wait S seconds for the reply [default: 30, and 10 for the handshake]
    #[arg(long, value_name = "S", value_parser = args::seconds)]
    timeout: Option<Duration>,
    /// The encoding of the call, if the server lists it
    #[arg(long, default_value = "json", value_parser = encodings())]
    encoding: Encoding,
    /// Use TLS
    #[arg(long)]
    tls: bool,
    /// Use TLS, and trust only the certificate authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// The most bytes of a message [default: 1 MiB]
    #[arg(long, value_name = "N")]
    max_message_bytes: Option<usize>,
    /// The adapter to run on
    #[arg(long, value_enum, default_value_t)]
    runtime: Runtime,
}

fn encodings() -> impl TypedValueParser<Value = Encoding> {
    let names = PossibleValuesParser::new(Encoding::ALL.iter().map(|encoding| encoding.name()));
    names.map(|name| Encoding::from_name(&name).unwrap_or_default())
}

pub(crate) fn run(args: &Args) -> Outcome {
    let call = Call::new(&args.method, rpc::params(args.params.as_deref())?);
    let mut endpoint = Endpoint::new(&args.address);
    if args.tls || args.cacert.is_some() {
        endpoint = endpoint.tls(ClientTls::new(&args::roots(args.cacert.as_deref())?, None));
    }
    let mut session =
        ClientSession::new(Instant::ZERO, args.config(endpoint.address())?).map_err(Stop::usage)?;
    session.call(Instant::ZERO, &call)?;
    match args.runtime {
        Runtime::Tokio => on_tokio(follow::<drywire_tokio::Tokio>(args, endpoint, session)),
        Runtime::AsyncStd => {
            async_io::block_on(follow::<drywire_async_std::net::Reactor>(args, endpoint, session))
        }
        Runtime::Blocking => {
            use drywire_blocking::net::{Reactor, block_on};
            block_on(follow::<Reactor>(args, endpoint, session))
        }
    }
}

impl Args {
    fn config(&self, address: &Address) -> Outcome<ClientConfig> {
        let plane = if self.control { Plane::Control } else { Plane::Data };
        let mut config = ClientConfig::new().plane(plane).encoding(self.encoding);
        if let Address::Tcp(host) = address {
            if host.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
                return Err(Stop::usage("the address must be HOST:PORT or unix:PATH"));
            }
            config = config.host(host);
        }
        if let Some(timeout) = self.timeout {
            config = config.timeout(timeout).handshake_timeout(timeout);
        }
        config = self.max_message_bytes.into_iter().fold(config, ClientConfig::max_message_bytes);
        Ok(super::token(self.token_file.as_deref())?.into_iter().fold(config, ClientConfig::token))
    }
}

/// Prints what comes. It drives the session itself, since the pooled client shows no event that
/// belongs to no call.
async fn follow<R: NetRuntime>(args: &Args, endpoint: Endpoint, session: ClientSession) -> Outcome {
    let mut driver = StreamDriver::<_, R>::new(endpoint.socket::<R>(), |_| session);
    let (mut output, mut is_subscribed) = (Output::new(), false);
    let error = loop {
        match driver.next_event().await {
            Some(ClientEvent::Open(hello)) => {
                let name = args.encoding.name();
                if args.encoding != Encoding::Json && !hello.encodings().contains(&name.into()) {
                    diagnose(format_args!("warning: the server lacks {name}; using json"));
                }
            }
            Some(ClientEvent::Reply { result: Ok(result), .. }) => {
                rpc::print(&result, &mut output)?;
                is_subscribed = args.method == "subscribe";
                if !is_subscribed {
                    return Ok(());
                }
            }
            Some(ClientEvent::Push(push)) if is_subscribed => rpc::print(push.json(), &mut output)?,
            Some(ClientEvent::Stray(message)) if is_subscribed => {
                print_stray(&message, &mut output)?
            }
            Some(ClientEvent::Invalid(error)) => diagnose(format_args!("warning: {error}")),
            Some(ClientEvent::Unattributed(error)) => break Error::Remote(error.into_owned()),
            Some(ClientEvent::Reply { result: Err(error), .. }) => break error,
            Some(ClientEvent::Closed(Err(error))) => break error,
            Some(ClientEvent::Closed(Ok(_))) if is_subscribed => {
                // A server that is killed between two messages looks like one that has stopped.
                diagnose("the server closed the connection, which ends the subscription");
                return Ok(());
            }
            Some(_) => {}
            None => break Error::Disconnected,
        }
    };
    match (error, driver.take_error()) {
        (Error::Remote(error), _) => rpc::print_error(&error, &mut output),
        (Error::Disconnected, Some(cause)) => Err(cause.into()),
        (error, _) => Err(error.into()),
    }
}

/// Prints what has the form of a push as any push, and another message whole.
fn print_stray(message: &Message<'_>, output: &mut Output) -> Outcome {
    let content = match message {
        Message::Notification(it) if it.method() == "notification" => it.params(),
        Message::Response(it) if it.id().is_null() => it.result().ok(),
        _ => None,
    };
    match content {
        Some(json) => rpc::print(json, output),
        None => rpc::print(&Json::parse(&message.to_string())?, output),
    }
}
