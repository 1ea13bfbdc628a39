use std::net::TcpListener;

use drywire_tokio::loro::{
    Client, ClientConfig, ClientEvent, Crdt, Endpoints, Outcome as Fate, Room, ServerConfig,
};
use loro::{ExportMode, LoroDoc};

use super::tap::Tap;
use super::{expect, heading, say};
use crate::exit::{Outcome, Stop};
use crate::loro::serve::Host;
use crate::server::HttpServer;

pub(super) async fn run() -> Outcome {
    heading("Loro: two editors share a text, with pushes going up and SSE coming down")?;
    let (server, app, _host) = Host::open().start(ServerConfig::new())?;
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    let tap = Tap::start(address).await?;
    let _http = HttpServer::start(listener, app)?;

    say("ann", "joins the room \"notes\" (only Bo's bytes are shown)")?;
    let mut ann = Editor::join("ann", &format!("http://{address}")).await?;
    ann.write("Hello").await?;
    say("bo", "joins later")?;
    let mut bo = Editor::join("bo", &format!("http://{}", tap.address)).await?;
    bo.read("Hello").await?;
    bo.write(", world").await?;
    ann.read("Hello, world").await?;
    server.close();
    Ok(())
}

struct Editor {
    name: &'static str,
    client: Client,
    doc: LoroDoc,
    room: Room,
}

impl Editor {
    async fn join(name: &'static str, url: &str) -> Outcome<Self> {
        let client = Client::new(Endpoints::under(url)?, ClientConfig::new());
        let room = Room::new(Crdt::LORO, "notes")?;
        client.join(room, "");
        let mut editor = Self { name, client, doc: LoroDoc::new(), room };
        let ClientEvent::Joined { permission, .. } = editor.next().await? else {
            return Err(Stop::failure("the demo expected a join"));
        };
        say(name, format_args!("is a member, and may {}", permission.as_str()))?;
        Ok(editor)
    }

    async fn write(&mut self, words: &str) -> Outcome {
        say(self.name, format_args!("types {words:?}"))?;
        let (before, text) = (self.doc.oplog_vv(), self.doc.get_text("text"));
        text.insert(text.len_unicode(), words)?;
        self.client.send(self.room, self.doc.export(ExportMode::updates(&before))?)?;
        let event = self.next().await?;
        expect(matches!(event, ClientEvent::Resolved { outcome: Fate::Accepted, .. }), true)?;
        say(self.name, "gets the Ack: every member and every later joiner will have it")
    }

    async fn read(&mut self, expected: &str) -> Outcome {
        if let ClientEvent::Update { updates, .. } = self.next().await? {
            updates.iter().try_for_each(|update| self.doc.import(update).map(drop))?;
        }
        let text = self.doc.get_text("text").to_string();
        say(self.name, format_args!("gets an update, and now reads {text:?}"))?;
        expect(text, expected)
    }

    /// The next event that the story tells of.
    async fn next(&mut self) -> Outcome<ClientEvent> {
        loop {
            match self.client.next().await.ok_or(Stop::failure("the client has closed"))? {
                ClientEvent::VersionWanted { room, .. } => {
                    self.client.provide_version(room, &self.doc.oplog_vv().encode());
                }
                ClientEvent::Connecting { .. } | ClientEvent::Open => {}
                event => return Ok(event),
            }
        }
    }
}
