use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use super::InvalidRequest;

/// HTTP headers, in order. Names match in any case, and no value can hold a line break.
///
/// `Debug` shows the names only, since any value may be a secret.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Headers(Vec<(String, Vec<u8>)>);

impl Headers {
    /// No headers.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// The first value of the header `name`.
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        let mut matching = self.iter().filter(|(held, _)| held.eq_ignore_ascii_case(name));
        matching.next().map(|(_, value)| value)
    }

    /// The first value of the header `name`, if it is UTF-8.
    pub fn get_str(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.get(name)?).ok()
    }

    /// Adds a header after any others of its name.
    pub fn append(&mut self, name: &str, value: impl AsRef<[u8]>) -> Result<(), InvalidRequest> {
        self.0.push(checked(name, value.as_ref())?);
        Ok(())
    }

    /// Sets a header, replacing any others of its name.
    pub fn insert(&mut self, name: &str, value: impl AsRef<[u8]>) -> Result<(), InvalidRequest> {
        let header = checked(name, value.as_ref())?;
        self.remove(name);
        self.0.push(header);
        Ok(())
    }

    /// Removes every header of this name.
    pub fn remove(&mut self, name: &str) {
        self.0.retain(|(held, _)| !held.eq_ignore_ascii_case(name));
    }

    /// Each name, in lower case, with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0.iter().map(|(name, value)| (&name[..], &value[..]))
    }

    /// Adds one of our own headers, unless the user has set it.
    #[cfg(feature = "sse")]
    pub(crate) fn set_default(&mut self, lowercase_name: &'static str, value: &'static str) {
        if self.get(lowercase_name).is_none() {
            self.0.push((lowercase_name.into(), value.into()));
        }
    }
}

fn checked(name: &str, value: &[u8]) -> Result<(String, Vec<u8>), InvalidRequest> {
    if !is_token(name) {
        return Err(InvalidRequest::HeaderName);
    }
    if value.iter().any(|byte| byte.is_ascii_control() && *byte != b'\t') {
        return Err(InvalidRequest::HeaderValue(name.into()));
    }
    Ok((name.to_ascii_lowercase(), value.trim_ascii().into()))
}

/// RFC 9110, section 5.6.2.
pub(super) fn is_token(text: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte);
    !text.is_empty() && text.bytes().all(allowed)
}

impl fmt::Debug for Headers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(|(name, _)| name)).finish()
    }
}
