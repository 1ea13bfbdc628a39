//! Whatever clients and the host do, the service writes only valid messages, says `allow` only when
//! the host did, answers each request once, and lets every connection go.

#![no_main]

use std::time::Duration;

use arbitrary::Arbitrary;
use drywire_core::ipe::{
    Decision, Departure, Encoding, OwnedServiceEvent as Event, Peer, Service, ServiceConfig,
};
use drywire_core::prelude::*;
use drywire_core::rpc::Message;
use drywire_core::sse::{Parser, ParserConfig};
use drywire_core::{ConnectionId, End, Input, Instant, Status};
use drywire_fuzz_support::{Script, rest};
use serde_json::value::RawValue;
use serde_json::{Value, json};

const PATHS: [&str; 6] = ["a", "a.b", "a.*", "p", "p.q", "*"];
const METHODS: [&str; 7] = [
    "evaluate",
    "subscribe",
    "unsubscribe",
    "update-policy",
    "update-data",
    "list-policies",
    "get-subtree",
];

#[derive(Arbitrary, Debug)]
struct Request {
    id: Option<u8>,
    method: u8,
    path: u8,
    has_context: bool,
}

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Connect {
        greets: bool,
    },
    Raw(u8, #[arbitrary(with = rest)] &'a [u8]),
    Any(u8, Encoding, Message<'a>),
    Send(u8, Request),
    Batch(u8, [Request; 3]),
    Answer {
        which: u8,
        verdict: Option<Decision>,
    },
    /// Offers at most this many bytes of the client's input at a time.
    Trickle(u8, u8),
    Read(u8, u16),
    End(u8, bool),
    Remove(u8),
    Advance(u16),
    Shrink,
}

impl Request {
    fn to_json(&self) -> Value {
        let path = PATHS[usize::from(self.path) % PATHS.len()];
        let params = json!({
            "policies": [path], "context": self.has_context.then(|| json!({})), "path": path,
            "source": "", "key": "k", "value": 1, "subscription": self.path % 4,
        });
        let mut json = json!({ "method": METHODS[usize::from(self.method) % METHODS.len()], "params": params });
        self.id.into_iter().for_each(|id| json["id"] = (id % 4).into());
        json
    }
}

struct Client {
    id: ConnectionId,
    unread: Vec<u8>,
    chunk_bytes: usize,
    output: Vec<u8>,
    /// Known only while all of its input is well-formed.
    replies_due: Option<usize>,
    departure: Option<Departure>,
}

struct World {
    service: Service,
    now: Instant,
    clients: Vec<Client>,
    held: Vec<Event>,
    allows: usize,
}

libfuzzer_sys::fuzz_target!(|script: Script<Step<'_>>| {
    let Script(steps) = script;
    let config = ServiceConfig::new().control_token("t").host_auth(true).rate_limit(20);
    let config = config.max_calls(3).max_subscriptions(3).max_message_bytes(700);
    let mut service = Service::new(config.max_queue_bytes(6000).max_total_queue_bytes(9000));
    service.insert_policy(Instant::ZERO, "p", "1", "").unwrap();
    let mut world = World { service, now: Instant::ZERO, clients: vec![], held: vec![], allows: 0 };
    for step in steps {
        world.step(step);
        world.settle();
    }
    world.finish();
});

