//! Messages for fuzzers. Each decodes from its own text as itself, and borrows nothing.

use alloc::string::String;
use alloc::vec::Vec;

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use super::json::{append, write_string, written};
use super::{ErrorObject, Id, Json, Message, Notification, Request, Response};
use crate::draw;

/// With `MAX_MEMBERS` and `MAX_TEXT_BYTES`, it keeps a message well within the default limits.
const MAX_DEPTH: usize = 4;
const MAX_MEMBERS: usize = 4;
const MAX_TEXT_BYTES: usize = 128;

impl Arbitrary<'_> for Json<'_> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        json(|out| write_value(input, MAX_DEPTH, out))
    }
}

/// Many are small numbers, so that replies meet calls.
impl Arbitrary<'_> for Id<'_> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        Ok(match input.choose_index(5)? {
            0 | 1 => input.int_in_range(0..=15u64)?.into(),
            2 => text(input)?.as_str().into(),
            3 => Self(json(|out| write_number(input, out))?.0),
            _ => Id::NULL,
        })
    }
}

impl Arbitrary<'_> for ErrorObject<'_> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let code = match input.arbitrary::<Option<i32>>()? {
            Some(code) => code.into(),
            None => input.choose_iter([-32700, -32600, -32601, -32602, -32603, -32000])?,
        };
        let error = Self::new(code, text(input)?);
        Ok(input.arbitrary::<Option<Json<'_>>>()?.into_iter().fold(error, Self::with_data))
    }
}

impl Arbitrary<'_> for Notification<'_> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let call = Self::new(text(input)?);
        let params = match input.choose_index(3)? {
            0 => Json::NULL,
            1 => json(|out| write_container(input, *b"[]", MAX_DEPTH, out))?,
            _ => object(input)?,
        };
        call.with_params(params).map_err(|_| Error::IncorrectFormat)
    }
}

impl Arbitrary<'_> for Request<'_> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        Ok(Self { id: input.arbitrary()?, call: input.arbitrary()? })
    }
}

impl Arbitrary<'_> for Response<'_> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        Ok(Self::new(input.arbitrary::<Id<'_>>()?, input.arbitrary()?))
    }
}

impl Arbitrary<'_> for Message<'_> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        match input.choose_index(3)? {
            0 => input.arbitrary().map(Self::Request),
            1 => input.arbitrary().map(Self::Notification),
            _ => input.arbitrary().map(Self::Response),
        }
    }
}

pub(crate) fn text(input: &mut Unstructured<'_>) -> Result<String> {
    draw::text(input, MAX_TEXT_BYTES, &[]).map(String::from)
}

pub(crate) fn object(input: &mut Unstructured<'_>) -> Result<Json<'static>> {
    json(|out| write_container(input, *b"{}", MAX_DEPTH, out))
}

fn json(write: impl FnOnce(&mut Vec<u8>) -> Result<()>) -> Result<Json<'static>> {
    let mut result = Ok(());
    let text = written(|out| result = write(out));
    result.map(|()| Json(text.into()))
}

fn write_value(input: &mut Unstructured<'_>, depth: usize, out: &mut Vec<u8>) -> Result<()> {
    match input.choose_index(if depth == 0 { 3 } else { 5 })? {
        0 => out.extend(input.choose(&["null", "true", "false"])?.bytes()),
        1 => write_number(input, out)?,
        2 => write_string(out, &text(input)?),
        3 => write_container(input, *b"[]", depth, out)?,
        _ => write_container(input, *b"{}", depth, out)?,
    }
    Ok(())
}

fn write_number(input: &mut Unstructured<'_>, out: &mut Vec<u8>) -> Result<()> {
    match input.choose_index(4)? {
        0 => append(out, format_args!("{}", input.arbitrary::<i8>()?)),
        1 => append(out, format_args!("{}", input.arbitrary::<i64>()?)),
        2 => append(out, format_args!("{}", input.arbitrary::<u64>()?)),
        _ => {
            let number = Some(input.arbitrary::<f64>()?).filter(|number| number.is_finite());
            append(out, format_args!("{:?}", number.unwrap_or(-0.0)));
        }
    }
    Ok(())
}

fn write_container(
    input: &mut Unstructured<'_>,
    [opening, closing]: [u8; 2],
    depth: usize,
    out: &mut Vec<u8>,
) -> Result<()> {
    out.push(opening);
    for index in 0..input.int_in_range(0..=MAX_MEMBERS)? {
        if index > 0 {
            out.push(b',');
        }
        if opening == b'{' {
            write_string(out, &text(input)?);
            out.push(b':');
        }
        write_value(input, depth - 1, out)?;
    }
    out.push(closing);
    Ok(())
}
