//! How each of our servers opens an event stream, and keeps it open.

use super::MEDIA_TYPE;
use crate::http::{Headers, Response};

/// Some proxies pass the head on only with the first byte of the body.
pub(crate) const OPENING: &[u8] = b":open\n\n";
pub(crate) const KEEP_ALIVE: &[u8] = b":keepalive\n\n";

/// It asks caches and nginx not to hold events back.
pub(crate) fn stream_response() -> Response {
    let mut headers = Headers::new();
    headers.set_default("content-type", MEDIA_TYPE);
    headers.set_default("cache-control", "no-cache, no-transform");
    headers.set_default("x-accel-buffering", "no");
    Response::new(200, headers)
}
