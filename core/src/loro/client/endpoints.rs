use alloc::format;
use alloc::string::String;

use bytes::Bytes;

use crate::http::{Headers, InvalidRequest, Request};
use crate::loro::{KEY_HEADER, MEDIA_TYPE};

/// Where a [`Client`](super::Client) finds the server, and how its session key gets there.
///
/// ```
/// use drywire_core::loro::Endpoints;
///
/// let endpoints = Endpoints::new("https://example.com/sync/sse", "https://example.com/sync/in")?
///     .with_header("Authorization", "Bearer …")?
///     .key_in_query("session")?;
/// # Ok::<(), drywire_core::http::InvalidRequest>(())
/// ```
#[derive(Clone, Debug)]
pub struct Endpoints {
    pub(super) events: Request,
    push: Request,
    pub(super) headers: Headers,
    key_place: KeyPlace,
}

#[derive(Clone, Debug)]
enum KeyPlace {
    Header(String),
    Query(String),
    Cookie(String),
}

impl Endpoints {
    /// The URLs of the stream and of pushes. The key goes in the `X-Session-Key` header.
    pub fn new(events_url: &str, push_url: &str) -> Result<Self, InvalidRequest> {
        Ok(Self {
            events: Request::get(events_url)?,
            push: Request::post(push_url, Bytes::new())?,
            headers: Headers::new(),
            key_place: KeyPlace::Header(KEY_HEADER.into()),
        })
    }

    /// `events` and `push` under a base URL, whose query they keep.
    pub fn under(base_url: &str) -> Result<Self, InvalidRequest> {
        let base = Request::get(base_url)?;
        let (path, query) = base.url().split_at(base.url().find('?').unwrap_or(base.url().len()));
        let path = path.strip_suffix('/').unwrap_or(path);
        Self::new(&format!("{path}/events{query}"), &format!("{path}/push{query}"))
    }

    /// Adds a header to every request.
    pub fn with_header(
        mut self,
        name: &str,
        value: impl AsRef<[u8]>,
    ) -> Result<Self, InvalidRequest> {
        self.headers.append(name, value)?;
        Ok(self)
    }

    /// Sends the session key in this header.
    pub fn key_in_header(self, name: &str) -> Result<Self, InvalidRequest> {
        Ok(Self { key_place: KeyPlace::Header(token(name)?), ..self })
    }

    /// Sends the session key as this query parameter. Beware that URLs are often logged.
    pub fn key_in_query(self, name: &str) -> Result<Self, InvalidRequest> {
        let escape = |byte: u8| match byte {
            b'#' | b'%' | b'&' | b'+' => format!("%{byte:02X}"),
            _ => char::from(byte).into(),
        };
        let name = token(name)?.bytes().map(escape).collect();
        Ok(Self { key_place: KeyPlace::Query(name), ..self })
    }

    /// Sends the session key as this cookie.
    pub fn key_in_cookie(self, name: &str) -> Result<Self, InvalidRequest> {
        Ok(Self { key_place: KeyPlace::Cookie(token(name)?), ..self })
    }

    pub(super) fn push(&self, body: Bytes, key: &str) -> Request {
        let mut request = self.complete(self.push.clone().with_body(body), key);
        request.headers_mut().set_default("content-type", MEDIA_TYPE);
        request.headers_mut().set_default("accept-encoding", "identity");
        request
    }

    /// Adds the user's headers and the key. All were checked, so none is refused.
    pub(super) fn complete(&self, mut request: Request, key: &str) -> Request {
        let headers = request.headers_mut();
        self.headers.iter().for_each(|(name, _)| headers.remove(name));
        let _ = self.headers.iter().try_for_each(|(name, value)| headers.append(name, value));
        let _ = match &self.key_place {
            KeyPlace::Header(name) => headers.insert(name, key),
            KeyPlace::Cookie(name) => {
                let mut cookies = format!("{name}={key}").into_bytes();
                for (_, value) in self.headers.iter().filter(|(name, _)| *name == "cookie") {
                    cookies.extend(b"; ".iter().chain(value));
                }
                headers.insert("cookie", cookies)
            }
            KeyPlace::Query(name) => {
                let separator = if request.url().contains('?') { '&' } else { '?' };
                let url = format!("{}{separator}{name}={key}", request.url());
                return request.clone().with_url(url).unwrap_or(request);
            }
        };
        request
    }
}

fn token(name: &str) -> Result<String, InvalidRequest> {
    Headers::new().append(name, "").map(|()| name.into())
}
