use drywire_core::http::{Headers, Response};
use drywire_core::loro::{
    AckStatus, Client, ClientConfig, ClientEvent, Endpoints, Frame, Outcome, SendError,
};
use drywire_core::prelude::*;
use drywire_core::{Input, RequestId, sse};
use serde_json::{Value, json};

use super::frame::{in_room, number, read_list, read_room, show_frame, show_list, with_frame};
use super::reassembler_config;
use crate::pattern::{expand_bytes, show_bytes};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::http::Exchange;
use crate::subjects::{Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    let mut settings = ClientConfig::new().reassembler(reassembler_config(config)?);
    settings = set(settings, config.optional("fragment_bytes")?, ClientConfig::fragment_bytes);
    settings = set(settings, config.optional("max_pushes")?, ClientConfig::max_pushes);
    settings = set(settings, config.optional("max_retries")?, ClientConfig::max_retries);
    settings = set(settings, config.optional("max_queue_bytes")?, ClientConfig::max_queue_bytes);
    settings = set(settings, config.optional_millis("retry_ms")?, ClientConfig::retry);
    settings = set(settings, config.optional_millis("ack_timeout_ms")?, ClientConfig::ack_timeout);
    settings =
        set(settings, config.optional_millis("close_timeout_ms")?, ClientConfig::close_timeout);
    settings = set(settings, config.optional_millis("max_backoff_ms")?, ClientConfig::max_backoff);
    let idle_timeout = config.optional_millis("idle_timeout_ms")?;
    let mut endpoints = Endpoints::under("http://a.test")?;
    for (setting, place) in [
        ("key_header", Endpoints::key_in_header as fn(_, &str) -> _),
        ("key_query", Endpoints::key_in_query),
        ("key_cookie", Endpoints::key_in_cookie),
    ] {
        if let Some(name) = config.optional_text(setting)? {
            endpoints = place(endpoints, &name)?;
        }
    }
    let variant = |name, chunk_bytes, seed| {
        let settings = settings.clone().idle_timeout(idle_timeout);
        let client = Client::new(endpoints.clone(), settings, [seed; 16]);
        let exchange = Exchange::<Client>::new(client, show);
        let syncing = Syncing { exchange, chunk_bytes, stream: None, keys: Vec::new() };
        (name, Box::new(syncing) as Box<dyn Subject>)
    };
    Ok(vec![variant("whole frames", usize::MAX, 1), variant("three bytes at a time", 3, 2)])
}

struct Syncing {
    exchange: Exchange<Client>,
    chunk_bytes: usize,
    stream: Option<RequestId>,
    keys: Vec<Value>,
}

impl Subject for Syncing {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let mut seen = self.act(step)?;
        seen.extend(self.exchange.settle());
        Ok(seen.into_iter().map(|shown| self.explain_request(shown)).collect())
    }
}

impl Syncing {
    fn act(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let (now, client, mut seen) = (self.exchange.now, &mut self.exchange.machine, Vec::new());
        match step.action {
            "start" => {}
            "join" => {
                client.join(now, read_room(step)?, step.optional_bytes("auth")?.unwrap_or_default())
            }
            "version" => client.provide_version(now, read_room(step)?, &step.bytes("version")?),
            "leave" => client.leave(now, read_room(step)?),
            "send" => {
                let sent = client.send_all(now, read_room(step)?, read_list(step, "updates")?);
                seen.extend(sent.err().map(show_refusal));
            }
            "reject" => {
                let batch = step.get::<u64>("batch_id")?.into();
                client.reject(
                    now,
                    read_room(step)?,
                    batch,
                    AckStatus::from_byte(step.get("status")?),
                );
            }
            "open" => {
                let stream = *self.stream.insert(self.exchange.request(step)?);
                let mut headers = Headers::new();
                headers.append("content-type", sse::MEDIA_TYPE)?;
                self.exchange.machine.handle_response(now, stream, Response::new(200, headers));
                self.feed(stream, &step.optional_bytes("bytes")?.unwrap_or_default(), &mut seen);
            }
            "stream" => {
                let mut event = Vec::new();
                with_frame(step, |frame| frame.encode_event(&mut event))??;
                self.feed(self.stream.ok_or("no stream is open")?, &event, &mut seen);
            }
            "reply" => {
                let request = self.exchange.request(step)?;
                let body = match step.optional::<Value>("frame")? {
                    Some(_) => with_frame(step, |frame| frame.to_vec())??,
                    None => step.optional_bytes("bytes")?.unwrap_or_default(),
                };
                let status =
                    step.optional("status")?.unwrap_or(if body.is_empty() { 204 } else { 200 });
                let head = Response::new(status, Headers::new());
                self.exchange.machine.handle_response(now, request, head);
                self.feed(request, &body, &mut seen);
                self.exchange.end(request, Ok(()));
            }
            _ => return self.exchange.step(step),
        }
        Ok(seen)
    }

