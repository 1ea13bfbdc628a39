//! An HTTP server that a test plays by hand, one connection at a time.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::support::PATIENCE;

pub(crate) const STREAM_HEAD: &str =
    "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nConnection: close\r\n\r\n";
pub(crate) const CHUNKED_HEAD: &str =
    "HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nTransfer-Encoding: chunked\r\n\r\n";

pub(crate) struct Mock {
    pub(crate) url: String,
    sockets: Receiver<TcpStream>,
    tls: Option<Arc<ServerConfig>>,
}

trait Socket: Read + Write {}
impl<T: Read + Write> Socket for T {}

pub(crate) struct Peer {
    socket: Box<dyn Socket>,
    tcp: TcpStream,
    /// The request's head, in lower case.
    pub(crate) head: String,
    pub(crate) body: String,
}

impl Mock {
    pub(crate) fn new() -> Self {
        let (listener, (sender, sockets)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
        let url = format!("http://{}/events", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            listener.incoming().try_for_each(|socket| sender.send(socket.unwrap()))
        });
        Self { url, sockets, tls: None }
    }

    /// An HTTPS server whose certificate is for `name`, and that certificate as PEM.
    pub(crate) fn with_tls(name: &str) -> (Self, String) {
        let identity = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
        let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
        let builder = ServerConfig::builder_with_provider(drywire_driver::crypto_provider());
        let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let config =
            builder.with_single_cert(vec![identity.cert.der().clone()], key.into()).unwrap();
        let plain = Self::new();
        (
            Self { url: plain.url.replace("http", "https"), tls: Some(config.into()), ..plain },
            identity.cert.pem(),
        )
    }

    /// Takes the next connection and reads its request.
    pub(crate) fn try_accept(&self) -> std::io::Result<Peer> {
        let socket = self.sockets.recv_timeout(PATIENCE).expect("no connection came");
        socket.set_read_timeout(Some(PATIENCE))?;
        let tcp = socket.try_clone()?;
        let mut socket: Box<dyn Socket> = match &self.tls {
            Some(tls) => {
                Box::new(StreamOwned::new(ServerConnection::new(tls.clone()).unwrap(), socket))
            }
            None => Box::new(socket),
        };
        let (mut head, mut byte) = (Vec::new(), [0]);
        while !head.ends_with(b"\r\n\r\n") {
            socket.read_exact(&mut byte)?;
            head.extend(byte);
        }
        let head = String::from_utf8(head).unwrap().to_lowercase();
        let length =
            head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        socket.read_exact(&mut body)?;
        Ok(Peer { socket, tcp, head, body: String::from_utf8(body).unwrap() })
    }

    pub(crate) fn accept(&self) -> Peer {
        self.try_accept().unwrap()
    }

    pub(crate) fn has_no_other_connection(&self) -> bool {
        self.sockets.try_recv().is_err()
    }
}

impl Peer {
    pub(crate) fn reset(self) {
        socket2::SockRef::from(&self.tcp).set_linger(Some(std::time::Duration::ZERO)).unwrap();
    }

    pub(crate) fn send(mut self, text: &str) -> Self {
        self.socket.write_all(text.as_bytes()).and_then(|()| self.socket.flush()).unwrap();
        self
    }

    #[track_caller]
    pub(crate) fn expect(self, in_head: &str) -> Self {
        assert!(self.head.contains(in_head), "no {in_head:?} in {:?}", self.head);
        self
    }

    #[track_caller]
    pub(crate) fn expect_hang_up(mut self) {
        let read = self.socket.read(&mut [0]).map_err(|error| error.kind());
        assert!(matches!(read, Ok(0) | Err(std::io::ErrorKind::ConnectionReset)), "{read:?}");
    }
}
