use std::net::TcpListener;
use std::sync::mpsc;

use axum::Router;
use axum::body::Bytes;
use axum::routing::post;
use drywire_tokio::rpc::{
    Client, ClientEvent, Decoder, ErrorObject, Json, Message, Notification, Response,
};
use drywire_tokio::sse;

use super::tap::Tap;
use super::{expect, heading, say};
use crate::exit::Outcome;
use crate::server::HttpServer;

pub(super) async fn run() -> Outcome {
    heading("JSON-RPC: a call by POST is answered in an event stream")?;
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let tap = Tap::start(listener.local_addr()?).await?;
    let answer = async |body: Bytes| ([("content-type", sse::MEDIA_TYPE)], add(&body));
    let _server = HttpServer::start(listener, Router::new().route("/rpc", post(answer)))?;

    let (sender, notifications) = mpsc::channel();
    let mut client =
        Client::post(&format!("http://{}/rpc", tap.address))?.on_notice(move |it, _| {
            if let ClientEvent::Notification(notification) = it {
                _ = sender.send(notification.method().to_owned());
            }
        });
    let sum: u32 = client.call("add", [2, 3]).await?.deserialize()?;
    let heard = notifications.try_recv()?;
    say("client", format_args!("gets the notification {heard:?}, and then the result {sum}"))?;
    expect((&heard[..], sum), ("working", 5))
}

/// A notification, and then the reply to each request.
fn add(body: &[u8]) -> Vec<u8> {
    let mut messages = vec![Message::from(Notification::new("working"))];
    for message in Decoder::new().decode(body) {
        let Ok(Message::Request(request)) = message else { continue };
        let terms = request.params().and_then(|params| params.deserialize::<[u16; 2]>().ok());
        let sum = terms.and_then(|[a, b]| Json::serialize(&(u32::from(a) + u32::from(b))).ok());
        let result = sum.ok_or(ErrorObject::new(ErrorObject::INVALID_PARAMS, "give two numbers"));
        messages.push(Response::new(request.id().clone(), result).into());
    }
    let mut stream = Vec::new();
    messages.iter().for_each(|message| _ = sse::Message::display(message).encode(&mut stream));
    stream
}