    fn feed(&mut self, request: RequestId, bytes: &[u8], seen: &mut Vec<Value>) {
        for chunk in bytes.chunks(self.chunk_bytes) {
            self.exchange.feed(Input::new(request, chunk), seen);
        }
    }

    /// Says which session a request belongs to, and what a push holds.
    fn explain_request(&mut self, mut shown: Value) -> Value {
        if shown["type"] != "request" {
            return shown;
        }
        let key = shown["headers"]["x-session-key"].clone();
        if !self.keys.contains(&key) {
            self.keys.push(key.clone());
        }
        shown["session"] = self.keys.iter().position(|it| *it == key).map(|at| at + 1).into();
        shown["type"] = if shown["method"] == "GET" { "connect" } else { "push" }.into();
        let body = expand_bytes(&shown["body"].take()).unwrap_or_default();
        shown["frame"] = Frame::decode(&body).map(|frame| show_frame(&frame)).unwrap_or_default();
        shown
    }
}

fn show_refusal(error: SendError) -> Value {
    let cause = match error {
        SendError::NotJoined => "not_joined",
        SendError::ReadOnly => "read_only",
        SendError::UpdateTooLarge(_) | SendError::QueueFull(_) => "limit",
        SendError::Closed => "closed",
        _ => "other",
    };
    json!({ "type": "refused", "cause": cause })
}

fn show(event: ClientEvent) -> Option<Value> {
    let (room, shown) = match event {
        ClientEvent::VersionWanted { room, .. } => (room, json!({ "type": "version_wanted" })),
        ClientEvent::Joined { room, permission, version, extra, .. } => {
            let (version, extra) = (show_bytes(&version), show_bytes(&extra));
            let permission = permission.as_str();
            (
                room,
                json!({ "type": "joined", "permission": permission, "version": version, "extra": extra }),
            )
        }
        ClientEvent::JoinRefused { room, refusal, .. } => {
            let (code, ours) =
                (refusal.code().to_byte(), refusal.receiver_version().map(show_bytes));
            let mut shown =
                json!({ "type": "join_refused", "code": code, "receiver_version": ours });
            (shown["message"], shown["app_code"]) =
                (refusal.message().into(), refusal.app_code().into());
            (room, shown)
        }
        ClientEvent::JoinFailed { room, wait, .. } => (
            room,
            json!({ "type": "join_failed", "wait_ms": wait.map(|it| it.as_millis() as u64) }),
        ),
        ClientEvent::Update { room, batch, updates, .. } => (
            room,
            json!({ "type": "update", "batch_id": number(batch), "updates": show_list(updates) }),
        ),
        ClientEvent::UpdateFailed { room, batch, status, .. } => (
            room,
            json!({ "type": "update_failed", "batch_id": number(batch), "status": status.to_byte() }),
        ),
        ClientEvent::Resolved { room, batch, outcome, .. } => {
            let mut shown = match outcome {
                Outcome::Accepted => json!({ "type": "acked", "status": 0 }),
                Outcome::Refused(status) => json!({ "type": "acked", "status": status.to_byte() }),
                _ => json!({ "type": "interrupted" }),
            };
            shown["batch_id"] = number(batch).into();
            (room, shown)
        }
        ClientEvent::Evicted { room, code, message, .. } => {
            (room, json!({ "type": "evicted", "code": code.to_byte(), "message": message }))
        }
        ClientEvent::BadFrame(_) => return Some(json!({ "type": "bad_frame" })),
        ClientEvent::Reconnecting { wait, .. } => {
            return Some(json!({ "type": "reconnecting", "wait_ms": wait.as_millis() as u64 }));
        }
        ClientEvent::Closed(Ok(_)) => return Some(json!({ "type": "closed" })),
        ClientEvent::Closed(Err(_)) => return Some(json!({ "type": "failed" })),
        _ => return None,
    };
    Some(in_room(room, shown))
}
