//! Calls, results and pushes for fuzzers, each in the shape that its method prescribes.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::time::Duration;

use arbitrary::{Arbitrary, Error, Result, Unstructured};
use serde_json::{Value, json};

use super::{
    Call, Decision, Encoding, Flags, Hello, Node, Plane, Push, SubscriptionId, TreeOptions,
};
use crate::draw;
use crate::rpc::Json;
use crate::rpc::generate::{object, text};
use crate::rpc::json::written;

/// A call to any of IPE's methods. Its paths are often made of `a`, `b` and `c`, so that they meet.
impl Arbitrary<'_> for Call<Json<'static>> {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let (first, second) = (path(input)?, draw::maybe(input, path)?);
        let paths: Vec<&str> = [&*first].into_iter().chain(second.as_deref()).collect();
        let message = match input.choose_index(10)? {
            0 => Call::evaluate(&paths, object(input)?).message,
            1 => Call::subscribe(&paths).message,
            2 => Call::subscribe(&[if second.is_some() { "*" } else { "a.*" }]).message,
            3 => Call::subscribe_with_context(&paths, object(input)?).message,
            4 => Call::unsubscribe(&input.arbitrary()?).message,
            5 => Call::update_policy(&first, &text(input)?, &text(input)?).message,
            6 => Call::update_data(&text(input)?, input.arbitrary::<Json<'_>>()?).message,
            7 => Call::list_policies(&second.unwrap_or_default(), input.arbitrary()?).message,
            8 => Call::get_subtree(&first, input.arbitrary()?).message,
            _ => Call::get_feature_flags().message,
        };
        let mut call = Self::new("", ());
        call.message = message;
        Ok(call)
    }
}

impl Arbitrary<'_> for Encoding {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        input.choose(Self::ALL).copied()
    }
}

impl Arbitrary<'_> for Plane {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        input.choose_iter([Self::Data, Self::Control])
    }
}

impl Arbitrary<'_> for TreeOptions {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let depth = draw::maybe(input, |input| input.int_in_range(1..=4))?;
        Ok(Self { depth, include_metadata: input.arbitrary()? })
    }
}

impl Arbitrary<'_> for Decision {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let mut decision = Self::new(input.arbitrary()?);
        if let Some(reason) = draw::maybe(input, text)? {
            decision = decision.with_reason(reason);
        }
        if let Some(micros) = input.arbitrary::<Option<u32>>()? {
            decision = decision.with_evaluation_time(Duration::from_micros(micros.into()));
        }
        Ok(decision)
    }
}

impl Arbitrary<'_> for Flags {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let names = [Self::STREAMING, Self::POLICY_VERSIONING, Self::TREE_ENUMERATION];
        let stated = names.into_iter().zip(input.arbitrary::<[Option<bool>; 3]>()?);
        Ok(Self(stated.filter_map(|(name, is_on)| Some((name.into(), is_on?))).collect()))
    }
}

impl Arbitrary<'_> for Hello {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let encodings = &Encoding::ALL[..=input.choose_index(Encoding::ALL.len())?];
        Ok(Self {
            protocol_version: format!("1.{}", input.choose_index(3)?),
            capabilities: draw::maybe(input, text)?.into_iter().collect(),
            encodings: encodings.iter().map(|encoding| encoding.name().into()).collect(),
            server_version: text(input)?,
            feature_flags: input.arbitrary()?,
        })
    }
}

impl Arbitrary<'_> for SubscriptionId {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let result = format!(r#"{{"subscription":{}}}"#, subscription(input)?);
        Self::find(&Json::from_valid(&result)).ok_or(Error::IncorrectFormat)
    }
}

impl Arbitrary<'_> for Push {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let number = subscription(input)?;
        let push = match input.arbitrary::<Option<Decision>>()? {
            Some(decision) => {
                Self::from_result(&Json(written(|out| decision.encode(out, Some(number))).into()))
            }
            None => {
                let (policy, version) = (path(input)?, text(input)?);
                let params =
                    json!({ "policy": policy, "version": version, "subscription": number });
                Self::from_params(&Json(format!("{params}").into()))
            }
        };
        push.ok_or(Error::IncorrectFormat)
    }
}

impl Arbitrary<'_> for Node {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let root = segment(input)?;
        let listing = json!({ "root": root, "children": children(input, root, 3)? });
        serde_json::from_value(listing).map_err(|_| Error::IncorrectFormat)
    }
}

fn children(input: &mut Unstructured<'_>, parent: &str, depth: usize) -> Result<Vec<Value>> {
    let mut nodes = vec![];
    for name in &COMMON_SEGMENTS[..input.int_in_range(0..=COMMON_SEGMENTS.len())?] {
        let path = format!("{parent}.{name}");
        nodes.push(if depth > 1 && input.arbitrary()? {
            let children = children(input, &path, depth - 1)?;
            json!({ "name": name, "type": "directory", "children": children })
        } else {
            let version = draw::maybe(input, text)?;
            json!({ "name": name, "type": "policy", "path": path, "version": version })
        });
    }
    Ok(nodes)
}

const COMMON_SEGMENTS: [&str; 3] = ["a", "b", "c"];

fn segment<'a>(input: &mut Unstructured<'a>) -> Result<&'a str> {
    let bytes = draw::bytes_where(input, 16, |byte| byte.is_ascii_lowercase())?;
    match str::from_utf8(bytes) {
        Ok("") | Err(_) => input.choose_iter(COMMON_SEGMENTS),
        Ok(segment) => Ok(segment),
    }
}

fn path(input: &mut Unstructured<'_>) -> Result<String> {
    let segments = (0..=input.choose_index(3)?).map(|_| segment(input));
    Ok(segments.collect::<Result<Vec<_>>>()?.join("."))
}

fn subscription(input: &mut Unstructured<'_>) -> Result<u64> {
    input.int_in_range(1..=8)
}
