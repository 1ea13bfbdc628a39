use std::path::PathBuf;
use std::time::Duration;

use drywire_core::http::Request;
use drywire_core::sse::{ClientConfig, ClientEvent, CloseReason, Event, ParserConfig};

use super::print::Record;
use crate::args;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};
use crate::runtime::{Runtime, on_tokio};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  drywire sse get https://example.com/events
  drywire sse get https://example.com/chat -H 'Content-Type: application/json' -d '{}' --until '[DONE]'")]
pub(crate) struct Args {
    /// An http or https URL
    url: String,
    /// The request's method [default: GET, or POST with -d]
    #[arg(short = 'X', long)]
    method: Option<String>,
    /// A header to send, as 'Name: value'; repeatable
    #[arg(short = 'H', long = "header", value_name = "HEADER")]
    headers: Vec<String>,
    /// The request's body
    #[arg(short = 'd', long = "data", allow_hyphen_values = true)]
    body: Option<String>,
    /// Resume after this event
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    last_event_id: Option<String>,
    /// Repeat the request when it fails or ends [default for GET]
    #[arg(long, conflicts_with = "no_reconnect")]
    reconnect: bool,
    /// Make the request only once [default for other methods]
    #[arg(long)]
    no_reconnect: bool,
    /// Exit 1 after N attempts in a row that bring no event [default: unlimited]
    #[arg(long, value_name = "N")]
    max_retries: Option<u32>,
    /// Count S seconds without a byte as a break
    #[arg(long, value_name = "S", value_parser = args::seconds)]
    idle_timeout: Option<Duration>,
    /// Exit 0 at the event with this data, without printing it
    #[arg(long, value_name = "DATA", allow_hyphen_values = true)]
    until: Option<String>,
    /// Trust only the certificate authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// The most bytes of name, id and data in one event [default: 16 MiB]
    #[arg(long, value_name = "N")]
    max_event_bytes: Option<usize>,
    /// The adapter to run on
    #[arg(long, value_enum, default_value_t)]
    runtime: Runtime,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let (request, config, roots) =
        (args.request()?, args.config(), args::roots(args.cacert.as_deref())?);
    let mut output = Output::new();
    let mut print =
        |event: ClientEvent<Event<'_>>| print(event, args.until.as_deref(), &mut output);
    match args.runtime {
        Runtime::Tokio => on_tokio(async {
            let client = drywire_tokio::HttpClient::with_roots(&roots);
            let mut source =
                drywire_tokio::sse::EventSource::new(request, config).with_client(client);
            while let Some(event) = source.next_event().await {
                print(event)?;
            }
            Ok(())
        }),
        Runtime::AsyncStd => async_io::block_on(async {
            let client = drywire_async_std::HttpClient::with_roots(&roots);
            let mut source =
                drywire_async_std::sse::EventSource::new(request, config).with_client(client);
            while let Some(event) = source.next_event().await {
                print(event)?;
            }
            Ok(())
        }),
        Runtime::Blocking => {
            let client = drywire_blocking::HttpClient::with_roots(&roots);
            let mut source =
                drywire_blocking::sse::EventSource::new(request, config).with_client(client);
            while let Some(event) = source.next_event() {
                print(event)?;
            }
            Ok(())
        }
    }
}

impl Args {
    fn request(&self) -> Outcome<Request> {
        let method =
            self.method.as_deref().unwrap_or(if self.body.is_some() { "POST" } else { "GET" });
        let request =
            Request::get(&self.url).and_then(|it| it.with_method(method)).map_err(Stop::usage)?;
        args::add_headers(request.with_body(self.body.clone().unwrap_or_default()), &self.headers)
    }

    fn config(&self) -> ClientConfig {
        let parser = self
            .max_event_bytes
            .into_iter()
            .fold(ParserConfig::new(), ParserConfig::max_event_bytes);
        let mut config = ClientConfig::new().smcp(true).parser(parser);
        if self.reconnect || self.no_reconnect {
            config = config.reconnect(self.reconnect);
        }
        config = self.last_event_id.iter().fold(config, ClientConfig::last_event_id);
        config = self.max_retries.into_iter().fold(config, ClientConfig::max_retries);
        self.idle_timeout.into_iter().fold(config, ClientConfig::idle_timeout)
    }
}

fn print(event: ClientEvent<Event<'_>>, until: Option<&str>, output: &mut Output) -> Outcome {
    match event {
        ClientEvent::Message(event) if Some(event.data()) == until => return Err(Stop::Done),
        ClientEvent::Message(event) => output.json(&Record::from(event))?,
        ClientEvent::ControlError(error) => output.json(&Record::from(error))?,
        ClientEvent::Reconnecting { cause, wait, .. } => {
            diagnose(format_args!("{cause}; reconnecting in {:.2} s", wait.as_secs_f64()));
        }
        ClientEvent::Closed(Ok(CloseReason::Requested(_))) => output.json(&Record::SERVER_CLOSE)?,
        ClientEvent::Closed(Err(error)) => return Err(error.into()),
        _ => {}
    }
    output.flush()
}
