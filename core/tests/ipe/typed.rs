use std::collections::BTreeMap;

use drywire_core::Fault;
use drywire_core::ipe::{
    Call, ClientConfig, ClientEvent, ClientSession, Encoding, Error, Flags, PushKind,
    ServiceConfig, TreeOptions, code,
};
use serde_json::json;

use crate::pair::{NOW, Pair};

#[test]
fn every_typed_call_works_in_every_encoding() {
    for &encoding in Encoding::ALL {
        let mut pair = Pair::on_control_plane(ClientConfig::new().encoding(encoding));
        let subscription = pair.call(Call::subscribe(&["a.*"])).unwrap();
        pair.call(Call::update_policy("a.b.c", "v\"1", "")).unwrap();
        pair.call(Call::update_data("k", [1, 2])).unwrap();
        pair.call(Call::unsubscribe(&subscription)).unwrap();
        pair.call(Call::update_policy("a.z", "v2", "")).unwrap();
        let [ClientEvent::Push(push)] = &pair.events[..] else { panic!("{:?}", pair.events) };
        assert_eq!(push.subscription(), Some(&subscription));
        assert!(
            matches!(push.kind(), PushKind::PolicyUpdated { policy, version: Some(version), .. }
            if policy == "a.b.c" && version == "v\"1")
        );

        let decision = pair.call(Call::evaluate(&["a.b.c", "p"], json!({ "ok": true }))).unwrap();
        assert_eq!((decision.is_allowed(), decision.reason()), (true, Some("as \"asked\"")));
        let unknown = pair.call(Call::evaluate(&["q"], json!({ "ok": true })));
        assert!(matches!(unknown, Err(Error::Remote(it)) if it.code() == code::POLICY_NOT_FOUND));

        let listing = pair.call(Call::list_policies("a.", TreeOptions::new().depth(1))).unwrap();
        let rows =
            listing.children().iter().map(|it| (it.name(), it.is_policy(), it.children().len()));
        assert_eq!(rows.collect::<Vec<_>>(), [("b", false, 0), ("z", true, 0)]);
        let options = TreeOptions::new().include_metadata(true);
        let policy = pair.call(Call::get_subtree("a.z", options)).unwrap();
        assert_eq!(
            (policy.name(), policy.path(), policy.version()),
            ("z", Some("a.z"), Some("v2"))
        );
        // FIPS 180's digest of the empty message.
        assert!(policy.hash().unwrap().starts_with("sha256:e3b0c44298fc1c14"));
        assert_eq!(pair.call(Call::get_feature_flags()).unwrap().get(Flags::STREAMING), Some(true));
    }
}

#[test]
fn params_that_cannot_be_json_are_the_callers_fault() {
    let mut pair = Pair::on_control_plane(ClientConfig::new());
    let error = pair.call(Call::evaluate(&["p"], BTreeMap::from([((1, 2), 3)]))).unwrap_err();
    assert!(matches!((&error, error.fault()), (Error::Params(_), Fault::Caller)));
    assert_eq!(pair.client.calls_in_flight(), 0);
}

#[test]
fn a_client_that_cannot_write_refuses_calls_by_name() {
    let mut pair = Pair::on_control_plane(ClientConfig::new().max_queue_bytes(1000));
    let refusal = (0..100).find_map(|_| pair.client.call(NOW, &Call::get_feature_flags()).err());
    assert_eq!(refusal.unwrap().to_string(), "the limit max_queue_bytes (1000) is exceeded");
}

#[test]
fn a_token_cannot_add_a_header_or_reach_a_log() {
    let forged = ClientSession::new(NOW, ClientConfig::new().token("a\r\nX: b"));
    assert!(matches!(forged, Err(Error::Config(_))));
    let pair =
        Pair::new(ServiceConfig::new().token("hunter2"), ClientConfig::new().token("hunter2"));
    let configs = (ServiceConfig::new().token("hunter2"), ClientConfig::new().token("hunter2"));
    assert!(!format!("{configs:?} {:?} {:?}", pair.client, pair.service).contains("hunter2"));
}
