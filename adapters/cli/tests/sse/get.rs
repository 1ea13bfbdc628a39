use crate::mock::{CHUNKED_HEAD, Mock, STREAM_HEAD};
use crate::support::{Process, RUNTIMES, run};
use crate::{CLOSE_BLOCK, CLOSE_LINE, line};

const NO_CONTENT: &str = "HTTP/1.1 204 No Content\r\n\r\n";

fn get(mock: &Mock, runtime: &str, flags: &[&str]) -> Process {
    println!("on {runtime}");
    Process::start(&[&["sse", "get", &mock.url, "--runtime", runtime], flags].concat())
}

fn on_each_runtime(flags: &[&str], test: impl Fn(&Mock, Process)) {
    for runtime in RUNTIMES {
        let mock = Mock::new();
        test(&mock, get(&mock, runtime, flags));
        assert!(mock.has_no_other_connection());
    }
}

#[test]
fn events_come_as_they_are_sent_until_the_smcp_close() {
    on_each_runtime(&[], |mock, client| {
        let peer =
            mock.accept().expect("accept: text/event-stream").expect("accept-encoding: identity");
        let peer =
            peer.send("HTTP/1.0 200 OK\r\ncontent-type: TEXT/event-stream; a=b\r\n\r\ndata: a\r\r");
        assert_eq!(client.line(), line("a", ""));
        let _open =
            peer.send(&format!("event: __MAGIC_EVENT__\ndata: ?\n\n{CLOSE_BLOCK}data: late\n\n"));
        client.wait().expect(0, &[r#"{"control":"error","kind":"json"}"#, CLOSE_LINE], "");
    });
}

#[test]
fn it_resumes_after_an_end_a_break_and_a_503() {
    on_each_runtime(&["--last-event-id", "0"], |mock, client| {
        mock.accept()
            .expect("last-event-id: 0\r")
            .send(STREAM_HEAD)
            .send("retry: 1\nid: é你\ndata: a\n\nid: 9\ndata: cut\n");
        mock.accept()
            .expect("last-event-id: é你\r")
            .send(CHUNKED_HEAD)
            .send("10\r\nid: 2\ndata: bb\n\n\r\n99\r\nda");
        mock.accept()
            .expect("last-event-id: 2\r")
            .send("HTTP/1.1 503 Busy\r\nContent-Length: 9\r\n\r\n")
            .expect_hang_up();
        mock.accept().send(NO_CONTENT);
        client.wait().expect(0, &[&line("a", "é你"), &line("bb", "2")], "503");
    });
}

#[test]
fn a_post_ends_normally_but_a_broken_one_fails() {
    on_each_runtime(&["-d", "-é", "-H", "X-Key:  k"], |mock, client| {
        let peer = mock.accept().expect("post /events").expect("x-key: k\r");
        assert_eq!(peer.send(STREAM_HEAD).send("data: a\n\n").body, "-é");
        client.wait().expect(0, &[&line("a", "")], "");
    });
    for broken in [
        format!("{CHUNKED_HEAD}9\r\ndata: a\n\n\r\n"),
        format!("{CHUNKED_HEAD}20\r\ndata: a\n\nda"),
        "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nContent-Length: 99\r\n\r\ndata: a\n\n".into(),
    ] {
        on_each_runtime(&["-X", "post"], |mock, client| {
            mock.accept().expect("content-length: 0").send(&broken);
            client.wait().expect(1, &[&line("a", "")], "error");
        });
    }
}

#[test]
fn corrupt_chunk_framing_is_an_error() {
    on_each_runtime(&["--no-reconnect"], |mock, client| {
        let peer = mock.accept().send(CHUNKED_HEAD).send("9\r\ndata: a\n\n\r\n");
        assert_eq!(client.line(), line("a", ""));
        let _open = peer.send("not hex\r\n");
        client.wait().expect(1, &[], "chunk");
    });
}

#[test]
fn a_reset_is_no_clean_end() {
    on_each_runtime(&["--no-reconnect"], |mock, client| {
        let peer = mock.accept().send(STREAM_HEAD).send("data: a\n\n");
        assert_eq!(client.line(), line("a", ""));
        peer.reset();
        client.wait().expect(1, &[], "reset");
    });
}

#[test]
fn any_method_can_have_a_body() {
    for method in ["GET", "REPORT"] {
        on_each_runtime(&["-X", method, "-d", "q"], |mock, client| {
            assert_eq!(mock.accept().expect(&method.to_lowercase()).send(NO_CONTENT).body, "q");
            client.wait().expect(0, &[], "");
        });
    }
}

#[test]
fn a_redirect_keeps_the_body_and_leaves_credentials_behind() {
    on_each_runtime(
        &["-d", "q", "-H", "Authorization: secret", "--until", "[DONE]"],
        |mock, client| {
            let other = Mock::new();
            let redirect =
                |to| format!("HTTP/1.1 307 Moved\r\nLocation: {to}\r\nConnection: close\r\n\r\n");
            mock.accept().send(&redirect("/new?a b"));
            mock.accept().expect("post /new?a%20b ").expect("secret").send(&redirect(&other.url));
            let peer = other.accept().send(STREAM_HEAD).send("data: a\n\ndata: [DONE]\n\n");
            assert!(peer.body == "q" && !peer.head.contains("secret"));
            client.wait().expect(0, &[&line("a", "")], "");
        },
    );
}

#[test]
fn a_refusal_shows_the_status_the_type_and_the_body_as_text() {
    on_each_runtime(&[], |mock, client| {
        let _open = mock
            .accept()
            .send("HTTP/1.1 401 No\r\nContent-Type: text/plain\r\n\r\nbad \x1b[2J token");
        client.wait().expect(1, &[], r"401 with Content-Type `text/plain`: `bad \u{1b}[2J token`");
    });
}

#[test]
fn the_idle_timeout_hangs_up_before_and_after_the_head() {
    on_each_runtime(&["--idle-timeout", "1", "--max-retries", "1"], |mock, client| {
        mock.accept().send(STREAM_HEAD).send("retry: 1\ndata: a\n\n").expect_hang_up();
        mock.accept().expect_hang_up();
        client.wait().expect(
            1,
            &[&line("a", "")],
            "max_retries (1); last attempt: nothing came within idle_timeout",
        );
    });
}

#[test]
fn a_limit_is_named_after_the_events_before_it() {
    on_each_runtime(&["--max-event-bytes", "4"], |mock, client| {
        let _open = mock.accept().send(STREAM_HEAD).send("data: a\n\ndata: 12345");
        client.wait().expect(1, &[&line("a", "")], "max_event_bytes (4)");
    });
}

#[test]
fn a_failed_request_does_not_quote_its_url() {
    for runtime in RUNTIMES {
        let mut mock = Mock::new();
        mock.url += "?token=hunter2";
        let client = get(&mock, runtime, &["--no-reconnect"]);
        mock.accept().send("this is not HTTP\r\n\r\n");
        let finished = client.wait();
        finished.expect(1, &[], "error");
        assert!(!finished.stderr.contains("hunter2"), "{finished:?}");
    }
}

#[test]
fn https_needs_a_trusted_certificate_for_the_right_name() {
    let folder = tempfile::tempdir().unwrap();
    let cacert = folder.path().join("ca.pem");
    let trusting = ["--cacert", cacert.to_str().unwrap()];
    for runtime in RUNTIMES {
        let (mock, pem) = Mock::with_tls("127.0.0.1");
        std::fs::write(&cacert, format!("\u{feff}{}", pem.replace('\n', "\r\n"))).unwrap();
        let client = get(&mock, runtime, &trusting);
        let _open = mock.accept().send(STREAM_HEAD).send("data: a\n\n").send(CLOSE_BLOCK);
        client.wait().expect(0, &[&line("a", ""), CLOSE_LINE], "");

        let client = get(&mock, runtime, &[&trusting[..], &["--no-reconnect"]].concat());
        drop(mock.accept().send(STREAM_HEAD).send("data: no close_notify\n\n"));
        client.wait().expect(0, &[&line("no close_notify", "")], "");

        let (misnamed, pem) = Mock::with_tls("other.test");
        std::fs::write(&cacert, pem).unwrap();
        for (mock, flags) in [(&mock, &[][..]), (&misnamed, &trusting)] {
            let client = get(mock, runtime, flags);
            assert!(mock.try_accept().is_err());
            client.wait().expect(1, &[], "certificate");
        }
    }
}

#[test]
fn wrong_usage_exits_2_before_any_request() {
    let mock = Mock::new();
    run(&["sse", "get", "events"], "").expect(2, &[], "http://");
    for (flags, cause) in [
        (["-H", "no colon"], "Name: value"),
        (["-H", "A: b\r\nC: d"], "control character"),
        (["-X", "G T"], "method"),
        (["--idle-timeout", "nan"], "seconds"),
        (["--idle-timeout", "1e99"], "seconds"),
        (["--cacert", "Cargo.toml"], "no PEM certificate"),
        (["--reconnect", "--no-reconnect"], "cannot be used"),
    ] {
        get(&mock, "tokio", &flags).wait().expect(2, &[], cause);
    }
    assert!(mock.has_no_other_connection());
}
