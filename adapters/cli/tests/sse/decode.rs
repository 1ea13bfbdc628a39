use std::io::Write;

use crate::support::{Process, command, run};
use crate::{CLOSE_BLOCK, CLOSE_LINE, line};

#[test]
fn all_keeps_comments_and_retries_in_their_place_at_any_chunk_size() {
    let capture = format!(
        "\u{feff}: hi\r\nid: 1\r\ndata: a\r\n\r\nretry: 5\nretry: x\n:{}\ndata: b\n\n",
        "c".repeat(9000)
    );
    let cut = format!(r#"{{"comment":"{}","cut":true}}"#, "c".repeat(4095));
    for chunk in ["1", "7", "99999999999"] {
        let expected =
            [r#"{"comment":"hi"}"#, &line("a", "1"), r#"{"retry":5}"#, &cut, &line("b", "1")];
        run(&["decode", "sse", "-", "--all", "--chunk", chunk], &capture).expect(0, &expected, "");
    }
}

#[test]
fn an_unfinished_event_is_dropped_with_a_warning_or_kept() {
    run(&["decode", "sse"], "data: a\n\ndata: b").expect(0, &[&line("a", "")], "warning");
    for capture in ["data: b", "data: b\n", "data: b\r", "data: b\n\n"] {
        run(&["decode", "sse", "--flush"], capture).expect(0, &[&line("b", "")], "");
    }
    run(&["decode", "smcp", "--flush"], CLOSE_BLOCK.trim_end()).expect(0, &[CLOSE_LINE], "");
    assert_eq!(run(&["decode", "sse"], "data: a\n\n: bye").stderr, "");
}

#[test]
fn events_are_printed_as_they_come_and_a_close_ends_the_run() {
    let mut decoder = Process::start(&["decode", "smcp"]);
    decoder.send("data: a\n\n");
    assert_eq!(decoder.line(), line("a", ""));
    decoder.send(format!("{CLOSE_BLOCK}data: late\n\n"));
    decoder.wait().expect(0, &[CLOSE_LINE], "");
}

#[test]
fn control_characters_never_reach_the_terminal_raw() {
    let expected = line(r"\u001b\u007f\u009b\u2028\u202eé", "");
    run(&["decode", "sse"], "data: \x1b\x7f\u{9b}\u{2028}\u{202e}é\n\n").expect(
        0,
        &[&expected],
        "",
    );
}

#[test]
fn bad_input_is_named() {
    run(&["decode", "sse"], b"\xff\xfed\0").expect(1, &[], "UTF-16");
    run(&["decode", "smcp", "--chunk", "1"], b"\xfe\xff\0d").expect(1, &[], "UTF-16");
    run(&["decode", "sse", "no-such-file"], "").expect(1, &[], "cannot read no-such-file");
    run(&["decode", "sse", "--chunk", "0"], "").expect(2, &[], "--chunk");
    let limited = run(&["decode", "sse", "--max-event-bytes", "2"], "data: a\n\ndata: bcd");
    limited.expect(1, &[&line("a", "")], "event at byte 17 exceeds max_event_bytes (2)");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = command(&["decode", "sse"]).spawn().unwrap();
    drop(child.stdout.take());
    _ = child.stdin.take().unwrap().write_all(&b"data: a\n\n".repeat(100_000));
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn the_heads_that_curl_puts_on_top_are_skipped() {
    let heads = "\u{feff}HTTP/1.1 100 Continue\r\n\r\nHTTP/2 200\r\nid: 7\r\ndata: header\r\n\r\n";
    let decoded = run(&["decode", "sse", "--chunk", "1"], format!("{heads}\u{feff}data: a\n\n"));
    decoded.expect(0, &[&line("a", "")], "");
    assert_eq!(decoded.stderr, "");
    run(&["decode", "sse"], "HTTP/1.1 404 Not Found\n\n").expect(0, &[], "status 404 Not Found");
    run(&["decode", "sse"], "HTTP\ndata: a\n\n").expect(0, &[&line("a", "")], "");
    run(&["decode", "sse"], format!("HTTP/{}", "x".repeat(300_000))).expect(1, &[], "256 KiB");
    run(&["decode", "sse"], "HTTP/1.1 200 OK\r\rdata: a\r\r").expect(1, &[], "no blank line");
    let leave = r#"{"crdt":"%LOR","room":"r","type":"leave"}"#;
    run(&["decode", "loro"], "HTTP/1.1 200 OK\r\n\r\n%LOR\x01r\x07").expect(0, &[leave], "");
}

#[test]
fn a_capture_that_is_no_stream_gets_a_warning() {
    run(&["decode", "rpc"], "HTTP/1.1 200 OK\r\n\r\n{\"id\":1}\n").expect(0, &[], "plain JSON");
    run(&["decode", "sse"], b"\x1f\x8b\x08\0").expect(0, &[], "gzip");
}
