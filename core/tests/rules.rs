//! Rules of the driving API that hold across protocols.

#![cfg(all(feature = "ipe", feature = "loro", feature = "smcp", feature = "ssmp"))]

use drywire_core::http::{TransportError, TransportErrorKind};
use drywire_core::prelude::*;
use drywire_core::{End, Fault, Instant, Status, ipe, loro, rpc, sse, ssmp};

const fn send<T: Send>() {}

// Losing `Send` would break programs, and nothing else would notice.
const _: () = {
    send::<(sse::Reader, sse::Client, sse::Channel, sse::OwnedEvent, sse::Error)>();
    send::<(ssmp::ClientSession, ssmp::ServerSession, ssmp::Broker, ssmp::OwnedBrokerEvent)>();
    send::<(rpc::Client, rpc::ClientEvent, ipe::ClientSession, ipe::Service, ipe::Error)>();
    send::<(loro::Client, loro::ClientEvent, loro::Server, loro::ServerEvent, loro::Reassembler)>();
};

#[test]
fn an_end_of_output_that_was_not_asked_for_is_harmless() {
    fn check(mut machine: impl StreamMachine) {
        machine.handle_end(Instant::ZERO, End::Output);
        assert!(machine.next_event(Instant::ZERO, &mut &[][..]).is_none());
        assert_eq!(machine.status(), Status::Open);
    }
    let login = ssmp::Login::open(ssmp::Id::from_static("a"));
    check(sse::Reader::new(sse::ReaderConfig::new()));
    check(ssmp::ClientSession::new(Instant::ZERO, login, ssmp::ClientConfig::new()));
    check(ssmp::ServerSession::new(Instant::ZERO, ssmp::ServerConfig::new()));
    check(ipe::ClientSession::new(Instant::ZERO, ipe::ClientConfig::new()).unwrap());
}

#[test]
fn errors_blame_whoever_can_mend_them() {
    let remote = |code| ipe::Error::Remote(rpc::ErrorObject::new(code, "")).fault();
    assert_eq!(remote(ipe::code::LIMIT_EXCEEDED), Fault::Limit);
    assert_eq!(remote(ipe::code::UNAUTHORIZED), Fault::Caller);
    assert_eq!(remote(ipe::code::EVALUATION_FAILED), Fault::Peer);
    let setup = || TransportError::new(TransportErrorKind::Setup, "no TLS");
    let faults = [
        sse::Error::Transport(setup()).fault(),
        rpc::Error::Transport(setup()).fault(),
        ipe::Error::Transport(setup()).fault(),
        loro::PushError::Transport(setup()).fault(),
    ];
    assert_eq!(faults, [Fault::Caller; 4]);
}

#[test]
fn debug_shows_no_secret() {
    let batch = rpc::Batch::new().call("sign_in", ["s3cr3t"]).unwrap();
    let secret = ssmp::Payload::new("s3cr3t").unwrap();
    let login = ssmp::Login::secret(ssmp::Id::from_static("a"), secret).into_owned();
    assert!(login.as_login().has_secret(b"s3cr3t"));
    let shown = format!("{batch:?} {login:?}");
    assert!(shown.contains("sign_in") && !shown.contains("s3cr3t"), "{shown}");
}
