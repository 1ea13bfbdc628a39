//! The two sessions in small fixed buffers, and with a host that answers late.

use std::time::Duration;

use drywire_core::prelude::*;
use drywire_core::ssmp::{
    BrokerConfig, ClientConfig, ClientEvent, ClientSession, CloseReason, Code, Error, Event, Id,
    Login, OwnedServerEvent, Payload, Request, SendError, ServerConfig, ServerEvent, ServerSession,
};
use drywire_core::{End, Fault, Fixed, Instant, Status, Storage};

const NOW: Instant = Instant::ZERO;
const ID: Id<'_> = Id::from_static("a");

fn client<const N: usize>() -> Result<ClientSession<Fixed<N>>, SendError> {
    ClientSession::with_storage(
        Fixed::new(),
        Fixed::new(),
        NOW,
        Login::open(ID),
        ClientConfig::new(),
    )
}

fn server<const N: usize>() -> ServerSession<Fixed<N>> {
    let config = ServerConfig::new().schemes("open");
    let mut server = ServerSession::with_storage(Fixed::new(), Fixed::new(), NOW, config);
    assert!(matches!(
        server.next_event(NOW, &mut &b"LOGIN a open\n"[..]),
        Some(ServerEvent::Login(..))
    ));
    assert_eq!(server.responder_mut().send(Event::Pong { from: ID }), Err(SendError::OutOfTurn));
    server.responder_mut().decide_login(NOW, true);
    assert_eq!(take(&mut server), "200\n");
    server
}

fn take(machine: &mut impl StreamMachine) -> String {
    let output = String::from_utf8(machine.output().into()).unwrap();
    machine.consume_output(output.len());
    output
}

fn bcast(text: &str) -> Request<'_> {
    Request::Bcast { payload: Payload::new(text).unwrap() }
}

#[test]
fn a_full_client_refuses_requests_but_still_reads_and_owes_its_pong_and_close() {
    assert_eq!(client::<12>().err(), Some(SendError::TooLarge));
    let mut client = client::<24>().unwrap();
    client.send(bcast("1234")).unwrap();
    assert_eq!(client.send(bcast("x")), Err(SendError::Full));
    assert_eq!(client.send(bcast("far too long for it")), Err(SendError::TooLarge));

    let mut input: &[u8] = b"200\n000 . PING\n";
    while client.next_event(NOW, &mut input).is_some() {}
    client.close(NOW);
    assert_eq!(take(&mut client), "LOGIN a open\nBCAST 1234\n");
    assert_eq!(take(&mut client), "PONG\nCLOSE\n");
}

#[test]
fn a_message_too_long_for_the_input_buffer_is_a_limit_not_a_cut() {
    let mut client = client::<16>().unwrap();
    let event = client.next_event(NOW, &mut &b"000 b BCAST long text\n"[..]);
    let Some(ClientEvent::Closed(Err(error))) = event else { panic!("{event:?}") };
    assert_eq!(error.fault(), Fault::Limit);
}

#[test]
fn a_server_session_takes_no_request_until_the_last_is_answered() {
    let mut server = server::<256>();
    let mut input: &[u8] = b"BCAST one\nPING\n";
    let event = server.next_event(NOW, &mut input).map(ServerEvent::into_owned);
    assert_eq!(event, Some(OwnedServerEvent::Request(bcast("one").into_owned())));
    assert!(server.next_event(NOW, &mut input).is_none());
    assert_eq!((server.status(), input), (Status::Paused, &b"PING\n"[..]));

    server.responder_mut().send(bcast("meanwhile").forwarded(ID).unwrap()).unwrap();
    server.responder_mut().respond(NOW, Code::OK).unwrap();
    assert_eq!(server.responder_mut().respond(NOW, Code::OK), Err(SendError::OutOfTurn));
    assert!(server.next_event(NOW, &mut input).is_none());
    assert_eq!(take(&mut server), "000 a BCAST meanwhile\n200\n000 . PONG\n");
}

#[test]
fn a_late_response_still_reaches_a_peer_that_has_half_closed() {
    let mut server = server::<256>();
    assert!(server.next_event(NOW, &mut &b"BCAST one\n"[..]).is_some());
    server.handle_end(NOW, End::Input);
    server.responder_mut().respond(NOW, Code::OK).unwrap();
    assert_eq!((take(&mut server), server.status()), ("200\n".into(), Status::Finishing));
    server.handle_end(NOW, End::Output);
    let event = server.next_event(NOW, &mut &[][..]).map(ServerEvent::into_owned);
    assert_eq!(event, Some(OwnedServerEvent::Closed(Ok(CloseReason::Ended))));
    assert!(server.is_closed() && server.next_event(NOW, &mut &[][..]).is_none());
}

#[test]
fn events_never_take_the_room_that_a_400_needs() {
    let mut server = server::<128>();
    while server.responder_mut().send(Event::Pong { from: ID }).is_ok() {}
    assert!(server.next_event(NOW, &mut &b"SUBSCRIBE !"[..]).is_none());
    assert!(
        take(&mut server).ends_with("PONG\n400 an id is 1 to 64 letters, digits or .:@/_-+=~\n")
    );

    let mut tiny = self::server::<16>();
    assert!(tiny.next_event(NOW, &mut &b"?"[..]).is_none());
    assert_eq!(take(&mut tiny), "400\n");
}

#[test]
fn a_closing_session_waits_while_its_peer_reads_and_then_two_seconds() {
    let mut server = server::<256>();
    let closed_at = |server: &mut ServerSession<_>, seconds| {
        let event = server.next_event(NOW + Duration::from_secs(seconds), &mut &b"?"[..]);
        matches!(event, Some(ServerEvent::Closed(Err(Error::Decode(_)))))
    };
    assert!(!closed_at(&mut server, 0));
    server.consume_output(1);
    assert!(!closed_at(&mut server, 5));
    assert!(closed_at(&mut server.clone(), 10));

    take(&mut server);
    server.handle_end(NOW + Duration::from_secs(6), End::Output);
    assert!(!closed_at(&mut server, 7));
    assert!(closed_at(&mut server, 8));
}

#[test]
fn an_encoding_that_does_not_fit_leaves_the_buffer_as_it_was() {
    let mut buffer = Fixed::<8>::new();
    buffer.try_push(b'x').unwrap();
    assert!(bcast("y").encode(&mut buffer).is_err());
    assert_eq!(&buffer[..], b"x");
}

#[test]
fn debug_output_holds_no_secret() {
    let secret = Payload::new("sesame").unwrap();
    let login = Login::secret(ID, secret);
    let mut server = ServerSession::new(NOW, ServerConfig::new().schemes("secret"));
    assert!(server.next_event(NOW, &mut &b"LOGIN a secret sesame"[..]).is_none());
    let shown = [
        format!("{server:?}"),
        format!("{:?}", server.next_event(NOW, &mut &b"\n"[..]).unwrap()),
        format!("{:?}", Request::Login(login).into_owned()),
        format!("{:?}", ClientSession::new(NOW, login, ClientConfig::new())),
        format!("{:?}", BrokerConfig::new().secret(secret)),
    ];
    assert!(shown.iter().all(|it| !it.contains("sesame") && !it.contains("115, 101")), "{shown:?}");
}
