use std::collections::BTreeMap;
use std::mem;
use std::time::Duration;

use drywire_core::ipe::{
    Decision, Encoding, Evaluation, OwnedServiceEvent, Peer, Plane, Service, ServiceConfig,
    ServiceEvent,
};
use drywire_core::prelude::*;
use drywire_core::rpc::{Decoder, Json};
use drywire_core::{AcceptError, ConnectionId, End, Input, Instant, Status};
use serde_json::{Value, json};

use super::wire::show_output;
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::rpc::value_of;
use crate::subjects::{Subject, Variants, check_open};

const CONTROL_TOKEN: &str = "admin";

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    type C = ServiceConfig;
    let mut it = C::new().method("echo", Plane::Data).method("reload", Plane::Control);
    if config.optional("control")? != Some(false) {
        it = it.control_token(CONTROL_TOKEN);
    }
    it = set(it, config.optional_text("token")?, C::token);
    it = set(it, config.optional("no_auth")?, C::no_auth);
    it = set(it, config.optional("rate_limit")?, C::rate_limit);
    it = set(it, config.optional("max_message_bytes")?, C::max_message_bytes);
    it = set(it, config.optional("max_calls")?, C::max_calls);
    it = set(it, config.optional("max_subscriptions")?, C::max_subscriptions);
    it = set(it, config.optional("max_queue_bytes")?, C::max_queue_bytes);
    it = set(it, config.optional("max_subscription_bytes")?, C::max_subscription_bytes);
    it = set(it, config.optional("max_head_bytes")?, C::max_head_bytes);
    it = set(it, config.optional_millis("handshake_timeout_ms")?, C::handshake_timeout);
    it = set(it, config.optional_millis("host_timeout_ms")?, C::host_timeout);
    it = set(it, config.optional_millis("close_timeout_ms")?, C::close_timeout);
    it = set(it, config.optional("max_total_queue_bytes")?, C::max_total_queue_bytes);
    it = set(it, config.optional("host_auth")?, C::host_auth);
    it = set(it, config.optional("max_connections")?, C::max_connections);
    if let Some(limit) = config.optional("max_batch_messages")? {
        it = it.decoder(Decoder::new().max_batch_messages(limit));
    }
    for (name, value) in config.optional::<BTreeMap<String, bool>>("flags")?.unwrap_or_default() {
        it = it.flag(name, value);
    }
    if let Some(names) = config.optional::<Vec<String>>("encodings")? {
        it = it.encodings(&Vec::from_iter(names.iter().filter_map(|it| Encoding::from_name(it))));
    }
    let mut server = Service::new(it);
    server.set_unix_time(Instant::ZERO, Duration::from_secs(1_700_000_000));
    let sources: BTreeMap<String, String> = config.optional("policies")?.unwrap_or_default();
    for (path, source) in &sources {
        server.insert_policy(Instant::ZERO, path, "v0", source)?;
    }
    let host = Host { sources, ..Host::default() };
    let network = Network { server, host, clients: BTreeMap::new(), now: Instant::ZERO };
    Ok(vec![("server", Box::new(network))])
}

/// The policy engine that the suite describes.
#[derive(Default)]
struct Host {
    sources: BTreeMap<String, String>,
    data: BTreeMap<String, Value>,
    held: Vec<Option<OwnedServiceEvent>>,
    seen: Vec<Value>,
}

impl Host {
    fn handle(&mut self, event: ServiceEvent<'_>) {
        let is_slow = match &event {
            ServiceEvent::Evaluate(it, _) => it.policies().any(|path| self.sources[path] == "slow"),
            ServiceEvent::UpdatePolicy(it, _) => it.version() == "slow",
            ServiceEvent::Authorize(..) => true,
            _ => false,
        };
        match event {
            _ if is_slow => {
                self.held.push(Some(event.into_owned()));
                self.seen.push(json!({ "type": "held", "number": self.held.len() }));
            }
            ServiceEvent::Evaluate(request, reply) => match self.evaluate(&request) {
                Some(allowed) => _ = reply.send(Ok(Decision::new(allowed))),
                None => _ = reply.fail("the policy failed"),
            },
            ServiceEvent::UpdatePolicy(it, reply) if it.source() == "broken" => {
                _ = reply.fail("no")
            }
            ServiceEvent::UpdatePolicy(it, reply) => {
                self.sources.insert(it.path().into(), it.source().into());
                reply.send(Ok(()));
            }
            ServiceEvent::UpdateData(it, reply) => {
                self.data.insert(it.key().into(), value_of(it.value().as_str()));
                reply.send(Ok(()));
            }
            ServiceEvent::Call(it, reply) => _ = reply.send(Ok(it.params().unwrap_or(Json::NULL))),
            _ => {}
        }
    }

    fn evaluate(&self, request: &Evaluation<'_>) -> Option<bool> {
        request.policies().try_fold(true, |all, path| {
            let allowed = match &self.sources[path][..] {
                "allow" => true,
                "deny" => false,
                "context" => value_of(request.context().as_str())["ok"].as_bool()?,
                "data" => self.data.get("ok")?.as_bool()?,
                _ => return None,
            };
            Some(all && allowed)
        })
    }
}

struct Client {
    id: ConnectionId,
    unread: Vec<u8>,
    output: Vec<u8>,
    is_stalled: bool,
    is_closed: bool,
}

