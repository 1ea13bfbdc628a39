use drywire_core::rpc::{
    Decoder, ErrorObject, Id, Invalid, Json, Message, Notification, Payload, Request, Response,
    encode_batch,
};
use serde_json::{Value, json};

use super::{params_text, show_message, value_of, with_json};
use crate::step::{Arguments, Malformed, Step, set};
use crate::subjects::{Subject, Variants};

pub(super) fn create(config: &Arguments<'_>) -> Result<Variants, Malformed> {
    let limit = config.optional("max_batch_messages")?;
    Ok(vec![("decoder", Box::new(set(Decoder::new(), limit, Decoder::max_batch_messages)))])
}

impl Subject for Decoder {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        match step.action {
            "decode" => {
                let bytes = step.bytes("text")?;
                let payload = self.decode(&bytes);
                let batch =
                    matches!(payload, Payload::Batch(_)).then(|| json!({ "type": "batch" }));
                let messages = payload.into_iter();
                let shown = messages.map(|it| it.map_or_else(show_invalid, |it| show_message(&it)));
                Ok(batch.into_iter().chain(shown).collect())
            }
            "encode" => encode(step).map(|seen| vec![seen]),
            "serve" => Ok(serve(self.decode(&step.bytes("text")?)).into_iter().collect()),
            _ => Err(step.unknown()),
        }
    }
}

fn show_invalid(invalid: Invalid<'_>) -> Value {
    let object = json!({ "type": "invalid", "code": invalid.to_error().code() });
    with_json(object, "id", invalid.id().map(Id::as_json))
}

fn encode(step: &Step<'_>) -> Result<Value, Malformed> {
    let (method, params) = (step.text("method")?, params_text(step)?);
    let params = Json::parse(&params)?;
    let message = match step.optional::<Value>("id")? {
        None => Notification::new(method).with_params(params).map(Message::from),
        Some(id) => {
            let id = id.as_u64().map(Id::from).or(id.as_str().map(Id::from)).ok_or("a bad `id`")?;
            Request::new(id, method).with_params(params).map(Message::from)
        }
    };
    Ok(message.map_or(json!({ "type": "refused" }), |message| {
        let text = message.to_string();
        with_json(json!({ "type": "sent", "lines": text.lines().count() }), "json", Some(&text))
    }))
}

/// The server that the suite describes: `echo` gives its params back, and `fail` fails.
fn serve(payload: Payload<'_>) -> Option<Value> {
    let is_batch = matches!(payload, Payload::Batch(_));
    let replies = payload.into_iter().filter_map(|message| match message {
        Ok(Message::Request(request)) => {
            let result = match (request.method(), request.params()) {
                ("echo", Some(params)) => Ok(params.clone()),
                ("echo", None) => Err(ErrorObject::new(ErrorObject::INVALID_PARAMS, "no params")),
                ("fail", _) => Err(ErrorObject::new(7, "failed")),
                _ => Err(ErrorObject::method_not_found()),
            };
            Some(Response::new(request.id().clone(), result).into())
        }
        Ok(Message::Notification(_) | Message::Response(_)) => None,
        Err(invalid) => Some(invalid.to_response().into()),
    });
    let (replies, mut bytes): (Vec<Message<'_>>, _) = (replies.collect(), Vec::new());
    match is_batch {
        true => encode_batch(&replies, &mut bytes),
        false => replies.iter().for_each(|reply| reply.encode(&mut bytes)),
    }
    let text = String::from_utf8(bytes).ok().filter(|text| !text.is_empty())?;
    let mut reply = value_of(&text);
    if let Some(members) = reply.as_array_mut() {
        members.sort_by_key(|member| member["id"].to_string());
    }
    let json = Json::parse(&text).ok()?;
    let member = |key| json.get(key).map(|value| value.as_str().to_owned());
    Some(json!({
        "type": "reply", "json": reply, "id_text": member("id"), "result_text": member("result"),
    }))
}
