use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use iri_string::percent_encode::decode::decode_whatwg_bytes;

use crate::loro::KEY_HEADER;

/// What a [`Server`](super::Server) needs to know of a request: its route and its session key.
///
/// A key has 16 to 128 visible ASCII characters. A request with any other, or none, gets 400.
#[derive(Clone)]
pub struct Peer {
    pub(super) is_stream: bool,
    pub(super) key: Option<Arc<str>>,
}

impl Peer {
    /// A request for the event stream.
    pub fn stream(session_key: Option<&[u8]>) -> Self {
        Self { is_stream: true, ..Self::push(session_key) }
    }

    /// A push, whose body is one frame.
    pub fn push(session_key: Option<&[u8]>) -> Self {
        let key = session_key
            .filter(|key| (16..=128).contains(&key.len()) && key.iter().all(u8::is_ascii_graphic));
        Self { is_stream: false, key: key.and_then(|key| str::from_utf8(key).ok()).map(Arc::from) }
    }

    /// Looks in the `X-Session-Key` header, else the `session` query parameter, else the `session` cookie.
    ///
    /// A browser's `EventSource` can set no header, which is what the last two are for.
    ///
    /// ```
    /// use drywire_core::loro::Peer;
    ///
    /// let headers = [("Cookie", &b"theme=dark; session=in-cookie"[..])];
    /// assert_eq!(Peer::find_key(headers, None).unwrap(), b"in-cookie");
    /// assert_eq!(Peer::find_key(headers, Some("a=b&session=in%2Dquery")).unwrap(), b"in-query");
    /// ```
    pub fn find_key<'a>(
        headers: impl IntoIterator<Item = (&'a str, &'a [u8])>,
        query: Option<&str>,
    ) -> Option<Vec<u8>> {
        let mut in_cookie = None;
        for (name, value) in headers {
            if name.eq_ignore_ascii_case(KEY_HEADER) {
                return Some(value.to_vec());
            } else if name.eq_ignore_ascii_case("cookie") {
                in_cookie = in_cookie.or_else(|| find_session(value, b';'));
            }
        }
        let in_query = query.and_then(|query| find_session(query.as_bytes(), b'&'));
        let in_query = in_query.map(|key| decode_whatwg_bytes(key).into_bytes().into_owned());
        in_query.or_else(|| in_cookie.map(Vec::from))
    }
}

fn find_session(pairs: &[u8], separator: u8) -> Option<&[u8]> {
    let mut pairs = pairs.split(|byte| *byte == separator);
    pairs.find_map(|pair| pair.trim_ascii().strip_prefix(b"session="))
}

impl fmt::Debug for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Peer").field("is_stream", &self.is_stream).finish_non_exhaustive()
    }
}
