use drywire_core::ipe::{
    Call, ClientConfig, ClientEvent, ClientSession, Decision, Peer, Service, ServiceConfig,
    ServiceEvent, Ticket,
};
use drywire_core::prelude::*;
use drywire_core::rpc::Json;
use drywire_core::{ConnectionId, Input, Instant};

use crate::checks::{NOW, Verdict};

pub(crate) const HEAD: &str = "GET /eval HTTP/1.1\r\n\r\n";

/// A service with the policy `p`, whose host allows all, or else only keeps the tickets.
pub(crate) struct Host {
    pub(crate) service: Service,
    pub(crate) deferred: Option<Vec<Ticket<Decision>>>,
}

impl Host {
    pub(crate) fn new(config: ServiceConfig) -> Self {
        let mut service = Service::new(config);
        service.insert_policy(NOW, "p", "1", "").unwrap();
        Self { service, deferred: None }
    }

    pub(crate) fn silent() -> Self {
        Self { deferred: Some(Vec::new()), ..Self::new(ServiceConfig::new()) }
    }

    pub(crate) fn accept(&mut self) -> ConnectionId {
        self.service.accept(NOW, Peer::local()).unwrap()
    }

    /// A connection that has sent its head and `blocks`, and has read the answers.
    pub(crate) fn connect(&mut self, blocks: &str) -> ConnectionId {
        let id = self.accept();
        self.ask(NOW, id, format!("{HEAD}{blocks}")).unwrap();
        id
    }

    /// Fails once a connection has gone, or if some of the bytes are left.
    pub(crate) fn send(
        &mut self,
        now: Instant,
        id: ConnectionId,
        bytes: impl AsRef<[u8]>,
    ) -> Verdict {
        let mut input = Input::new(id, bytes.as_ref());
        while let Some(event) = self.service.next_event(now, &mut input) {
            match (event, &mut self.deferred) {
                (ServiceEvent::Evaluate(_, reply), Some(tickets)) => tickets.push(reply.defer()),
                (ServiceEvent::Evaluate(_, reply), None) => _ = reply.send(Ok(Decision::new(true))),
                (ServiceEvent::Disconnected { reason, .. }, _) => {
                    return Err(format!("{reason:?}"));
                }
                _ => {}
            }
        }
        while self.service.next_ready().is_some() {}
        input
            .rest()
            .is_empty()
            .then_some(())
            .ok_or_else(|| format!("{:?}", self.service.status(id)))
    }

    /// Sends and reads. It also fails if the answer is an error, of HTTP or of JSON-RPC.
    pub(crate) fn ask(
        &mut self,
        now: Instant,
        id: ConnectionId,
        bytes: impl AsRef<[u8]>,
    ) -> Verdict {
        self.send(now, id, bytes)?;
        let answer = self.read(id);
        let is_error = answer.starts_with("HTTP/1.1 4") || answer.contains(r#""error":"#);
        if is_error { Err(answer) } else { Ok(()) }
    }

    pub(crate) fn read(&mut self, id: ConnectionId) -> String {
        let text = str::from_utf8(self.service.output(id)).unwrap().to_owned();
        self.service.consume_output(id, text.len());
        text
    }
}

pub(crate) fn message(id: usize, method: &str, policy: &str, context: &str) -> String {
    let params = format!(r#"{{"policies":["{policy}"],"context":{context}}}"#);
    format!(r#"{{"jsonrpc":"2.0","id":{id},"method":"{method}","params":{params}}}"#)
}

pub(crate) fn evaluate(id: usize) -> String {
    format!("data: {}\n\n", message(id, "evaluate", "p", "{}"))
}

pub(crate) fn subscribe(pattern: &str) -> String {
    format!(
        "data: {{\"id\":0,\"method\":\"subscribe\",\"params\":{{\"policies\":[\"{pattern}\"]}}}}\n\n"
    )
}

pub(crate) fn call() -> Call<Decision> {
    Call::evaluate(&["p"], Json::parse("{}").unwrap())
}

pub(crate) fn new_client() -> ClientSession {
    ClientSession::new(NOW, ClientConfig::new()).unwrap()
}

/// A client that has had the `hello` of `host`, and its connection there.
pub(crate) fn greeted_client(host: &mut Host) -> (ClientSession, ConnectionId) {
    let (mut client, id) = (new_client(), host.accept());
    host.send(NOW, id, client.output()).unwrap();
    client.consume_output(client.output().len());
    tell_client(&mut client, NOW, host.read(id)).unwrap();
    (client, id)
}

/// Fails once a call or the connection does.
pub(crate) fn tell_client(
    client: &mut ClientSession,
    now: Instant,
    bytes: impl AsRef<[u8]>,
) -> Verdict {
    let mut input = bytes.as_ref();
    while let Some(event) = client.next_event(now, &mut input) {
        if let ClientEvent::Closed(Err(error)) | ClientEvent::Reply { result: Err(error), .. } =
            event
        {
            return Err(error.to_string());
        }
    }
    Ok(())
}
