//! A waker for each socket, so that a turn visits only those that are ready.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};

use drywire_core::ConnectionId;
use futures_util::task::AtomicWaker;

#[derive(Clone, Copy)]
pub(super) enum Token {
    Listener(usize),
    Connection(ConnectionId),
}

#[derive(Default)]
pub(super) struct ReadyQueue {
    tokens: Mutex<VecDeque<Token>>,
    pub(super) task: AtomicWaker,
}

impl ReadyQueue {
    pub(super) fn pop(&self) -> Option<Token> {
        self.lock().pop_front()
    }

    pub(super) fn len(&self) -> usize {
        self.lock().len()
    }

    fn lock(&self) -> MutexGuard<'_, VecDeque<Token>> {
        self.tokens.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Alarm {
    token: Token,
    is_queued: AtomicBool,
    queue: Arc<ReadyQueue>,
}

impl Alarm {
    /// An alarm that has rung, so that its owner gets a first turn.
    pub(super) fn new(token: Token, queue: &Arc<ReadyQueue>) -> Arc<Self> {
        let alarm = Self { token, is_queued: AtomicBool::new(false), queue: Arc::clone(queue) };
        alarm.requeue();
        Arc::new(alarm)
    }

    /// Puts the owner at the end of the queue. From the hub's own task, that needs no wake.
    pub(super) fn requeue(&self) {
        if !self.is_queued.swap(true, Ordering::AcqRel) {
            self.queue.lock().push_back(self.token);
        }
    }

    /// Call it on taking the token, before the socket is polled.
    pub(super) fn reset(&self) {
        self.is_queued.swap(false, Ordering::AcqRel);
    }

    pub(super) fn waker(self: &Arc<Self>) -> Waker {
        Arc::clone(self).into()
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.requeue();
        self.queue.task.wake();
    }
}
