use drywire_core::http::Request;
use drywire_core::rpc::{Batch, CallId, Client, ClientConfig, ClientEvent, Error, Json, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{params_text, show_error, show_message, show_result, value_of};
use crate::pattern::show_bytes;
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::http::{Exchange, read_headers};
use crate::subjects::{Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    let mut endpoint = Request::get("http://a.test/rpc")?;
    *endpoint.headers_mut() = read_headers(config)?;
    let mut settings = ClientConfig::new();
    settings = set(settings, config.optional_millis("timeout_ms")?, ClientConfig::timeout);
    settings = set(settings, config.optional("max_calls")?, ClientConfig::max_calls);
    settings = set(settings, config.optional("max_reply_bytes")?, ClientConfig::max_reply_bytes);
    settings = set(settings, config.optional_millis("retry_ms")?, ClientConfig::retry);
    let variant = |name, seed| {
        let client = Client::new(endpoint.clone(), settings.clone(), seed);
        (name, Box::new(Exchange::<Client>::new(client, show)) as Box<dyn Subject>)
    };
    Ok(vec![variant("seed 1", 1), variant("seed 2", 2)])
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Member {
    method: String,
    #[serde(default)]
    notification: bool,
}

impl Subject for Exchange<Client> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let (client, now) = (&mut self.machine, self.now);
        let started = match step.action {
            "call" | "notify" => {
                let (method, params) = (step.text("method")?, params_text(step)?);
                let send = if step.action == "call" { Client::call } else { Client::notify };
                send(client, now, &method, Json::parse(&params)?).map(drop)
            }
            "batch" => {
                let mut batch = Batch::new();
                for Member { method, notification } in step.get::<Vec<Member>>("members")? {
                    let add = if notification { Batch::notify } else { Batch::call };
                    batch = add(batch, &method, ())?;
                }
                client.batch(now, batch).map(drop)
            }
            "answer" => {
                let result = Json::serialize(&step.get::<Value>("result")?)?;
                client.respond(now, Response::new(step.get::<u64>("id")?, Ok(result))).map(drop)
            }
            "cancel" => Ok(_ = client.cancel(CallId::new(step.get("call")?))),
            "set_header" => {
                Ok(client.headers_mut().insert(&step.text("name")?, step.bytes("value")?)?)
            }
            _ => return Ok(add_json(Exchange::step(self, step)?)),
        };
        let refusal = started.err().map(|it| json!({ "type": "refused", "cause": cause(&it) }));
        Ok(add_json(refusal.into_iter().chain(self.settle()).collect()))
    }
}

fn add_json(mut seen: Vec<Value>) -> Vec<Value> {
    for request in seen.iter_mut().filter(|it| it["type"] == "request") {
        request["json"] = value_of(request["body"].as_str().unwrap_or(""));
    }
    seen
}

fn cause(error: &Error) -> &'static str {
    match error {
        Error::Timeout => "timeout",
        Error::Closed => "closed",
        Error::TooManyCalls { .. } | Error::TooLarge { .. } => "limit",
        Error::Params(_) => "params",
        Error::Transport(_) => "broken",
        Error::NoReply(_) => "no_reply",
        Error::InvalidReply(_) => "invalid",
        _ => "other",
    }
}

fn show(event: ClientEvent) -> Option<Value> {
    let incoming = |message| json!({ "type": "incoming", "message": show_message(&message) });
    Some(match event {
        ClientEvent::Head(_) => return None,
        ClientEvent::Reply { call, result, .. } => {
            let mut shown = match &result {
                Ok(result) => show_result(result),
                Err(Error::Remote(error)) => show_error(error),
                Err(error) => json!({ "type": "failed", "cause": cause(error) }),
            };
            if let Err(Error::NoReply(answer)) = result {
                shown["status"] = answer.status().into();
                shown["content_type"] = answer.content_type().into();
                shown["body"] = show_bytes(answer.body());
            }
            shown["call"] = call.get().into();
            shown
        }
        ClientEvent::Request(request) => incoming(request.into()),
        ClientEvent::Notification(notification) => incoming(notification.into()),
        ClientEvent::Stray(_) => json!({ "type": "stray" }),
        ClientEvent::Invalid(_) => json!({ "type": "invalid" }),
        ClientEvent::Closed => json!({ "type": "closed" }),
        _ => json!({ "type": "other" }),
    })
}
