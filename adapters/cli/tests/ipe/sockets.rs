//! `adapter` is the crate under test. `wait` finishes one of its calls, and `result_of` a `Pending`.

use std::sync::mpsc::{Receiver, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use serde_json::json;

use super::adapter::Roots;
use super::adapter::ipe::{
    Call, Client, ClientConfig, Decision, Error, Flags, OwnedServiceEvent as Event, Plane,
    PushKind, Server, Service, ServiceConfig, ServiceEvent, Subscription, TreeOptions,
};
use super::adapter::net::{Address, ClientTls, Endpoint, HubHandle, Identity, Listener, ServerTls};
use super::adapter::rpc::{self, Batch, Json};
use super::{result_of, wait};
use crate::authority::Authority;
use crate::documented::documented;
use crate::http::{json_answer, serve_http};
use crate::support::PATIENCE;

/// A server whose policy `ok` allows if the context says so. The test gets `slow` and connections.
struct Running {
    address: Address,
    handle: HubHandle<Service>,
    events: Receiver<Event>,
    thread: JoinHandle<()>,
}

fn start(listener: Listener) -> Running {
    let (sender, events) = channel();
    let config = ServiceConfig::new().control_token("t").method("echo", Plane::Data).rate_limit(0);
    let server = Server::new(config, move |event| match event {
        ServiceEvent::Evaluate(request, reply) if request.policies().eq(["ok"]) => {
            reply.send(Ok(Decision::new(request.context().get("ok").unwrap().as_str() == "true")));
        }
        ServiceEvent::UpdatePolicy(_, reply) | ServiceEvent::UpdateData(_, reply) => {
            _ = reply.send(Ok(()))
        }
        ServiceEvent::Call(call, reply) => _ = reply.send(Ok(call.params().unwrap_or(Json::NULL))),
        ServiceEvent::Disconnected { .. } => {}
        other => _ = sender.send(other.into_owned()),
    });
    let server = server.with_policy("ok", "1", "").unwrap().with_policy("slow", "1", "").unwrap();
    let (address, handle) = (listener.address().unwrap().clone(), server.handle());
    let thread = thread::spawn(|| wait(server.listen(listener).run()).unwrap());
    Running { address, handle, events, thread }
}

impl Running {
    fn on_tcp() -> Self {
        start(Listener::bind("127.0.0.1:0").unwrap())
    }

    fn connect(&self, config: ClientConfig) -> Client {
        wait(Client::connect_with(&self.address, config.plane(Plane::Control).token("t"))).unwrap()
    }

    fn next(&self) -> Event {
        self.events.recv_timeout(PATIENCE).unwrap()
    }

    fn stop(self) {
        self.handle.close();
        self.thread.join().unwrap();
    }
}

fn allows(client: &Client, ok: bool) -> Result<bool, Error> {
    wait(client.evaluate(&["ok"], json!({ "ok": ok }))).map(|decision| decision.is_allowed())
}

#[test]
fn a_path_is_enough_to_connect_and_a_dead_connection_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("eval.sock");
    let server = start(Listener::bind_unix(&path, None).unwrap());
    let client = wait(Client::connect(path.to_str().unwrap())).unwrap();
    assert!(allows(&client, true).unwrap());

    let Event::Connected { connection, .. } = server.next() else { panic!() };
    let pending = wait(client.start(Call::evaluate(&["slow"], json!({})))).unwrap();
    assert!(matches!(server.next(), Event::Evaluate(..)));
    server.handle.act(move |now, service| service.disconnect(now, connection));
    assert!(matches!(result_of(pending), Err(Error::Disconnected)));
    assert!(!allows(&client, false).unwrap());
    assert!(matches!(server.events.try_iter().collect::<Vec<_>>()[..], [Event::Connected { .. }]));

    server.stop();
    // The first call may yet go out on the old connection.
    let [_, failure] = [(); 2].map(|()| allows(&client, true).unwrap_err().to_string());
    assert!(failure.contains("cannot connect to unix:"), "{failure}");
    let _restarted = start(Listener::bind_unix(&path, None).unwrap());
    assert!(allows(&client, true).unwrap());
}

#[test]
fn tcp_needs_a_token_and_tls_a_trusted_certificate() {
    let refusal = wait(Client::connect(&Running::on_tcp().address)).unwrap_err();
    assert!(matches!(refusal, Error::Refused(it) if it.status() == 401));

    let authority = Authority::new();
    let issued = authority.server();
    let identity =
        Identity::from_pem(issued.certificate.as_bytes(), issued.key.as_bytes()).unwrap();
    let server =
        start(Listener::bind("127.0.0.1:0").unwrap().tls(ServerTls::new(&identity, None).unwrap()));
    let connect = |trusted: &Authority| {
        let tls = ClientTls::new(&Roots::from_pem(trusted.pem().as_bytes()).unwrap(), None);
        wait(Client::connect_with(
            Endpoint::new(&server.address).tls(tls),
            ClientConfig::new().token("t"),
        ))
    };
    assert!(allows(&connect(&authority).unwrap(), true).unwrap());
    assert!(connect(&Authority::new()).unwrap_err().to_string().contains("certificate"));
}

