//! `rpc call` against scripted HTTP answers, and `decode rpc`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

use crate::support::{RUNTIMES, run};

const STREAM: &str =
    "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nConnection: close\r\n\r\n";

pub(crate) fn json_answer(status: &str, body: &str) -> String {
    format!(
        "HTTP/1.1 {status}\r\nContent-Type: application/json\r\nConnection: close\r\n\r\n{body}"
    )
}

/// Gives each connection the next answer. The last one stays open if it is a stream.
pub(crate) fn serve_http<const N: usize>(answers: [String; N]) -> (String, Receiver<String>) {
    let (listener, (sender, requests)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let url = format!("http://{}/rpc", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (answer, number) in answers.iter().zip(1..) {
            let (mut socket, mut head) =
                (BufReader::new(listener.accept().unwrap().0), String::new());
            while socket.read_line(&mut head).unwrap() > 2 {}
            let mut request = head.to_lowercase();
            let length = request.lines().find_map(|line| line.strip_prefix("content-length: "));
            let length = length.map_or(0, |digits| digits.parse().unwrap());
            socket.by_ref().take(length).read_to_string(&mut request).unwrap();
            _ = sender.send(request);
            socket.get_mut().write_all(answer.as_bytes()).unwrap();
            if number == N && answer.starts_with(STREAM) {
                _ = socket.read(&mut [0]);
            }
        }
    });
    (url, requests)
}

#[test]
fn a_result_is_one_safe_line_with_its_numbers_unchanged() {
    for runtime in RUNTIMES {
        let reply = "{\"jsonrpc\":\"2.0\",\"id\":0,\"result\":[\n 1e400, 0.10, \"a b\u{9b}\"]}";
        let (url, requests) = serve_http([json_answer("200 OK", reply)]);
        let args = ["rpc", "call", &url, "m", "[1.10]", "-H", "X-Key: k", "--runtime", runtime];
        run(&args, "").expect(0, &[r#"[1e400,0.10,"a b\u009b"]"#], "");
        let request = requests.recv().unwrap();
        assert!(request.contains("x-key: k\r\n") && request.ends_with(r#""params":[1.10]}"#));
    }
}

#[test]
fn a_stream_is_resumed_and_left_as_soon_as_the_reply_has_come() {
    for runtime in RUNTIMES {
        let reply = format!("{STREAM}data: {{\"jsonrpc\":\"2.0\",\"id\":0,\"result\":7}}\n\n");
        let (url, requests) = serve_http([format!("{STREAM}id: c1\nretry: 1\ndata:\n\n"), reply]);
        run(&["rpc", "call", &url, "m", "--runtime", runtime], "").expect(0, &["7"], "");
        let resume = requests.iter().nth(1).unwrap();
        assert!(resume.starts_with("get /rpc") && resume.contains("last-event-id: c1"), "{resume}");
    }
}

#[test]
fn only_an_error_reply_reaches_standard_output() {
    for runtime in RUNTIMES {
        let call = |answer, seconds| {
            let (url, _) = serve_http([answer]);
            run(&["rpc", "call", &url, "m", "--timeout", seconds, "--runtime", runtime], "")
        };
        let error = r#"{"code":-1,"message":"no","retry":[1.0]}"#;
        let reply = format!(r#"{{"jsonrpc":"2.0","id":null,"error":{error}}}"#);
        call(json_answer("400 Bad", &reply), "60").expect(1, &[error], "error -1");
        call(json_answer("502 Bad", "<h1>"), "60").expect(
            1,
            &[],
            "502 with Content-Type `application/json`: `<h1>`",
        );
        call(STREAM.into(), "0.3").expect(1, &[], "timeout");
    }
}

#[test]
fn params_that_are_no_array_or_object_are_wrong_usage() {
    let (url, requests) = serve_http([String::new()]);
    run(&["rpc", "call", &url, "m", "{a:1}"], "").expect(2, &[], "invalid JSON at byte 1");
    run(&["rpc", "call", &url, "m", "5"], "").expect(2, &[], "an array or an object");
    assert!(requests.try_recv().is_err());
}

#[test]
fn decode_pairs_replies_in_both_directions_and_in_ipes_form() {
    let capture = concat!(
        "id: cursor\ndata:\n\n",
        "data: {\"jsonrpc\":\"2.0\",\"id\":0,\"method\":\"outer\"}\n\n",
        "data: {\"jsonrpc\":\"2.0\",\"id\":0,\"method\":\"inner\"}\n\n",
        "id: cursor\ndata: {\"jsonrpc\":\"2.0\",\"method\":\"note\"}\n\n",
        "data: [{\"id\":0,\"result\":1.0},{\"id\":\"0\",\"error\":{\"code\":1,\"message\":\"m\"}}]\n\n",
        "event: evaluate\nid: r\ndata: {\"method\":\"evaluate\",\ndata: \"params\":{}}\n\n",
        // MessagePack for {"result":true}.
        "event: result\nid: r\ndata-encoding: msgpack\ndata: gaZyZXN1bHTD\n\n",
    );
    let lines = [
        r#"{"type":"request","id":0,"method":"outer"}"#,
        r#"{"type":"request","id":0,"method":"inner"}"#,
        r#"{"type":"notification","method":"note"}"#,
        r#"{"type":"result","id":0,"method":"inner","result":1.0}"#,
        r#"{"type":"error","id":"0","method":"outer","error":{"code":1,"message":"m"}}"#,
        r#"{"type":"request","id":"r","method":"evaluate","params":{}}"#,
        r#"{"type":"result","id":"r","method":"evaluate","result":true}"#,
    ];
    run(&["decode", "rpc"], capture).expect(0, &lines, "");
    run(&["decode", "rpc", "--chunk", "1"], format!("data: {{\n\n{capture}")).expect(
        1,
        &lines,
        "event 1: invalid JSON",
    );
    run(&["decode", "rpc"], format!("{capture}data: {}\n\n", "[".repeat(200))).expect(
        1,
        &lines,
        "max_depth",
    );
}

#[test]
fn decode_pairs_an_unnamed_reply_by_its_block_id_but_not_by_a_cursor() {
    let error = r#"{"error":{"code":1,"message":"m"}}"#;
    let call = "event: evaluate\nid: 1\ndata: {\"method\":\"a\"}\n\n";
    let capture = format!(
        "{call}id: 1\ndata: {{\"result\":1}}\n\n{call}id: 2\ndata: {error}\n\nid: 1\ndata: {error}\n\n"
    );
    let lines = [
        r#"{"type":"request","id":"1","method":"a"}"#,
        r#"{"type":"result","id":"1","method":"a","result":1}"#,
        r#"{"type":"request","id":"1","method":"a"}"#,
        r#"{"type":"error","id":null,"error":{"code":1,"message":"m"}}"#,
        r#"{"type":"error","id":"1","method":"a","error":{"code":1,"message":"m"}}"#,
    ];
    run(&["decode", "rpc"], capture).expect(0, &lines, "");
}
