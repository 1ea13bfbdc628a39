use alloc::borrow::Cow;
use alloc::string::ToString;
use core::fmt;

use super::CallId;
use super::json::{read_string, write_string, written};

/// A request's id: a string, a number or `null`. It keeps its JSON text, so a reply echoes it byte
/// for byte. Two are equal if that text is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id<'a>(pub(crate) Cow<'a, str>);

impl Id<'_> {
    /// The id of an error whose request could not be read.
    pub const NULL: Id<'static> = Id(Cow::Borrowed("null"));

    /// The JSON text, with its quotes if it is a string.
    pub fn as_json(&self) -> &str {
        &self.0
    }

    /// A string's content or a number's text. `None` for `null`.
    pub fn text(&self) -> Option<Cow<'_, str>> {
        read_string(&self.0).or_else(|| (!self.is_null()).then(|| self.as_json().into()))
    }

    /// Whether it is `null`.
    pub fn is_null(&self) -> bool {
        self.0 == "null"
    }

    /// The call that a reply with this id answers, by the rules of [`CallId::from_json`].
    pub fn call_id(&self) -> Option<CallId> {
        CallId::from_json(&self.0)
    }

    /// The owned form.
    pub fn into_owned(self) -> Id<'static> {
        Id(Cow::Owned(self.0.into_owned()))
    }
}

impl From<u64> for Id<'_> {
    fn from(number: u64) -> Self {
        Self(number.to_string().into())
    }
}

impl From<CallId> for Id<'_> {
    fn from(call: CallId) -> Self {
        call.get().into()
    }
}

/// A string id with this content.
impl From<&str> for Id<'_> {
    fn from(text: &str) -> Self {
        Self(written(|out| write_string(out, text)).into())
    }
}

/// Shows the JSON text.
impl fmt::Display for Id<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
