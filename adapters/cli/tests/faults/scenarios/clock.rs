//! The socket drivers on a clock that jumps. One end has that clock, and the other is plain.

use drywire_driver::{ipe as ipe_driver, ssmp as ssmp_driver};

use super::*;
use crate::clock::{DAY, Jumpy, TO_THE_END, jump, with_clock};
use crate::raw::Raw;

#[test]
fn an_ssmp_server_keeps_its_timers() {
    with_clock(|| {
        let ((listener, address), (asking, asked)) = (loopback(), channel());
        let config = BrokerConfig::new().open(true).host_scheme(Id::from_static("silent"));
        let server = ssmp_driver::Server::<Jumpy<Net>>::new(config).listen(listener).on_event(
            move |_, event| {
                if let ssmp::BrokerEvent::Login(..) = event {
                    asking.send(()).unwrap();
                }
            },
        );
        let (handle, running) = (server.handle(), thread::spawn(|| block_on(server.run())));
        let (mut peer, mut waiting) = (Raw::login(&address, "a"), Raw::connect(&address));
        waiting.send("LOGIN b silent\n");
        asked.recv().unwrap();

        jump(DAY);
        assert_eq!(waiting.rest(), "401 open silent\n");
        peer.expect("000 . PING\n");
        for seconds in [0, -2 * DAY] {
            jump(seconds);
            peer.exchange("PING\n", "000 . PONG\n");
        }
        jump(TO_THE_END);
        assert!("000 . PING\n".starts_with(&peer.rest()));
        handle.close();
        running.join().unwrap().unwrap();
    });
}

#[test]
fn an_ssmp_client_keeps_its_timers() {
    with_clock(|| {
        let (accepted, server) = channel();
        let address = Raw::serve(move |mut client| {
            client.expect("LOGIN a open\n");
            client.send("200\n");
            accepted.send(client).unwrap();
        });
        let (client, mut events) =
            block_on(ssmp_driver::Client::<Jumpy<Net>>::connect(address, LOGIN)).unwrap();
        let mut server = server.recv().unwrap();

        jump(DAY);
        server.expect("PING\n");
        for seconds in [0, -2 * DAY] {
            jump(seconds);
            server.exchange("000 . PING\n", "PONG\n");
        }
        let unanswered = block_on(client.send(ssmp::Request::Unsubscribe { topic: LOGIN.id() }));
        jump(TO_THE_END);
        let errors = [
            block_on(unanswered.unwrap().unwrap()).unwrap_err(),
            block_on(events.next()).unwrap().unwrap_err(),
        ];
        assert!(errors.iter().all(|it| it.to_string().contains("pong_timeout")), "{errors:?}");
    });
}

/// Calls through `client` while the clock jumps. Gives the errors of the calls that were ignored.
fn ipe_errors<Client: drywire_driver::net::NetRuntime, Server: drywire_driver::net::NetRuntime>()
-> [String; 2] {
    let ((listener, address), (host, ignored)) = (loopback(), ipe_host());
    let server = ipe_driver::Server::<Server>::new(ipe_config(), host).listen(listener);
    let handle = server.handle();
    thread::spawn(|| block_on(server.run()));
    let client = block_on(ipe_driver::Client::<Client>::connect(address)).unwrap();
    let errors = [DAY, TO_THE_END].map(|seconds| {
        jump(-2 * DAY);
        assert_eq!(block_on(client.call("echo", [1])).unwrap().as_str(), "[1]");
        jump(2 * DAY);
        let pending = block_on(client.start(ipe::Call::new("ignore", ()))).unwrap();
        ignored.recv().unwrap();
        jump(seconds);
        block_on(pending).unwrap_err().to_string()
    });
    handle.close();
    errors
}

#[test]
fn an_ipe_server_keeps_its_timers() {
    with_clock(|| {
        let errors = ipe_errors::<Net, Jumpy<Net>>();
        assert!(errors.iter().all(|it| it.contains("host_timeout")), "{errors:?}");
    });
}

#[test]
fn an_ipe_client_keeps_its_timers() {
    with_clock(|| {
        let errors = ipe_errors::<Jumpy<Net>, Net>();
        assert!(errors.iter().all(|it| it.contains("the call's timeout")), "{errors:?}");
    });
}
