use super::Headers;

/// The status and headers of an HTTP response. Its body travels separately.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response {
    status: u16,
    headers: Headers,
}

impl Response {
    /// A response head.
    pub const fn new(status: u16, headers: Headers) -> Self {
        Self { status, headers }
    }

    /// The status code.
    pub const fn status(&self) -> u16 {
        self.status
    }

    /// The headers.
    pub const fn headers(&self) -> &Headers {
        &self.headers
    }

    /// Whether `Content-Type` is `media_type`, in any case and with any parameters.
    pub fn has_media_type(&self, media_type: &str) -> bool {
        let value = self.headers.get("content-type").unwrap_or(&[]);
        let essence = value.split(|byte| *byte == b';').next().unwrap_or(&[]);
        essence.trim_ascii().eq_ignore_ascii_case(media_type.as_bytes())
    }

    /// Whether the status tells of trouble that the same request may not meet later.
    #[cfg(feature = "sse")]
    pub(crate) const fn is_retriable(&self) -> bool {
        matches!(self.status, 408 | 429 | 500 | 502..=504)
    }

    /// The `Content-Encoding` that the HTTP library has left on the body.
    pub(crate) fn content_encoding(&self) -> Option<&[u8]> {
        let encoding = self.headers.get("content-encoding")?;
        (!encoding.is_empty() && !encoding.eq_ignore_ascii_case(b"identity")).then_some(encoding)
    }
}
