//! Messages for fuzzers. They pass the same checks as a caller's, so all are valid.

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use super::id::is_id_byte;
use super::{
    Code, Event, Extension, Id, Login, MAX_VERB_BYTES, Message, OwnedEvent, OwnedId, OwnedMessage,
    OwnedRequest, OwnedResponse, Payload, Request, Response, ascii,
};
use crate::draw;

/// Many come from a short list, so that peers and topics meet.
impl<'a> Arbitrary<'a> for Id<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(match draw::bytes_where(input, Id::MAX_BYTES, is_id_byte)? {
            [] => Self(input.choose(&["a", "b", "c", "."])?.as_bytes()),
            bytes => Self(bytes),
        })
    }
}

impl<'a> Arbitrary<'a> for Payload<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let form = if input.arbitrary()? { Self::binary } else { Self::new };
        let bytes = draw::bytes_where(input, Payload::MAX_BYTES, |_| true)?;
        form(if bytes.is_empty() { &b"x"[..] } else { bytes }).map_err(|_| Error::IncorrectFormat)
    }
}

impl Arbitrary<'_> for Code {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let other = draw::maybe(input, |input| input.int_in_range(1..=999))?;
        other.map_or_else(|| input.choose_iter([200, 400, 401, 404, 405, 409, 501]), Ok).map(Self)
    }
}

impl<'a> Arbitrary<'a> for Login<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let id = input.arbitrary()?;
        Ok(match input.choose_index(4)? {
            0 => Self::open(id),
            1 => Self::secret(id, input.arbitrary()?),
            2 => Self::cert(id),
            _ => Self::new(id, input.arbitrary()?, input.arbitrary()?),
        })
    }
}

impl<'a> Arbitrary<'a> for Extension<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let verb = draw::bytes_where(input, MAX_VERB_BYTES, |byte| byte.is_ascii_uppercase())?;
        let (id, payload) = input.arbitrary()?;
        let extension = Self::new(ascii(verb), id, payload);
        extension.or_else(|_| Self::new("X", id, payload)).map_err(|_| Error::IncorrectFormat)
    }
}

impl<'a> Arbitrary<'a> for Request<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(match input.choose_index(10)? {
            0 => Self::Login(input.arbitrary()?),
            1 => Self::Close,
            2 => Self::Ping,
            3 => Self::Pong,
            4 => Self::Subscribe { topic: input.arbitrary()?, presence: input.arbitrary()? },
            5 => Self::Unsubscribe { topic: input.arbitrary()? },
            6 => Self::Ucast { to: input.arbitrary()?, payload: input.arbitrary()? },
            7 => Self::Mcast { topic: input.arbitrary()?, payload: input.arbitrary()? },
            8 => Self::Bcast { payload: input.arbitrary()? },
            _ => Self::Extension(input.arbitrary()?),
        })
    }
}

impl<'a> Arbitrary<'a> for Response<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(Self::new(input.arbitrary()?, input.arbitrary()?))
    }
}

impl<'a> Arbitrary<'a> for Event<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let (from, request): (_, Request<'_>) = input.arbitrary()?;
        Ok(request.forwarded(from).unwrap_or(Self::Ping { from: Id::ANONYMOUS }))
    }
}

impl<'a> Arbitrary<'a> for Message<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        match input.choose_index(3)? {
            0 => input.arbitrary().map(Self::Request),
            1 => input.arbitrary().map(Self::Response),
            _ => input.arbitrary().map(Self::Event),
        }
    }
}

macro_rules! owned {
    ($($owned:ident from $borrowed:ident),*) => {$(
        impl Arbitrary<'_> for $owned {
            fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
                $borrowed::arbitrary(input).map($borrowed::into_owned)
            }
        }
    )*};
}

owned!(OwnedId from Id, OwnedMessage from Message, OwnedRequest from Request);
owned!(OwnedResponse from Response, OwnedEvent from Event);
