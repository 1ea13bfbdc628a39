use std::time::Duration;

use rcgen::SanType;

use super::adapter::Roots;
use super::adapter::net::{ClientTls, Endpoint, Identity, ServerTls};
use super::adapter::ssmp::{BrokerConfig, ClientError, Code, Login, Server};
use super::{Running, connect, id, loopback, next_line, open, run, try_connect, wait};
use crate::authority::{Authority, Issued};
use crate::raw::Raw;

fn roots(authority: &Authority) -> Roots {
    Roots::from_pem(authority.pem().as_bytes()).unwrap()
}

fn identity(issued: &Issued) -> Identity {
    Identity::from_pem(issued.certificate.as_bytes(), issued.key.as_bytes()).unwrap()
}

fn start(authority: &Authority, config: BrokerConfig) -> Running {
    let tls = ServerTls::new(&identity(&authority.server()), Some(&roots(authority))).unwrap();
    run(Server::new(config), loopback().tls(tls))
}

fn endpoint(server: &Running, trusted: &Authority, issued: Option<&Issued>) -> Endpoint {
    let tls = ClientTls::new(&roots(trusted), issued.map(identity).as_ref());
    Endpoint::new(&server.address).tls(tls)
}

#[test]
fn a_certificate_logs_in_as_each_of_its_names_and_no_other() {
    let authority = Authority::new();
    let server = start(&authority, BrokerConfig::new());
    let alternatives = vec![
        SanType::DnsName("ann.example".try_into().unwrap()),
        SanType::DnsName("*.wild.example".try_into().unwrap()),
        SanType::Rfc822Name("ann@example.com".try_into().unwrap()),
        SanType::URI("spiffe://example/ann".try_into().unwrap()),
        SanType::IpAddress([192, 0, 2, 1].into()),
        SanType::IpAddress("2001:db8:0:0:0:0:0:1".parse().unwrap()),
    ];
    let endpoint = endpoint(&server, &authority, Some(&authority.issue("ann", alternatives)));
    let refusal =
        |name| try_connect(endpoint.clone(), Login::cert(id(name))).err().map(|it| it.code());
    for name in "ann ann/2 ann.example ann@example.com spiffe://example/ann 192.0.2.1 2001:db8::1"
        .split(' ')
    {
        assert_eq!(refusal(name), None, "{name}");
    }
    for name in ["Ann", "ann/", "anna", "acme", "a.wild.example", "2001:db8:0:0:0:0:0:1"] {
        assert_eq!(refusal(name), Some(Some(Code::UNAUTHORIZED)), "{name}");
    }
}

#[test]
fn without_a_certificate_cert_is_refused_and_other_schemes_work() {
    let authority = Authority::new();
    let server = start(&authority, open());
    let endpoint = endpoint(&server, &authority, None);
    let error = try_connect(endpoint.clone(), Login::cert(id("ann"))).unwrap_err();
    assert!(error.to_string().ends_with("offers: cert open"), "{error}");

    let (client, mut events) = connect(endpoint, "ann");
    let text = "x".repeat(1024);
    (0..200).for_each(|_| wait(client.ucast("ann", &text)).unwrap());
    (0..200)
        .for_each(|_| assert_eq!(next_line(&mut events), format!("000 ann UCAST ann {text}\n")));
    wait(client.close()).unwrap();
}

#[test]
fn a_certificate_from_another_authority_is_refused_by_either_end() {
    let (authority, stranger) = (Authority::new(), Authority::new());
    let server = start(&authority, open());
    let forged = stranger.issue("ann", Vec::new());
    let error = try_connect(endpoint(&server, &authority, Some(&forged)), Login::cert(id("ann")));
    assert!(matches!(error, Err(ClientError::Io(_))), "{error:?}");
    let error =
        try_connect(endpoint(&server, &stranger, None), Login::open(id("ann"))).unwrap_err();
    assert!(error.to_string().starts_with("the TLS handshake failed: invalid peer"), "{error}");
}

#[test]
fn a_stalled_handshake_delays_nobody() {
    let authority = Authority::new();
    let server = start(&authority, open().login_timeout(Duration::from_secs(3600)));
    let mut stalled = Raw::connect(&server.address);
    stalled.send([0x16, 0x03, 0x01]);
    drop(connect(endpoint(&server, &authority, None), "ann"));
    server.handle.close();
    server.thread.join().unwrap();
}

#[test]
fn the_login_timeout_covers_the_handshake() {
    let server = start(&Authority::new(), open().login_timeout(Duration::from_millis(50)));
    assert_eq!(Raw::connect(&server.address).rest(), "");
}

#[test]
fn a_key_must_match_its_certificate() {
    let authority = Authority::new();
    let (one, other) = (authority.server(), authority.server());
    assert!(Identity::from_pem(one.certificate.as_bytes(), other.key.as_bytes()).is_err());
}
