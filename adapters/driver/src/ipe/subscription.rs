use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use drywire_core::ipe::{Call, Error, Push};
use drywire_core::rpc::CallId;
use futures_util::{Stream, StreamExt};

use super::Connection;
use super::client::start_on;
use crate::net::{NetRuntime, StreamHost};

/// The pushes of one subscription, as a `Stream`. Dropping it unsubscribes.
///
/// It ends with an error when its connection ends or 16 MiB of pushes are unread. It is not renewed,
/// since pushes would be missed unnoticed: subscribe again.
pub struct Subscription<R: NetRuntime> {
    pub(super) connection: Connection<R>,
    pub(super) call: CallId,
}

impl<R: NetRuntime> Subscription<R> {
    /// The `Stream`'s next item, with no trait to import. It is cancel-safe.
    pub async fn next(&mut self) -> Option<Result<Push, Error>> {
        StreamExt::next(self).await
    }

    /// Unsubscribes, and waits for the server's answer.
    pub async fn unsubscribe(self) -> Result<(), Error> {
        // The feed stays until the call is out, so that dropping this future still unsubscribes.
        let id = self.connection.with(|_, _, inbox| inbox.feeds.get(&self.call)?.id.clone());
        let Some(call) = id.as_ref().map(Call::unsubscribe) else { return Ok(()) };
        start_on(&self.connection, call, |_, inbox| _ = inbox.remove_feed(self.call)).await?.await
    }

    fn end(&self) {
        self.connection.with(|now, session, inbox| {
            let id = inbox.remove_feed(self.call);
            inbox.unwanted.extend(id);
            inbox.settle(now, session);
        });
    }
}

impl<R: NetRuntime> Stream for Subscription<R> {
    type Item = Result<Push, Error>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let next = self.connection.with(|_, _, inbox| {
            let Some(feed) = inbox.feeds.get_mut(&self.call) else { return Poll::Ready(None) };
            feed.reader = Some(cx.waker().clone());
            let item = feed.pop().map(Ok).or_else(|| feed.ending.clone().map(Err));
            item.map_or(Poll::Pending, |item| Poll::Ready(Some(item)))
        });
        if let Poll::Ready(Some(Err(_))) = next {
            self.end();
        }
        next
    }
}

impl<R: NetRuntime> Drop for Subscription<R> {
    fn drop(&mut self) {
        self.end();
    }
}

impl<R: NetRuntime> fmt::Debug for Subscription<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subscription").finish_non_exhaustive()
    }
}
