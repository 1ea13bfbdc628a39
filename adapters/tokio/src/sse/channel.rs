use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use axum::body::Body;
use axum::http::HeaderMap;
use axum::response::Response;
use axum::routing::{MethodRouter, get};
use drywire_core::sse::{self, ChannelConfig, ChannelEvent, EncodeError, Message, Peer};
use drywire_core::{ConnectionId, HubMachine, Machine};
use futures_util::Stream;
use tokio::sync::mpsc;

use crate::http_hub::HttpHub;

/// A cheap handle to an [SSE channel](sse::Channel) that mounts in an axum router.
///
/// Publishing never waits, and works from any thread. The [crate's front page](crate) has an example.
#[derive(Clone)]
pub struct Channel(HttpHub<sse::Channel>);

impl Channel {
    /// A channel with no subscribers and no history.
    pub fn new(config: ChannelConfig) -> Self {
        Self::with_events(config).0
    }

    /// A channel, and its reports of who comes and goes and of gaps to replay.
    ///
    /// The reports queue until they are read, so read them or drop them.
    pub fn with_events(config: ChannelConfig) -> (Self, ChannelEvents) {
        let (sender, receiver) = mpsc::unbounded_channel();
        let hub = HttpHub::new(sse::Channel::new(config), move |channel, now, input| {
            while let Some(event) = channel.next_event(now, input) {
                // Nobody has to listen.
                let _ = sender.send(event);
            }
        });
        (Self(hub), ChannelEvents(receiver))
    }

    /// A GET route that subscribes each request: `Router::new().route("/events", channel.route())`.
    pub fn route<S: Clone + Send + Sync + 'static>(&self) -> MethodRouter<S> {
        let channel = self.clone();
        get(async move |headers: HeaderMap| channel.subscribe(&headers).await)
    }

    /// Subscribes a request from a handler of your own, which may first authenticate it.
    pub async fn subscribe(&self, headers: &HeaderMap) -> Response {
        let last_event_id = headers.get("last-event-id").map(|value| value.as_bytes());
        self.0.serve(Peer::new(last_event_id), Body::empty()).await
    }

    /// Sends a `&str` or a [`Message`] to every subscriber, and returns its id.
    pub fn publish<'m>(&self, message: impl Into<Message<'m>>) -> Result<String, EncodeError> {
        self.0.with(|channel, now| channel.publish(now, message).map(String::from))
    }

    /// See [`sse::Channel::replay`].
    pub fn replay<'m>(
        &self,
        connection: ConnectionId,
        message: impl Into<Message<'m>>,
    ) -> Result<(), EncodeError> {
        self.0.with(|channel, now| channel.replay(now, connection, message))
    }

    /// See [`sse::Channel::finish_replay`].
    pub fn finish_replay(&self, connection: ConnectionId) {
        self.0.with(|channel, _| channel.finish_replay(connection));
    }

    /// Drops a subscriber. It is free to reconnect.
    pub fn disconnect(&self, connection: ConnectionId) {
        self.0.with(|channel, now| channel.disconnect(now, connection));
    }

    /// How many subscribers there are.
    pub fn connection_count(&self) -> usize {
        self.0.with(|channel, _| channel.connection_count())
    }

    /// See [`sse::Channel::least_queued_bytes`].
    pub fn least_queued_bytes(&self) -> usize {
        self.0.with(|channel, _| channel.least_queued_bytes())
    }

    /// Ends each stream after its last event, with the SMCP close if that is on.
    ///
    /// Call it before a graceful shutdown of axum, which would otherwise wait on the streams for ever.
    pub fn close(&self) {
        self.0.with(Machine::close);
    }

    /// Waits until the channel is closed and its last subscriber has gone.
    pub async fn closed(&self) {
        self.0.closed().await;
    }
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.with(|channel, _| channel.fmt(f))
    }
}

/// What a [`Channel`] reports, as a `Stream`. It ends after [`ChannelEvent::Closed`].
#[derive(Debug)]
pub struct ChannelEvents(mpsc::UnboundedReceiver<ChannelEvent>);

impl ChannelEvents {
    /// The `Stream`'s next item, with no trait to import. It is cancel-safe.
    pub async fn next(&mut self) -> Option<ChannelEvent> {
        futures_util::StreamExt::next(self).await
    }
}

impl Stream for ChannelEvents {
    type Item = ChannelEvent;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<ChannelEvent>> {
        let event = self.0.poll_recv(cx);
        if event == Poll::Ready(Some(ChannelEvent::Closed)) {
            self.0.close();
        }
        event
    }
}
