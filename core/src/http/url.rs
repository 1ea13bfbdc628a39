use alloc::format;
use alloc::string::{String, ToString};
use core::fmt::{self, Write};

use iri_string::types::UriReferenceStr;

use super::InvalidRequest;

/// An absolute `http` or `https` URL with no fragment.
///
/// It is strict RFC 3986, so that no HTTP library can find another host in it than we did.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Url {
    text: String,
    origin: String,
}

impl Url {
    pub(super) fn parse(text: &[u8]) -> Result<Self, InvalidRequest> {
        let text = escape(text);
        let url = reference(&text).map_err(|error| match text.contains("://") {
            true => error,
            false => InvalidRequest::UrlScheme,
        })?;
        let scheme = url.scheme_str().unwrap_or("").to_ascii_lowercase();
        let default_port = match &scheme[..] {
            "http" => 80u16,
            "https" => 443,
            _ => return Err(InvalidRequest::UrlScheme),
        };
        let authority = url.authority_components().ok_or(InvalidRequest::UrlHost)?;
        if authority.userinfo().is_some() {
            return Err(InvalidRequest::UrlCredentials);
        }
        let host = authority.host().to_ascii_lowercase();
        if host.is_empty() || host.contains('%') {
            return Err(InvalidRequest::UrlHost);
        }
        let port = match authority.port() {
            None | Some("") => default_port,
            Some(digits) => digits.parse().map_err(|_| InvalidRequest::UrlPort)?,
        };
        let origin = match port == default_port {
            true => format!("{scheme}://{host}"),
            false => format!("{scheme}://{host}:{port}"),
        };
        let path = Some(url.path_str()).filter(|path| !path.is_empty()).unwrap_or("/");
        let text = match url.query_str() {
            Some(query) => format!("{origin}{path}?{query}"),
            None => format!("{origin}{path}"),
        };
        Ok(Self { text, origin })
    }

    pub(super) fn join(&self, location: &[u8]) -> Result<Self, InvalidRequest> {
        let base = reference(&self.text)?.to_iri();
        let base = base.map_err(|_| InvalidRequest::UrlScheme)?.to_absolute();
        let joined = reference(&escape(location))?.resolve_against(base).to_string();
        Self::parse(joined.as_bytes())
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    pub(super) fn origin(&self) -> &str {
        &self.origin
    }
}

fn reference(text: &str) -> Result<&UriReferenceStr, InvalidRequest> {
    UriReferenceStr::new(text).map_err(|_| InvalidRequest::UrlSyntax)
}

/// Drops the fragment, and percent-encodes what browsers accept in a URL but RFC 3986 does not.
fn escape(url: &[u8]) -> String {
    let url = url.trim_ascii().split(|byte| *byte == b'#').next().unwrap_or(&[]);
    // Brackets are allowed only around an IPv6 address, which ends before the path.
    let delimiter = |from: usize| {
        let found = url[from..].iter().position(|byte| b"/?".contains(byte));
        found.map_or(url.len(), |at| from + at)
    };
    let first = delimiter(0);
    let path_start = if url[first..].starts_with(b"//") { delimiter(first + 2) } else { 0 };

    let mut escaped = String::with_capacity(url.len());
    for (at, &byte) in url.iter().enumerate() {
        let keep = match byte {
            b'%' => {
                url.get(at + 1..at + 3).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
            }
            b'[' | b']' => at < path_start,
            _ => byte.is_ascii_alphanumeric() || b"-._~:/?@!$&'()*+,;=".contains(&byte),
        };
        if keep {
            escaped.push(byte.into());
        } else {
            // Writing to a `String` cannot fail.
            let _ = write!(escaped, "%{byte:02X}");
        }
    }
    escaped
}

// Paths and queries often carry tokens.
impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/…", self.origin)
    }
}
