//! Following a redirect, as the Fetch standard's "HTTP-redirect fetch" does.

use bytes::Bytes;

use super::{RedirectError, Request, Response};

const ORIGIN_HEADERS: [&str; 4] = ["authorization", "cookie", "proxy-authorization", "host"];
const BODY_HEADERS: [&str; 5] =
    ["content-type", "content-length", "content-encoding", "content-language", "content-location"];

impl Request {
    /// The request to make next, if `response` is a redirect.
    pub(crate) fn redirected(&self, response: &Response) -> Option<Result<Self, RedirectError>> {
        let becomes_get = match response.status() {
            301 | 302 => self.method == "POST",
            303 => self.method != "GET" && self.method != "HEAD",
            307 | 308 => false,
            _ => return None,
        };
        let mut next = match self.clone().with_url(response.headers().get("location")?) {
            Ok(next) => next,
            Err(cause) => return Some(Err(RedirectError::Location(cause))),
        };
        // They stay off even if a later hop returns: the other origin would be choosing that URL.
        if next.origin() != self.origin() {
            ORIGIN_HEADERS.iter().for_each(|name| next.headers.remove(name));
        }
        if becomes_get {
            (next.method, next.body) = ("GET".into(), Bytes::new());
            BODY_HEADERS.iter().for_each(|name| next.headers.remove(name));
        }
        Some(Ok(next))
    }
}
