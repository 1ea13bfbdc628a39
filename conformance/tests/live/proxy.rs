//! Servers on loopback that stand between the tester and a real one, or in its place.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

/// Alters the bytes of one read.
pub(crate) type Rewrite = fn(Vec<u8>) -> Vec<u8>;

/// Gives each connection to `serve`, on a thread of its own, and returns the address.
pub(crate) fn listen(serve: impl Fn(TcpStream) + Clone + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let serve = serve.clone();
            thread::spawn(move || serve(client));
        }
    });
    address
}

pub(crate) fn proxy(server: &str, up: Rewrite, down: Rewrite) -> String {
    let server = server.to_owned();
    listen(move |client| {
        let Ok(server) = TcpStream::connect(&server) else { return };
        thread::scope(|scope| {
            scope.spawn(|| pump(&client, &server, up));
            pump(&server, &client, down);
        });
    })
}

fn pump(mut from: &TcpStream, mut to: &TcpStream, rewrite: Rewrite) {
    let mut buffer = vec![0; 64 << 10];
    _ = to.set_nodelay(true);
    while let Ok(count @ 1..) = from.read(&mut buffer)
        && to.write_all(&rewrite(buffer[..count].into())).is_ok()
    {}
    _ = to.shutdown(Shutdown::Write);
}

/// Edits bytes as text, with a character for each byte.
pub(crate) fn edit(bytes: &[u8], edit: impl Fn(String) -> String) -> Vec<u8> {
    edit(bytes.iter().copied().map(char::from).collect()).chars().map(|it| it as u8).collect()
}

pub(crate) fn replace(bytes: &[u8], from: &str, to: &str) -> Vec<u8> {
    edit(bytes, |text| text.replace(from, to))
}

/// Puts `change(line)` in the place of each line that holds `mark`.
pub(crate) fn lines(bytes: &[u8], mark: &str, change: fn(&str) -> String) -> Vec<u8> {
    let one = |line: &str| if line.contains(mark) { change(line) } else { line.into() };
    edit(bytes, |text| text.split_inclusive('\n').map(one).collect())
}
