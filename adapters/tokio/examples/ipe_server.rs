//! An IPE server whose policies each name the one action that they allow: `ipe_server ADDR`, with
//! the control plane's token in `TOKEN`.

use std::collections::HashMap;

use drywire_tokio::ipe::{Decision, Server, ServiceConfig, ServiceEvent};
use drywire_tokio::net::Listener;

// Not `serde_json::Value`, which rounds numbers and may read an object as the JSON text inside it.
#[derive(serde::Deserialize)]
struct Context {
    action: String,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let token = std::env::var("TOKEN").map_err(|_| "set TOKEN")?;
    let listener = Listener::bind(std::env::args().nth(1).ok_or("usage: ipe_server ADDR")?)?;
    listener.address().inspect(|address| println!("listening on {address}"));

    let mut actions = HashMap::new();
    let server = Server::new(ServiceConfig::new().control_token(token), move |event| match event {
        ServiceEvent::UpdatePolicy(update, reply) => {
            let is_in_time = reply.send(Ok(()));
            if is_in_time {
                actions.insert(update.path().to_owned(), update.source().to_owned());
            }
        }
        ServiceEvent::Evaluate(request, reply) => match request.context().deserialize() {
            Ok(Context { action }) => {
                let allowed = request.policies().all(|path| actions.get(path) == Some(&action));
                reply.send(Ok(Decision::new(allowed)));
            }
            Err(error) => _ = reply.fail(error.to_string()),
        },
        ServiceEvent::UpdateData(_, reply) => _ = reply.fail("this server keeps no data"),
        _ => {}
    });
    Ok(server.listen(listener).run().await?)
}
