//! Pipelined IPE calls beside jsonrpsee over WebSocket, with the client and the server in this process.
//!
//! All use TCP on loopback. For each call they serialize the same params, parse them to JSON text,
//! answer at once, and read the answer into a value.

use std::thread;
use std::time::Duration;

use cpu_time::ProcessTime;
use drywire_benches::load::ipe::{POLICY, context};
use drywire_benches::{Row, Target, take_turns};
use drywire_core::ipe::{Call, Decision, ServiceConfig, ServiceEvent};
use drywire_tokio::net::{Address, Listener};
use futures_util::future::join_all;
use jsonrpsee_core::client::ClientT;
use jsonrpsee_core::traits::ToRpcParams;
use jsonrpsee_server::{RpcModule, ServerConfig};
use jsonrpsee_ws_client::WsClientBuilder;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};
use tokio::runtime::{Builder, Runtime};

const WINDOW: usize = 256;
const WINDOWS: usize = 32;
const REASON: &str = "Needs the approval of two team leads";
const MICROS: u64 = 150;

/// Starts `WINDOW` calls, and then checks the answer to each.
type Contender = Box<dyn FnMut(&Value)>;

fn main() {
    let context = context("robin@example.com");
    let mut contenders =
        [on_tokio(), on_async_std(), on_threads(), jsonrpsee(true), jsonrpsee(false)];
    let rates = take_turns(15, &mut contenders, |contender| {
        let start = ProcessTime::now();
        (0..WINDOWS).for_each(|_| contender(&context));
        [(WINDOW * WINDOWS) as f64 / start.elapsed().as_secs_f64()]
    });
    Row::rate("IPE calls", "Pipelined, client and server together", "calls per CPU-second")
        .ours("tokio", rates[0][0])
        .ours("async-std", rates[1][0])
        .ours("blocking", rates[2][0])
        .peer("jsonrpsee", rates[3][0])
        .peer("jsonrpsee, with Nagle", rates[4][0])
        .target(Target::Lead(5.0))
        .record();
}

fn decision() -> Decision {
    Decision::new(false).with_reason(REASON).with_evaluation_time(Duration::from_micros(MICROS))
}

fn engine(event: ServiceEvent<'_>) {
    if let ServiceEvent::Evaluate(_, reply) = event {
        reply.send(Ok(decision()));
    }
}

macro_rules! server {
    ($adapter:ident) => {{
        let listener = Listener::bind("127.0.0.1:0").unwrap();
        let address: Address = listener.address().unwrap().clone();
        let server =
            $adapter::ipe::Server::new(ServiceConfig::new().no_auth(true).rate_limit(0), engine);
        (server.with_policy(POLICY, "1", "").unwrap().listen(listener), address)
    }};
}

/// One thread spends no CPU time on handing work over.
fn one_thread() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

fn on_tokio() -> Contender {
    let (runtime, (server, address)) = (one_thread(), server!(drywire_tokio));
    runtime.spawn(server.run());
    let client = runtime.block_on(drywire_tokio::ipe::Client::connect(address)).unwrap();
    Box::new(move |context| {
        let calls = (0..WINDOW).map(|_| client.evaluate(&[POLICY], context));
        check(runtime.block_on(join_all(calls)), &decision());
    })
}

fn on_async_std() -> Contender {
    use drywire_blocking::net::block_on;
    let (server, address) = server!(drywire_async_std);
    thread::spawn(|| block_on(server.run()));
    let client = block_on(drywire_async_std::ipe::Client::connect(address)).unwrap();
    Box::new(move |context| {
        let calls = (0..WINDOW).map(|_| client.evaluate(&[POLICY], context));
        check(block_on(join_all(calls)), &decision());
    })
}

fn on_threads() -> Contender {
    let (server, address) = server!(drywire_blocking);
    thread::spawn(|| server.run());
    let client = drywire_blocking::ipe::Client::connect(address).unwrap();
    Box::new(move |context| {
        let start = |_| client.start(Call::evaluate(&[POLICY], context)).unwrap();
        let calls: Vec<_> = (0..WINDOW).map(start).collect();
        check(calls.into_iter().map(|call| call.wait()).collect(), &decision());
    })
}

#[derive(Serialize, Deserialize)]
struct Params<'a, C> {
    #[serde(borrow)]
    policies: [&'a str; 1],
    context: C,
}

impl ToRpcParams for Params<'_, &Value> {
    fn to_rpc_params(self) -> Result<Option<Box<RawValue>>, serde_json::Error> {
        to_raw_value(&self).map(Some)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Answer<S> {
    decision: Verdict,
    reason: S,
    evaluation_time_us: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Allow,
    Deny,
}

fn answer<S: From<&'static str>>() -> Answer<S> {
    Answer { decision: Verdict::Deny, reason: REASON.into(), evaluation_time_us: MICROS }
}

/// It writes each message by itself, so it may gain from having the kernel gather them.
fn jsonrpsee(no_delay: bool) -> Contender {
    let mut methods = RpcModule::new(());
    let registered = methods.register_method("evaluate", |params, (), _| {
        params.parse::<Params<'_, &RawValue>>().map(|_| answer::<&str>())
    });
    registered.unwrap();
    let runtime = one_thread();
    let (server, client) = runtime.block_on(async {
        let config = ServerConfig::builder().ws_only().set_tcp_no_delay(no_delay).build();
        let server = jsonrpsee_server::ServerBuilder::with_config(config).build("127.0.0.1:0");
        let server = server.await.unwrap();
        let url = format!("ws://{}", server.local_addr().unwrap());
        let client = WsClientBuilder::new().max_concurrent_requests(2 * WINDOW);
        (server.start(methods), client.set_tcp_no_delay(no_delay).build(url).await.unwrap())
    });
    Box::new(move |context| {
        assert!(!server.is_stopped());
        let call = |_| client.request("evaluate", Params { policies: [POLICY], context });
        check(runtime.block_on(join_all((0..WINDOW).map(call))), &answer::<String>());
    })
}

fn check<T: PartialEq + std::fmt::Debug, E: std::fmt::Debug>(
    answers: Vec<Result<T, E>>,
    expected: &T,
) {
    answers.into_iter().for_each(|answer| assert_eq!(answer.unwrap(), *expected));
}
