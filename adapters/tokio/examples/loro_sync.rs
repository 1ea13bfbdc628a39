//! Keeps two Loro documents in sync: `loro_sync URL`, with `drywire loro serve`.

use drywire_tokio::loro::{AckStatus, Client, ClientConfig, ClientEvent, Crdt, Endpoints, Room};
use loro::{ExportMode, LoroDoc, VersionVector};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let url = std::env::args().nth(1).ok_or("usage: loro_sync URL")?;
    let (ann, bob) = (LoroDoc::new(), LoroDoc::new());
    let edit = async {
        ann.get_text("text").push_str("Hello, Bob. ").map(|()| ann.commit())?;
        bob.get_text("text").push_str("Hello, Ann. ").map(|()| bob.commit())?;
        while ann.oplog_vv() != bob.oplog_vv() {
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
        }
        println!("{}\n{}", ann.get_text("text").to_string(), bob.get_text("text").to_string());
        Ok(())
    };
    tokio::select! { end = edit => end, end = sync(&url, &ann) => end, end = sync(&url, &bob) => end }
}

async fn sync(url: &str, doc: &LoroDoc) -> Result<(), Box<dyn std::error::Error>> {
    let mut client = Client::new(Endpoints::under(url)?, ClientConfig::new());
    let (room, handle) = (Room::new(Crdt::LORO, "notes")?, client.handle());
    client.join(room, "a token");
    let _edits = doc.subscribe_local_update(Box::new(move |update| {
        _ = handle.send(room, update.clone()); // While offline, it goes with the next join.
        true
    }));
    while let Some(event) = client.next().await {
        match event {
            ClientEvent::VersionWanted { .. } => {
                client.provide_version(room, &doc.oplog_vv().encode())
            }
            ClientEvent::Joined { version, .. } => {
                let theirs = VersionVector::decode(&version).unwrap_or_default();
                if !theirs.includes_vv(&doc.oplog_vv()) {
                    _ = client.send(room, doc.export(ExportMode::updates(&theirs))?);
                }
            }
            ClientEvent::Update { batch, updates, .. } => {
                let imported = updates.iter().try_for_each(|update| doc.import(update).map(drop));
                if imported.is_err() {
                    client.reject(room, batch, AckStatus::INVALID_UPDATE);
                }
            }
            ClientEvent::JoinRefused { refusal, .. } => return Err(refusal.into()),
            ClientEvent::JoinFailed { cause, wait: None, .. } => return Err(cause.into()),
            ClientEvent::Evicted { message, .. } => return Err(message.into()),
            ClientEvent::Closed(reason) => _ = reason?,
            _ => {}
        }
    }
    Ok(())
}
