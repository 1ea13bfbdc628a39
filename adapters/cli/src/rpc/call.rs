use std::path::PathBuf;
use std::time::Duration;

use drywire_core::http::{self, Headers};
use drywire_core::rpc::{ClientConfig, ClientEvent, Error, ErrorObject, Json, Message, Request};
use serde_json::json;

use crate::args;
use crate::exit::{Outcome, Stop};
use crate::output::{Output, diagnose};
use crate::runtime::{Runtime, on_tokio};

const MCP_VERSION: &str = "2025-11-25";

#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  drywire rpc call https://example.com/rpc add '[2, 3]'
  drywire rpc call https://example.com/mcp tools/call '{"name": "search"}' --mcp"#)]
pub(crate) struct Args {
    /// An http or https URL
    url: String,
    /// The method's name
    method: String,
    /// A JSON array or object
    params: Option<String>,
    /// A header to send, as 'Name: value'; repeatable
    #[arg(short = 'H', long = "header", value_name = "HEADER")]
    headers: Vec<String>,
    /// Give each request S seconds [default: 30]
    #[arg(long, value_name = "S", value_parser = args::seconds)]
    timeout: Option<Duration>,
    /// First make the Model Context Protocol's `initialize` exchange
    #[arg(long)]
    mcp: bool,
    /// Trust only the certificate authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// The most bytes of a JSON reply, or of one event [default: 16 MiB]
    #[arg(long, value_name = "N")]
    max_reply_bytes: Option<usize>,
    /// The adapter to run on
    #[arg(long, value_enum, default_value_t)]
    runtime: Runtime,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let endpoint = http::Request::get(&args.url).map_err(Stop::usage)?;
    let endpoint = args::add_headers(endpoint, &args.headers)?;
    let (params, roots) =
        (super::params(args.params.as_deref())?, args::roots(args.cacert.as_deref())?);
    let config = args.timeout.into_iter().fold(ClientConfig::new(), ClientConfig::timeout);
    let config = args.max_reply_bytes.into_iter().fold(config, ClientConfig::max_reply_bytes);
    let is_mcp = args.mcp;

    // The three clients differ only in `.await`.
    macro_rules! converse {
        ($adapter:ident $($wait:tt)*) => {{
            let mut client = $adapter::rpc::Client::new(endpoint, config)
                .with_client($adapter::HttpClient::with_roots(&roots))
                .on_notice(move |notice, headers| note(notice, headers, is_mcp))
                .on_request(move |request| answer(request, is_mcp));
            if is_mcp {
                let me = json!({ "name": "drywire", "version": env!("CARGO_PKG_VERSION") });
                let offer = json!({ "protocolVersion": MCP_VERSION, "capabilities": {}, "clientInfo": me });
                let agreed = check(client.call("initialize", offer)$($wait)*)?;
                client.headers_mut().insert("MCP-Protocol-Version", protocol_version(&agreed)?)?;
                check(client.notify("notifications/initialized", ())$($wait)*)?;
            }
            super::print(&check(client.call(&args.method, params)$($wait)*)?, &mut Output::new())
        }};
    }
    match args.runtime {
        Runtime::Tokio => on_tokio(async { converse!(drywire_tokio.await) }),
        Runtime::AsyncStd => async_io::block_on(async { converse!(drywire_async_std.await) }),
        Runtime::Blocking => converse!(drywire_blocking),
    }
}

fn check<T>(outcome: Result<T, Error>) -> Outcome<T> {
    match &outcome {
        Err(Error::Remote(error)) => super::print_error(error, &mut Output::new())?,
        Err(Error::NoReply(answer)) => {
            if let Some(location) = answer.response().headers().get_str("location") {
                let location = crate::trace::hide_in_url(location);
                diagnose(format_args!("a POST is never repeated; the server points to {location}"));
            }
        }
        _ => {}
    }
    Ok(outcome?)
}

fn protocol_version(agreed: &Json<'_>) -> Outcome<String> {
    let version = agreed.get("protocolVersion").and_then(|version| version.deserialize().ok());
    version.ok_or(Stop::failure("the result of initialize has no protocolVersion"))
}

fn note(notice: &ClientEvent, headers: &mut Headers, is_mcp: bool) {
    match notice {
        ClientEvent::Head(head) if is_mcp => {
            if let Some(session) = head.headers().get("mcp-session-id") {
                // What came in a header can go in one.
                let _ = headers.insert("Mcp-Session-Id", session);
            }
        }
        ClientEvent::Notification(it) => diagnose(Message::from(it.clone())),
        ClientEvent::Stray(it) => {
            diagnose(format_args!("warning: a stray reply with id {}", it.id()))
        }
        ClientEvent::Invalid(it) => diagnose(format_args!("warning: an event is no message: {it}")),
        _ => {}
    }
}

fn answer(request: &Request<'_>, is_mcp: bool) -> Result<Json<'static>, ErrorObject<'static>> {
    diagnose(Message::from(request.clone()));
    let is_ping = is_mcp && request.method() == "ping";
    Json::parse("{}").ok().filter(|_| is_ping).ok_or(ErrorObject::method_not_found())
}
