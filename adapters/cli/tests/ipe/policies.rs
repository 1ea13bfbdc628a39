//! The CEL engine of `ipe serve`.

use drywire_blocking::ipe::{Client, ClientConfig, Error, Plane, code};
use serde_json::{Value, json};

use crate::commands::Folder;
use crate::support::{PATIENCE, Process};

fn start() -> (Process, Client) {
    let folder = Folder::new();
    let token = folder.file("token", "t");
    let (server, address) = Process::serve(&[
        "ipe",
        "serve",
        "--listen",
        "0",
        "--no-auth",
        "--control-token-file",
        &token,
    ]);
    let config = ClientConfig::new().plane(Plane::Control).token("t").timeout(PATIENCE);
    (server, Client::connect_with(address, config).unwrap())
}

/// The decision, or the code of the error.
fn judge(client: &Client, source: &str, context: &Value) -> Result<bool, i64> {
    let decision =
        client.update_policy("p", "1", source).and_then(|()| client.evaluate(&["p"], context));
    decision.map(|decision| decision.is_allowed()).map_err(|error| match error {
        Error::Remote(error) => error.code(),
        other => panic!("{other} for {source:.40}"),
    })
}

#[test]
fn a_policy_sees_its_context_and_the_data() {
    let (_server, client) = start();
    client.update_data("limits.eu", json!({ "max": 10 })).unwrap();
    let context = json!({
        "resource": { "n": 9, "share": 0.5, "tags": ["a"] },
        "action": "read",
        "request": { "user": "kim@example.com" },
        "data": { "limits.eu": { "max": 0 } },
    });
    let rows = [
        ("resource.n + 1 == data['limits.eu'].max", Ok(true)),
        ("resource.share > 0.75 || 'b' in resource.tags", Ok(false)),
        ("action == 'read' && request.user.matches('@example[.]com$')", Ok(true)),
        ("resource.missing == 1", Err(code::EVALUATION_FAILED)),
        ("resource.n / 0 == 1", Err(code::EVALUATION_FAILED)),
        ("'true'", Err(code::EVALUATION_FAILED)),
        ("1", Err(code::EVALUATION_FAILED)),
        ("action ==", Err(code::COMPILATION_FAILED)),
        ("", Err(code::COMPILATION_FAILED)),
    ];
    for (source, expected) in rows {
        assert_eq!(judge(&client, source, &context), expected, "{source}");
    }
    assert_eq!(judge(&client, "action != 'delete'", &json!({})), Err(code::EVALUATION_FAILED));
    client.update_data("limits.eu", 3).unwrap();
    assert_eq!(judge(&client, "data['limits.eu'] == 3", &context), Ok(true));
}

#[test]
fn a_denial_does_not_hide_a_failure() {
    let (_server, client) = start();
    for (path, source) in [("yes", "true"), ("no", "false"), ("bad", "nothing")] {
        client.update_policy(path, "1", source).unwrap();
    }
    assert_eq!(client.evaluate(&["yes", "no"], json!({})).unwrap().reason(), Some("denied by no"));
    assert!(client.evaluate(&["no", "bad"], json!({})).is_err());
}

#[test]
fn no_source_ends_the_server() {
    let (_server, client) = start();
    let context = json!({ "action": "a" });
    assert_eq!(judge(&client, &format!("{:2048}", "true"), &context), Ok(true));
    assert_eq!(
        judge(&client, &format!("{:2049}", "true"), &context),
        Err(code::COMPILATION_FAILED)
    );
    assert_eq!(judge(&client, &format!("{}1==1021", "1+".repeat(1020)), &context), Ok(true));
    let nested =
        |open: &str, close: &str, depth| format!("{}1{}", open.repeat(depth), close.repeat(depth));
    let sources = [
        nested("(", ")", 1000),
        nested("[", "]", 1000),
        nested("(", "", 2000),
        nested("{1:", "}", 500),
        nested("f(", ")", 600),
        nested("!", "", 2000),
        nested("true?1:", "", 290),
        format!("action{}", ".a".repeat(1000)),
        format!("action{}", "[0]".repeat(680)),
        "-(-9223372036854775807 - 1)".into(),
        "'é\n\u{0}\\u12".into(),
        "has(1) || [].map(1)".into(),
    ];
    for source in sources {
        assert!(judge(&client, &source, &context).is_err(), "{source:.40}");
    }
    assert_eq!(judge(&client, "true", &context), Ok(true));
}
