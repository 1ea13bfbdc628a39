use std::mem;

use drywire_core::prelude::*;
use drywire_core::ssmp::{Broker, BrokerConfig, BrokerEvent, Id, Message, Payload, Peer, Request};
use drywire_core::{ConnectionId, End, Input, Instant, Status};
use serde_json::{Value, json};

use super::{show_message, show_output, with_timeouts};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::{Subject, check_open};

pub(super) fn create(config: &Arguments<'_>) -> Result<Box<dyn Subject>, Malformed> {
    let mut settings = with_timeouts!(BrokerConfig, config);
    settings = settings.open(config.optional("open")?.unwrap_or(true));
    settings = set(settings, config.optional("anonymous")?, BrokerConfig::anonymous);
    settings =
        set(settings, config.optional("max_subscriptions")?, BrokerConfig::max_subscriptions);
    settings = set(settings, config.optional("max_connections")?, BrokerConfig::max_connections);
    settings = set(settings, config.optional("max_queue_bytes")?, BrokerConfig::max_queue_bytes);
    settings = set(settings, config.optional("relay_ucast")?, BrokerConfig::relay_ucast);
    let max_total = config.optional("max_total_queue_bytes")?;
    settings = set(settings, max_total, BrokerConfig::max_total_queue_bytes);
    if let Some(secret) = config.optional_bytes("secret")? {
        settings = settings.secret(Payload::new(&secret)?);
    }
    if let Some(scheme) = config.optional_text("host_scheme")? {
        settings = settings.host_scheme(Id::new(&scheme)?);
    }
    let (broker, now) = (Broker::new(settings, 0), Instant::ZERO);
    let mut network = Network { broker, now, clients: Vec::new(), asked: Vec::new() };
    for name in config.optional::<Vec<String>>("logged_in")?.unwrap_or_default() {
        let login = format!("LOGIN {name} open\n");
        network.connect(name, Peer::plain()).unread = login.into();
        network.settle();
    }
    network.observe();
    Ok(Box::new(network))
}

struct Network {
    broker: Broker,
    now: Instant,
    clients: Vec<Client>,
    asked: Vec<Value>,
}

#[derive(Default)]
struct Client {
    name: String,
    connection: Option<ConnectionId>,
    unread: Vec<u8>,
    has_ended: bool,
    is_stalled: bool,
    /// A client is written to only when the broker has named it, as a real driver would.
    is_ready: bool,
    output: Vec<u8>,
    is_closed: bool,
    is_known_closed: bool,
}

impl Subject for Network {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let now = self.now;
        match step.action {
            "connect" => {
                let peer =
                    step.optional::<Vec<_>>("tls_names")?.map_or_else(Peer::plain, Peer::tls);
                self.connect(step.optional_text("peer")?.unwrap_or_default(), peer);
            }
            "receive" => {
                let index = self.index(step)?;
                step.each_chunk(|chunk| {
                    self.clients[index].unread.extend(chunk);
                    self.settle();
                })?;
            }
            "end" => self.client(step)?.has_ended = true,
            "stall" | "unstall" => self.client(step)?.is_stalled = step.action == "stall",
            "break" => {
                let connection = self.connection(step)?;
                self.client(step)?.is_known_closed = true;
                self.broker.handle_end(now, connection, End::Broken);
            }
            "verdict" => {
                let connection = self.connection(step)?;
                self.broker.router_mut().decide_login(now, connection, step.get("accept")?);
            }
            "close" => self.broker.close(now),
            "advance" => {
                let until = now + step.millis("ms")?;
                while let Some(at) = self.broker.deadline().filter(|at| *at <= until) {
                    self.now = self.now.max(at);
                    self.settle();
                }
                self.now = until;
            }
            _ => return Err(step.unknown()),
        }
        self.settle();
        if self.clients.iter().any(|client| !client.is_closed && !client.is_known_closed) {
            check_open(&self.broker)?;
        }
        Ok(self.observe())
    }
}

impl Network {
    fn connect(&mut self, name: String, peer: Peer) -> &mut Client {
        let connection = self.broker.accept(self.now, peer).ok();
        self.clients.push_mut(Client {
            name,
            connection,
            is_closed: connection.is_none(),
            ..Client::default()
        })
    }

    /// A peer that is named for the first time connects, without TLS.
    fn index(&mut self, step: &Step<'_>) -> Result<usize, Malformed> {
        let name = step.optional_text("peer")?.unwrap_or_default();
        let known = self.clients.iter().position(|client| client.name == name);
        Ok(known.unwrap_or_else(|| {
            self.connect(name, Peer::plain());
            self.clients.len() - 1
        }))
    }

    fn client(&mut self, step: &Step<'_>) -> Result<&mut Client, Malformed> {
        let index = self.index(step)?;
        Ok(&mut self.clients[index])
    }

    fn connection(&mut self, step: &Step<'_>) -> Result<ConnectionId, Malformed> {
        Ok(self.client(step)?.connection.ok_or("that peer was never admitted")?)
    }

    fn settle(&mut self) {
        let mut is_moving = true;
        while mem::take(&mut is_moving) {
            self.offer(Input::none());
            for index in 0..self.clients.len() {
                let Some(connection) = self.clients[index].connection else { continue };
                let unread = mem::take(&mut self.clients[index].unread);
                let rest = self.offer(Input::new(connection, &unread));
                let client = &mut self.clients[index];
                client.unread = rest.into();
                if rest.is_empty() && mem::take(&mut client.has_ended) {
                    self.broker.handle_end(self.now, connection, End::Input);
                }
            }
            while let Some(ready) = self.broker.next_ready() {
                self.clients.iter_mut().for_each(|it| it.is_ready |= it.connection == Some(ready));
                is_moving = true;
            }
            for client in &mut self.clients {
                is_moving |= client.read(self.now, &mut self.broker);
            }
        }
    }

    fn offer<'i>(&mut self, mut input: Input<'i, ConnectionId>) -> &'i [u8] {
        while let Some(event) = self.broker.next_event(self.now, &mut input) {
            if let BrokerEvent::Login(connection, login, _) = event {
                let client = self.clients.iter().find(|it| it.connection == Some(connection));
                let mut shown = show_message(Message::Request(Request::Login(login)));
                (shown["type"], shown["peer"]) =
                    ("login".into(), client.map(|it| &*it.name).into());
                self.asked.push(shown);
            }
        }
        input.rest()
    }

    fn observe(&mut self) -> Vec<Value> {
        let mut seen = mem::take(&mut self.asked);
        for client in &mut self.clients {
            let is_news = client.is_closed && !mem::replace(&mut client.is_known_closed, true);
            let closed = is_news.then(|| json!({ "type": "closed" }));
            for mut shown in show_output(&mem::take(&mut client.output)).into_iter().chain(closed) {
                shown["peer"] = client.name.clone().into();
                seen.push(shown);
            }
        }
        seen
    }
}

impl Client {
    /// Says whether it did anything.
    fn read(&mut self, now: Instant, broker: &mut Broker) -> bool {
        let Some(connection) = self.connection.filter(|_| self.is_ready) else { return false };
        self.is_closed |= broker.status(connection) == Status::Closed;
        if self.is_stalled {
            return false;
        }
        while let Some(written) = broker.output(connection).chunks(61).next() {
            self.output.extend(written);
            broker.consume_output(connection, written.len());
        }
        if broker.status(connection) == Status::Finishing {
            broker.handle_end(now, connection, End::Output);
            self.is_closed = true;
        }
        mem::take(&mut self.is_ready)
    }
}
