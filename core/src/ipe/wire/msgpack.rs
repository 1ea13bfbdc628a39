//! MessagePack to JSON text and back, so that one decoder and one encoder serve every encoding.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Display;

use rmp::Marker;
use rmp::encode::{self, ByteBuf};

use super::Damage;
use crate::rpc::Json;
use crate::rpc::json::{MAX_DEPTH, append, items, members, write_string};

const DAMAGED: Damage = Damage::Invalid("invalid MessagePack");
const NOT_JSON: Damage = Damage::Invalid("a MessagePack value that JSON cannot hold");

/// `None` if MessagePack would change the value.
pub(super) fn from_json(json: &str) -> Option<Vec<u8>> {
    let mut out = ByteBuf::new();
    // Parsing bounds the recursion.
    pack(Json::parse(json).ok()?.as_str(), &mut out)?;
    Some(out.into_vec())
}

fn pack(value: &str, out: &mut ByteBuf) -> Option<()> {
    match value.as_bytes().first()? {
        b'{' => {
            let members: Vec<_> = members(value).collect();
            encode::write_map_len(out, members.len().try_into().ok()?).ok()?;
            members.iter().try_for_each(|(key, value)| pack(key, out).and(pack(value, out)))
        }
        b'[' => {
            let items: Vec<_> = items(value).collect();
            encode::write_array_len(out, items.len().try_into().ok()?).ok()?;
            items.iter().try_for_each(|item| pack(item, out))
        }
        // serde_json refuses a lone surrogate, which UTF-8 cannot hold.
        b'"' if value.contains('\\') => {
            encode::write_str(out, &serde_json::from_str::<String>(value).ok()?).ok()
        }
        b'"' => encode::write_str(out, value.get(1..value.len() - 1)?).ok(),
        b'n' => encode::write_nil(out).ok(),
        b't' | b'f' => encode::write_bool(out, value == "true").ok(),
        _ if value == "-0" || value.contains(['.', 'e', 'E']) => {
            let number = value.parse::<f64>().ok().filter(|number| number.is_finite())?;
            let is_exact = significant_digits(value) == significant_digits(&format!("{number:e}"));
            is_exact.then(|| encode::write_f64(out, number).ok())?
        }
        b'-' => encode::write_sint(out, value.parse().ok()?).ok().map(drop),
        _ => encode::write_uint(out, value.parse().ok()?).ok().map(drop),
    }
}

fn significant_digits(number: &str) -> String {
    let mantissa = number.split(['e', 'E']).next().unwrap_or(number);
    mantissa.replace(['-', '.'], "").trim_matches('0').into()
}

pub(super) fn to_json(input: &[u8], limit: usize) -> Result<Vec<u8>, Damage> {
    let mut unpacker = Unpacker { input, out: Vec::new(), limit };
    unpacker.value(MAX_DEPTH)?;
    if unpacker.input.is_empty() { Ok(unpacker.out) } else { Err(DAMAGED) }
}

struct Unpacker<'a> {
    input: &'a [u8],
    out: Vec<u8>,
    limit: usize,
}

impl Unpacker<'_> {
    fn value(&mut self, depth: usize) -> Result<(), Damage> {
        match Marker::from_u8(u8::from_be_bytes(self.take()?)) {
            Marker::Null => self.print("null"),
            Marker::True => self.print(true),
            Marker::False => self.print(false),
            Marker::FixPos(number) => self.print(number),
            Marker::FixNeg(number) => self.print(number),
            Marker::U8 => self.integer(u8::from_be_bytes)?,
            Marker::U16 => self.integer(u16::from_be_bytes)?,
            Marker::U32 => self.integer(u32::from_be_bytes)?,
            Marker::U64 => self.integer(u64::from_be_bytes)?,
            Marker::I8 => self.integer(i8::from_be_bytes)?,
            Marker::I16 => self.integer(i16::from_be_bytes)?,
            Marker::I32 => self.integer(i32::from_be_bytes)?,
            Marker::I64 => self.integer(i64::from_be_bytes)?,
            Marker::F32 => self.float(|bytes| f32::from_be_bytes(bytes).into())?,
            Marker::F64 => self.float(f64::from_be_bytes)?,
            Marker::FixStr(len) => self.string(len.into())?,
            Marker::Str8 => self.length::<1>().and_then(|len| self.string(len))?,
            Marker::Str16 => self.length::<2>().and_then(|len| self.string(len))?,
            Marker::Str32 => self.length::<4>().and_then(|len| self.string(len))?,
            Marker::FixArray(len) => self.container(len.into(), b"[]", depth)?,
            Marker::Array16 => {
                self.length::<2>().and_then(|len| self.container(len, b"[]", depth))?
            }
            Marker::Array32 => {
                self.length::<4>().and_then(|len| self.container(len, b"[]", depth))?
            }
            Marker::FixMap(len) => self.container(len.into(), b"{}", depth)?,
            Marker::Map16 => {
                self.length::<2>().and_then(|len| self.container(len, b"{}", depth))?
            }
            Marker::Map32 => {
                self.length::<4>().and_then(|len| self.container(len, b"{}", depth))?
            }
            Marker::Reserved => return Err(DAMAGED),
            _ => return Err(NOT_JSON),
        }
        if self.out.len() > self.limit { Err(Damage::TooLarge) } else { Ok(()) }
    }

    fn container(&mut self, len: u32, brackets: &[u8; 2], depth: usize) -> Result<(), Damage> {
        let too_deep = Damage::Invalid("MessagePack nesting exceeds max_depth (128)");
        let depth = depth.checked_sub(1).ok_or(too_deep)?;
        self.out.push(brackets[0]);
        for index in 0..len {
            if index > 0 {
                self.out.push(b',');
            }
            if brackets == b"{}" {
                let key_start = self.out.len();
                self.value(depth)?;
                if self.out[key_start] != b'"' {
                    return Err(NOT_JSON);
                }
                self.out.push(b':');
            }
            self.value(depth)?;
        }
        self.out.push(brackets[1]);
        Ok(())
    }

    fn string(&mut self, len: u32) -> Result<(), Damage> {
        let len = usize::try_from(len).map_err(|_| DAMAGED)?;
        let bytes = self.input.split_off(..len).ok_or(DAMAGED)?;
        write_string(&mut self.out, str::from_utf8(bytes).map_err(|_| DAMAGED)?);
        Ok(())
    }

    fn integer<const N: usize, T: Display>(
        &mut self,
        read: fn([u8; N]) -> T,
    ) -> Result<(), Damage> {
        self.take().map(|bytes| self.print(read(bytes)))
    }

    fn float<const N: usize>(&mut self, read: fn([u8; N]) -> f64) -> Result<(), Damage> {
        let number = Some(read(self.take()?)).filter(|it| it.is_finite()).ok_or(NOT_JSON)?;
        // `Debug` keeps a float a float, and uses an exponent where `Display` would spell out zeros.
        self.print(format_args!("{number:?}"));
        Ok(())
    }

    fn length<const N: usize>(&mut self) -> Result<u32, Damage> {
        Ok(self.take::<N>()?.iter().fold(0, |len, byte| len << 8 | u32::from(*byte)))
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N], Damage> {
        let (bytes, rest) = self.input.split_first_chunk().ok_or(DAMAGED)?;
        self.input = rest;
        Ok(*bytes)
    }

    fn print(&mut self, value: impl Display) {
        append(&mut self.out, format_args!("{value}"));
    }
}