#[test]
fn threads_share_a_pool_and_wait_their_turn() {
    let server = Running::on_tcp();
    let client = Client::pool(&server.address, ClientConfig::new().token("t").max_calls(2), 2);
    thread::scope(|scope| {
        for thread in 0..8 {
            let client = client.clone();
            scope.spawn(move || {
                for call in 0..50 {
                    let echoed = wait(client.call("echo", [thread, call])).unwrap();
                    assert_eq!(echoed.deserialize::<[u32; 2]>().unwrap(), [thread, call]);
                }
            });
        }
    });
    assert_eq!(server.events.try_iter().count(), 2);
}

#[test]
fn pipelining_more_than_the_sockets_hold_does_not_deadlock() {
    let server = Running::on_tcp();
    let (client, text) = (server.connect(ClientConfig::new()), "x".repeat(50_000));
    let send = |number| wait(client.start(Call::new("echo", (number, &text)))).unwrap();
    for (number, pending) in (0..200).map(send).collect::<Vec<_>>().into_iter().enumerate() {
        assert!(result_of(pending).unwrap().as_str().starts_with(&format!("[{number},")));
    }
}

#[test]
fn a_slow_call_holds_up_no_other_and_can_time_out() {
    let server = Running::on_tcp();
    let (client, slow) =
        (server.connect(ClientConfig::new()), Call::evaluate(&["slow"], json!({})));
    let patient = wait(client.start(slow.clone())).unwrap();
    let hasty = wait(client.start(slow.timeout(Duration::from_millis(20)))).unwrap();
    assert!(matches!(result_of(hasty), Err(Error::Timeout)));
    assert!(allows(&client, true).unwrap());

    let (_, Event::Evaluate(_, ticket)) = (server.next(), server.next()) else { panic!() };
    server.handle.act(|now, service| _ = service.reply(now, ticket).send(Ok(Decision::new(true))));
    assert!(result_of(patient).unwrap().is_allowed());
}

fn next_push(subscription: &mut Subscription) -> String {
    match wait(subscription.next()).unwrap().unwrap().kind() {
        PushKind::PolicyUpdated { policy, .. } => policy.clone(),
        PushKind::Decision(decision) => decision.is_allowed().to_string(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_subscription_gets_its_own_pushes_until_the_connection_ends() {
    let server = Running::on_tcp();
    let client = server.connect(ClientConfig::new());
    let mut updates = wait(client.subscribe(&["a.*"])).unwrap();
    let mut decisions =
        wait(client.subscribe_with_context(&["ok"], json!({ "ok": true }))).unwrap();
    wait(client.update_policy("a.b", "2", "")).unwrap();
    wait(client.update_data("k", 1)).unwrap();
    assert_eq!(next_push(&mut updates), "a.b");
    assert_eq!([(); 2].map(|()| next_push(&mut decisions)), ["true", "true"]);

    wait(decisions.unsubscribe()).unwrap();
    drop(wait(client.subscribe(&["*"])).unwrap());
    for gone in [2, 3] {
        let again = wait(client.call("unsubscribe", json!({ "subscription": gone })));
        assert!(matches!(again, Err(Error::Remote(_))));
    }
    let options = TreeOptions::new().include_metadata(true);
    assert!(wait(client.get_subtree("ok", options)).unwrap().updated_at() > Some(1_700_000_000));
    assert_eq!(
        wait(client.list_policies("a", options)).unwrap().children()[0].version(),
        Some("2")
    );
    assert_eq!(wait(client.get_feature_flags()).unwrap().get(Flags::STREAMING), Some(true));

    server.stop();
    assert!(matches!(wait(updates.next()), Some(Err(Error::Disconnected))));
    assert!(wait(updates.next()).is_none());
}

#[test]
fn a_subscriber_that_does_not_read_is_told_so_and_calls_go_on() {
    let server = Running::on_tcp();
    let (client, [limit]) = (server.connect(ClientConfig::new()), documented("IPE: Unread pushes"));
    // Each push is a little under a 32nd of the limit.
    let version = "v".repeat(limit / 32 - 100);
    let mut updates = wait(client.subscribe(&["*"])).unwrap();
    (0..34).for_each(|_| wait(client.update_policy("a", &version, "")).unwrap());
    assert_eq!([(); 32].map(|()| next_push(&mut updates)), ["a"; 32]);
    assert!(matches!(wait(updates.next()), Some(Err(Error::Backlog(it))) if it == limit));
    assert!(allows(&client, true).unwrap());
}

#[test]
fn a_batch_over_http_comes_back_in_the_order_of_its_calls() {
    let reply = r#"[{"jsonrpc":"2.0","id":1,"result":"b"},{"jsonrpc":"2.0","id":0,"result":"a"}]"#;
    let (url, requests) =
        serve_http([json_answer("200 OK", reply), json_answer("202 Accepted", "")]);
    let mut client = rpc::Client::post(&url).unwrap();
    let batch = Batch::new().call("a", ()).and_then(|it| it.call("b", ())).unwrap();
    let results = wait(client.batch(batch)).unwrap().into_iter().map(|it| it.unwrap().to_string());
    assert_eq!(results.collect::<Vec<_>>(), [r#""a""#, r#""b""#]);
    wait(client.notify("n", [1])).unwrap();
    assert!(
        requests.iter().nth(1).unwrap().ends_with(r#"{"jsonrpc":"2.0","method":"n","params":[1]}"#)
    );
}
