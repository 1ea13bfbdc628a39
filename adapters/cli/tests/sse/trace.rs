//! `-v`, for every protocol, since one rule holds for all: it shows the wire and no secret.

use std::path::PathBuf;

use crate::mock::{Mock, STREAM_HEAD};
use crate::support::{Finished, Process, RUNTIMES, run};

const SECRET: &str = "s3cr3t-s3cr3t";

fn secret_file(content: &str) -> (tempfile::TempDir, String) {
    let dir = tempfile::tempdir().unwrap();
    let path: PathBuf = dir.path().join("secret");
    std::fs::write(&path, content).unwrap();
    (dir, path.to_str().unwrap().into())
}

#[track_caller]
fn check(finished: &Finished, shown: &[&str]) {
    let Finished { code, stderr, .. } = finished;
    assert_eq!(*code, Some(0), "{stderr}");
    assert!(!stderr.contains("s3cr3t") && !stderr.contains('\x1b'), "{stderr}");
    for line in shown {
        assert!(stderr.contains(line), "no {line:?} in {stderr}");
    }
}

fn stop(server: Process) -> Finished {
    server.signal("TERM");
    server.wait()
}

#[test]
fn an_http_trace_hides_headers_query_values_and_echoes() {
    for runtime in RUNTIMES {
        let mock = Mock::new();
        let (url, header) = (format!("{}?key={SECRET}1", mock.url), format!("X-Any: Key {SECRET}"));
        let get = ["sse", "get", &url, "-H", &header, "-d", "ask", "-v", "--runtime", runtime];
        let client = Process::start(&get);
        let head = STREAM_HEAD.replace("Connection", "Set-Cookie: s3cr3t\r\nConnection");
        drop(mock.accept().send(&head).send(": your s3c").send("r3t-s3cr3t\ndata: \x1b[2J\n\n"));
        let shown = [
            "/events?key=[hidden]\n",
            "#1 > ask\n",
            "#1 < 200\n",
            "#1 < content-type: text/event-stream\n",
            "#1 < : your [hidden]\n",
            "#1 < data: \\u{1b}[2J\n",
        ];
        check(&client.wait(), &shown);
    }
}

#[test]
fn a_redirect_is_named_without_its_query_values() {
    let mock = Mock::new();
    let client = Process::start(&["rpc", "call", &mock.url, "m"]);
    let head =
        format!("HTTP/1.1 307 Moved\r\nLocation: /a?key={SECRET}\r\nContent-Length: 0\r\n\r\n");
    drop(mock.accept().send(&head));
    let finished = client.wait();
    finished.expect(1, &[], "points to /a?key=[hidden]");
    assert!(!finished.stderr.contains(SECRET));
}

#[test]
fn an_ssmp_trace_hides_credentials_even_wrong_and_binary_ones() {
    let (_dir, right) = secret_file(SECRET);
    let (_dir, wrong) = secret_file("x\nwrong-s3cr3t");
    let serve = ["-v", "ssmp", "serve", "--listen", "0", "--secret-file", &right];
    let (server, address) = Process::serve(&serve);
    let connect = |file| ["ssmp", "connect", &address, "--id", "a", "--secret-file", file, "-v"];
    let shown = ["#1 > LOGIN a secret [hidden]\n", "#1 < 000 a UCAST a hi\n"];
    check(&run(&connect(&right), "UCAST a hi\n"), &shown);
    assert_eq!(run(&connect(&wrong), "").code, Some(1));
    check(&stop(server), &["#1 < UCAST a hi\n", "#2 < LOGIN a secret [hidden]\n", "#2 > 401"]);
}

#[test]
fn an_ipe_trace_hides_tokens() {
    let (_dir, right) = secret_file(SECRET);
    let (_dir, wrong) = secret_file("wrong-s3cr3t");
    let serve = ["ipe", "serve", "--listen", "0", "--token-file", &right, "-v"];
    let (server, address) = Process::serve(&serve);
    let call = |file| ["ipe", "call", &address, "list-policies", "--token-file", file, "-v"];
    check(&run(&call(&right), ""), &["> Authorization: [hidden]\n", "< event: hello\n"]);
    assert_eq!(run(&call(&wrong), "").code, Some(1));
    check(&stop(server), &["#1 < GET /eval HTTP/1.1\n", "list-policies", "#2 > HTTP/1.1 401"]);
}

#[test]
fn a_loro_trace_hides_tokens_and_session_keys() {
    let (dir, token) = secret_file(SECRET);
    let serve = ["loro", "serve", "--listen", "0", "--write-token-file", &token, "-v"];
    let (server, address) = Process::serve(&serve);
    let (url, file) = (format!("http://{address}"), dir.path().join("notes.loro"));
    let sync = ["loro", "sync", &url, "notes", file.to_str().unwrap(), "--token-file", &token];
    let shown = ["JoinRequest(", "JoinOk(", "ey: [hidden]\n"];
    check(&run(&[&sync[..], &["-v"]].concat(), ""), &shown);
    check(&stop(server), &shown);
}
