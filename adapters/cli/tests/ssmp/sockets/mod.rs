//! `adapter` is the crate under test, and `wait` finishes one of its calls.

mod client;
mod server;
mod tls;
mod transports;

use std::thread::{self, JoinHandle};

use super::adapter::net::{Address, Endpoint, HubHandle, Listener};
use super::adapter::ssmp::{Broker, BrokerConfig, Client, ClientError, Events, Id, Login, Server};
use super::{adapter, block_on, own_sockets, wait};

struct Running {
    address: Address,
    handle: HubHandle<Broker>,
    thread: JoinHandle<()>,
}

fn open() -> BrokerConfig {
    BrokerConfig::new().open(true)
}

fn loopback() -> Listener {
    Listener::bind("127.0.0.1:0").unwrap()
}

fn start(config: BrokerConfig) -> Running {
    run(Server::new(config), loopback())
}

fn run(server: Server, listener: Listener) -> Running {
    let address = listener.address().cloned().unwrap_or_else(|| "none".into());
    let handle = server.handle();
    let thread = thread::spawn(|| wait(server.listen(listener).run()).unwrap());
    Running { address, handle, thread }
}

fn id(text: &str) -> Id<'_> {
    Id::new(text).unwrap()
}

fn try_connect(
    server: impl Into<Endpoint>,
    login: Login<'_>,
) -> Result<(Client, Events), ClientError> {
    wait(Client::connect(server.into(), login))
}

fn connect(server: impl Into<Endpoint>, name: &str) -> (Client, Events) {
    try_connect(server, Login::open(id(name))).unwrap()
}

fn next_line(events: &mut Events) -> String {
    String::from_utf8(wait(events.next()).unwrap().unwrap().as_bytes().into()).unwrap()
}
