//! One HTTP request as a connection of a hub.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::{Body, BodyDataStream, HttpBody};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use drywire_core::{AcceptError, Bytes, ConnectionId, End, HttpHubMachine, Input, Status, http};
use futures_util::{Stream, StreamExt};

use super::HttpHub;

/// Closing a socket with unread input resets it, and the peer may then lose an early response.
const DISCARD_TIME: Duration = Duration::from_secs(2);

impl<H: HttpHubMachine + Send + 'static> HttpHub<H> {
    /// Feeds the hub the request's body until it decides on a head, then streams its output.
    pub(crate) async fn serve(&self, peer: H::Peer, body: Body) -> Response {
        self.start_timers();
        let connection = match self.with(|hub, now| hub.accept(now, peer)) {
            Ok(id) => Connection { hub: self.clone(), id },
            Err(error) => return refuse(error),
        };
        let (mut body, mut chunk) = (Some(body.into_data_stream()), Bytes::new());
        let Some(head) = poll_fn(|cx| connection.poll_head(cx, &mut body, &mut chunk)).await else {
            return refuse(AcceptError::Closed);
        };
        if let Some(unread) = body.filter(|body| !body.is_end_stream()) {
            tokio::spawn(tokio::time::timeout(DISCARD_TIME, unread.all(async |it| it.is_ok())));
        }
        let dropped = {
            let state = &mut *self.lock();
            state.watchers.watch(&state.hub, connection.id)
        };
        let builder = Response::builder().status(head.status()).extension(dropped);
        let builder =
            head.headers().iter().fold(builder, |it, (name, value)| it.header(name, value));
        let response = builder.body(Body::from_stream(connection));
        response.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
    }
}

fn refuse(error: AcceptError) -> Response {
    let status =
        StatusCode::from_u16(error.http_status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    (status, error.to_string()).into_response()
}

struct Connection<H: HttpHubMachine + Send + 'static> {
    hub: HttpHub<H>,
    id: ConnectionId,
}

impl<H: HttpHubMachine + Send + 'static> Connection<H> {
    /// `None` means that the connection went before the hub had an answer.
    fn poll_head(
        &self,
        cx: &mut Context<'_>,
        body: &mut Option<BodyDataStream>,
        chunk: &mut Bytes,
    ) -> Poll<Option<http::Response>> {
        loop {
            let mut state = self.hub.lock();
            if !chunk.is_empty() {
                let (now, mut input) = (state.timer.touch(), Input::new(self.id, chunk));
                state.settle(now, &mut input);
                *chunk = chunk.slice(chunk.len() - input.rest().len()..);
            }
            let (head, status) = (state.hub.response(self.id), state.hub.status(self.id));
            if head.is_some() || status == Status::Closed {
                return Poll::Ready(head);
            }
            state.wake_when_ready(self.id, cx);
            drop(state);
            let Some(stream) = body.as_mut().filter(|_| status != Status::Paused) else {
                return Poll::Pending;
            };
            let end = match ready!(stream.poll_next_unpin(cx)) {
                Some(Ok(next)) => {
                    *chunk = next;
                    continue;
                }
                Some(Err(_)) => End::Broken,
                None => End::Input,
            };
            *body = None;
            self.hub.with(|hub, now| hub.handle_end(now, self.id, end));
        }
    }
}

impl<H: HttpHubMachine + Send + 'static> Stream for Connection<H> {
    type Item = io::Result<Bytes>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let (mut state, id) = (self.hub.lock(), self.id);
        if !state.hub.output(id).is_empty() {
            return Poll::Ready(state.with(|hub, _| hub.take_output(id)).map(Ok));
        }
        match state.hub.status(id) {
            Status::Open | Status::Paused => {
                state.wake_when_ready(id, cx);
                Poll::Pending
            }
            Status::Finishing => {
                state.watchers.forget(id);
                state.with(|hub, now| hub.handle_end(now, id, End::Output));
                Poll::Ready(None)
            }
            // An error makes the server break the connection, so the peer cannot take it for an end.
            Status::Closed => {
                Poll::Ready(Some(Err(io::Error::other("the hub dropped this connection"))))
            }
        }
    }
}

impl<H: HttpHubMachine + Send + 'static> Drop for Connection<H> {
    fn drop(&mut self) {
        let mut state = self.hub.lock();
        state.watchers.forget(self.id);
        state.with(|hub, now| hub.handle_end(now, self.id, End::Broken));
    }
}
