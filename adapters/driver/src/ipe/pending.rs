use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use drywire_core::ipe::{Call, Error};
use futures_channel::oneshot;
use futures_util::FutureExt;

use super::Connection;
use super::inbox::Answer;
use crate::net::NetRuntime;

/// A future for the result of a call that has been sent. The call goes on if this is dropped.
#[must_use = "dropping it discards the reply"]
pub struct Pending<T, R: NetRuntime> {
    pub(super) call: Call<T>,
    pub(super) answer: oneshot::Receiver<Answer>,
    /// Kept open for the reply, even if every client is dropped.
    pub(super) _connection: Connection<R>,
}

impl<T, R: NetRuntime> Future for Pending<T, R> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let answer = ready!(self.answer.poll_unpin(cx)).unwrap_or(Err(Error::Closed));
        Poll::Ready(answer.and_then(|result| self.call.read(result)))
    }
}

impl<T, R: NetRuntime> fmt::Debug for Pending<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pending").field(&self.call).finish()
    }
}
