use drywire_core::ssmp::{Message, Payload, Request};
use serde::Serialize;

/// One message as a JSON line, with the keys that apply to it.
#[derive(Default, Serialize)]
pub(super) struct Record<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    verb: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scheme: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    presence: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    payload: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    payload_hex: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    binary: Option<bool>,
}

impl<'a> From<Message<'a>> for Record<'a> {
    fn from(message: Message<'a>) -> Self {
        match message {
            Message::Request(request) => Self::request(request),
            Message::Response(response) => {
                Self { code: Some(response.code().as_u16()), ..Self::payload(response.payload()) }
            }
            Message::Event(event) => {
                Self { from: Some(event.sender().as_str()), ..Self::request(event.request()) }
            }
            _ => Self::default(),
        }
    }
}

impl<'a> Record<'a> {
    fn request(request: Request<'a>) -> Self {
        let details = match request {
            Request::Login(login) => Self {
                id: Some(login.id().as_str()),
                scheme: Some(login.scheme().as_str()),
                ..Self::payload(login.credential())
            },
            Request::Subscribe { presence: true, .. } => {
                Self { presence: Some(true), ..Self::default() }
            }
            _ => Self::payload(request.payload()),
        };
        Self { verb: Some(request.verb()), to: request.target().map(|id| id.as_str()), ..details }
    }

    fn payload(payload: Option<Payload<'a>>) -> Self {
        let Some(payload) = payload else { return Self::default() };
        let text = payload.to_str();
        Self {
            payload: text,
            payload_hex: text.is_none().then(|| hex::encode(payload.as_bytes())),
            binary: payload.is_binary().then_some(true),
            ..Self::default()
        }
    }
}