impl World {
    fn step(&mut self, step: Step<'_>) {
        let (service, now, count) = (&mut self.service, self.now, self.clients.len());
        let index = |client: u8| usize::from(client) % count.max(1);
        match step {
            Step::Connect { greets } if count < 4 => {
                let head =
                    if greets { "GET /control HTTP/1.1\nAuthorization: Bearer t\n\n" } else { "" };
                let (id, replies_due) =
                    (service.accept(now, Peer::local()).unwrap(), greets.then_some(0));
                self.clients.push(Client {
                    id,
                    unread: head.into(),
                    chunk_bytes: usize::MAX,
                    output: vec![],
                    replies_due,
                    departure: None,
                });
            }
            Step::Answer { which, verdict } if !self.held.is_empty() => {
                match (self.held.swap_remove(usize::from(which) % self.held.len()), verdict) {
                    (Event::Evaluate(_, it), Some(decision)) => {
                        let allowed = decision.is_allowed();
                        let is_sent = service.reply(now, it).send(Ok(decision));
                        self.allows += usize::from(is_sent && allowed);
                    }
                    (Event::Evaluate(_, it), None) => _ = service.reply(now, it).fail("no"),
                    (
                        Event::Authorize(_, it)
                        | Event::UpdatePolicy(_, it)
                        | Event::UpdateData(_, it),
                        verdict,
                    ) => {
                        let reply = service.reply(now, it);
                        _ = if verdict.is_some() { reply.send(Ok(())) } else { reply.fail("no") };
                    }
                    _ => {}
                }
            }
            Step::Remove(path) => {
                _ = service.remove_policy(now, PATHS[usize::from(path) % PATHS.len()])
            }
            Step::Advance(millis) => self.now += Duration::from_millis(millis.into()),
            Step::Shrink => service.shrink(),
            _ if count == 0 => {}
            Step::Raw(client, bytes) => {
                self.clients[index(client)].unread.extend(bytes);
                self.clients[index(client)].replies_due = None;
            }
            Step::Any(client, encoding, message) => {
                if let Some(data) = encoding.encode(&message.to_string()) {
                    let block = format!("data-encoding: {}\ndata: {data}\n\n", encoding.name());
                    self.step(Step::Raw(client, block.as_bytes()));
                }
            }
            Step::Send(client, request) => self.clients[index(client)].send(&request.to_json(), 1),
            Step::Batch(client, requests) => {
                let replies = requests.iter().filter(|it| it.id.is_some()).count();
                self.clients[index(client)]
                    .send(&requests.iter().map(Request::to_json).collect(), replies);
            }
            Step::Trickle(client, bytes) => {
                self.clients[index(client)].chunk_bytes = usize::from(bytes) + 1
            }
            Step::Read(client, bytes) => self.clients[index(client)].read(service, bytes.into()),
            Step::End(client, is_clean) => {
                let client = &mut self.clients[index(client)];
                service.handle_end(now, client.id, if is_clean { End::Input } else { End::Broken });
                client.replies_due = None;
            }
            _ => {}
        }
    }

    fn settle(&mut self) {
        for index in 0..self.clients.len() {
            while self.offer_chunk(index) {}
        }
    }

    /// Says whether the service would take more.
    fn offer_chunk(&mut self, index: usize) -> bool {
        let Client { id, chunk_bytes, ref mut unread, .. } = self.clients[index];
        let unread = std::mem::take(unread);
        let (chunk, later) = unread.split_at(chunk_bytes.min(unread.len()));
        let mut input = Input::new(id, chunk);
        while let Some(event) = self.service.next_event(self.now, &mut input) {
            match event.into_owned() {
                Event::Disconnected { connection, reason, .. } => {
                    let client = self.clients.iter_mut().find(|it| it.id == connection).unwrap();
                    assert_eq!(client.departure.replace(reason), None);
                }
                Event::Connected { .. } => {}
                request => self.held.push(request),
            }
        }
        assert!(input.rest().is_empty() || self.service.status(id) == Status::Paused);
        assert!(self.service.deadline().is_none_or(|at| self.now < at));
        assert!(self.service.output(id).len() <= 6000);
        self.clients[index].unread = [input.rest(), later].concat();
        input.rest().is_empty() && !later.is_empty()
    }

    /// The host falls silent, and each client reads all, ends its input, and waits.
    fn finish(mut self) {
        while self.clients.iter().any(|it| it.departure.is_none()) {
            for client in &mut self.clients {
                client.read(&mut self.service, usize::MAX);
                if client.unread.is_empty() {
                    self.service.handle_end(self.now, client.id, End::Input);
                }
            }
            self.now += Duration::from_secs(16);
            self.settle();
        }
        let mut allows = 0;
        for client in &self.clients {
            let mut parser =
                Parser::with_config(ParserConfig::new().extension_field(Encoding::FIELD));
            let (mut output, mut replies) = (&client.output[..], 0);
            while let Some(block) = parser.next_event(&mut output).unwrap() {
                let encoding = Encoding::from_name(block.extension().unwrap_or("json")).unwrap();
                let text = encoding.decode(block.data(), usize::MAX).unwrap();
                serde_json::from_str::<&RawValue>(&text).unwrap();
                // A fuzzed id may be one that serde_json's values cannot hold.
                let json = serde_json::from_str::<Value>(&text).unwrap_or_default();
                for message in json.as_array().map_or(std::slice::from_ref(&json), Vec::as_slice) {
                    replies += usize::from(message.get("id").is_some());
                    allows += usize::from(message["result"]["decision"] == "allow");
                }
            }
            if client.departure == Some(Departure::Finished) {
                assert!(client.replies_due.is_none_or(|due| due == replies));
            }
        }
        assert!(allows <= self.allows && self.service.connection_count() == 0);
    }
}

impl Client {
    fn send(&mut self, json: &Value, replies: usize) {
        self.unread.extend(format!("data: {json}\n\n").bytes());
        self.replies_due = self.replies_due.map(|due| due + replies);
    }

    fn read(&mut self, service: &mut Service, max_bytes: usize) {
        let output = service.output(self.id);
        let count = output.len().min(max_bytes);
        self.output.extend(&output[..count]);
        service.consume_output(self.id, count);
    }
}
