use std::net::TcpListener;

use drywire_tokio::net::Listener;
use drywire_tokio::ssmp::{BrokerConfig, Client, Event, Events, Id, Login, Server};

use super::tap::Tap;
use super::{expect, heading, say};
use crate::exit::{Outcome, Stop};

pub(super) async fn run() -> Outcome {
    heading("SSMP: ann watches a topic; the bytes are those of her connection")?;
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    let server = Server::new(BrokerConfig::new().open(true)).listen(Listener::from_tcp(listener)?);
    let (tap, handle) = (Tap::start(address).await?, server.handle());
    let serving = tokio::spawn(server.run());

    say("ann", "logs in, and joins `news` with presence")?;
    let (ann, mut events) = Client::connect(tap.address, Login::open(Id::new("ann")?)).await?;
    ann.subscribe_with_presence("news").await?;
    say("bob", "logs in, and joins too")?;
    let (bob, _) = Client::connect(address, Login::open(Id::new("bob")?)).await?;
    bob.subscribe("news").await?;
    hear(&mut events, "sees bob in news").await?;

    say("bob", "sends a line to the topic")?;
    bob.mcast("news", "hello").await?;
    hear(&mut events, r#"gets "hello" from bob in news"#).await?;
    say("bob", "sends ann two lines, which need the binary form")?;
    bob.ucast("ann", "two\nlines").await?;
    hear(&mut events, r#"gets "two\nlines" from bob"#).await?;

    say("bob", "logs in from elsewhere, which closes his first connection")?;
    let (bob, _) = Client::connect(address, Login::open(Id::new("bob")?)).await?;
    hear(&mut events, "sees bob leave news").await?;
    say("ann", "closes")?;
    ann.close().await?;
    bob.close().await?;
    handle.close();
    Ok(serving.await??)
}

/// Tells what ann sees next, and checks it.
async fn hear(events: &mut Events, expected: &str) -> Outcome {
    let event = events.next().await.ok_or(Stop::failure("the demo's events ended early"))??;
    let heard = match event.as_event() {
        Event::Subscribe { from, topic, .. } => format!("sees {from} in {topic}"),
        Event::Unsubscribe { from, topic } => format!("sees {from} leave {topic}"),
        Event::Mcast { from, topic, payload } => {
            format!("gets \"{payload}\" from {from} in {topic}")
        }
        Event::Ucast { from, payload, .. } => format!("gets \"{payload}\" from {from}"),
        other => format!("gets {other:?}"),
    };
    say("ann", &heard)?;
    expect(heard, expected)
}
