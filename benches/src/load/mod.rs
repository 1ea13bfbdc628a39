//! Servers as child processes on this machine, and clients that check every answer. It needs Linux.

mod http;
pub mod ipe;
pub mod loro;
mod process;
pub mod sse;
pub mod ssmp;

use std::io::BufReader;
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

pub use process::Process;
use socket2::SockRef;

pub const RUNTIMES: [&str; 3] = ["tokio", "async-std", "blocking"];

const PAYLOAD_BYTES: usize = 100;

/// A server that has stalled for this long fails the run.
const PATIENCE: Option<Duration> = Some(Duration::from_secs(30));

/// A server and its clients.
pub trait Crowd {
    fn server(&self) -> &Process;

    /// Connects clients until there are `count`.
    fn grow_to(&mut self, count: usize);

    /// Has one message delivered to each client.
    fn round(&mut self);

    /// The server's CPU seconds in `rounds` of those.
    fn time(&mut self, rounds: usize) -> f64 {
        let start = self.server().cpu_seconds();
        (0..rounds).for_each(|_| self.round());
        self.server().cpu_seconds() - start
    }

    /// The resident KiB that each of `count` clients adds, once it has had a round and is idle.
    fn idle_kib(&mut self, count: usize) -> f64 {
        const FIRST: usize = 2;
        let [before, after] = [FIRST, FIRST + count].map(|count| {
            self.grow_to(count);
            self.round();
            thread::sleep(Duration::from_millis(100));
            self.server().resident_kib()
        });
        (after - before) / count as f64
    }
}

fn connect(address: &str, buffer_bytes: usize) -> BufReader<TcpStream> {
    let stream = TcpStream::connect(address).expect("a connection (see `ulimit -n`)");
    stream.set_nodelay(true).unwrap();
    stream.set_read_timeout(PATIENCE).unwrap();
    // An orderly close would leave each port taken for a minute, and a run would use them all up.
    SockRef::from(&stream).set_linger(Some(Duration::ZERO)).unwrap();
    BufReader::with_capacity(buffer_bytes, stream)
}
