use alloc::string::String;
use core::fmt;

use bytes::Bytes;

use super::headers::is_token;
use super::url::Url;
use super::{Headers, InvalidRequest};

/// A valid HTTP request with its whole body.
///
/// ```
/// use drywire_core::http::Request;
///
/// let request = Request::post("https://example.com/chat?q=a b", r#"{"stream":true}"#)?
///     .with_header("Content-Type", "application/json")?;
/// assert_eq!(request.url(), "https://example.com/chat?q=a%20b");
/// assert!(request.with_header("X-Name", "a\r\nX-Injected: b").is_err());
/// # Ok::<(), drywire_core::http::InvalidRequest>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Request {
    pub(super) method: String,
    pub(super) url: Url,
    pub(super) headers: Headers,
    pub(super) body: Bytes,
}

impl Request {
    /// A GET of an absolute `http` or `https` URL.
    pub fn get(url: &str) -> Result<Self, InvalidRequest> {
        Ok(Self {
            method: "GET".into(),
            url: Url::parse(url.as_bytes())?,
            headers: Headers::new(),
            body: Bytes::new(),
        })
    }

    /// A POST of `body` to an absolute `http` or `https` URL.
    pub fn post(url: &str, body: impl Into<Bytes>) -> Result<Self, InvalidRequest> {
        Self::get(url)?.with_body(body).with_method("POST")
    }

    /// Changes the method. As in browsers, the standard methods may be in any case.
    pub fn with_method(mut self, method: &str) -> Result<Self, InvalidRequest> {
        if !is_token(method) {
            return Err(InvalidRequest::Method(method.into()));
        }
        let mut standard = ["GET", "POST", "PUT", "DELETE", "HEAD", "OPTIONS"].into_iter();
        self.method =
            standard.find(|name| name.eq_ignore_ascii_case(method)).unwrap_or(method).into();
        Ok(self)
    }

    /// Changes the URL to `reference`, which may be relative to the present one.
    pub fn with_url(mut self, reference: impl AsRef<[u8]>) -> Result<Self, InvalidRequest> {
        self.url = self.url.join(reference.as_ref())?;
        Ok(self)
    }

    /// Adds a header.
    pub fn with_header(
        mut self,
        name: &str,
        value: impl AsRef<[u8]>,
    ) -> Result<Self, InvalidRequest> {
        self.headers.append(name, value)?;
        Ok(self)
    }

    /// Changes the body, but not the method.
    #[must_use]
    pub fn with_body(mut self, body: impl Into<Bytes>) -> Self {
        self.body = body.into();
        self
    }

    /// The method.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The URL, percent-encoded and without a fragment.
    pub fn url(&self) -> &str {
        self.url.as_str()
    }

    /// The URL's scheme, host and port, such as `https://example.com:8443`.
    pub fn origin(&self) -> &str {
        self.url.origin()
    }

    /// The headers.
    pub fn headers(&self) -> &Headers {
        &self.headers
    }

    /// The headers, to change.
    pub fn headers_mut(&mut self) -> &mut Headers {
        &mut self.headers
    }

    /// The body, which is empty if there is none.
    pub fn body(&self) -> &Bytes {
        &self.body
    }
}

impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("method", &self.method)
            .field("url", &self.url)
            .field("headers", &self.headers)
            .field("body_len", &self.body.len())
            .finish()
    }
}
