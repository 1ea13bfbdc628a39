use drywire_core::ipe::{
    Call, ClientConfig, ClientEvent, ClientSession, CloseReason, Encoding, Error, Plane, PushKind,
};
use drywire_core::prelude::*;
use drywire_core::rpc::{CallId, Json};
use drywire_core::{End, Instant};
use serde_json::{Value, json};

use super::wire::show_output;
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::rpc::{params_text, show_error, show_result, value_of};
use crate::subjects::{Direct, Line, Route, Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    Ok(vec![("client", subject(&Direct, config)?)])
}

pub(crate) fn subject(
    route: &impl Route,
    config: &Arguments<'_>,
) -> Result<Box<dyn Subject>, Malformed> {
    let mut settings = ClientConfig::new();
    if config.optional("control")? == Some(true) {
        settings = settings.plane(Plane::Control);
    }
    if let Some(name) = config.optional_text("encoding")? {
        settings = settings.encoding(Encoding::from_name(&name).ok_or("an unknown `encoding`")?);
    }
    settings = set(settings, config.optional_text("token")?, ClientConfig::token);
    settings = set(settings, config.optional("max_calls")?, ClientConfig::max_calls);
    settings = set(settings, config.optional_millis("timeout_ms")?, ClientConfig::timeout);
    let limit = config.optional("max_message_bytes")?;
    settings = set(settings, limit, ClientConfig::max_message_bytes);
    let line = route.line(ClientSession::new(Instant::ZERO, settings)?);
    Ok(Box::new(Connection { line, now: Instant::ZERO, evaluations: Vec::new() }))
}

struct Connection {
    line: Box<dyn Line<ClientSession>>,
    now: Instant,
    evaluations: Vec<CallId>,
}

impl Subject for Connection {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let mut seen = Vec::new();
        let refused = |error| json!({ "type": "refused", "cause": cause(&error) });
        match step.action {
            "start" => {}
            "open" => {
                self.open(step)?;
                return Ok(seen);
            }
            "receive" => step.each_chunk(|chunk| self.feed(chunk, &mut seen))?,
            "call" => {
                let call = Call::new(step.text("method")?, Json::parse(&params_text(step)?)?);
                seen.extend(self.line.machine().call(self.now, &call).err().map(refused));
            }
            "evaluate" => {
                let policies: Vec<String> = step.get("policies")?;
                let policies: Vec<&str> = policies.iter().map(String::as_str).collect();
                let call = Call::evaluate(&policies, step.get::<Value>("context")?);
                self.evaluations.push(self.line.machine().call(self.now, &call)?);
            }
            "cancel" => _ = self.line.machine().cancel(CallId::new(step.get("call")?)),
            "end" => self.line.end(self.now, End::Input),
            "break" => self.line.end(self.now, End::Broken),
            "close" => self.line.machine().close(self.now),
            "advance" => self.now += step.millis("ms")?,
            _ => return Err(step.unknown()),
        }
        // Looking only at deadlines also checks that the client announces them.
        if self.line.machine().deadline().is_some_and(|at| at <= self.now) {
            self.feed(&[], &mut seen);
        }
        seen.extend(show_output(&self.line.take_output(self.now))?);
        Ok(seen)
    }
}

impl Connection {
    fn open(&mut self, step: &Step<'_>) -> Result<(), Malformed> {
        let params = json!({
            "protocol_version": "1.0",
            "encodings": step.optional::<Value>("encodings")?.unwrap_or(json!(["json"])),
            "feature_flags": step.optional::<Value>("flags")?.unwrap_or(json!({})),
        });
        let hello = json!({ "jsonrpc": "2.0", "method": "hello", "params": params });
        let head = "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n";
        let mut seen = Vec::new();
        self.feed(format!("{head}event: hello\ndata: {hello}\n\n").as_bytes(), &mut seen);
        self.line.take_output(self.now);
        matches!(&seen[..], [open] if open["type"] == "open").then_some(()).ok_or("no open".into())
    }

    fn feed(&mut self, input: &[u8], seen: &mut Vec<Value>) {
        self.line.settle(self.now, input, &mut |event| seen.push(show(event, &self.evaluations)));
    }
}

fn show(event: ClientEvent<'_>, evaluations: &[CallId]) -> Value {
    match event {
        ClientEvent::Open(hello) => json!({ "type": "open", "hello": hello }),
        ClientEvent::Reply { call, result, .. } => {
            let shown = result.and_then(|result| match evaluations.contains(&call) {
                true => Call::evaluate(&[], ()).read(result).map(|decision| {
                    let (allowed, reason) = (decision.is_allowed(), decision.reason());
                    json!({ "type": "decision", "allowed": allowed, "reason": reason })
                }),
                false => Ok(show_result(&result)),
            });
            let mut shown = shown.unwrap_or_else(|error| match error {
                Error::Remote(error) => show_error(&error),
                error => json!({ "type": "failed", "cause": cause(&error) }),
            });
            shown["call"] = call.get().into();
            shown
        }
        ClientEvent::Push(push) => {
            let mut shown = match push.kind() {
                PushKind::PolicyUpdated { policy, version, .. } => {
                    json!({ "type": "policy_updated", "policy": policy, "version": version })
                }
                PushKind::Decision(it) => json!({ "type": "pushed", "allowed": it.is_allowed() }),
                _ => json!({ "type": "other" }),
            };
            shown["subscription"] = push.subscription().map(|id| value_of(&id.to_string())).into();
            shown
        }
        ClientEvent::Unattributed(error) => json!({ "type": "unattributed", "code": error.code() }),
        ClientEvent::Stray(_) => json!({ "type": "stray" }),
        ClientEvent::Invalid(_) => json!({ "type": "invalid" }),
        ClientEvent::Closed(Ok(CloseReason::Ended)) => {
            json!({ "type": "closed", "cause": "ended" })
        }
        ClientEvent::Closed(Ok(_)) => json!({ "type": "closed", "cause": "closed" }),
        ClientEvent::Closed(Err(Error::Refused(refusal))) => {
            json!({ "type": "closed", "cause": "refused", "status": refusal.status() })
        }
        ClientEvent::Closed(Err(error)) => json!({ "type": "closed", "cause": cause(&error) }),
        _ => json!({ "type": "other" }),
    }
}

fn cause(error: &Error) -> &'static str {
    match error {
        Error::Timeout | Error::HandshakeTimeout(_) => "timeout",
        Error::Closed => "closed",
        Error::Disconnected => "disconnected",
        Error::Refused(_) => "refused",
        Error::Handshake(_) | Error::Remote(_) => "handshake",
        Error::Params(_) => "params",
        Error::Disabled(_) => "disabled",
        Error::InvalidReply(_) | Error::Undecodable(_) | Error::UnexpectedResult(_) => "invalid",
        Error::Limit { .. } | Error::TooManyCalls { .. } | Error::QueueFull(_) => "limit",
        _ => "other",
    }
}
