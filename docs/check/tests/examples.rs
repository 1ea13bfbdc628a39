//! Runs each example as a program, against a local peer. `cargo test --workspace` builds them.

use std::process::Stdio;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use drywire_tokio::net::Listener;
use drywire_tokio::{ipe, loro, sse, ssmp};
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};
use tokio::time::timeout;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);
const STREAM: [(&str, &str); 1] = [("content-type", sse::MEDIA_TYPE)];

struct Example(Child, Lines<BufReader<ChildStdout>>);

impl Example {
    fn start(name: &str, args: &[&str]) -> Self {
        let program = std::env::current_exe().unwrap().with_file_name("../examples").join(name);
        let mut command = Command::new(program);
        command.args(args).envs([("API_KEY", "key"), ("TOKEN", "token"), ("NO_PROXY", "*")]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        let mut child = command.spawn().expect("`cargo test --workspace` builds the examples");
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    async fn line(&mut self) -> String {
        timeout(PATIENCE, self.1.next_line()).await.unwrap().unwrap().expect("a line")
    }

    async fn address(&mut self) -> String {
        self.line().await.strip_prefix("listening on ").unwrap().into()
    }

    /// Ends its input, and says whether it then succeeds.
    async fn succeeds(mut self) -> bool {
        timeout(PATIENCE, self.0.wait()).await.unwrap().unwrap().success()
    }
}

async fn serve(app: Router) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());
    url
}

#[tokio::test]
async fn follow_resumes_after_the_last_id() {
    let stream = async |headers: HeaderMap| match headers.get("last-event-id") {
        None => (STREAM, "retry: 10\nid: 1\ndata: first\n\n"),
        Some(_) => (STREAM, "data: second\n\n"),
    };
    let mut example =
        Example::start("follow", &[&serve(Router::new().route("/", get(stream))).await]);
    assert_eq!([example.line().await, example.line().await], [r#""first""#, r#""second""#]);
}

#[tokio::test]
async fn llm_tokens_prints_the_answer_and_notices_a_cut() {
    let answer = async |headers: HeaderMap, body: String| {
        assert_eq!(headers["authorization"], "Bearer key");
        let end = if body.contains("whole") { "data: [DONE]\n\n" } else { "" };
        (STREAM, format!("data: {{\"text\":\"Hel\"}}\n\ndata: {{\"text\":\"lo\"}}\n\n{end}"))
    };
    let url = serve(Router::new().route("/", post(answer))).await;
    for (prompt, succeeds) in [("whole", true), ("cut", false)] {
        let mut example = Example::start("llm_tokens", &[&url, prompt]);
        assert_eq!((&example.line().await[..], example.succeeds().await), ("Hello", succeeds));
    }
}

#[tokio::test]
async fn sse_server_counts_down_and_closes_for_good() {
    let mut example = Example::start("sse_server", &["127.0.0.1:0"]);
    let url = format!("http://{}/events", example.address().await);
    let request = drywire_tokio::http::Request::get(&url).unwrap();
    let mut source = sse::EventSource::new(request, sse::ClientConfig::new().smcp(true));
    let mut counts = String::new();
    while let Some(event) = timeout(PATIENCE, source.next()).await.unwrap() {
        counts += event.unwrap().data();
    }
    assert_eq!((&counts[..], example.succeeds().await), ("321", true));
}

#[tokio::test]
async fn ssmp_chat_shows_presence_and_messages() {
    let listener = Listener::bind("127.0.0.1:0").unwrap();
    let address = listener.address().unwrap().to_string();
    tokio::spawn(ssmp::Server::new(ssmp::BrokerConfig::new().open(true)).listen(listener).run());
    let [mut ann, mut bob] =
        ["ann", "bob"].map(|name| Example::start("ssmp_chat", &[&address, name]));
    assert_eq!([ann.line().await, bob.line().await], ["bob is here", "ann is here"]);
    bob.0.stdin.as_mut().unwrap().write_all(b"\nhi \x1b[2J\n").await.unwrap();
    assert!(bob.succeeds().await);
    let said = ann.line().await;
    assert!(said.starts_with("bob: hi ") && !said.contains('\x1b'), "{said:?}");
    assert_eq!(ann.line().await, "bob has left");
}

#[tokio::test]
async fn ipe_server_decides_by_its_own_policies() {
    let mut example = Example::start("ipe_server", &["127.0.0.1:0"]);
    let config = ipe::ClientConfig::new().plane(ipe::Plane::Control).token("token");
    let client = ipe::Client::connect_with(example.address().await, config).await.unwrap();
    client.update_policy("docs", "v1", "read").await.unwrap();
    for (action, allowed) in [("read", true), ("write", false)] {
        let decision = client.evaluate(&["docs"], json!({ "action": action })).await.unwrap();
        assert_eq!(decision.is_allowed(), allowed);
    }
}

#[tokio::test]
async fn mcp_tool_call_keeps_its_session() {
    let answer = async |headers: HeaderMap, body: String| {
        let message: Value = body.parse().unwrap();
        assert_eq!(headers.contains_key("mcp-session-id"), message["method"] != "initialize");
        let reply = json!({ "jsonrpc": "2.0", "id": message["id"], "result": message["params"] });
        let status = if message["id"].is_null() { StatusCode::ACCEPTED } else { StatusCode::OK };
        (status, STREAM, [("mcp-session-id", "7")], format!("data: {reply}\n\n"))
    };
    let url = serve(Router::new().route("/", post(answer))).await;
    let mut example = Example::start("mcp_tool_call", &[&url, "echo", r#"{"a":1}"#]);
    let result: Value = example.line().await.parse().unwrap();
    assert_eq!(result, json!({ "name": "echo", "arguments": { "a": 1 } }));
}

#[tokio::test]
async fn loro_sync_converges() {
    let (server, mut requests) = loro::Server::new(loro::ServerConfig::new());
    let app = Router::new()
        .route("/events", server.events_route(loro::find_session_key))
        .route("/push", server.push_route(loro::find_session_key));
    tokio::spawn(async move {
        let mut log = Vec::new();
        while let Some(event) = requests.next().await {
            match event {
                loro::ServerEvent::Join(join) => {
                    let admission = loro::Admission::new(loro::Permission::Write, "");
                    server.admit(join, admission.backfill(log.clone()));
                }
                loro::ServerEvent::Update(batch) => {
                    log.extend_from_slice(batch.updates());
                    server.acknowledge(batch, loro::AckStatus::OK);
                }
                _ => {}
            }
        }
    });
    let mut example = Example::start("loro_sync", &[&serve(app).await]);
    let (ann, bob) = (example.line().await, example.line().await);
    assert!(
        ann == bob && ann.contains("Hello, Bob.") && ann.contains("Hello, Ann."),
        "{ann} {bob}"
    );
}

#[tokio::test]
async fn loro_sync_fails_where_it_cannot_join() {
    let (server, _requests) = loro::Server::new(loro::ServerConfig::new());
    let no_push_route = Router::new().route("/events", server.events_route(loro::find_session_key));
    assert!(!Example::start("loro_sync", &[&serve(no_push_route).await]).succeeds().await);
}
