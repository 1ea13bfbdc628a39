//! Correct servers pass: drywire's at every level, and those that differ where they may.

use crate::proxy::{Rewrite, proxy, replace};
use crate::{Place, together};

const RUNTIMES: [&str; 3] = ["tokio", "async-std", "blocking"];
/// These runs are about verdicts, so a busy machine gets time.
const STRICT: &str = "--level ruling --timeout 30";

#[test]
fn the_ssmp_server_passes_on_each_runtime_and_scheme() {
    let place = Place::new();
    for runtime in RUNTIMES {
        for (server, live, skips) in [
            ("--open --anonymous", "", &["--slow", "--secret-file", "offers open"][..]),
            ("--secret-file one", "--secret-file one", &["--slow", "anonymous", "offer open"]),
            (
                "--open --anonymous --secret-file one",
                "--secret-file one",
                &["--slow", "offers open"],
            ),
        ] {
            let server = place.serve("ssmp", &format!("{server} --runtime {runtime}"));
            place.live("ssmp", &server.address, &format!("{live} {STRICT}")).passes(skips);
        }
    }
}

#[test]
fn the_ipe_server_passes_on_each_runtime_and_transport() {
    let both = "--token-file one --control-token-file two";
    let off = "--disable streaming_enabled --disable tree_enumeration --disable policy_versioning";
    for runtime in RUNTIMES {
        let place = Place::new();
        for (server, live, skips) in [
            (both, both, &["--slow", "is not off"][..]),
            ("--no-auth", "", &["--slow", "is not off", "token-file"]),
            (&format!("{both} {off}"), both, &["--slow", "does not offer"]),
            #[cfg(unix)]
            (
                "--unix s --control-token-file two",
                "--control-token-file two",
                &["--slow", "is not off", "Unix socket", "needs --token-file"],
            ),
        ] {
            let server = place.serve("ipe", &format!("{server} --runtime {runtime}"));
            place.live("ipe", &server.address, &format!("{live} {STRICT}")).passes(skips);
        }
    }
}

#[test]
fn the_loro_server_passes_again_and_again_wherever_the_key_is() {
    let place = Place::new();
    let server = place.serve("loro", "--write-token-file one --read-token-file two");
    for key in ["query:session", "cookie:session"] {
        let flags = format!("--token-file one --read-token-file two --session-key {key} {STRICT}");
        place.live("loro", &server.address, &flags).passes(&["--slow"]);
    }
    let server = place.serve("loro", "");
    place.live("loro", &server.address, STRICT).passes(&["--slow", "token-file"]);
}

#[test]
fn the_timers_pass() {
    let ssmp = "--case live-ssmp/server-ping --case live-ssmp/pings-and-gives-up \
        --case live-ssmp/pong-keeps-alive --case live-ssmp/leave-by-timeout \
        --case live-ssmp/login-timeout";
    let rows = [
        ("ssmp", "--open --login-timeout 4 --ping-after 2 --pong-timeout 4", ssmp),
        ("loro", "--fragment-timeout 4", "--case live-loro/fragments-time-out"),
    ];
    together(rows, |(protocol, server, cases)| {
        let place = Place::new();
        let server = place.serve(protocol, server);
        place.live(protocol, &server.address, &format!("--slow {cases} {STRICT}")).passes(&[]);
    });
}

#[test]
fn a_server_that_differs_where_it_may_passes() {
    let both = "--token-file one --control-token-file two";
    let rows: [(_, _, _, Rewrite, Rewrite); 3] = [
        (
            "ssmp",
            "--open",
            "",
            |up| up,
            |down| replace(&replace(&down, " PRESENCE\n", "\n"), "404\n", "404 no such thing\n"),
        ),
        ("ipe", both, both, |up| replace(&up, r#""source":"false""#, r#""source":"?""#), chunked),
        (
            "loro",
            "",
            "",
            |up| up,
            |down| {
                let down = replace(&down, "content-type: text", "CONTENT-TYPE: Text");
                replace(&down, "HTTP/1.1 204", "HTTP/1.1 103 Early\r\n\r\nHTTP/1.1 204")
            },
        ),
    ];
    together(rows, |(protocol, server, live, up, down)| {
        let place = Place::new();
        let server = place.serve(protocol, server);
        let address = proxy(&server.address, up, down);
        place.live(protocol, &address, &format!("{live} --timeout 30")).expect(0, &[" 0 failed"]);
    });
}

/// Makes an IPE stream chunked, with CRLF, more members, and ids only in the JSON.
fn chunked(bytes: Vec<u8>) -> Vec<u8> {
    let text = String::from_utf8(bytes).unwrap();
    let (head, body) = match text.split_once("\r\n\r\n") {
        Some((head, _)) if !head.contains(" 200 ") => return text.into(),
        Some((head, body)) => (format!("{head}\r\nTransfer-Encoding: chunked\r\n\r\n"), body),
        None => (String::new(), &text[..]),
    };
    let body = body.replace("\nid: ", "\n: ").replace("data: {", "data:{\"more\":1,\ndata: ");
    let chunk =
        |piece: &[u8]| [format!("{:X};x\r\n", piece.len()).as_bytes(), piece, b"\r\n"].concat();
    head.bytes().chain(body.replace('\n', "\r\n").as_bytes().chunks(50).flat_map(chunk)).collect()
}
