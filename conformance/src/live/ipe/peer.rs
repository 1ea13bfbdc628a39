//! One connection to an IPE server.

use std::collections::VecDeque;
use std::fmt::{self, Display};
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use drywire_core::sse::Event;
use serde_json::{Value, json};

use crate::live::case::{Expecting, Outcome, ensure, fail, skip};
use crate::live::http::Http;
use crate::live::link::{Link, Miss};
use crate::live::probe::{Probe, Wait, show};
use crate::pattern::matches;

/// drywire's code for its rate limit.
const RATE_LIMITED: i32 = -32004;
const MAX_INFLATED_BYTES: u64 = 1 << 20;

pub(super) struct Peer<'p> {
    pub(super) http: Http<'p>,
    /// The params of `hello`.
    pub(super) hello: Value,
    calls: usize,
    /// Pushes that came while a reply was awaited.
    pushes: VecDeque<Block>,
}

pub(super) struct Block {
    pub(super) event: String,
    pub(super) id: Option<String>,
    pub(super) encoding: Option<String>,
    pub(super) text: String,
    pub(super) json: Value,
}

/// A request's head, without the empty line that ends it.
pub(super) fn head(probe: &Probe, start: &str, token: Option<&[u8]>) -> Vec<u8> {
    let mut head = format!("{start} HTTP/1.1\r\nHost: {}\r\n", probe.target.address.host());
    head += "Accept: text/event-stream\r\n";
    let token = token.map(|token| [b"Authorization: Bearer ", token, b"\r\n"].concat());
    [head.into_bytes(), token.unwrap_or_default()].concat()
}

pub(super) fn handshake(probe: &Probe, path: &str, token: Option<&[u8]>) -> Vec<u8> {
    [&head(probe, &format!("GET {path}"), token)[..], b"Upgrade: ipe/1.0\r\n\r\n"].concat()
}

pub(super) fn control_token<'p>(probe: &'p Probe) -> Outcome<&'p [u8]> {
    probe.target.control_token.as_deref().map_or_else(|| skip("it needs --control-token-file"), Ok)
}

pub(super) fn error(code: i32) -> Value {
    json!({ "error": { "code": code } })
}

/// The params of an `evaluate`, with the RFC's own context.
pub(super) fn evaluation(policies: &[&str]) -> Value {
    let context = json!({
        "resource": { "type": "Deployment", "environment": "production" },
        "action": "deploy",
        "request": { "user": "alice@example.com" },
    });
    json!({ "policies": policies, "context": context })
}

impl<'p> Peer<'p> {
    /// Sends `request`, and reads nothing yet.
    pub(super) fn start(probe: &'p Probe, name: &str, request: &[u8]) -> Outcome<Self> {
        let mut http = Http::new(Link::connect(probe, name)?);
        http.link.send(request)?;
        let pushes = VecDeque::new();
        Ok(Self { http, hello: Value::Null, calls: 0, pushes })
    }

    pub(super) fn eval(probe: &'p Probe) -> Outcome<Self> {
        let request = handshake(probe, "/eval", probe.target.secret.as_deref());
        Self::start(probe, "eval", &request)?.greeted()
    }

    /// The RFC shows no `hello` on this plane, so none is awaited.
    pub(super) fn control(probe: &'p Probe) -> Outcome<Self> {
        let request = handshake(probe, "/control", Some(control_token(probe)?));
        let mut peer = Self::start(probe, "control", &request)?;
        peer.accepted("--control-token-file").map(|()| peer)
    }

    pub(super) fn wait(&self) -> Wait {
        self.http.link.probe.wait()
    }

    pub(super) fn status(&mut self) -> Outcome<u16> {
        Ok(self.http.head(self.wait()).expecting("an HTTP response")?.status)
    }

    pub(super) fn accepted(&mut self, flag: &str) -> Outcome {
        match self.status()? {
            200 | 101 => Ok(()),
            status @ (401 | 403) => fail(200, format_args!("{status} (check {flag})")),
            status => fail(200, status),
        }
    }

    pub(super) fn greeted(mut self) -> Outcome<Self> {
        self.accepted("--token-file")?;
        let block = self.read(self.wait()).expecting("hello")?;
        ensure(block.event == "hello" || block.json["method"] == "hello", "hello", &block)?;
        self.hello = block.json["params"].clone();
        Ok(self)
    }

    /// Skips the case unless `hello` offers a feature.
    pub(super) fn needs(&self, capability: &str, flag: &str) -> Outcome {
        let is_on = self.hello["feature_flags"][flag].as_bool();
        match is_on.unwrap_or_else(|| self.lists("capabilities", capability)) {
            true => Ok(()),
            false => skip(format_args!("the server does not offer {capability}")),
        }
    }

    pub(super) fn lists(&self, key: &str, item: &str) -> bool {
        self.hello[key].as_array().is_some_and(|items| items.iter().any(|it| it == item))
    }

