//! `adapter` is the crate under test, `wait` finishes one of its calls, and `Net` is its runtime.

mod broken;
mod clock;
mod futures;
mod shaky;
mod stalled;
mod unread_events;

use std::sync::LazyLock;
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use drywire_core::rpc::Json;

use super::adapter::ipe::{self, Plane, Service, ServiceConfig, ServiceEvent};
use super::adapter::net::{Address, HubHandle, Listener};
use super::adapter::ssmp::{self, Broker, BrokerConfig, Id, Login};
use super::{Net, adapter, block_on, shaky_sockets, wait};

static HTTP: LazyLock<adapter::HttpClient> = LazyLock::new(adapter::HttpClient::new);

const LOGIN: Login<'static> = Login::open(Id::from_static("a"));

fn loopback() -> (Listener, Address) {
    let listener = Listener::bind("127.0.0.1:0").unwrap();
    let address = listener.address().unwrap().clone();
    (listener, address)
}

fn ssmp_server() -> (HubHandle<Broker>, Address) {
    let (server, (listener, address)) =
        (ssmp::Server::new(BrokerConfig::new().open(true)), loopback());
    let handle = server.handle();
    thread::spawn(|| wait(server.listen(listener).run()));
    (handle, address)
}

fn ipe_config() -> ServiceConfig {
    ServiceConfig::new().no_auth(true).method("echo", Plane::Data).method("ignore", Plane::Data)
}

/// A host that answers `echo`, and only reports `ignore`.
fn ipe_host() -> (impl FnMut(ServiceEvent<'_>) + Send, Receiver<()>) {
    let (sender, ignored) = channel();
    let host = move |event: ServiceEvent<'_>| match event {
        ServiceEvent::Call(call, reply) if call.method() == "echo" => {
            reply.send(Ok(call.params().unwrap_or(Json::NULL)));
        }
        ServiceEvent::Call(..) => _ = sender.send(()),
        _ => {}
    };
    (host, ignored)
}

fn ipe_server(config: ServiceConfig) -> (HubHandle<Service>, Address) {
    let (server, (listener, address)) = (ipe::Server::new(config, ipe_host().0), loopback());
    let handle = server.handle();
    thread::spawn(|| wait(server.listen(listener).run()));
    (handle, address)
}

fn broker_connections(broker: &HubHandle<Broker>) -> usize {
    block_on(broker.call(|_, broker| broker.router_mut().connection_count())).unwrap()
}

fn service_connections(service: &HubHandle<Service>) -> usize {
    block_on(service.call(|_, service| service.connection_count())).unwrap()
}
