//! `ipe serve` and `ipe call`.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;

use tempfile::TempDir;

use crate::authority::Authority;
use crate::support::{Finished, Process, RUNTIMES, run};

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    pub(crate) fn file(&self, name: &str, content: &str) -> String {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

fn call(address: &str, args: &[&str]) -> Finished {
    run(&[&["ipe", "call", address], args].concat(), "")
}

#[test]
fn a_policy_is_set_evaluated_and_followed_on_each_runtime() {
    for (runtime, encoding) in RUNTIMES.into_iter().zip(["json", "msgpack", "gzip"]) {
        let folder = Folder::new();
        let (token, admin) = (folder.file("eval", "\u{feff}e\r\n"), folder.file("admin", "a\n"));
        let (server, address) = Process::serve(&[
            "ipe",
            "serve",
            "--listen",
            "0",
            "--token-file",
            &token,
            "--control-token-file",
            &admin,
            "--runtime",
            runtime,
        ]);
        let flags = [
            "--token-file",
            &folder.file("same", "e"),
            "--runtime",
            runtime,
            "--encoding",
            encoding,
        ];
        let subscriber = Process::start(
            &[&["ipe", "call", &address, "subscribe", r#"{"policies":["*"]}"#], &flags[..]]
                .concat(),
        );
        assert_eq!(subscriber.line(), r#"{"subscription":1}"#);

        let update = ["update-policy", r#"{"path":"p","version":"1","source":"action == 'read'"}"#];
        call(&address, &[&update[..], &flags, &["--control"]].concat()).expect(1, &[], "401");
        let refused = call(&address, &[&update[..], &flags].concat());
        assert!(refused.code == Some(1) && refused.lines[0].starts_with(r#"{"code":-32003,"#));
        let applied =
            call(&address, &[&update[..], &["--control", "--token-file", &admin]].concat());
        applied.expect(0, &[r#"{"status":"applied","version":"1"}"#], "");
        assert_eq!(subscriber.line(), r#"{"policy":"p","version":"1","subscription":1}"#);

        let evaluate = ["evaluate", r#"{"policies":["p"],"context":{"action":"read"}}"#];
        assert!(
            call(&address, &[&evaluate[..], &flags].concat()).lines[0]
                .starts_with(r#"{"decision":"allow""#)
        );
        server.signal("TERM");
        server.wait().expect(0, &[], "");
        subscriber.wait().expect(0, &[], "the server closed the connection");
    }
}

#[test]
fn a_stale_socket_is_replaced_and_a_live_one_is_not() {
    for runtime in RUNTIMES {
        let folder = Folder::new();
        let path = folder.path("ipe.sock");
        let args = ["ipe", "serve", "--unix", &path, "--unix-mode", "600", "--runtime", runtime];
        drop(Process::serve(&args));
        assert!(fs::exists(&path).unwrap());

        let (server, address) = Process::serve(&args);
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
        run(&args, "").expect(1, &[], &path);
        call(&address, &["list-policies"]).expect(0, &[r#"{"root":"","children":[]}"#], "");
        server.signal("INT");
        server.wait().expect(0, &[], "");
        assert!(!fs::exists(&path).unwrap());
    }
}

#[test]
fn tls_and_a_disabled_flag() {
    let (folder, authority) = (Folder::new(), Authority::new());
    let issued = authority.server();
    let (cert, key) = (folder.file("cert", &issued.certificate), folder.file("key", &issued.key));
    let (_server, address) = Process::serve(&[
        "ipe",
        "serve",
        "--listen",
        "0",
        "--no-auth",
        "--tls-cert",
        &cert,
        "--tls-key",
        &key,
        "--disable",
        "tree_enumeration",
    ]);
    let cacert = folder.file("ca", &authority.pem());
    assert!(
        call(&address, &["get-feature-flags", "--cacert", &cacert]).lines[0]
            .contains(r#""tree_enumeration":false"#)
    );
    call(&address, &["list-policies", "--cacert", &cacert]).expect(1, &[], "tree_enumeration off");
}

#[test]
fn an_open_port_or_a_useless_token_is_wrong_usage() {
    let folder = Folder::new();
    let serve = |args: &[&str]| run(&[&["ipe", "serve", "--listen", "0"], args].concat(), "");
    serve(&[]).expect(2, &[], "--token-file FILE or --no-auth");
    serve(&["--token-file", &folder.file("empty", "\n")]).expect(2, &[], "is empty");
    serve(&["--token-file", &folder.file("two", "a\nb\n")]).expect(2, &[], "one line");
    serve(&["--no-auth", "--disable", "streaming"]).expect(2, &[], "streaming_enabled");
}

#[test]
fn an_error_with_no_id_is_printed_and_silence_times_out() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let error = r#"{"code":-32700,"message":"what?"}"#;
    let client = Process::start(&["ipe", "call", &address, "m"]);
    let mut socket = listener.accept().unwrap().0;
    let hello = r#"{"method":"hello","params":{"protocol_version":"1.0"}}"#;
    write!(
        socket,
        "HTTP/1.1 101 OK\r\n\r\ndata: {hello}\n\ndata: {{\"id\":null,\"error\":{error}}}\n\n"
    )
    .unwrap();
    client.wait().expect(1, &[error], "");
    call(&address, &["m", "--timeout", "0.2"]).expect(1, &[], "timeout");
}

#[test]
fn a_subscriber_prints_every_push_and_says_how_the_connection_ended() {
    let (pushes, other) =
        ([r#"{"news":1}"#, r#"{"verdict":2}"#], r#"{"jsonrpc":"2.0","method":"x"}"#);
    for (last, code, complaint) in [("", 0, "the server closed"), ("data: {", 1, "connection")] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let client = Process::start(&["ipe", "call", &address, "subscribe"]);
        let mut socket = listener.accept().unwrap().0;
        let messages = [
            r#"{"method":"hello","params":{"protocol_version":"1.0"}}"#,
            r#"{"id":0,"result":{}}"#,
            &format!(r#"{{"method":"notification","params":{}}}"#, pushes[0]),
            &format!(r#"{{"result":{}}}"#, pushes[1]),
            other,
        ];
        let blocks = messages.map(|json| format!("data: {json}\n\n")).concat();
        write!(socket, "HTTP/1.1 101 OK\r\n\r\n{blocks}{last}").unwrap();
        socket.shutdown(std::net::Shutdown::Write).unwrap();
        client.wait().expect(code, &["{}", pushes[0], pushes[1], other], complaint);
    }
}
