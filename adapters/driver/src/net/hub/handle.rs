use std::fmt;

use drywire_core::Instant;
use futures_channel::{mpsc, oneshot};
use futures_util::FutureExt;

use crate::net::Socket;

type Action<H> = Box<dyn FnOnce(Instant, &mut H) + Send>;

pub(super) enum Command<H> {
    Act(Action<H>),
    Add(Socket),
    Close,
}

/// Acts on a running hub from any task or thread, or from the host's own callback.
///
/// Actions run in the hub's task, in the order in which they were given. No method blocks. Once the
/// hub has stopped, they are dropped.
pub struct HubHandle<H>(pub(super) mpsc::UnboundedSender<Command<H>>);

impl<H> HubHandle<H> {
    /// Queues `action`. The queue has no bound: to send at a high rate, await [`call`](Self::call).
    pub fn act(&self, action: impl FnOnce(Instant, &mut H) + Send + 'static) {
        self.send(Command::Act(Box::new(action)));
    }

    /// Queues `action` at once, and gives a future for its result: `None` if the hub has stopped.
    pub fn call<T, F>(&self, action: F) -> impl Future<Output = Option<T>> + Send + use<H, T, F>
    where
        T: Send + 'static,
        F: FnOnce(Instant, &mut H) -> T + Send + 'static,
    {
        let (sender, result) = oneshot::channel();
        self.act(move |now, hub| _ = sender.send(action(now, hub)));
        result.map(Result::ok)
    }

    /// Gives the hub a connection that came from no listener.
    pub fn add(&self, socket: Socket) {
        self.send(Command::Add(socket));
    }

    /// Stops listening and starts an orderly close. The driver's `run` returns when that is done.
    pub fn close(&self) {
        self.send(Command::Close);
    }

    /// Whether the hub has stopped.
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    fn send(&self, command: Command<H>) {
        let _ = self.0.unbounded_send(command);
    }
}

impl<H> Clone for HubHandle<H> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<H> fmt::Debug for HubHandle<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HubHandle").field("is_closed", &self.is_closed()).finish()
    }
}
