use serde_json::{Value, json};

use crate::run;

const LEAVE: &str = r#"{"crdt":"%LOR","room":"r","type":"leave"}"#;

#[test]
fn each_type_has_its_keys() {
    let id = "0102030405060708";
    let rows = [
        ("00 01aa 01bb", json!({"type": "join_request", "auth": "aa", "version": "bb"})),
        (
            "01 0472656164 01bb 00",
            json!({"type": "join_ok", "permission": "read", "version": "bb", "extra": ""}),
        ),
        (
            "02 01 016d 01bb",
            json!({"type": "join_error", "code": 1, "message": "m", "receiver_version": "bb"}),
        ),
        (
            "02 7f 00 0171",
            json!({"type": "join_error", "code": 127, "message": "", "app_code": "q"}),
        ),
        ("02 01 00", json!({"type": "join_error", "code": 1, "message": ""})),
        ("03 02 01aa 00 ID", json!({"type": "doc_update", "updates": ["aa", ""], "batch_id": id})),
        (
            "04 ID 02 8001",
            json!({"type": "fragment_header", "batch_id": id, "count": 2, "total_bytes": 128}),
        ),
        ("05 ID 01 01AA", json!({"type": "fragment", "batch_id": id, "index": 1, "data": "aa"})),
        ("06 02 011b", json!({"type": "room_error", "code": 2, "message": "\u{1b}"})),
        ("08 ID 07", json!({"type": "ack", "batch_id": id, "status": 7})),
    ];
    let input: String =
        rows.iter().map(|row| format!("254c4f520172{}\n", row.0.replace("ID", id))).collect();
    let ran = run(&["decode", "loro", "--hex", "--chunk", "3"], input.as_bytes());
    assert_eq!((ran.code, ran.stdout.lines().count()), (Some(0), rows.len()));
    for (line, (_, mut expected)) in ran.stdout.lines().zip(rows) {
        (expected["crdt"], expected["room"]) = ("%LOR".into(), "r".into());
        assert_eq!(serde_json::from_str::<Value>(line).unwrap(), expected);
    }
}

#[test]
fn a_bad_line_is_reported_and_the_run_goes_on() {
    let endless = "25".repeat(300_000);
    let input =
        format!("\u{feff}25 4C 4F 52 01 72 07\r\n\r\nzz\n254c\n{endless}\n0x254c4f52017207");
    let ran = run(&["decode", "loro", "--hex"], input.as_bytes());
    let lines: Vec<_> = ran.stdout.lines().collect();
    assert_eq!((ran.code, lines.len(), lines[0], lines[4]), (Some(1), 5, LEAVE, LEAVE));
    assert!(lines[1..4].iter().all(|line| line.starts_with(r#"{"error":"#)));
    assert!(lines[3].contains("frame limit (262144 bytes)"));
}

#[test]
fn a_binary_frame_and_an_event_stream_are_read() {
    let ran = run(&["decode", "loro"], b"%LOR\x01r\x07");
    assert_eq!((ran.code, ran.stdout.trim()), (Some(0), LEAVE));
    let ran = run(&["decode", "loro"], &vec![b'%'; 1 << 20]);
    assert!(ran.code == Some(1) && ran.stderr.contains("frame limit"), "{}", ran.stderr);

    let capture =
        b"HTTP/1.1 200 OK\r\n\r\n:open\n\ndata: x\n\nevent: msg\ndata: JUxPUg\ndata: FyBw==\n\n";
    let ran = run(&["decode", "loro", "--sse"], capture);
    assert_eq!((ran.code, ran.stdout.trim()), (Some(0), LEAVE));
}
