use std::net::TcpStream;

use tempfile::TempDir;

use crate::authority::Authority;
use crate::raw::Raw;
use crate::support::{Process, RUNTIMES, run};

const OK: &str = r#"{"code":200}"#;

fn serve(flags: &[&str]) -> (Process, String) {
    Process::serve(&[&["ssmp", "serve", "--listen", "127.0.0.1:0"], flags].concat())
}

fn save(folder: &TempDir, name: &str, content: &str) -> String {
    let path = folder.path().join(name);
    std::fs::write(&path, content).unwrap();
    path.to_str().unwrap().into()
}

#[test]
fn decode_explains_both_directions_at_any_chunking() {
    let capture = b"\xef\xbb\xbfLOGIN a open\n401 cert\n000 a SUBSCRIBE t PRESENCE\nUCAST b \x00\x01\xff\n\nBCAST \x1b\n";
    let lines = [
        r#"{"verb":"LOGIN","id":"a","scheme":"open"}"#,
        r#"{"code":401,"payload":"cert"}"#,
        r#"{"from":"a","verb":"SUBSCRIBE","to":"t","presence":true}"#,
        r#"{"verb":"UCAST","to":"b","payload_hex":"ff0a","binary":true}"#,
        r#"{"verb":"BCAST","payload":"\u001b"}"#,
    ];
    for chunk in ["1", "2", "4096"] {
        run(&["decode", "ssmp", "--chunk", chunk], capture).expect(0, &lines, "");
    }
}

#[test]
fn decode_names_the_fault_after_the_messages_before_it() {
    run(&["decode", "ssmp"], "200\nPING\r\n").expect(
        1,
        &[OK],
        "lines end with LF alone (at byte 8)",
    );
    run(&["decode", "ssmp"], "200\nPIN").expect(1, &[OK], "ends inside a message");
    run(&["decode", "ssmp"], b"\xef").expect(1, &[], "ends inside");
    run(&["decode", "ssmp"], "").expect(0, &[], "");
}

#[cfg(unix)]
#[test]
fn serve_and_connect_talk_on_each_runtime_and_a_signal_ends_the_server() {
    for (runtime, signal) in RUNTIMES.into_iter().zip(["INT", "TERM", "INT"]) {
        let (server, address) = serve(&["--open", "--runtime", runtime]);
        let connect = |id| ["ssmp", "connect", &address, "--id", id, "--runtime", runtime];
        let mut ann = Process::start(&connect("ann"));
        ann.send("SUBSCRIBE t\n");
        assert_eq!(ann.line(), OK);

        let typed = "\u{feff}MCAST t hi\r\n\nUCAST nobody \0\x02a\r\n\nFOO\nPING";
        let replies = [OK, r#"{"code":404}"#, r#"{"code":501}"#, r#"{"from":".","verb":"PONG"}"#];
        run(&connect("bob"), typed).expect(0, &replies, "");
        assert_eq!(ann.line(), r#"{"from":"bob","verb":"MCAST","to":"t","payload":"hi"}"#);

        server.signal(signal);
        ann.wait().expect(1, &[], "the server closed the connection");
        server.wait().expect(0, &[], "");
    }
}

#[test]
fn connect_stops_at_a_line_that_is_no_request() {
    let (_server, address) = serve(&["--open"]);
    let connect = ["ssmp", "connect", &address, "--id", "a"];
    run(&connect, "BCAST x\nbcast y\nBCAST z\n").expect(1, &[OK], "line 2 was not sent: a verb");
    run(&connect, "BCAST x\nCLOSE\n").expect(0, &[OK, OK], "");
    run(&connect, "BCAST x\n".repeat(50_000)).expect(0, &[OK; 50_000], "");
}

#[test]
fn a_secret_file_may_have_a_mark_and_a_line_end_but_not_be_empty() {
    let folder = TempDir::new().unwrap();
    let (_server, address) =
        serve(&["--secret-file", &save(&folder, "s", "\u{feff}open sesame\r\n")]);
    let connect = |secret| {
        let path = save(&folder, "c", secret);
        run(&["ssmp", "connect", &address, "--id", "a", "--secret-file", &path], "BCAST x\n")
    };
    connect("open sesame").expect(0, &[OK], "");
    connect("open sesame ").expect(1, &[], "401; the server offers: secret");
    connect("\n").expect(2, &[], "is empty");
}

#[test]
fn serve_and_connect_log_in_by_certificate() {
    let (folder, authority) = (TempDir::new().unwrap(), Authority::new());
    let [server, client] = [authority.server(), authority.issue("ann", Vec::new())];
    let ca = &save(&folder, "ca", &authority.pem());
    let server = &save(&folder, "server", &(server.certificate + &server.key));
    let client = &save(&folder, "client", &(client.certificate + &client.key));
    let (_server, address) =
        serve(&["--tls-cert", server, "--tls-key", server, "--tls-client-ca", ca]);
    let connect = |id| {
        let tls = ["--tls-cert", client, "--tls-key", client, "--cacert", ca];
        run(&[&["ssmp", "connect", &address, "--id", id][..], &tls].concat(), "BCAST x\n")
    };
    connect("ann/laptop").expect(0, &[OK], "");
    connect("bob").expect(1, &[], "the server offers: cert");
}

#[test]
fn serve_passes_its_settings_on() {
    let (_server, address) =
        serve(&["--open", "--anonymous", "--ping-after", "0.02", "--pong-timeout", "0.02"]);
    assert_eq!(Raw::login(&address, ".").rest(), "000 . PING\n");
}

#[test]
fn wrong_usage_is_exit_2() {
    run(&["ssmp", "serve", "--listen", "0"], "").expect(2, &[], "--open");
    run(&["ssmp", "serve", "--listen", "0", "--tls-cert", "c"], "").expect(2, &[], "--tls-key");
    run(&["ssmp", "connect", "127.0.0.1:1", "--id", "a b"], "").expect(2, &[], "byte 1 of the id");
    run(&["ssmp", "connect", "localhost", "--id", "a"], "").expect(2, &[], "HOST:PORT");
}

#[cfg(target_os = "linux")]
#[test]
fn out_of_descriptors_the_server_keeps_serving_and_recovers() {
    for runtime in RUNTIMES {
        let (server, address) = serve(&["--open", "--login-timeout", "600", "--runtime", runtime]);
        let mut early = Raw::login(&address, "early");
        let pid = server.id().try_into().unwrap();
        rlimit::prlimit(pid, rlimit::Resource::NOFILE, Some((32, 32)), None).unwrap();
        let crowd: Vec<_> = (0..64).map(|_| TcpStream::connect(&address).unwrap()).collect();
        let mut late = Raw::connect(&address);
        late.send("LOGIN late open\n");
        (0..3).for_each(|_| early.exchange("UCAST late hi\n", "404\n"));
        drop(crowd);
        late.expect("200\n");
    }
}
