//! The vectors as constants, and how an expectation matches an observation.

use core::fmt;

pub static CASES: &[Case] = include!(concat!(env!("OUT_DIR"), "/cases.rs"));

pub struct Case {
    pub suite: &'static str,
    pub id: &'static str,
    /// The error says why the case is left out.
    pub script: Result<Script, &'static str>,
}

pub struct Script {
    pub config: &'static [Field<'static>],
    pub steps: &'static [&'static [Field<'static>]],
}

pub type Field<'a> = (&'a str, Value<'a>);

/// An argument, an observation or a pattern. Text is bytes.
#[derive(Clone, Copy, PartialEq)]
#[allow(dead_code, reason = "the vectors need not use every pattern")]
pub enum Value<'a> {
    Null,
    Bool(bool),
    Number(u64),
    Bytes(&'a [u8]),
    List(&'a [Value<'a>]),
    Object(&'a [Field<'a>]),
    Any,
    OneOf(&'a [Value<'a>]),
    Between(u64, u64),
    StartsWith(&'a [u8]),
    Contains(&'a [&'a [u8]]),
}

impl Value<'_> {
    pub fn matches(self, actual: Value<'_>) -> bool {
        match (self, actual) {
            (Self::Any, _) => actual != Value::Null,
            (Self::OneOf(options), _) => options.iter().any(|option| option.matches(actual)),
            (Self::Between(low, high), Value::Number(number)) => (low..=high).contains(&number),
            (Self::StartsWith(start), Value::Bytes(bytes)) => bytes.starts_with(start),
            (Self::Contains(parts), Value::Bytes(bytes)) => {
                parts.iter().all(|part| (0..=bytes.len()).any(|at| bytes[at..].starts_with(part)))
            }
            (Self::List(expected), Value::List(items)) => {
                expected.len() == items.len()
                    && expected.iter().zip(items).all(|(expected, item)| expected.matches(*item))
            }
            (Self::Object(expected), Value::Object(fields)) => expected.iter().all(|(key, it)| {
                let field = fields.iter().find(|(name, _)| name == key);
                it.matches(field.map_or(Value::Null, |(_, value)| *value))
            }),
            _ => self == actual,
        }
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Null => f.write_str("null"),
            Self::Bool(flag) => flag.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Bytes(bytes) => write!(f, "\"{}\"", bytes.escape_ascii()),
            Self::List(items) => items.fmt(f),
            Self::Object(fields) => f.debug_map().entries(fields.iter().copied()).finish(),
            Self::Any => f.write_str("anything"),
            Self::OneOf(options) => write!(f, "one of {options:?}"),
            Self::Between(low, high) => write!(f, "{low} to {high}"),
            Self::StartsWith(start) => write!(f, "{:?} and more", Self::Bytes(start)),
            Self::Contains(parts) => {
                f.write_str("text with ")?;
                f.debug_list().entries(parts.iter().map(|part| Self::Bytes(part))).finish()
            }
        }
    }
}

impl From<bool> for Value<'_> {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<u64> for Value<'_> {
    fn from(number: u64) -> Self {
        Self::Number(number)
    }
}

impl<'a> From<&'a [u8]> for Value<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes)
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Bytes(text.as_bytes())
    }
}

impl<T: Into<Self>> From<Option<T>> for Value<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, T::into)
    }
}

/// An array of [`Field`]s, written as a JSON object is.
macro_rules! fields {
    ($($key:literal: $value:expr),* $(,)?) => {
        [$(($key, $crate::vector::Value::from($value))),*]
    };
}
pub(crate) use fields;
