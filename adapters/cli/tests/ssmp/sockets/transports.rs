use std::io;
use std::sync::mpsc;
use std::thread;

use futures_util::{FutureExt, stream};

use super::adapter::net::{Listener, StreamDriver};
use super::adapter::ssmp::{
    Client, ClientConfig, CloseReason, Code, Login, Server, ServerConfig, ServerEvent,
    ServerSession,
};
use super::{block_on, id, next_line, open, own_sockets, run, start, wait};

#[test]
fn client_and_server_run_over_streams_that_the_user_brings() {
    let (server, [near, far]) = (start(open()), own_sockets());
    server.handle.add(far);
    let (client, mut events) =
        wait(Client::over(near, Login::open(id("a")), ClientConfig::new())).unwrap();
    wait(client.ucast("a", "through a stream of my own")).unwrap();
    assert_eq!(next_line(&mut events), "000 a UCAST a through a stream of my own\n");
    wait(client.close()).unwrap();
}

#[test]
fn the_stream_driver_loses_nothing_when_each_wait_is_cancelled() {
    let [near, far] = own_sockets();
    let serving = thread::spawn(|| {
        let config = ServerConfig::new().schemes("open");
        let mut driver = StreamDriver::new(far, |now| ServerSession::new(now, config));
        loop {
            let now = driver.machine_mut().1;
            match block_on(async { driver.next_event().now_or_never() }) {
                Some(Some(ServerEvent::Login(_, host))) => host.decide_login(now, true),
                Some(Some(ServerEvent::Request(_, host))) => host.respond(now, Code::OK).unwrap(),
                Some(Some(ServerEvent::Closed(reason))) => return reason,
                _ => thread::yield_now(),
            }
        }
    });
    let (client, _) = wait(Client::over(near, Login::open(id("a")), ClientConfig::new())).unwrap();
    (0..20).for_each(|_| wait(client.bcast("a request that takes several reads")).unwrap());
    wait(client.close()).unwrap();
    assert_eq!(serving.join().unwrap(), Ok(CloseReason::Requested));
}

#[test]
fn a_failing_listener_is_tried_again_and_reported_once() {
    let ([near, far], (notices, noticed)) = (own_sockets(), mpsc::channel());
    let failures = (0..3).map(|_| Err(io::Error::other("too many open files")));
    let server = Server::new(open()).on_notice(move |notice| _ = notices.send(notice.to_string()));
    let _server = run(server, Listener::from_stream(stream::iter(failures.chain([Ok(far)]))));
    let _client = wait(Client::over(near, Login::open(id("a")), ClientConfig::new())).unwrap();
    let notices: Vec<_> = noticed.try_iter().collect();
    assert_eq!(notices, ["cannot accept connections for now: too many open files"]);
}

#[cfg(unix)]
#[test]
fn a_unix_socket_replaces_a_stale_file_only_and_cleans_up() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let (path, notes) = (folder.path().join("socket"), folder.path().join("notes"));
    std::fs::write(&notes, "keep me").unwrap();
    assert!(Listener::bind_unix(&notes, None).is_err());
    assert_eq!(std::fs::read(&notes).unwrap(), b"keep me");

    // A child that another test is starting holds a copy of the old socket for a moment.
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());
    while std::os::unix::net::UnixStream::connect(&path).is_ok() {
        thread::sleep(std::time::Duration::from_millis(5));
    }
    let server = run(Server::new(open()), Listener::bind_unix(&path, Some(0o600)).unwrap());
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(Listener::bind(&server.address).unwrap_err().kind(), io::ErrorKind::AddrInUse);
    wait(super::connect(&server.address, "a").0.close()).unwrap();

    server.handle.close();
    server.thread.join().unwrap();
    let error = super::try_connect(&server.address, Login::open(id("a"))).unwrap_err();
    assert!(error.to_string().starts_with("cannot connect to unix:"), "{error}");
    assert!(!path.exists());
}
