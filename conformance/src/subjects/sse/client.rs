use drywire_core::http::Request;
use drywire_core::sse::{Client, ClientConfig, ClientEvent, Event, Interruption};
use serde_json::{Value, json};

use super::{parser_config, show_close, show_control_error, show_event};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::http::{Exchange, read_headers};
use crate::subjects::{Subject, Variants};

pub(super) fn create(config: &Arguments<'_>, smcp: bool) -> Result<Variants, Malformed> {
    let url = config.optional_text("url")?.unwrap_or("http://a.test/events".into());
    let method = config.optional_text("method")?.unwrap_or("GET".into());
    let mut request = Request::get(&url)?.with_method(&method)?;
    request = set(request, config.optional_bytes("body")?, Request::with_body);
    *request.headers_mut() = read_headers(config)?;

    let mut settings = ClientConfig::new().smcp(smcp).parser(parser_config(config)?);
    settings = set(settings, config.optional_text("last_event_id")?, ClientConfig::last_event_id);
    settings = set(settings, config.optional("reconnect")?, ClientConfig::reconnect);
    settings = set(settings, config.optional("max_retries")?, ClientConfig::max_retries);
    settings = set(settings, config.optional("browser_strict")?, ClientConfig::browser_strict);
    settings =
        set(settings, config.optional_millis("idle_timeout_ms")?, ClientConfig::idle_timeout);

    settings = set(settings, config.optional_millis("max_backoff_ms")?, ClientConfig::max_backoff);
    settings = set(settings, config.optional("max_redirects")?, ClientConfig::max_redirects);

    let variant = |name, seed| {
        let client = Client::new(request.clone(), settings.clone(), seed);
        (name, Box::new(Exchange::<Client>::new(client, show)) as Box<dyn Subject>)
    };
    Ok(vec![variant("seed 1", 1), variant("seed 2", 2), variant("seed 3", 3)])
}

impl Subject for Exchange<Client> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        match step.action {
            "start" => Ok(self.settle()),
            "set_header" => {
                self.machine.headers_mut().insert(&step.text("name")?, step.bytes("value")?)?;
                Ok(self.settle())
            }
            _ => Exchange::step(self, step),
        }
    }
}

fn show(event: ClientEvent<Event<'_>>) -> Option<Value> {
    Some(match event {
        ClientEvent::Connecting { .. } => return None,
        ClientEvent::Open(_) => json!({ "type": "open" }),
        ClientEvent::Message(event) => show_event(event),
        ClientEvent::ControlError(error) => show_control_error(error),
        ClientEvent::Reconnecting { cause, wait, .. } => {
            let cause = match cause {
                Interruption::Ended => "ended",
                Interruption::Transport(_) => "broken",
                Interruption::Refused(_) => "status",
                Interruption::IdleTimeout(_) => "idle",
                _ => "other",
            };
            json!({ "type": "reconnecting", "cause": cause, "wait_ms": wait.as_micros() as f64 / 1000.0 })
        }
        ClientEvent::Closed(reason) => show_close(reason),
        _ => json!({ "type": "other" }),
    })
}
