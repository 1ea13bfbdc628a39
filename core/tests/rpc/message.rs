use allocation_counter::measure;
use drywire_core::Fault;
use drywire_core::rpc::{Decoder, ErrorObject, Id, Json, Message, Payload, Request};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::value::RawValue;
use serde_json::{Value, json};

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn text_is_json_when_serde_json_says_so(
        text in r#"(\[|\]|\{"k":|\}|,| |"|"é\\u00e9 long text"|\\|-|0|1|\.|e|null|\t){1,7}"#,
    ) {
        prop_assert_eq!(Json::parse(&text).is_ok(), serde_json::from_str::<&RawValue>(&text).is_ok());
    }

    #[test]
    fn any_method_and_id_stay_text(method in "(?s).{0,24}", id in r#"["\\\x00-\x20a-z]{0,24}"#) {
        let message = Message::from(Request::new(&id[..], &method));
        let text = message.to_string();
        let expected = json!({ "jsonrpc": "2.0", "id": id, "method": method });
        prop_assert_eq!(&serde_json::from_str::<Value>(&text).unwrap(), &expected);

        let theirs = expected.to_string();
        let Payload::Single(Ok(Message::Request(request))) = Decoder::new().decode_str(&theirs) else {
            panic!("{theirs}")
        };
        prop_assert_eq!((request.method(), &*request.id().text().unwrap()), (&method[..], &id[..]));
    }
}

#[test]
fn a_request_borrows_its_input_and_reads_as_a_type_on_demand() {
    let text = r#"{"jsonrpc":"2.0","id":"a","method":"m","params":["borrowed",2]}"#;
    let used = measure(|| {
        let Payload::Single(Ok(Message::Request(request))) = Decoder::new().decode_str(text) else {
            panic!()
        };
        assert_eq!(request.params().unwrap().deserialize::<(&str, u8)>().unwrap(), ("borrowed", 2));
    });
    assert_eq!(used.count_total, 0);
}

#[test]
fn an_error_names_its_byte_and_its_limit() {
    let decode = |text: &'static str| match Decoder::new().max_depth(3).decode_str(text) {
        Payload::Single(Err(invalid)) => (invalid.to_string(), invalid.fault()),
        other => panic!("{other:?}"),
    };
    assert_eq!(decode(r#"{"a":1,}"#), ("invalid JSON at byte 7".into(), Fault::Peer));
    let too_deep = "nesting at byte 7 exceeds max_depth (3)".into();
    assert_eq!(decode(r#"[{"a":[[]]}]"#), (too_deep, Fault::Limit));
}

#[test]
fn raw_json_keeps_its_numbers_inside_a_serde_value() {
    let raw = Json::parse(" [1e400, 0.10] ").unwrap();
    assert_eq!(Json::serialize(&(1, raw)).unwrap().to_string(), "[1,[1e400,0.10]]");
}

#[test]
fn a_lone_surrogate_is_replaced_but_echoed() {
    let text = r#"{"jsonrpc":"2.0","id":"\ud800x","method":"\udc00\u0041"}"#;
    let Payload::Single(Ok(Message::Request(request))) = Decoder::new().decode_str(text) else {
        panic!()
    };
    assert_eq!((request.method(), request.id().as_json()), ("\u{fffd}A", r#""\ud800x""#));
    assert_eq!(Id::NULL.text(), None);
}

#[test]
fn a_peers_error_message_cannot_drive_a_terminal() {
    assert_eq!(ErrorObject::new(1, "\x1b[2J").to_string(), r#"error 1: "\u{1b}[2J""#);
}
