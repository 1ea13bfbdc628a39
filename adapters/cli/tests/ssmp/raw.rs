//! A peer that uses none of drywire.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::support::PATIENCE;

pub(crate) struct Raw(BufReader<TcpStream>);

impl Raw {
    pub(crate) fn connect(address: impl Display) -> Self {
        Self::new(TcpStream::connect(address.to_string()).unwrap())
    }

    pub(crate) fn login(address: impl Display, id: &str) -> Self {
        let mut raw = Self::connect(address);
        raw.exchange(&format!("LOGIN {id} open\n"), "200\n");
        raw
    }

    /// Runs `script` as the server of one connection, and gives its address.
    pub(crate) fn serve(script: impl FnOnce(Self) + Send + 'static) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        std::thread::spawn(move || script(Self::new(listener.accept().unwrap().0)));
        address
    }

    fn new(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_write_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    pub(crate) fn stream(&self) -> TcpStream {
        self.0.get_ref().try_clone().unwrap()
    }

    pub(crate) fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    pub(crate) fn line(&mut self) -> String {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        line
    }

    #[track_caller]
    pub(crate) fn expect(&mut self, lines: &str) {
        for expected in lines.split_inclusive('\n') {
            assert_eq!(self.line(), expected);
        }
    }

    #[track_caller]
    pub(crate) fn exchange(&mut self, sent: &str, expected: &str) {
        self.send(sent);
        self.expect(expected);
    }

    /// All that comes before a clean end. A reset fails the test.
    pub(crate) fn rest(&mut self) -> String {
        let mut rest = String::new();
        self.0.read_to_string(&mut rest).unwrap();
        rest
    }
}
