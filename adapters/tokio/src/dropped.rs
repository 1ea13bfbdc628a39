//! Tells an HTTP server which responses their hub has given up.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::task::{Context, Poll};

use drywire_core::{ConnectionId, HubMachine, Status};
use futures_util::FutureExt;
use futures_util::future::Shared;
use tokio::sync::oneshot;

/// A future that completes if the hub drops a response, as it does one whose peer has stalled.
///
/// It stands in the extensions of each response of an SSE channel or a Loro server. A body cannot
/// close its socket, and hyper does not look at the body while a write is blocked, so `axum::serve`
/// keeps such a socket until the peer reads or leaves. A server of your own can close it on this.
/// For a response that ends in any other way it never completes.
#[derive(Clone, Debug)]
pub struct Dropped(Shared<oneshot::Receiver<()>>);

impl Future for Dropped {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        // A `Shared` that has given its value away must not be polled again.
        if self.0.peek().is_none() {
            let mut waiting = self.0.clone();
            if waiting.poll_unpin(cx).is_pending() {
                self.0 = waiting;
            }
        }
        if self.0.peek().is_some_and(Result::is_ok) { Poll::Ready(()) } else { Poll::Pending }
    }
}

/// The responses that are under way.
#[derive(Default)]
pub(crate) struct Watchers(BTreeMap<ConnectionId, oneshot::Sender<()>>);

impl Watchers {
    pub(crate) fn watch(&mut self, hub: &impl HubMachine, connection: ConnectionId) -> Dropped {
        let (sender, receiver) = oneshot::channel();
        self.0.insert(connection, sender);
        self.check(hub, connection);
        Dropped(receiver.shared())
    }

    /// Call it for each connection that the hub names as ready.
    pub(crate) fn check(&mut self, hub: &impl HubMachine, connection: ConnectionId) {
        if hub.status(connection) == Status::Closed
            && let Some(sender) = self.0.remove(&connection)
        {
            // Nobody has to listen.
            let _ = sender.send(());
        }
    }

    /// Call it before telling the hub that a response has ended.
    pub(crate) fn forget(&mut self, connection: ConnectionId) {
        self.0.remove(&connection);
    }
}