struct Network {
    server: Service,
    host: Host,
    clients: BTreeMap<String, Client>,
    now: Instant,
}

impl Subject for Network {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let name = step.optional_text("connection")?.unwrap_or("a".into());
        match step.action {
            "connect" => match self.connect(&name, step) {
                Err(error) if error.is::<AcceptError>() => {
                    return Ok(vec![json!({ "type": "closed", "connection": name })]);
                }
                result => result?,
            },
            "open" => return self.open(&name, step),
            "receive" => {
                let id = self.client(&name)?.id;
                let mut unread = mem::take(&mut self.client(&name)?.unread);
                step.each_chunk(|chunk| {
                    unread.extend_from_slice(chunk);
                    self.feed(Some(id), &mut unread);
                })?;
                self.client(&name)?.unread = unread;
            }
            "end" | "break" => {
                let id = self.client(&name)?.id;
                let end = if step.action == "end" { End::Input } else { End::Broken };
                self.server.handle_end(self.now, id, end);
            }
            "disconnect" => {
                let id = self.client(&name)?.id;
                self.server.disconnect(self.now, id);
            }
            "stall" | "resume" => self.client(&name)?.is_stalled = step.action == "stall",
            "release" => self.release(step.get("number")?, step.optional("allow")?)?,
            "advance" => self.now += step.millis("ms")?,
            "close" => self.server.close(self.now),
            _ => return Err(step.unknown()),
        }
        self.settle()
    }
}

impl Network {
    fn client(&mut self, name: &str) -> Result<&mut Client, Malformed> {
        self.clients.get_mut(name).ok_or("there is no such connection".into())
    }

    fn connect(&mut self, name: &str, step: &Step<'_>) -> Result<(), Malformed> {
        let peer = if step.optional("tcp")? == Some(true) { Peer::remote() } else { Peer::local() };
        let (id, unread, output) = (self.server.accept(self.now, peer)?, Vec::new(), Vec::new());
        check_open(&self.server)?;
        let client = Client { id, unread, output, is_stalled: false, is_closed: false };
        self.clients.insert(name.into(), client);
        Ok(())
    }

    fn open(&mut self, name: &str, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        self.connect(name, step)?;
        let path = if step.optional("control")? == Some(true) { "control" } else { "eval" };
        let head = format!("GET /{path} HTTP/1.1\r\nAuthorization: Bearer {CONTROL_TOKEN}\r\n\r\n");
        self.client(name)?.unread = head.into();
        let mut seen = self.settle()?;
        if matches!(&seen[..], [head, hello] if head["status"] == 200 && hello["event"] == "hello")
        {
            seen.clear();
        }
        Ok(seen)
    }

    fn release(&mut self, number: usize, allow: Option<bool>) -> Result<(), Malformed> {
        match self.host.held.get_mut(number.wrapping_sub(1)).and_then(Option::take) {
            Some(OwnedServiceEvent::Evaluate(_, ticket)) => {
                let decision = Decision::new(allow.ok_or("`allow` is missing")?);
                self.server.reply(self.now, ticket).send(Ok(decision));
            }
            Some(OwnedServiceEvent::UpdatePolicy(it, ticket)) => {
                if self.server.reply(self.now, ticket).send(Ok(())) {
                    self.host.sources.insert(it.path().into(), it.source().into());
                }
            }
            Some(OwnedServiceEvent::Authorize(_, ticket)) => {
                let reply = self.server.reply(self.now, ticket);
                _ = if allow == Some(true) { reply.send(Ok(())) } else { reply.fail("no") };
            }
            _ => return Err("no such request is held".into()),
        }
        Ok(())
    }

    fn feed(&mut self, source: Option<ConnectionId>, unread: &mut Vec<u8>) {
        let mut input = source.map_or(Input::none(), |id| Input::new(id, unread));
        while let Some(event) = self.server.next_event(self.now, &mut input) {
            self.host.handle(event);
        }
        unread.drain(..unread.len() - input.rest().len());
    }

    /// Moves bytes until nothing changes. The host's observations come first, then each connection's.
    fn settle(&mut self) -> Result<Vec<Value>, Malformed> {
        let (mut clients, mut has_moved) = (mem::take(&mut self.clients), true);
        while mem::take(&mut has_moved) {
            // Looking only at deadlines also checks that the server announces them.
            if self.server.deadline().is_some_and(|at| at <= self.now) {
                self.feed(None, &mut Vec::new());
            }
            for client in clients.values_mut() {
                if !client.unread.is_empty() {
                    self.feed(Some(client.id), &mut client.unread);
                }
                while let Some(piece) =
                    (!client.is_stalled).then(|| self.server.take_output(client.id)).flatten()
                {
                    client.output.extend(piece);
                    has_moved = true;
                }
            }
        }
        let mut seen = mem::take(&mut self.host.seen);
        for (name, client) in &mut clients {
            let mut own = show_output(&mem::take(&mut client.output))?;
            let is_over =
                matches!(self.server.status(client.id), Status::Finishing | Status::Closed);
            if is_over && self.server.output(client.id).is_empty() && !client.is_closed {
                client.is_closed = true;
                own.push(json!({ "type": "closed" }));
            }
            own.iter_mut().for_each(|it| it["connection"] = name[..].into());
            seen.extend(own);
        }
        self.clients = clients;
        Ok(seen)
    }
}
