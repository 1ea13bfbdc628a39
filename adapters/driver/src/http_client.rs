//! What the exchange driver needs from an HTTP library, in the types of the `http` crate.

use std::error::Error;
use std::io;

use bytes::Bytes;
use drywire_core::http::{Headers, Request, Response, TransportError, TransportErrorKind};
use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt};

use crate::{Runtime, tap};

/// Any error of an HTTP library. A boxed [`TransportError`] keeps its kind.
pub type BoxError = Box<dyn Error + Send + Sync>;

/// A response body.
pub type Body = BoxStream<'static, Result<Bytes, BoxError>>;

/// A request under way. Dropping it, or its body, abandons the request.
pub type Responding = BoxFuture<'static, Result<http::Response<Body>, BoxError>>;

/// A runtime that has an HTTP client.
pub trait HttpRuntime: Runtime {
    /// The client: a cheap handle.
    type Client: Clone + Default + Send + Sync + Unpin + 'static;

    /// Makes one request, without following redirects.
    fn send(client: &Self::Client, request: http::Request<Bytes>) -> Responding;
}

pub(crate) enum Part {
    Head(Response),
    Body(Bytes),
    End(Result<(), TransportError>),
}

/// All that comes of a request. The driver drops the stream at its first `End`.
pub(crate) fn send<R: HttpRuntime>(
    client: &R::Client,
    request: &Request,
) -> BoxStream<'static, Part> {
    let Some(mut tap) = tap::open() else { return send_untapped::<R>(client, request) };
    tap.request(request);
    let parts = send_untapped::<R>(client, request).inspect(move |part| match part {
        Part::Head(response) => tap.response(response),
        Part::Body(bytes) => tap.received(bytes),
        Part::End(_) => {}
    });
    parts.boxed()
}

fn send_untapped<R: HttpRuntime>(
    client: &R::Client,
    request: &Request,
) -> BoxStream<'static, Part> {
    let failure = |error| stream::iter([Part::End(Err(error))]).boxed();
    let builder = http::Request::builder().method(request.method()).uri(request.url());
    let builder =
        request.headers().iter().fold(builder, |it, (name, value)| it.header(name, value));
    let responding = match builder.body(request.body().clone()) {
        Ok(mut request) => {
            // Some libraries leave the length of an empty body out, and some servers answer 411.
            if request.body().is_empty()
                && matches!(request.method().as_str(), "POST" | "PUT" | "PATCH")
            {
                request.headers_mut().insert(http::header::CONTENT_LENGTH, 0.into());
            }
            R::send(client, request)
        }
        Err(error) => return failure(TransportError::new(TransportErrorKind::Setup, error)),
    };
    let parts = responding.map(move |response| match response.map(http::Response::into_parts) {
        Err(error) => failure(classify(error)),
        Ok((head, body)) => {
            let ends_at_close = head.version < http::Version::HTTP_2
                && !head.headers.contains_key(http::header::CONTENT_LENGTH)
                && !head.headers.contains_key(http::header::TRANSFER_ENCODING);
            let body = body.map(move |chunk| match chunk {
                Ok(chunk) => Part::Body(chunk),
                // Many TLS servers close without saying so first, and browsers accept that.
                Err(error) if ends_at_close && causes(&*error).any(is_early_end) => {
                    Part::End(Ok(()))
                }
                Err(error) => Part::End(Err(classify(error))),
            });
            stream::iter([Part::Head(convert(&head))])
                .chain(body)
                .chain(stream::iter([Part::End(Ok(()))]))
                .boxed()
        }
    });
    parts.flatten_stream().boxed()
}

fn convert(head: &http::response::Parts) -> Response {
    let mut headers = Headers::new();
    for (name, value) in &head.headers {
        // The `http` crate has refused all that the core would.
        let _ = headers.append(name.as_str(), value);
    }
    Response::new(head.status.as_u16(), headers)
}

fn classify(error: BoxError) -> TransportError {
    let error = match error.downcast::<TransportError>() {
        Ok(classified) => return *classified,
        Err(error) => error,
    };
    #[cfg(feature = "tls")]
    if let Some(cause) = causes(&*error).find_map(|cause| cause.downcast_ref::<rustls::Error>())
        && matches!(cause, rustls::Error::InvalidCertificate(_))
    {
        return TransportError::new(TransportErrorKind::Setup, crate::roots::explain(cause));
    }
    TransportError::new(TransportErrorKind::Network, error)
}

fn is_early_end(error: &(dyn Error + 'static)) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|it| it.kind() == io::ErrorKind::UnexpectedEof)
}

/// An error and all that lies behind it. An `io::Error` hides what it wraps from `source`.
fn causes<'e>(error: &'e (dyn Error + 'static)) -> impl Iterator<Item = &'e (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| {
        match error.downcast_ref().and_then(io::Error::get_ref) {
            Some(inner) => Some(inner),
            None => error.source(),
        }
    })
}
