//! The CEL engine of `ipe serve`.

use drywire_blocking::ipe::{Client, ClientConfig, Error, Plane, code};
use drywire_core::rpc::{ErrorObject, Json};
use serde_json::json;

use crate::commands::Folder;
use crate::documented::documented;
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
fn judge(client: &Client, source: &str, context: &impl serde::Serialize) -> Result<bool, i64> {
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
    let [limit] = documented("IPE: A source");
    let of_size = |size: usize| judge(&client, &format!("{:size$}", "true"), &context);
    assert_eq!([limit - 1, limit].map(of_size), [Ok(true); 2]);
    assert_eq!([limit + 1, 30 * limit].map(of_size), [Err(code::COMPILATION_FAILED); 2]);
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

#[test]
fn a_value_reaches_a_policy_unchanged_or_not_at_all() {
    let (_server, client) = start();
    let failed = Err(code::EVALUATION_FAILED);
    let rows = [
        (
            r#"{ "a" : [ 1 , [ ] , { } , null , true , "]\"," ] , "b":1,"b":false}"#,
            r#"request == {'a': [1, [], {}, null, true, ']",'], 'b': false}"#,
            Ok(true),
        ),
        ("985.6906946328695", "request == 985.6906946328695", Ok(true)),
        ("-0", "type(request) == int && request == 0", Ok(true)),
        ("1E2", "type(request) == double", Ok(true)),
        ("-9223372036854775808", "request + 1 == -9223372036854775807", Ok(true)),
        ("18446744073709551615", "request == 18446744073709551615u", Ok(true)),
        ("18446744073709551616", "true", failed),
        ("-9223372036854775809", "true", failed),
        ("1e400", "true", failed),
        (r#""\ud83d\ude00\\ud800""#, r"request == '😀\\ud800'", Ok(true)),
        (r#"{"\ud800":1}"#, "true", Err(ErrorObject::INVALID_PARAMS)),
    ];
    for (value, source, expected) in rows {
        let context = format!(r#"{{"request":{value}}}"#);
        assert_eq!(judge(&client, source, &Json::parse(&context).unwrap()), expected, "{value}");
    }
    let refused = client.update_data("k", Json::parse("[18446744073709551616]").unwrap());
    assert!(matches!(refused, Err(Error::Remote(it)) if it.code() == ErrorObject::INVALID_PARAMS));
    assert_eq!(judge(&client, "data == {}", &json!({})), Ok(true));
}

#[test]
fn a_duration_is_read_whole() {
    let (_server, client) = start();
    let judge =
        |text| judge(&client, "duration(action) <= duration('1h')", &json!({ "action": text }));
    for text in ["1h", "0", "-2h", "+59m60s", ".5h1.5ms2us3ns"] {
        assert_eq!(judge(text), Ok(true), "{text}");
    }
    assert_eq!(judge("1h1ns"), Ok(false));
    for text in ["1h30d", "1h30", "1h 1h", "1hour", "2h-1h", "1h5µs", "1h1.2.3s", ""] {
        assert_eq!(judge(text), Err(code::EVALUATION_FAILED), "{text}");
    }
}

#[test]
fn the_values_that_a_policy_builds_are_bounded() {
    let (_server, client) = start();
    let context = json!({ "action": "a".repeat(1 << 19), "request": (0..20).collect::<Vec<_>>() });
    // Without the bound, each of these takes a few hundred MiB, and allows.
    let steps = ["a+a", "[a,a]", "{1:a,2:a}", "bytes(a)+bytes(a)"];
    let doubled = steps.map(|step| format!("[action]{}", format!(".map(a,{step})").repeat(8)));
    let squared = "request.map(a, request.map(b, action))".to_owned();
    for list in doubled.into_iter().chain([squared]) {
        let source = format!("size({list}) > 0 || true");
        assert_eq!(judge(&client, &source, &context), Err(code::EVALUATION_FAILED), "{source}");
    }
    assert_eq!(judge(&client, "!''.matches(action)", &context), Err(code::EVALUATION_FAILED));
    let ordinary = [
        "request.all(a, request.all(b, size(action + 'x') > a + b))",
        "request.filter(a, request.exists_one(b, b == a * 2)).map(a, a + 1)[9] == 10",
        "request.map(a, a > 17, {'n': a}).exists(it, has(it.n) && it.exists(key, key == 'n'))",
        "[0, 1].exists(a, 1 / a == 1)",
    ];
    for source in ordinary {
        assert_eq!(judge(&client, source, &context), Ok(true), "{source}");
    }
}

#[test]
fn values_and_patterns_are_taken_up_to_their_limits() {
    let ((_server, client), [values, pattern]) = (start(), documented("IPE: The values"));
    let copies = format!("size([{}]) > 0", ["action"; 128].join(","));
    for (source, limit) in [(&*copies, values / 128), ("!''.matches(action)", pattern)] {
        let of_size = |size| judge(&client, source, &json!({ "action": "a".repeat(size) }));
        let expected = [Ok(true), Ok(true), Err(code::EVALUATION_FAILED)];
        assert_eq!([limit - 1, limit, limit + 1].map(of_size), expected, "{source:.20}");
    }
}

#[test]
fn an_object_with_serde_jsons_reserved_key_stays_an_object() {
    let (_server, client) = start();
    let context =
        json!({ "request": { "role": { "$serde_json::private::RawValue": "\"admin\"" } } });
    assert_eq!(judge(&client, "request.role == 'admin'", &context), Ok(false));
    assert_eq!(judge(&client, "type(request.role) == map", &context), Ok(true));
}
