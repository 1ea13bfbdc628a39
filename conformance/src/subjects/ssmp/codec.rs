use drywire_core::ssmp::{
    Code, Decoder, EncodeError, Extension, Id, Login, Message, OwnedMessage, Payload, Request,
    Response,
};
use drywire_core::{Heap, Storage};
use serde_json::{Value, json};

use super::{SmallStorage, show_message, show_output};
use crate::step::{Malformed, Step};
use crate::subjects::{Subject, Variants};

pub(super) fn decoders() -> Variants {
    let fixed = Decoder::with_storage(SmallStorage::new());
    vec![
        ("growable", Box::new(Decoding(Some(Decoder::new())))),
        ("fixed", Box::new(Decoding(Some(fixed)))),
    ]
}

pub(super) fn encoders() -> Variants {
    vec![
        ("growable", Box::new(Encoding(Heap::new()))),
        ("fixed", Box::new(Encoding(SmallStorage::new()))),
    ]
}

/// The decoder is dropped at its first error.
struct Decoding<S>(Option<Decoder<S>>);

impl<S: Storage> Subject for Decoding<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        let (mut seen, mut result) = (Vec::new(), Ok(()));
        let decoder = self.0.as_mut().ok_or("nothing follows an error")?;
        match step.action {
            "receive" => step.each_chunk(|mut chunk| {
                while let Some(message) = decoder.next_message(&mut chunk).transpose() {
                    result = message.map(|message| seen.push(show_message(message)));
                    if result.is_err() {
                        break;
                    }
                }
            })?,
            "finish" => result = decoder.finish(),
            _ => return Err(step.unknown()),
        }
        if let Err(error) = result {
            seen.push(json!({ "type": "invalid", "offset": error.offset() }));
            self.0 = None;
        }
        Ok(seen)
    }
}

struct Encoding<S>(S);

impl<S: Storage> Subject for Encoding<S> {
    fn step(&mut self, step: &Step<'_>) -> Result<Vec<Value>, Malformed> {
        if step.action != "encode" {
            return Err(step.unknown());
        }
        let Some(message) = read_message(step)? else {
            return Ok(vec![json!({ "type": "refused" })]);
        };
        self.0.truncate(0);
        message.as_message().encode(&mut self.0)?;
        Ok(show_output(&self.0).into_iter().collect())
    }
}

/// The message that a step describes, or `None` if drywire refuses to build it.
pub(super) fn read_message(step: &Step<'_>) -> Result<Option<OwnedMessage>, Malformed> {
    let text = |key| step.optional_text(key);
    let fields = Fields {
        code: step.optional("code")?,
        from: text("from")?,
        verb: text("verb")?.unwrap_or_default(),
        to: text("to")?,
        id: text("id")?,
        scheme: text("scheme")?,
        presence: step.optional("presence")?.unwrap_or(false),
        payload: step.optional_bytes("payload")?,
        binary: step.optional("binary")?.unwrap_or(false),
    };
    Ok(fields.message().ok().flatten().map(Message::into_owned))
}

struct Fields {
    code: Option<u16>,
    from: Option<String>,
    verb: String,
    to: Option<String>,
    id: Option<String>,
    scheme: Option<String>,
    presence: bool,
    payload: Option<Vec<u8>>,
    binary: bool,
}

impl Fields {
    fn message(&self) -> Result<Option<Message<'_>>, EncodeError> {
        let [from, to, id, scheme] = [&self.from, &self.to, &self.id, &self.scheme]
            .map(|text| text.as_deref().map(Id::new).transpose());
        let form = if self.binary { Payload::binary } else { Payload::new };
        let payload = self.payload.as_deref().map(form).transpose()?;
        if let Some(code) = self.code {
            return Ok(Some(Message::Response(Response::new(Code::new(code)?, payload))));
        }
        let request = match (&*self.verb, id?.zip(scheme?), to?, payload) {
            ("LOGIN", Some((id, scheme)), None, _) => {
                Request::Login(Login::new(id, scheme, payload))
            }
            ("CLOSE", _, None, None) => Request::Close,
            ("PING", _, None, None) => Request::Ping,
            ("PONG", _, None, None) => Request::Pong,
            ("SUBSCRIBE", _, Some(topic), None) => {
                Request::Subscribe { topic, presence: self.presence }
            }
            ("UNSUBSCRIBE", _, Some(topic), None) => Request::Unsubscribe { topic },
            ("UCAST", _, Some(to), Some(payload)) => Request::Ucast { to, payload },
            ("MCAST", _, Some(topic), Some(payload)) => Request::Mcast { topic, payload },
            ("BCAST", _, None, Some(payload)) => Request::Bcast { payload },
            (verb, _, to, _) => Request::Extension(Extension::new(verb, to, payload)?),
        };
        Ok(match from? {
            Some(from) => request.forwarded(from).map(Message::Event),
            None => Some(Message::Request(request)),
        })
    }
}
