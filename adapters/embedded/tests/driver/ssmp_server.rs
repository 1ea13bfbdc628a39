//! A server session, as the machine that pauses and finishes.

use drywire_embedded::prelude::*;
use drywire_embedded::ssmp::{Code, ServerConfig, ServerEvent, ServerSession};
use drywire_embedded::{Connection, Fixed, Instant, Status, StreamDriver};

use crate::peer::{Peer, settle};

type Driver<'a> = StreamDriver<'a, ServerSession<Fixed<32>>, &'a Peer, &'a Peer, &'a Peer>;

fn accept(peer: &Peer) -> Driver<'_> {
    let config = ServerConfig::new().schemes("open");
    let session = ServerSession::with_storage(Fixed::new(), Fixed::new(), Instant::ZERO, config);
    StreamDriver::new(Connection::new(peer, peer, vec![0; 64].leak()), peer, session)
}

/// Accepts all that is asked, and says whether the session has closed.
fn serve(server: &mut Driver<'_>) -> bool {
    while let Some(Some(event)) = settle(server.next_event()) {
        match event {
            ServerEvent::Login(_, host) => host.decide_login(Instant::ZERO, true),
            ServerEvent::Request(_, host) => host.respond(Instant::ZERO, Code::OK).unwrap(),
            _ => {}
        }
    }
    server.machine().is_closed()
}

#[test]
fn a_paused_machine_keeps_its_input_until_its_output_has_room() {
    let peer = Peer::default();
    peer.is_stalled.set(true);
    peer.say("LOGIN a open\n");
    peer.say(&"BCAST x\n".repeat(100));
    let mut server = accept(&peer);
    assert!(!serve(&mut server));
    assert_eq!(server.machine().status(), Status::Paused);
    assert!(peer.has_unread());

    peer.is_stalled.set(false);
    assert!(!serve(&mut server));
    assert_eq!(peer.heard(), "200\n".repeat(101));
}

#[test]
fn the_last_words_are_flushed_before_the_machine_closes() {
    let peer = Peer::default();
    peer.is_stalled.set(true);
    peer.say("LOGIN a open\nCLOSE\n");
    peer.end();
    let mut server = accept(&peer);
    assert!(!serve(&mut server));

    peer.is_stalled.set(false);
    assert!(serve(&mut server));
    assert_eq!(peer.heard(), "200\n200\n");
}
