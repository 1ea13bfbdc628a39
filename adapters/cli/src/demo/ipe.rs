use std::net::TcpListener;

use drywire_tokio::ipe::{Client, ClientConfig, Error, Plane, PushKind, Server, ServiceConfig};
use drywire_tokio::net::Listener;
use serde_json::json;

use super::tap::Tap;
use super::{expect, heading, say};
use crate::exit::Outcome;
use crate::ipe::engine::Engine;

pub(super) async fn run() -> Outcome {
    heading("IPE: a client sets a policy, asks for decisions, and hears of a change")?;
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let tap = Tap::start(listener.local_addr()?).await?;
    let mut engine = Engine::new();
    let server =
        Server::new(ServiceConfig::new().control_token("demo"), move |it| engine.handle(it));
    tokio::spawn(server.listen(Listener::from_tcp(listener)?).run());

    let config = ClientConfig::new().plane(Plane::Control).token("demo");
    let client = Client::connect_with(tap.address, config).await?;
    say("client", "sets a policy, and the data that it reads")?;
    client.update_policy("shop.refund", "v1", "resource.amount <= data.limit").await?;
    client.update_data("limit", 100).await?;

    let context = json!({ "resource": { "amount": 250 } });
    let decision = client.evaluate(&["shop.refund"], &context).await?;
    say("client", format_args!("is told: {}", decision.reason().unwrap_or("allowed")))?;
    expect(decision.is_allowed(), false)?;

    say("client", "subscribes to that decision, and raises the limit")?;
    let mut pushes = client.subscribe_with_context(&["shop.refund"], &context).await?;
    client.update_data("limit", 500).await?;
    for allowed in [false, true] {
        let pushed = pushes.next().await.transpose()?.and_then(|push| match push.kind() {
            PushKind::Decision(decision) => Some(decision.is_allowed()),
            _ => None,
        });
        expect(pushed, Some(allowed))?;
        say("client", if allowed { "is pushed allow" } else { "is pushed deny" })?;
    }
    pushes.unsubscribe().await?;
    let unknown = client.evaluate(&["shop.missing"], &context).await;
    expect(matches!(unknown, Err(Error::Remote(error)) if error.code() == -32000), true)?;
    say("client", "gets an error, not a decision, for a policy that does not exist")
}
