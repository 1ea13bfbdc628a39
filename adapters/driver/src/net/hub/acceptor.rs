use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::BoxFuture;

use super::wakers::Alarm;
use crate::net::{Incoming, NetRuntime, Socket};

/// Out of descriptors, a listener stays ready, so asking again at once would spin.
const BACK_OFF: Duration = Duration::from_millis(50);

/// A running listener.
pub(super) struct Acceptor {
    incoming: futures_util::stream::Fuse<Incoming>,
    pub(super) alarm: Arc<Alarm>,
    pause: Option<BoxFuture<'static, ()>>,
    is_failing: bool,
}

impl Acceptor {
    pub(super) fn new(incoming: Incoming, alarm: Arc<Alarm>) -> Self {
        Self { incoming: incoming.fuse(), alarm, pause: None, is_failing: false }
    }

    /// A socket, or the first error of a run. After `None`, the alarm rings when there may be more.
    pub(super) fn next<R: NetRuntime>(&mut self) -> Option<io::Result<Socket>> {
        let waker = self.alarm.waker();
        let cx = &mut Context::from_waker(&waker);
        if self.pause.as_mut().is_some_and(|pause| pause.as_mut().poll(cx).is_pending()) {
            return None;
        }
        self.pause = None;
        let Poll::Ready(Some(accepted)) = self.incoming.poll_next_unpin(cx) else {
            self.is_failing = false;
            return None;
        };
        let Err(error) = &accepted else { return Some(accepted) };
        if !concerns_one_connection(error) {
            self.pause = Some(R::sleep_until(R::now() + BACK_OFF));
            if !std::mem::replace(&mut self.is_failing, true) {
                return Some(accepted);
            }
        }
        self.alarm.requeue();
        None
    }
}

fn concerns_one_connection(error: &io::Error) -> bool {
    use ErrorKind::{ConnectionAborted, ConnectionReset, Interrupted, NotConnected};
    matches!(error.kind(), ConnectionAborted | ConnectionReset | Interrupted | NotConnected)
}
