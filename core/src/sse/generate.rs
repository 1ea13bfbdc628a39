//! Events for fuzzers: every message encodes, and every event is one that a parser can give.

use core::time::Duration;

use arbitrary::{Arbitrary, Result, Unstructured};

use super::event::Id;
use super::{Event, Message, OwnedEvent};
use crate::draw::{self, MAX_FIELD_BYTES};

impl<'a> Arbitrary<'a> for Message<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let mut message = Self::new(draw::text(input, MAX_FIELD_BYTES, &[])?).name(name(input)?);
        message.id = draw::maybe(input, id)?;
        if let Some(millis) = input.arbitrary::<Option<u32>>()? {
            message = message.retry(Duration::from_millis(millis.into()));
        }
        if let Some(value) = draw::maybe(input, line)? {
            message = message.extension(extension_field(input)?, value);
        }
        Ok(message)
    }
}

impl<'a> Arbitrary<'a> for Event<'a> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(Self {
            data: draw::text(input, MAX_FIELD_BYTES, &['\r'])?,
            name: name(input)?,
            id: Id::Short(id(input)?.as_bytes()),
            has_own_id: input.arbitrary()?,
            is_repaired: false,
            extension: draw::maybe(input, line)?.map(str::as_bytes),
        })
    }
}

impl Arbitrary<'_> for OwnedEvent {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        Event::arbitrary(input).map(Event::into_owned)
    }
}

fn line<'a>(input: &mut Unstructured<'a>) -> Result<&'a str> {
    draw::text(input, MAX_FIELD_BYTES, &['\r', '\n'])
}

fn id<'a>(input: &mut Unstructured<'a>) -> Result<&'a str> {
    draw::text(input, MAX_FIELD_BYTES, &['\r', '\n', '\0'])
}

/// Without its leading underscores, no name is the one that SMCP reserves.
fn name<'a>(input: &mut Unstructured<'a>) -> Result<&'a str> {
    line(input).map(|name| name.trim_start_matches('_'))
}

fn extension_field<'a>(input: &mut Unstructured<'a>) -> Result<&'a str> {
    let field = draw::bytes_where(input, 32, |byte| byte.is_ascii_graphic() && byte != b':')?;
    Ok(match super::event::text(field) {
        "" | "data" | "event" | "id" | "retry" => "x",
        field => field,
    })
}
