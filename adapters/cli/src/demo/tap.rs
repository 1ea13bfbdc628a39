//! A relay between a client and a server, which shows the bytes that really cross and can cut them.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use super::say;
use crate::exit::Outcome;

const ROW_WIDTH: usize = 88;
const MAX_ROWS: usize = 8;

pub(super) struct Tap {
    pub(super) address: SocketAddr,
    cut: Arc<Notify>,
    task: JoinHandle<()>,
}

impl Tap {
    /// Listens on loopback, and relays each connection to `server`.
    pub(super) async fn start(server: SocketAddr) -> Outcome<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (address, cut) = (listener.local_addr()?, Arc::new(Notify::new()));
        let on_cut = Arc::clone(&cut);
        let task = tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(client, server, Arc::clone(&on_cut)));
            }
        });
        Ok(Self { address, cut, task })
    }

    /// Drops every connection, as a failing network would.
    pub(super) fn cut(&self) {
        self.cut.notify_waiters();
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.task.abort();
        self.cut();
    }
}

async fn relay(mut client: TcpStream, server: SocketAddr, cut: Arc<Notify>) -> io::Result<()> {
    let cut = cut.notified();
    let mut server = TcpStream::connect(server).await?;
    client.set_nodelay(true).and(server.set_nodelay(true))?;
    let ((from_client, to_client), (from_server, to_server)) = (client.split(), server.split());
    let both = async {
        tokio::try_join!(copy(from_client, to_server, "-->"), copy(from_server, to_client, "<--"))
    };
    tokio::select! {
        biased;
        () = cut => Ok(()),
        result = both => result.map(drop),
    }
}

async fn copy(mut from: ReadHalf<'_>, mut to: WriteHalf<'_>, arrow: &str) -> io::Result<()> {
    let mut buffer = vec![0; 64 * 1024];
    loop {
        let len = from.read(&mut buffer).await?;
        if len == 0 {
            return to.shutdown().await;
        }
        // The story's own next line reports a failed output.
        _ = show(arrow, &buffer[..len]);
        to.write_all(&buffer[..len]).await?;
    }
}

/// Prints bytes with escapes, in rows that break after a line end where they can.
fn show(arrow: &str, bytes: &[u8]) -> Outcome {
    let mut rows = vec![String::new()];
    for line in bytes.split_inclusive(|byte| *byte == b'\n') {
        let escaped = line.escape_ascii().to_string().replace("\\\"", "\"");
        for part in escaped.as_bytes().chunks(ROW_WIDTH).map(String::from_utf8_lossy) {
            match rows.last_mut() {
                Some(row) if row.len() + part.len() <= ROW_WIDTH => row.push_str(&part),
                _ => rows.push(part.into_owned()),
            }
        }
    }
    if rows.len() > MAX_ROWS {
        rows.truncate(MAX_ROWS - 1);
        rows.push(format!("… ({} bytes in all)", bytes.len()));
    }
    rows.iter().enumerate().try_for_each(|(index, row)| {
        say(if index == 0 { arrow } else { "" }, format_args!("  {row}"))
    })
}
