//! JSON that stays text until someone asks for a type.

mod scanner;
mod string;

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

pub(crate) use scanner::{MAX_DEPTH, Scanner, Stop};
#[cfg(feature = "ipe")]
pub(crate) use string::has_lone_surrogate;
pub(crate) use string::{read_string, write_string};

use super::Invalid;

/// One valid JSON value, as the text that it came in. No number in it is ever rounded.
///
/// It displays on one line, with no space between its tokens. Two are equal if their text is.
///
/// ```
/// use drywire_core::rpc::Json;
///
/// let json = Json::parse("{ \"big\": 18446744073709551617,\n \"name\": \"a b\" }")?;
/// assert_eq!(json.get("big").unwrap().as_str(), "18446744073709551617");
/// assert_eq!(json.to_string(), r#"{"big":18446744073709551617,"name":"a b"}"#);
/// # Ok::<(), drywire_core::rpc::Invalid>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Json<'a>(pub(crate) Cow<'a, str>);

impl<'a> Json<'a> {
    /// `null`.
    pub const NULL: Json<'static> = Json::from_valid("null");

    /// Checks that `text` is one JSON value, nested at most 128 deep.
    pub fn parse(text: &'a str) -> Result<Self, Invalid<'static>> {
        let mut scanner = Scanner::new(text);
        let value = scanner.value(MAX_DEPTH).and_then(|value| scanner.end().map(|()| value));
        value.map(Self::from_valid).map_err(|stop| Invalid::stopped(stop, scanner.at, MAX_DEPTH))
    }

    pub(crate) const fn from_valid(text: &'a str) -> Self {
        Self(Cow::Borrowed(text))
    }

    /// The value's JSON text, with no space around it.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The member `key`, if this is an object that has it. Of several, the last counts.
    ///
    /// It borrows the same text as this value does. That of an owned value is a copy.
    pub fn get(&self, key: &str) -> Option<Self> {
        match &self.0 {
            Cow::Borrowed(text) => pick(text, [key])[0].map(Self::from_valid),
            Cow::Owned(text) => pick(text, [key])[0].map(|it| Json::from_valid(it).into_owned()),
        }
    }

    /// The owned form.
    pub fn into_owned(self) -> Json<'static> {
        Json(Cow::Owned(self.0.into_owned()))
    }
}

#[cfg(feature = "json")]
impl Json<'_> {
    /// The JSON of `value`.
    pub fn serialize(value: &impl serde::Serialize) -> serde_json::Result<Json<'static>> {
        let text = serde_json::to_string(value)?;
        Ok(Json(Cow::Owned(text)))
    }

    /// Reads the value as a type, which may borrow from it.
    pub fn deserialize<'de, T: serde::Deserialize<'de>>(&'de self) -> serde_json::Result<T> {
        serde_json::from_str(&self.0)
    }
}

/// With serde_json, it is written as it stands.
#[cfg(feature = "json")]
impl serde::Serialize for Json<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let raw = self.deserialize::<&serde_json::value::RawValue>();
        raw.map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = self.as_str();
        while let Some(at) = rest.find(['"', ' ', '\t', '\n', '\r']) {
            f.write_str(&rest[..at])?;
            let mut scanner = Scanner::new(&rest[at..]);
            if scanner.peek() == Some(b'"') {
                f.write_str(scanner.value(0).map_err(|_| fmt::Error)?)?;
            }
            rest = &rest[at + scanner.at..];
        }
        f.write_str(rest)
    }
}

impl fmt::Debug for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Json({self})")
    }
}

/// The members of a valid JSON value, with their keys still quoted. Only an object has any.
pub(crate) fn members(value: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut scanner = Scanner::new(value);
    let mut more = scanner.peek() == Some(b'{') && scanner.enter(b'}');
    core::iter::from_fn(move || {
        more.then_some(())?;
        let member = (scanner.key().ok()?, scanner.value(usize::MAX).ok()?);
        more = scanner.has_more(b'}').ok()?;
        Some(member)
    })
}

/// The items of a valid JSON value. Only an array has any.
#[cfg(feature = "ipe")]
pub(crate) fn items(value: &str) -> impl Iterator<Item = &str> {
    let mut scanner = Scanner::new(value);
    let mut more = scanner.peek() == Some(b'[') && scanner.enter(b']');
    core::iter::from_fn(move || {
        let item = more.then(|| scanner.value(usize::MAX))?.ok()?;
        more = scanner.has_more(b']').ok()?;
        Some(item)
    })
}

/// The values of `keys` in a valid JSON value, in one pass.
pub(crate) fn pick<'a, const N: usize>(value: &'a str, keys: [&str; N]) -> [Option<&'a str>; N] {
    let mut found = [None; N];
    for (key, value) in members(value) {
        let key = read_string(key).unwrap_or_default();
        if let Some(index) = keys.iter().position(|wanted| *wanted == key) {
            found[index] = Some(value);
        }
    }
    found
}

/// Appends a valid JSON value on one line. A line break in it can only be white space.
pub(crate) fn write_value(out: &mut Vec<u8>, value: &str) {
    let mut start = 0;
    for line_break in memchr::memchr2_iter(b'\n', b'\r', value.as_bytes()) {
        out.extend_from_slice(&value.as_bytes()[start..line_break]);
        start = line_break + 1;
    }
    out.extend_from_slice(&value.as_bytes()[start..]);
}

pub(crate) fn append(out: &mut Vec<u8>, text: fmt::Arguments<'_>) {
    struct Appender<'a>(&'a mut Vec<u8>);

    impl fmt::Write for Appender<'_> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.extend_from_slice(text.as_bytes());
            Ok(())
        }
    }

    // The appender never fails.
    let _ = fmt::write(&mut Appender(out), text);
}

/// What `write` appends, as text.
pub(crate) fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut out = Vec::new();
    write(&mut out);
    // Every writer here copies whole strings, and adds only ASCII.
    String::from_utf8(out).unwrap_or_default()
}
