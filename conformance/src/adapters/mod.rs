//! The stream-shaped vectors, through each adapter's driver and a loopback socket.

mod socket_line;
mod watched;

use std::future::Future;
use std::net::TcpStream;
use std::rc::Rc;

use drywire_driver::net::reactor::Reactor;
use drywire_driver::net::{NetRuntime, Socket};
use drywire_tokio::Tokio;

use crate::chunking::Chunking;
use crate::step::Arguments;
use crate::vector::Case;
use crate::{catalog, run, subjects};
use socket_line::Sockets;

const SUITES: [&str; 5] =
    ["sse-parser", "smcp-handler", "ssmp-client", "ssmp-server", "ipe-client"];

/// How a user of one adapter gets a socket and waits.
trait Adapter: 'static {
    type Runtime: NetRuntime;

    fn connect(&self, address: String) -> Socket {
        self.block_on(Self::Runtime::connect_tcp(address)).unwrap()
    }

    fn block_on<T>(&self, future: impl Future<Output = T>) -> T;
}

impl Adapter for tokio::runtime::Runtime {
    type Runtime = Tokio;

    fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        self.block_on(future)
    }
}

struct AsyncStd;

impl Adapter for AsyncStd {
    type Runtime = drywire_async_std::net::Reactor;

    fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        async_std::task::block_on(future)
    }
}

struct Blocking;

impl Adapter for Blocking {
    type Runtime = Reactor;

    fn connect(&self, address: String) -> Socket {
        drywire_blocking::net::from_tcp(TcpStream::connect(address).unwrap()).unwrap()
    }

    fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        drywire_blocking::net::block_on(future)
    }
}

#[test]
fn stream_vectors_pass_on_tokio() {
    check(tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap());
}

#[test]
fn stream_vectors_pass_on_async_std() {
    check(AsyncStd);
}

#[test]
fn stream_vectors_pass_on_plain_threads() {
    check(Blocking);
}

fn check(adapter: impl Adapter) {
    let (route, mut failures) = (Sockets::new(Rc::new(adapter)), Vec::new());
    let files = catalog::load().expect("the vectors load");
    for suite in SUITES {
        let cases = files.iter().filter(|file| file.suite == suite).flat_map(|file| &file.cases);
        let (cases, others): (Vec<_>, Vec<_>) = cases.partition(|case| has_one_stream(case));
        for case in &cases {
            for chunking in [Chunking::Whole, Chunking::CutAt(case.longest_receive() / 2)] {
                let subject = subjects::on_stream(&route, suite, &Arguments::new(&case.config));
                if let Err(failure) = run::check_steps(&mut *subject.unwrap(), case, chunking) {
                    failures.push(format!("{}, {chunking}: {failure}", case.id));
                }
            }
        }
        println!("{suite}: {} cases ran; {} need more than one stream", cases.len(), others.len());
        assert!(cases.len() > 2 * others.len(), "too few cases of {suite} ran");
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

/// Resuming belongs to the exchange shape.
fn has_one_stream(case: &Case) -> bool {
    let reconnects = case.steps.iter().any(|script| script.action == "reconnect");
    !reconnects && !case.config.contains_key("last_event_id")
}