    pub(super) fn send(&mut self, text: impl AsRef<[u8]>) -> Outcome {
        self.calls += 1;
        self.http.link.send(text.as_ref())
    }

    /// A call's id and its block, with the id in both of the places where a server may look.
    pub(super) fn prepare(&mut self, method: &str, params: Value) -> (String, String) {
        self.calls += 1;
        let id = format!("req-{}", self.calls);
        let mut message = json!({ "jsonrpc": "2.0", "id": id, "method": method });
        if !params.is_null() {
            message["params"] = params;
        }
        let block = format!("event: {method}\nid: {id}\ndata: {message}\n\n");
        (id, block)
    }

    pub(super) fn call(&mut self, method: &str, params: Value) -> Outcome<Block> {
        let (id, block) = self.prepare(method, params);
        self.http.link.send(block.as_bytes())?;
        self.reply_to(&id)
    }

    /// Makes a call whose reply has what `pattern` has.
    pub(super) fn ask(&mut self, method: &str, params: Value, pattern: Value) -> Outcome<Block> {
        self.call(method, params)?.like(pattern)
    }

    pub(super) fn reply_to(&mut self, id: &str) -> Outcome<Block> {
        let expected = format!("a reply with the id {id}");
        let block = self.await_reply(&expected)?;
        ensure(block.call_id() == Some(id), expected, &block)?;
        Ok(block)
    }

    /// The next reply, whatever its id.
    pub(super) fn reply(&mut self) -> Outcome<Block> {
        self.await_reply("a reply")
    }

    fn await_reply(&mut self, expected: &str) -> Outcome<Block> {
        let wait = self.wait();
        while self.pushes.len() < 1000 {
            let block = self.read(wait).expecting(expected)?;
            if block.json["method"].is_string() {
                self.pushes.push_back(block);
            } else if block.json["error"]["code"] == RATE_LIMITED && self.calls > 1 {
                return skip("the server's rate limit was reached");
            } else {
                return Ok(block);
            }
        }
        fail(expected, "endless output: 1,000 other messages")
    }

    /// The next push that `is_wanted`. Others, such as those that other cases cause, are dropped.
    pub(super) fn push(
        &mut self,
        wait: Wait,
        is_wanted: impl Fn(&Value) -> bool,
    ) -> Result<Block, Miss> {
        loop {
            let block = self.pushes.pop_front().map_or_else(|| self.read(wait), Ok)?;
            if is_wanted(&block.json) {
                return Ok(block);
            }
        }
    }

    pub(super) fn read(&mut self, wait: Wait) -> Result<Block, Miss> {
        loop {
            let block = self.http.next_event(wait, |link, event, text| {
                link.log('<', show(text));
                // A heartbeat may be an event of the server's own.
                let is_ours = ["message", "hello", "result", "error", "policy-updated"];
                match Block::decode(event) {
                    Err(_) if event.data().is_empty() || !is_ours.contains(&event.name()) => None,
                    other => Some(other),
                }
            })?;
            if let Some(block) = block {
                return block.map_err(|cause| Miss::Malformed(format!("no JSON: {cause}")));
            }
        }
    }

    pub(super) fn is_closed(&mut self) -> Outcome {
        match self.read(self.wait()) {
            Err(Miss::Closed) => Ok(()),
            other => fail("a close", other.expecting("a close")?),
        }
    }
}

impl Block {
    fn decode(event: Event<'_>) -> Result<Self, Box<dyn std::error::Error>> {
        let bytes = || STANDARD.decode(event.data().replace('\n', ""));
        let mut text = String::new();
        match event.extension() {
            Some("msgpack") => text = rmp_serde::from_slice::<Value>(&bytes()?)?.to_string(),
            Some("gzip") => {
                let bytes = bytes()?;
                let inflated = flate2::read::GzDecoder::new(&bytes[..]);
                inflated.take(MAX_INFLATED_BYTES).read_to_string(&mut text)?;
            }
            _ => text += event.data(),
        }
        let (id, encoding) = (event.id().map(String::from), event.extension().map(String::from));
        let json = serde_json::from_str(&text)?;
        Ok(Self { event: event.name().into(), id, encoding, text, json })
    }

    /// The JSON's id, or else the block's: the RFC shows only the latter, and JSON-RPC the former.
    pub(super) fn call_id(&self) -> Option<&str> {
        if self.json["id"].is_null() { self.id.as_deref() } else { self.json["id"].as_str() }
    }

    pub(super) fn like(self, pattern: Value) -> Outcome<Self> {
        let expected = format_args!("a message with {pattern}");
        ensure(matches(&pattern, &self.json), expected, &self)?;
        Ok(self)
    }

    pub(super) fn named(self, event: &str) -> Outcome<Self> {
        ensure(self.event == event, format_args!("the event name `{event}`"), &self.event)?;
        Ok(self)
    }
}

impl Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&show(self.text.as_bytes()))?;
        self.id.iter().try_for_each(|id| write!(f, " (id: {})", show(id.as_bytes())))
    }
}
