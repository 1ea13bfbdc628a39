//! An SSE server from `src/servers`, and its subscribers.

use super::http::Connection;
use super::{Crowd, PAYLOAD_BYTES, Process};

pub const DRYWIRE: &str = "drywire";

/// With hyper's default of vectored writes, and with all output copied into one buffer.
pub const AXUM: [&str; 2] = ["axum", "axum, flattened"];

pub struct Audience {
    process: Process,
    publisher: Connection,
    subscribers: Vec<Connection>,
    published: usize,
    burst: usize,
}

impl Audience {
    /// Starts the server of this name. In each round it publishes `burst` events at once.
    pub fn start(name: &str, burst: usize) -> Self {
        let process = Process::own(&["sse", name]);
        let publisher = Connection::open(&process.address, 256);
        Self { process, publisher, subscribers: Vec::new(), published: 0, burst }
    }
}

impl Crowd for Audience {
    fn server(&self) -> &Process {
        &self.process
    }

    fn grow_to(&mut self, count: usize) {
        self.subscribers.resize_with(count, || {
            let mut stream =
                Connection::open(&self.process.address, 2 * PAYLOAD_BYTES * self.burst);
            stream.get("/events");
            stream
        });
    }

    fn round(&mut self) {
        let data = "x".repeat(PAYLOAD_BYTES);
        let ids = self.published + 1..=self.published + self.burst;
        let events: String = ids.map(|id| format!("id: {id}\ndata: {data}\n\n")).collect();
        self.publisher.post("/publish", format!("{data}\n").repeat(self.burst).as_bytes());
        self.published += self.burst;
        let mut scratch = Vec::new();
        self.subscribers.iter_mut().for_each(|it| it.expect(events.as_bytes(), &mut scratch));
    }
}
