//! The trace of an axum server.

use std::sync::{Arc, Mutex, PoisonError};

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::HeaderMap;
use axum::middleware::{Next, from_fn};
use axum::response::Response;
use drywire_core::loro::MAX_FRAME_BYTES;
use http_body_util::BodyExt;

use super::{Flow, Lines, hide, next_number, shower};

/// Adds the trace, if it was asked for.
pub(crate) fn traced(app: Router) -> Router {
    if drywire_driver::tap::is_installed() { app.layer(from_fn(trace)) } else { app }
}

async fn trace(request: Request, next: Next) -> Response {
    let number = next_number();
    let mut show = shower(number, '<');
    show(&format!("{} {}", request.method(), hide::url(&request.uri().to_string())));
    show_headers(request.headers(), &mut show);
    let pushed = Arc::new(Mutex::new(Vec::new()));
    let copy = Arc::clone(&pushed);
    let request = request.map(|body| {
        inspect(body, move |bytes| {
            let mut copy = copy.lock().unwrap_or_else(PoisonError::into_inner);
            let room = MAX_FRAME_BYTES + 1 - copy.len();
            copy.extend(bytes.iter().take(room));
        })
    });
    let response = next.run(request).await;
    let pushed = pushed.lock().unwrap_or_else(PoisonError::into_inner);
    if !pushed.is_empty() {
        show(&hide::loro_frame(&pushed).unwrap_or_else(|| format!("{} bytes", pushed.len())));
    }

    let (mut show, mut body) = (shower(number, '>'), SentBody(number, Lines::body()));
    show(response.status().as_str());
    show_headers(response.headers(), &mut show);
    response.map(|it| inspect(it, move |bytes| body.feed(bytes)))
}

fn show_headers(headers: &HeaderMap, show: &mut impl FnMut(&str)) {
    headers.iter().for_each(|(name, value)| show(&hide::header(name.as_str(), value.as_bytes())));
}

fn inspect(body: Body, mut see: impl FnMut(&[u8]) + Send + 'static) -> Body {
    Body::new(body.inspect_frame(move |frame| frame.data_ref().into_iter().for_each(|it| see(it))))
}

struct SentBody(u64, Lines);

impl SentBody {
    fn feed(&mut self, bytes: &[u8]) {
        match hide::loro_frame(bytes) {
            Some(frame) => shower(self.0, '>')(&frame),
            None => self.1.feed(bytes, &mut shower(self.0, '>')),
        }
    }
}

impl Drop for SentBody {
    fn drop(&mut self) {
        self.1.finish(&mut shower(self.0, '>'));
        shower(self.0, '*')("ended");
    }
}
