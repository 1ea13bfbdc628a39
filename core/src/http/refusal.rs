use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use super::Response;
use crate::Fault;

/// A response that was not what the protocol needs, with the start of its body.
#[derive(Clone, PartialEq, Eq)]
pub struct Refusal {
    /// Boxed, since a refusal sits in errors that every call returns.
    response: Box<Response>,
    body: Vec<u8>,
}

impl Refusal {
    /// The status code.
    pub fn status(&self) -> u16 {
        self.response.status()
    }

    /// The `Content-Type`, if there was one and it is UTF-8.
    pub fn content_type(&self) -> Option<&str> {
        self.response.headers().get_str("content-type")
    }

    /// The whole head.
    pub fn response(&self) -> &Response {
        &self.response
    }

    /// The body's first 64 KiB, or as much as came within two seconds.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Peer
    }
}

#[cfg(feature = "sse")]
impl Refusal {
    const MAX_BODY_BYTES: usize = 64 * 1024;
    /// A body that never ends must not hold the error back.
    pub(crate) const BODY_TIMEOUT: core::time::Duration = core::time::Duration::from_secs(2);

    pub(crate) fn new(response: Response) -> Self {
        let body = Vec::new();
        Self { response: Box::new(response), body }
    }

    /// Keeps what fits of `bytes`, and says whether there is room for more.
    pub(crate) fn push_body(&mut self, bytes: &[u8]) -> bool {
        let room = Self::MAX_BODY_BYTES - self.body.len();
        self.body.extend_from_slice(&bytes[..bytes.len().min(room)]);
        bytes.len() < room
    }
}

/// Shows the first 200 bytes of the body, or all that was kept with `{:#}`. The peer's text is
/// quoted and escaped, so it is safe in a log or on a terminal.
impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the server answered {} with ", self.status())?;
        match self.response.headers().get("content-type") {
            Some(value) => write!(f, "Content-Type {}", Quoted(value))?,
            None => f.write_str("no Content-Type")?,
        }
        if let Some(encoding) = self.response.content_encoding() {
            return write!(f, " and Content-Encoding {}, which is not decoded", Quoted(encoding));
        }
        match self.body.trim_ascii() {
            [] => Ok(()),
            body if body.len() > 200 && !f.alternate() => write!(f, ": {}…", Quoted(&body[..200])),
            body => write!(f, ": {}", Quoted(body)),
        }
    }
}

/// Text in backticks with its control characters escaped. Quotes stay, so that JSON is readable.
struct Quoted<'a>(&'a [u8]);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("`")?;
        for character in String::from_utf8_lossy(self.0).chars() {
            match character {
                '"' | '\'' | '\\' => write!(f, "{character}")?,
                _ => write!(f, "{}", character.escape_debug())?,
            }
        }
        f.write_str("`")
    }
}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Refusal({self})")
    }
}

impl core::error::Error for Refusal {}
