//! A chat that shows who comes and goes: `ssmp_chat ADDR NAME`, with `drywire ssmp serve --open`.

use drywire_tokio::ssmp::{Client, Event, Id, Login};
use tokio::io::{AsyncBufReadExt, BufReader, stdin};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, address, name] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: ssmp_chat ADDR NAME".into());
    };
    let (client, mut events) = Client::connect(address, Login::open(Id::new(name)?)).await?;
    client.subscribe_with_presence("chat").await?;

    let mut typed = BufReader::new(stdin()).lines();
    loop {
        tokio::select! {
            line = typed.next_line() => match line? {
                Some(line) if line.is_empty() => {}
                Some(line) => client.mcast("chat", line).await?,
                None => return Ok(client.close().await?),
            },
            Some(event) = events.next() => match event?.as_event() {
                Event::Subscribe { from, .. } => println!("{from} is here"),
                Event::Unsubscribe { from, .. } => println!("{from} has left"),
                Event::Mcast { from, payload, .. } => println!("{from}: {payload}"),
                _ => {}
            },
        }
    }
}
