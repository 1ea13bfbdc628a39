use drywire_core::prelude::*;
use drywire_core::ssmp::{
    Broker, BrokerConfig, BrokerEvent, ClientConfig, ClientEvent, ClientSession, Id, Login, Peer,
    ServerConfig, ServerEvent, ServerSession,
};
use drywire_core::{ConnectionId, Input, Instant};

use crate::checks::{NOW, Verdict};

pub(crate) const A: Id<'static> = Id::from_static("a");

pub(crate) fn broker(config: BrokerConfig) -> Broker {
    Broker::new(config.open(true), 0)
}

/// A peer that has logged in, sent `requests` and read all that came of it.
pub(crate) fn join(broker: &mut Broker, name: &str, requests: &str) -> ConnectionId {
    let id = broker.accept(NOW, Peer::plain()).unwrap();
    send(broker, NOW, id, &format!("LOGIN {name} open\n{requests}")).unwrap();
    assert!(read(broker, id).starts_with("200\n"));
    id
}

/// Fails once a connection has gone.
pub(crate) fn send(broker: &mut Broker, now: Instant, id: ConnectionId, text: &str) -> Verdict {
    let mut input = Input::new(id, text.as_bytes());
    while let Some(event) = broker.next_event(now, &mut input) {
        if let BrokerEvent::Disconnected { reason: ending, .. } = event {
            return Err(ending.map_or_else(|error| error.to_string(), |it| format!("{it:?}")));
        }
    }
    while broker.next_ready().is_some() {}
    Ok(())
}

pub(crate) fn read(broker: &mut Broker, id: ConnectionId) -> String {
    let text = str::from_utf8(broker.output(id)).unwrap().to_owned();
    broker.consume_output(id, text.len());
    text
}

/// A client whose LOGIN is out, and that has had `answer`.
pub(crate) fn client(answer: &str) -> ClientSession {
    let mut client = ClientSession::new(NOW, Login::open(A), ClientConfig::new());
    client.consume_output(client.output().len());
    tell_client(&mut client, NOW, answer).unwrap();
    client
}

pub(crate) fn tell_client(client: &mut ClientSession, now: Instant, text: &str) -> Verdict {
    let mut input = text.as_bytes();
    while let Some(event) = client.next_event(now, &mut input) {
        if let ClientEvent::Closed(Err(error)) = event {
            return Err(error.to_string());
        }
    }
    Ok(())
}

/// A server session whose client has logged in, and has read the answer.
pub(crate) fn session(config: ServerConfig) -> ServerSession {
    let mut session = ServerSession::new(NOW, config.schemes("open"));
    let login = session.next_event(NOW, &mut &b"LOGIN a open\n"[..]);
    let Some(ServerEvent::Login(_, host)) = login else { panic!("the host was not asked") };
    host.decide_login(NOW, true);
    session.consume_output(4);
    session
}
