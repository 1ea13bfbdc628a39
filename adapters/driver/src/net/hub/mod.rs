mod acceptor;
mod connections;
mod handle;
mod host;
mod wakers;

use std::future::poll_fn;
use std::marker::PhantomData;
use std::task::{Context, Poll};
use std::{fmt, io};

use drywire_core::HubMachine;
use futures_channel::mpsc;
use futures_util::StreamExt;

use self::acceptor::Acceptor;
use self::connections::Connections;
use self::handle::Command;
pub use self::handle::HubHandle;
pub use self::host::{HubHost, Notice};
use self::wakers::{Alarm, Token};
use super::{Listener, NetRuntime};
use crate::Timer;

/// A turn ends after this much, so that output, timers and other tasks are never far away.
const BYTES_PER_TURN: usize = 256 * 1024;
const COMMANDS_PER_TURN: usize = 256;
const ACCEPTS_PER_TURN: usize = 64;

/// Runs a [`HubMachine`] and all its connections in one task.
///
/// Each turn reads from the sockets that are ready, a fair share each, and then writes. So output
/// coalesces under load, and a lone message is never held back.
pub struct HubDriver<H, R> {
    hub: H,
    listeners: Vec<Listener>,
    handle: HubHandle<H>,
    commands: mpsc::UnboundedReceiver<Command<H>>,
    runtime: PhantomData<fn() -> R>,
}

impl<H: HubMachine, R: NetRuntime> HubDriver<H, R> {
    /// A driver with no listener yet. The hub's clock starts at zero when it runs.
    pub fn new(hub: H) -> Self {
        let (sender, commands) = mpsc::unbounded();
        Self {
            hub,
            listeners: Vec::new(),
            handle: HubHandle(sender),
            commands,
            runtime: PhantomData,
        }
    }

    /// Also takes connections from `listener`.
    #[must_use]
    pub fn listen(mut self, listener: Listener) -> Self {
        self.listeners.push(listener);
        self
    }

    /// The hub, to set up before it runs.
    pub const fn hub_mut(&mut self) -> &mut H {
        &mut self.hub
    }

    /// A handle, which also works before the hub runs.
    pub fn handle(&self) -> HubHandle<H> {
        self.handle.clone()
    }

    /// Serves until the hub has closed. Dropping the future drops every connection.
    ///
    /// It fails only at the start, if the runtime cannot take a listener.
    pub async fn run(self, host: impl HubHost<H>) -> io::Result<()> {
        let connections = Connections::new(self.hub, host);
        let mut acceptors = Vec::new();
        for listener in self.listeners {
            let alarm = Alarm::new(Token::Listener(acceptors.len()), &connections.ready);
            acceptors.push(Acceptor::new(listener.incoming::<R>()?, alarm));
        }
        let (commands, timer) = (self.commands, Timer::<R>::new());
        let mut running = Running { connections, acceptors, commands, timer };
        poll_fn(|cx| R::unconstrained(|| running.turn(cx))).await;
        Ok(())
    }
}

struct Running<H, S, R> {
    connections: Connections<H, S>,
    acceptors: Vec<Acceptor>,
    commands: mpsc::UnboundedReceiver<Command<H>>,
    timer: Timer<R>,
}

impl<H: HubMachine, S: HubHost<H>, R: NetRuntime> Running<H, S, R> {
    fn turn(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.connections.ready.task.register(cx.waker());
        let mut bytes = 0;
        // Whoever is requeued during the turn waits for the next.
        for _ in 0..self.connections.ready.len() {
            match self.connections.ready.pop() {
                Some(Token::Connection(id)) => {
                    bytes += self.connections.read(self.timer.touch(), id)
                }
                Some(Token::Listener(index)) => self.accept(index),
                None => break,
            }
            if bytes >= BYTES_PER_TURN {
                break;
            }
        }
        self.connections.run_timers(self.timer.now());
        let has_commands_left = self.run_commands(cx);
        self.connections.write(self.timer.now());

        if self.connections.hub.is_closed() {
            return Poll::Ready(());
        }
        if has_commands_left
            || self.connections.ready.len() > 0
            || self.timer.poll_deadline(cx, &mut self.connections.hub).is_ready()
        {
            R::wake_later(cx);
        }
        Poll::Pending
    }

    fn accept(&mut self, index: usize) {
        let Some(acceptor) = self.acceptors.get_mut(index) else { return };
        acceptor.alarm.reset();
        for _ in 0..ACCEPTS_PER_TURN {
            match acceptor.next::<R>() {
                Some(Ok(socket)) => self.connections.add(self.timer.touch(), socket),
                Some(Err(error)) => self.connections.host.notice(Notice::AcceptFailed(error)),
                None => return,
            }
        }
        acceptor.alarm.requeue();
    }

    /// Says whether more may wait.
    fn run_commands(&mut self, cx: &mut Context<'_>) -> bool {
        for _ in 0..COMMANDS_PER_TURN {
            let Poll::Ready(Some(command)) = self.commands.poll_next_unpin(cx) else {
                return false;
            };
            let now = self.timer.touch();
            match command {
                Command::Act(action) => action(now, &mut self.connections.hub),
                Command::Add(socket) => self.connections.add(now, socket),
                Command::Close => {
                    self.acceptors.clear();
                    self.connections.hub.close(now);
                }
            }
        }
        true
    }
}

impl<H: fmt::Debug, R> fmt::Debug for HubDriver<H, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HubDriver")
            .field("hub", &self.hub)
            .field("listeners", &self.listeners)
            .finish_non_exhaustive()
    }
}
