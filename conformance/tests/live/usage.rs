//! Arguments, levels and reports.

use std::collections::HashSet;
use std::fs;

use crate::Place;
use crate::proxy::{listen, proxy, replace};

#[test]
fn wrong_usage_is_told_before_any_test() {
    let (place, address) = (Place::new(), &listen(drop));
    place.write("empty", "\u{feff}\r\n");
    place.write("wide", b"\xff\xfea\0");
    place.write("lines", "a\nb\n");
    place.write("long", "x".repeat(1025));
    for (protocol, address, flags, message) in [
        ("ssmp", &address[..], "--secret-file empty", "it is empty"),
        ("ssmp", address, "--secret-file long", "1,024 bytes"),
        ("ssmp", address, "--case live-ssmp/none", "no case"),
        ("ssmp", address, "--timeout 0", "expected seconds"),
        ("ssmp", "127.0.0.1:65536", "", "expected HOST:PORT"),
        ("ipe", address, "--token-file wide", "UTF-16"),
        ("ipe", address, "--control-token-file lines", "one line"),
        ("ipe", "unix:", "", "expected HOST:PORT"),
        ("loro", address, "--token-file absent", "--token-file absent"),
        ("loro", &format!("https://{address}"), "", "TLS"),
        ("loro", address, "--session-key body:key", "header:NAME"),
    ] {
        let run = place.live(protocol, address, flags);
        run.expect(2, &[message]);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn a_ruling_fails_only_on_request_and_can_be_known() {
    let place = Place::new();
    let server = place.serve("ssmp", "--open");
    let as_text = |down: Vec<u8>| replace(&down, "\0\x04Hello", "Hello");
    let address = proxy(&server.address, |up| up, as_text);
    let id = "live-ssmp/payload-stays-binary";
    let live =
        |flags| place.live("ssmp", &address, &format!("--case live-ssmp/ping --case {id} {flags}"));
    place.write("known", id);

    live("").expect(0, &[&format!("ADVISORY {id}"), "1 passed, 0 failed, 0 skipped\n"]);
    live("--level ruling --known-failures known").expect(0, &["1 known failures"]);
    live("--level ruling --junit j --html h").expect(1, &["1 passed, 1 failed, 0 skipped\n"]);
    for report in ["j", "h"] {
        let report = fs::read_to_string(place.0.path().join(report)).unwrap();
        assert!(report.contains(id) && report.contains("b &lt; 000 "), "{report}");
    }
}

#[test]
fn no_two_cases_share_an_id() {
    let mut ids = HashSet::new();
    for (id, _) in drywire_conformance::live_cases() {
        assert!(ids.insert(id.clone()), "{id} is used twice");
    }
}
