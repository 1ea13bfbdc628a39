//! The servers that are no command of their own. The benchmarks start them as child processes.

mod sse;

use std::io::{self, Read, Write};
use std::os::unix::net::UnixListener;

use drywire_benches::load::ipe::ECHO;

fn main() -> io::Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["sse", name] => sse::serve(name),
        [ECHO, path] => echo(path),
        _ => Err(io::Error::other("usage: servers (sse NAME | echo PATH)")),
    }
}

/// The least that a server can do: one blocking read and one write, for one client.
fn echo(path: &str) -> io::Result<()> {
    let listener = UnixListener::bind(path)?;
    println!("listening on unix:{path}");
    let (mut client, mut buffer) = (listener.accept()?.0, vec![0; 64 << 10]);
    while let count @ 1.. = client.read(&mut buffer)? {
        client.write_all(&buffer[..count])?;
    }
    Ok(())
}
