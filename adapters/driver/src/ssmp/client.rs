use std::collections::VecDeque;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use drywire_core::Machine;
use drywire_core::ssmp::{
    ClientConfig, ClientSession, Code, Id, Login, OwnedEvent, OwnedResponse, Payload, Request,
    SendError,
};
use futures_channel::oneshot;
use futures_util::{FutureExt, Stream, StreamExt};

use super::ClientError;
use super::inbox::{Answer, Inbox};
use crate::net::{Endpoint, NetRuntime, SharedStream, Socket, StreamDriver};

type Shared<R> = SharedStream<ClientSession, Inbox, R>;

/// The sending half of an SSMP connection. Clones share it, and their requests are pipelined.
///
/// The connection is kept alive in the background. It closes when all clones and the [`Events`] are
/// dropped. A call that is cancelled has either sent its whole request or none of it.
pub struct Client<R: NetRuntime>(Shared<R>);

impl<R: NetRuntime> Client<R> {
    /// Connects and logs in, with the default settings. Drop the [`Events`] if you want none.
    pub async fn connect(
        server: impl Into<Endpoint>,
        login: Login<'_>,
    ) -> Result<(Self, Events<R>), ClientError> {
        Self::over(server.into().socket::<R>(), login, ClientConfig::new()).await
    }

    /// As [`connect`](Self::connect), with your own settings.
    pub async fn connect_with(
        server: impl Into<Endpoint>,
        login: Login<'_>,
        config: ClientConfig,
    ) -> Result<(Self, Events<R>), ClientError> {
        Self::over(server.into().socket::<R>(), login, config).await
    }

    /// Logs in over any socket.
    pub async fn over(
        socket: Socket,
        login: Login<'_>,
        config: ClientConfig,
    ) -> Result<(Self, Events<R>), ClientError> {
        let driver = StreamDriver::new(socket, |now| ClientSession::new(now, login, config));
        let shared = SharedStream::spawn(driver, Inbox::default());
        let events = Events { shared: shared.clone(), batch: VecDeque::new(), has_ended: false };
        let logged_in = shared.until(|_, _, inbox: &mut Inbox| match inbox.is_logged_in {
            true => Some(Ok(())),
            false => inbox.ending.is_some().then(|| Err(inbox.failure())),
        });
        logged_in.await?;
        Ok((Self(shared), events))
    }

    /// Joins a topic.
    pub async fn subscribe(&self, topic: &str) -> Result<(), ClientError> {
        self.expect_ok(Request::Subscribe { topic: Id::new(topic)?, presence: false }).await
    }

    /// Joins a topic, and gets events for its members: those who are there, and who come and go.
    pub async fn subscribe_with_presence(&self, topic: &str) -> Result<(), ClientError> {
        self.expect_ok(Request::Subscribe { topic: Id::new(topic)?, presence: true }).await
    }

    /// Leaves a topic.
    pub async fn unsubscribe(&self, topic: &str) -> Result<(), ClientError> {
        self.expect_ok(Request::Unsubscribe { topic: Id::new(topic)? }).await
    }

    /// Sends to one peer. It is refused with `404` if that peer is not logged in.
    pub async fn ucast(&self, to: &str, payload: impl AsRef<[u8]>) -> Result<(), ClientError> {
        self.expect_ok(Request::Ucast { to: Id::new(to)?, payload: Payload::new(&payload)? }).await
    }

    /// Sends to the other subscribers of a topic.
    pub async fn mcast(&self, topic: &str, payload: impl AsRef<[u8]>) -> Result<(), ClientError> {
        let (topic, payload) = (Id::new(topic)?, Payload::new(&payload)?);
        self.expect_ok(Request::Mcast { topic, payload }).await
    }

    /// Sends to every peer that shares a topic with this one.
    pub async fn bcast(&self, payload: impl AsRef<[u8]>) -> Result<(), ClientError> {
        self.expect_ok(Request::Bcast { payload: Payload::new(&payload)? }).await
    }

    /// Queues any request, and waits only while the output is full. This is how one task pipelines.
    ///
    /// Await the [`Pending`] for the response, or drop it. PING and PONG have none.
    pub async fn send(&self, request: Request<'_>) -> Result<Option<Pending>, ClientError> {
        let queued = self.0.until(|_, session, inbox| match session.send(request) {
            Ok(call) => Some(Ok(call.map(|_| {
                let (sender, receiver) = oneshot::channel();
                inbox.waiting.push_back(sender);
                Pending(receiver)
            }))),
            Err(SendError::Full) => None,
            Err(_) => inbox.ending.is_some().then(|| Err(inbox.failure())),
        });
        queued.await
    }

    /// Sends CLOSE behind all requests so far, and waits until the server has answered it.
    pub async fn close(&self) -> Result<(), ClientError> {
        let closed = self.0.until(|now, session, inbox| {
            inbox.is_closing = true;
            session.close(now);
            inbox.ending.clone()
        });
        closed.await
    }

    async fn expect_ok(&self, request: Request<'_>) -> Result<(), ClientError> {
        let Some(reply) = self.send(request).await? else { return Ok(()) };
        match reply.await? {
            response if response.as_response().code() == Code::OK => Ok(()),
            response => Err(ClientError::Refused(response)),
        }
    }
}

impl<R: NetRuntime> Clone for Client<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<R: NetRuntime> fmt::Debug for Client<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").finish_non_exhaustive()
    }
}

/// A future for the response to one request, whatever its code.
#[derive(Debug)]
pub struct Pending(oneshot::Receiver<Answer>);

impl Future for Pending {
    type Output = Result<OwnedResponse, ClientError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.poll_unpin(cx).map(|answer| answer.unwrap_or(Err(ClientError::Closed)))
    }
}

/// The receiving half of an SSMP connection: a `Stream` of messages and changes of presence.
///
/// An error is its last item. If it is not read, the client stops reading too, and in time the server
/// drops it. Once it is dropped, events are discarded.
pub struct Events<R: NetRuntime> {
    shared: Shared<R>,
    batch: VecDeque<OwnedEvent>,
    has_ended: bool,
}

impl<R: NetRuntime> Events<R> {
    /// The `Stream`'s next item, with no trait to import. It is cancel-safe.
    pub async fn next(&mut self) -> Option<Result<OwnedEvent, ClientError>> {
        StreamExt::next(self).await
    }
}

impl<R: NetRuntime> Stream for Events<R> {
    type Item = Result<OwnedEvent, ClientError>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { shared, batch, has_ended } = self.get_mut();
        if batch.is_empty()
            && !*has_ended
            && let Some(ending) = ready!(shared.with(|_, _, inbox| inbox.poll_events(cx, batch)))
        {
            *has_ended = true;
            return Poll::Ready(ending.err().map(Err));
        }
        Poll::Ready(batch.pop_front().map(Ok))
    }
}

impl<R: NetRuntime> Drop for Events<R> {
    fn drop(&mut self) {
        self.shared.with(|_, _, inbox| inbox.discard_events());
    }
}

impl<R: NetRuntime> fmt::Debug for Events<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events").finish_non_exhaustive()
    }
}
