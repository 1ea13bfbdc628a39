//! Shows the `drywire` command what crosses the wire, for its `-v`. It is no part of the API.

use std::sync::OnceLock;

use drywire_core::http::{Request, Response};

static OPEN: OnceLock<fn() -> Box<dyn Tap>> = OnceLock::new();

/// Sees one socket or one HTTP request, secrets included. It is dropped when that ends.
pub trait Tap: Send + Sync {
    fn request(&mut self, request: &Request);
    fn response(&mut self, response: &Response);
    fn sent(&mut self, bytes: &[u8]);
    fn received(&mut self, bytes: &[u8]);
}

/// Has `open` make a tap for each later socket and request. Only the first call counts.
pub fn install(open: fn() -> Box<dyn Tap>) {
    _ = OPEN.set(open);
}

pub fn is_installed() -> bool {
    OPEN.get().is_some()
}

/// A new tap, if any is wanted.
pub fn open() -> Option<Box<dyn Tap>> {
    OPEN.get().map(|open| open())
}
