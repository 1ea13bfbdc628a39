//! What the server's blocks mean to a client.

use super::{ClientEvent, Session, State};
use crate::ipe::hello::is_supported;
use crate::ipe::wire::Damage;
use crate::ipe::{Encoding, Error, Flags, Hello, Push};
use crate::rpc::{CallId, Decoder, Id, Invalid, Json, Message, Payload, Response};

impl Session {
    /// The event for a block, unless that is in the queue.
    pub(super) fn receive<'a>(
        &mut self,
        json: Result<&'a str, Damage>,
        block_id: Option<&str>,
    ) -> Option<ClientEvent<'a>> {
        let payload = json.map(|json| Decoder::new().lenient(true).decode_str(json));
        match payload {
            Err(Damage::TooLarge) => self.fail(self.too_large()),
            _ if matches!(self.state, State::AwaitingHello) => match read_hello(payload.ok()) {
                Ok(hello) => self.open(hello),
                Err(error) => self.fail(error),
            },
            Err(Damage::Invalid(fault)) => {
                return Some(self.blame(block_id.map(Id::from), Error::Undecodable(fault)));
            }
            Ok(Payload::Single(message)) => return Some(self.interpret(message, block_id)),
            Ok(Payload::Batch(messages)) => {
                for message in messages {
                    let event = self.interpret(message, None).into_owned();
                    self.events.push_back(event);
                }
            }
        }
        None
    }

    fn open(&mut self, hello: Hello) {
        if !hello.encodings.iter().any(|name| name == self.config.encoding.name()) {
            self.config.encoding = Encoding::Json;
        }
        self.state = State::Open;
        let off = hello.feature_flags.iter().filter(|(_, is_on)| !is_on);
        self.flags_off = Flags(off.map(|(name, is_on)| (name.into(), is_on)).collect());
        self.events.push_back(ClientEvent::Open(hello));
        self.send_early_calls();
    }

    fn interpret<'a>(
        &mut self,
        message: Result<Message<'a>, Invalid<'a>>,
        block_id: Option<&str>,
    ) -> ClientEvent<'a> {
        match message {
            Ok(Message::Response(response)) => self.settle(response, block_id),
            Ok(Message::Notification(notification)) => {
                let params =
                    notification.params().filter(|_| notification.method() == "notification");
                let push = params.and_then(Push::from_params);
                push.map_or_else(|| ClientEvent::Stray(notification.into()), ClientEvent::Push)
            }
            Ok(request) => ClientEvent::Stray(request),
            Err(invalid) => {
                let id = match invalid.id() {
                    // The id of a request is the server's own.
                    Some(id) => invalid.is_response().then(|| id.clone()),
                    None => block_id.map(Id::from),
                };
                self.blame(id, Error::InvalidReply(invalid.into_owned()))
            }
        }
    }

    fn settle<'a>(
        &mut self,
        mut response: Response<'a>,
        block_id: Option<&str>,
    ) -> ClientEvent<'a> {
        if response.id.is_none() {
            let push = response.result.as_ref().ok().and_then(Push::from_result);
            // A push never completes a call, even if its block has an id.
            if let Some(push) = push.filter(|it| it.subscription().is_some() || block_id.is_none())
            {
                return ClientEvent::Push(push);
            }
            response.id = block_id.map(Id::from);
        }
        match (self.take_call(response.id()), response) {
            (Some(call), Response { result, .. }) => {
                let result = result.map_err(|error| Error::Remote(error.into_owned()));
                ClientEvent::Reply { call, result }
            }
            (None, Response { id, result: Err(error) }) if id.as_ref().is_none_or(Id::is_null) => {
                ClientEvent::Unattributed(error)
            }
            (None, stray) => ClientEvent::Stray(stray.into()),
        }
    }

    /// Fails the call that a broken message names, rather than leave it to time out.
    fn blame<'a>(&mut self, id: Option<Id<'_>>, error: Error) -> ClientEvent<'a> {
        match id.and_then(|id| self.take_call(&id)) {
            Some(call) => ClientEvent::Reply { call, result: Err(error) },
            None => ClientEvent::Invalid(error),
        }
    }

    fn take_call(&mut self, id: &Id<'_>) -> Option<CallId> {
        id.call_id().filter(|call| self.calls.handle_reply(*call).is_some())
    }
}

fn read_hello(payload: Option<Payload<'_>>) -> Result<Hello, Error> {
    let notification = match payload {
        Some(Payload::Single(Ok(Message::Notification(it)))) if it.method() == "hello" => it,
        Some(Payload::Single(Ok(Message::Response(Response { result: Err(error), .. })))) => {
            return Err(Error::Remote(error.into_owned()));
        }
        _ => return Err(Error::Handshake("the first message is not hello")),
    };
    match notification.params().map(Json::deserialize::<Hello>) {
        Some(Ok(hello)) if is_supported(&hello.protocol_version) => Ok(hello),
        Some(Ok(_)) => Err(Error::Handshake("the server's protocol_version is not 1.x")),
        _ => Err(Error::Handshake("the params of hello are malformed")),
    }
}
