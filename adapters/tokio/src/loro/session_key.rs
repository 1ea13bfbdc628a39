use axum::http::header::COOKIE;
use axum::http::request::Parts;

/// Looks in the `X-Session-Key` header, else the `session` query parameter, else the `session` cookie.
///
/// A browser's `EventSource` can set no header, which is what the last two are for.
pub fn find_session_key(request: &Parts) -> Option<Vec<u8>> {
    let in_header = request.headers.get("x-session-key").map(|key| key.as_bytes().to_vec());
    let in_query = || {
        let mut pairs = form_urlencoded::parse(request.uri.query()?.as_bytes());
        pairs.find(|(name, _)| name == "session").map(|(_, key)| key.into_owned().into_bytes())
    };
    let in_cookie = || {
        let headers = request.headers.get_all(COOKIE).iter();
        let mut cookies = headers.flat_map(|header| header.as_bytes().split(|byte| *byte == b';'));
        cookies.find_map(|cookie| Some(cookie.trim_ascii().strip_prefix(b"session=")?.to_vec()))
    };
    in_header.or_else(in_query).or_else(in_cookie)
}
