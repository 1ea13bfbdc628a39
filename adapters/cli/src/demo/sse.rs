use std::net::TcpListener;
use std::time::Duration;

use axum::Router;
use drywire_tokio::http::Request;
use drywire_tokio::sse::{
    Channel, ChannelConfig, ClientConfig, ClientEvent, CloseReason, EventSource, Initiator, Message,
};

use super::tap::Tap;
use super::{expect, heading, say};
use crate::exit::{Outcome, Stop};
use crate::server::HttpServer;

pub(super) async fn run() -> Outcome {
    heading("SSE: a client follows a channel, is cut off, and misses nothing")?;
    let channel = Channel::new(ChannelConfig::new().smcp(true).retry(Duration::from_millis(100)));
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let tap = Tap::start(listener.local_addr()?).await?;
    let _server = HttpServer::start(listener, Router::new().route("/events", channel.route()))?;

    let request = Request::get(&format!("http://{}/events", tap.address))?;
    let source = &mut EventSource::new(request, ClientConfig::new().smcp(true));
    hear(source, "connects (attempt 1)").await?;
    hear(source, "sees the stream open").await?;

    say("server", "publishes a greeting")?;
    channel.publish(Message::new("hello").name("greeting"))?;
    hear(source, r#"gets greeting "hello", id 1"#).await?;
    say("server", "publishes two lines")?;
    channel.publish("two\nlines")?;
    hear(source, r#"gets message "two\nlines", id 2"#).await?;

    say("network", "cuts the connection")?;
    tap.cut();
    hear(source, "notices the break, and waits").await?;
    say("server", "publishes while the client is away")?;
    channel.publish("you missed this")?;
    hear(source, "connects (attempt 2)").await?;
    hear(source, "sees the stream open").await?;
    hear(source, r#"gets message "you missed this", id 3"#).await?;

    heading("SMCP: the server tells the client to close, and not to reconnect")?;
    say("server", "closes the channel")?;
    channel.close();
    hear(source, "closes for good, as the server asked").await?;
    expect(source.next_event().await.is_none(), true)
}

/// Tells what the client sees next, and checks it.
async fn hear(source: &mut EventSource, expected: &str) -> Outcome {
    let heard = match source.next_event().await {
        Some(ClientEvent::Connecting { attempt, .. }) => format!("connects (attempt {attempt})"),
        Some(ClientEvent::Open(_)) => "sees the stream open".into(),
        Some(ClientEvent::Message(event)) => {
            format!("gets {} {:?}, id {}", event.name(), event.data(), event.last_event_id())
        }
        Some(ClientEvent::Reconnecting { .. }) => "notices the break, and waits".into(),
        Some(ClientEvent::Closed(Ok(CloseReason::Requested(Initiator::Server)))) => {
            "closes for good, as the server asked".into()
        }
        other => return Err(Stop::failure(format_args!("the demo did not expect {other:?}"))),
    };
    say("client", &heard)?;
    expect(heard, expected)
}
