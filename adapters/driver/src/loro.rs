//! The Loro client as a stream of events, with a handle for other tasks and threads.

use std::fmt;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker, ready};

use bytes::Bytes;
use drywire_core::http::Headers;
use drywire_core::loro::{
    self, AckStatus, BatchId, ClientConfig, ClientEvent, Endpoints, Permission, Room, SendError,
};
use drywire_core::{Instant, Machine};
use futures_util::{Stream, StreamExt};

use crate::ExchangeDriver;
use crate::http_client::HttpRuntime;

/// Keeps rooms in sync with a server. It dereferences to its [`ClientHandle`].
///
/// It works only while it is polled, so keep reading its events. Dropping it disconnects at once.
pub struct Client<R: HttpRuntime> {
    shared: Arc<Mutex<Shared<ExchangeDriver<loro::Client, R>>>>,
    handle: ClientHandle,
}

/// Acts on a client from any task or thread, also while that waits for an event. No call waits.
#[derive(Clone)]
pub struct ClientHandle(Arc<Mutex<Shared<dyn Driver>>>);

struct Shared<D: ?Sized> {
    waker: Option<Waker>,
    driver: D,
}

/// Keeps the runtime out of the handle's type.
trait Driver: Send {
    fn client(&mut self) -> (&mut loro::Client, Instant);
}

impl<R: HttpRuntime> Driver for ExchangeDriver<loro::Client, R> {
    fn client(&mut self) -> (&mut loro::Client, Instant) {
        self.machine_mut()
    }
}

fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    // Only the host's own code can panic under the lock, and the client is whole between calls.
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<R: HttpRuntime> Client<R> {
    /// A client that is in no room yet. It connects when first polled.
    ///
    /// # Panics
    ///
    /// If the operating system has no random source for the session keys.
    pub fn new(endpoints: Endpoints, config: ClientConfig) -> Self {
        let mut seed = [0; 16];
        getrandom::fill(&mut seed).expect("session keys need the system's random source");
        let driver = ExchangeDriver::new(loro::Client::new(endpoints, config, seed));
        let shared = Arc::new(Mutex::new(Shared { waker: None, driver }));
        Self { handle: ClientHandle(shared.clone()), shared }
    }

    /// Uses your own HTTP client.
    #[must_use]
    pub fn with_client(self, client: impl Into<R::Client>) -> Self {
        lock(&self.shared).driver.set_client(client.into());
        self
    }

    /// The `Stream`'s next item, with no trait to import. It is cancel-safe.
    pub async fn next(&mut self) -> Option<ClientEvent> {
        StreamExt::next(self).await
    }
}

impl<R: HttpRuntime> Stream for Client<R> {
    type Item = ClientEvent;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<ClientEvent>> {
        let Shared { waker, driver } = &mut *lock(&self.shared);
        *waker = Some(cx.waker().clone());
        loop {
            if let Some((event, _)) = driver.try_event() {
                if matches!(event, ClientEvent::Closed(_)) {
                    driver.abandon_requests();
                }
                return Poll::Ready(Some(event));
            }
            if !ready!(driver.poll_progress(cx)) {
                return Poll::Ready(None);
            }
        }
    }
}

impl<R: HttpRuntime> Deref for Client<R> {
    type Target = ClientHandle;

    fn deref(&self) -> &ClientHandle {
        &self.handle
    }
}

impl<R: HttpRuntime> Drop for Client<R> {
    fn drop(&mut self) {
        self.close();
        lock(&self.shared).driver.abandon_requests();
    }
}

impl ClientHandle {
    /// A handle of your own, to move to another task or thread.
    pub fn handle(&self) -> Self {
        self.clone()
    }

    /// See [`loro::Client::join`].
    pub fn join(&self, room: Room, auth: impl Into<Bytes>) {
        self.with(|client, now| client.join(now, room, auth));
    }

    /// See [`loro::Client::provide_version`].
    pub fn provide_version(&self, room: Room, version: &[u8]) {
        self.with(|client, now| client.provide_version(now, room, version));
    }

    /// See [`loro::Client::send`].
    pub fn send(&self, room: Room, update: impl Into<Bytes>) -> Result<BatchId, SendError> {
        self.with(|client, now| client.send(now, room, update))
    }

    /// See [`loro::Client::send_all`].
    pub fn send_all(
        &self,
        room: Room,
        updates: impl IntoIterator<Item: Into<Bytes>>,
    ) -> Result<Vec<BatchId>, SendError> {
        let updates: Vec<Bytes> = updates.into_iter().map(Into::into).collect();
        self.with(|client, now| client.send_all(now, room, updates))
    }

    /// See [`loro::Client::reject`].
    pub fn reject(&self, room: Room, batch: BatchId, status: AckStatus) {
        self.with(|client, now| client.reject(now, room, batch, status));
    }

    /// See [`loro::Client::leave`].
    pub fn leave(&self, room: Room) {
        self.with(|client, now| client.leave(now, room));
    }

    /// What we may do in a room, if it is joined at present.
    pub fn permission(&self, room: Room) -> Option<Permission> {
        lock(&self.0).driver.client().0.permission(room)
    }

    /// Replaces the headers for the requests to come, such as on `ClientEvent::Connecting`.
    pub fn set_headers(&self, headers: Headers) {
        self.with(|client, _| *client.headers_mut() = headers);
    }

    /// Waits a short while for the last Acks, then disconnects. Read events until there are no more.
    pub fn close(&self) {
        self.with(Machine::close);
    }

    fn with<T>(&self, action: impl FnOnce(&mut loro::Client, Instant) -> T) -> T {
        let mut shared = lock(&self.0);
        let (client, now) = shared.driver.client();
        let (result, waker) = (action(client, now), shared.waker.take());
        drop(shared);
        waker.into_iter().for_each(Waker::wake);
        result
    }
}

impl fmt::Debug for ClientHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        lock(&self.0).driver.client().0.fmt(f)
    }
}

impl<R: HttpRuntime> fmt::Debug for Client<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.handle.fmt(f)
    }
}
