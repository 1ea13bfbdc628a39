use axum::http::request::Parts;
use drywire_core::loro::Peer;

/// Looks where [`Peer::find_key`] does: in a header, else the query, else a cookie.
pub fn find_session_key(request: &Parts) -> Option<Vec<u8>> {
    let headers = request.headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes()));
    Peer::find_key(headers, request.uri.query())
}
