//! SSE and SMCP over real sockets, through the command and through each adapter's API.

mod adapters;
mod decode;
mod get;
mod mock;
mod serve;
#[path = "../support/mod.rs"]
mod support;
mod trace;

const CLOSE_BLOCK: &str = "event: __MAGIC_EVENT__\ndata: {\"v\":1,\"op\":\"close\"}\n\n";
const CLOSE_LINE: &str = r#"{"control":"close","initiator":"server"}"#;

fn line(data: &str, id: &str) -> String {
    format!(r#"{{"event":"message","data":"{data}","id":"{id}"}}"#)
}

#[test]
fn the_demo_comes_out_right() {
    let demo = support::run(&["demo"], "");
    assert_eq!(
        (demo.code, demo.lines.last().unwrap().as_str()),
        (Some(0), "Every exchange came out right."),
        "{demo:#?}"
    );
}

#[test]
fn completions_name_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = support::run(&["completions", shell], "").lines.join("\n");
        assert!(script.contains("ssmp") && script.contains("last-event-id"), "{shell}");
    }
}
