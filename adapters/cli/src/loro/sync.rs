use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use drywire_tokio::Roots;
use drywire_tokio::loro::{ClientConfig, ClientEvent, ClientHandle, Crdt, Endpoints, Room};
use futures_util::{Stream, StreamExt};
use loro::LoroDoc;
use serde_json::json;

use super::merge::Merge;
use super::snapshot_file::SnapshotFile;
use super::{replica, snapshot};
use crate::args;
use crate::exit::{Outcome, Stop};
use crate::output::Output;
use crate::runtime::{Runtime, on_tokio};

/// Without `--timeout`, a transfer may take any time, but it must move.
const STALL_LIMIT: Duration = Duration::from_secs(60);
/// Lets the merge report a timeout itself, as it knows better what it was waiting for.
const IMPORT_GRACE: Duration = Duration::from_millis(500);
const RETRY: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
#[command(
    after_help = "It exits 0 once FILE has what the room had, and the room has what FILE had. On any
failure FILE stays as it was.

Example:
  drywire loro sync http://127.0.0.1:8080 notes notes.loro --token-file token.txt"
)]
pub(crate) struct Args {
    /// The server's base, under which are /events and /push
    url: String,
    /// The id of a %LOR room
    room: String,
    /// A full Loro snapshot; created if absent
    file: PathBuf,
    /// Join with the token in this file
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Give up after S seconds [default: after 60 s without progress]
    #[arg(long, value_name = "S", value_parser = args::seconds)]
    timeout: Option<Duration>,
    /// Give up after N connections in a row that fail [default: 5, or no limit with --timeout]
    #[arg(long, value_name = "N")]
    max_retries: Option<u32>,
    /// Trust only the certificate authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// The adapter to run on
    #[arg(long, value_enum, default_value_t)]
    runtime: Runtime,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let started = Instant::now();
    let endpoints = Endpoints::under(&args.url).map_err(Stop::usage)?;
    let room = Room::new(Crdt::LORO, &args.room).map_err(Stop::usage)?;
    let token = args.token_file.as_deref().map(args::secret).transpose()?.unwrap_or_default();
    let roots = args::roots(args.cacert.as_deref())?;
    if args.file.as_os_str() == "-" {
        return Err(Stop::usage("FILE is read and then replaced, so it cannot be standard input"));
    }
    let retries = args.max_retries.or(args.timeout.is_none().then_some(5));
    let config =
        retries.into_iter().fold(ClientConfig::new().retry(RETRY), ClientConfig::max_retries);

    let (path, runtime, timeout) = (args.file.clone(), args.runtime, args.timeout);
    let work = move || -> Outcome<_> {
        // A document that a bad update has poisoned would panic when dropped.
        let doc = ManuallyDrop::new(LoroDoc::new());
        let file = SnapshotFile::load(&path, &doc)?;
        let before = doc.oplog_vv();
        let (sender, events) = mpsc::sync_channel(16);
        let client = connect(runtime, endpoints, config, &roots, sender);
        client.join(room, token);
        let bytes = merge(Merge::new(&doc, client), &events, started, timeout)?;
        let export = || replica::guarded(|| snapshot::export(&doc));
        let snapshot = (doc.oplog_vv() != before || !file.exists()).then(export);
        Ok((file, snapshot.transpose().map_err(Stop::failure)?, bytes))
    };
    // The `loro` crate cannot be interrupted, so the timeout needs a thread that never calls it.
    let (finished, outcome) = mpsc::channel();
    thread::Builder::new()
        .stack_size(replica::STACK_BYTES)
        .spawn(move || _ = finished.send(work()))?;
    let limit = timeout.unwrap_or(Duration::MAX);
    let left = limit.saturating_sub(started.elapsed()).saturating_add(IMPORT_GRACE);
    let (file, snapshot, (sent, received)) =
        outcome.recv_timeout(left).map_err(|it| gave_up(it, limit, "an import or export"))??;

    let changed = snapshot.is_some();
    if let Some(snapshot) = snapshot {
        file.replace(&snapshot)?;
    }
    let mut output = Output::new();
    output.json(&json!({ "room": args.room, "sent_bytes": sent, "received_bytes": received, "changed": changed }))?;
    output.flush()
}

/// Gives the bytes that were sent and received.
fn merge(
    mut merge: Merge<'_>,
    events: &Receiver<ClientEvent>,
    started: Instant,
    timeout: Option<Duration>,
) -> Outcome<(usize, usize)> {
    while let Some(awaited) = merge.awaited()? {
        let (since, limit) = timeout.map_or((merge.headway.moved, STALL_LIMIT), |it| (started, it));
        let left = limit.checked_sub(since.elapsed()).ok_or(RecvTimeoutError::Timeout);
        let event = left.and_then(|left| events.recv_timeout(left));
        merge.handle(event.map_err(|error| gave_up(error, limit, awaited))?)?;
    }
    Ok((merge.sent_bytes, merge.received_bytes))
}

fn gave_up(error: RecvTimeoutError, limit: Duration, awaited: &str) -> Stop {
    let what = match error {
        RecvTimeoutError::Timeout => format!("timeout after {} s", limit.as_secs_f64()),
        RecvTimeoutError::Disconnected => "an internal failure".into(),
    };
    Stop::failure(format_args!("{what}, waiting for {awaited}"))
}

/// Runs the client on a thread of its own, so that its timers go on during a long import.
fn connect(
    runtime: Runtime,
    endpoints: Endpoints,
    config: ClientConfig,
    roots: &Roots,
    events: SyncSender<ClientEvent>,
) -> ClientHandle {
    async fn forward(
        mut client: impl Stream<Item = ClientEvent> + Unpin,
        to: SyncSender<ClientEvent>,
    ) -> Outcome {
        while let Some(event) = client.next().await {
            to.send(event)?;
        }
        Ok(())
    }
    match runtime {
        Runtime::Tokio => {
            let http = drywire_tokio::HttpClient::with_roots(roots);
            let client = drywire_tokio::loro::Client::new(endpoints, config).with_client(http);
            let handle = client.handle();
            thread::spawn(|| on_tokio(forward(client, events)));
            handle
        }
        Runtime::AsyncStd => {
            let http = drywire_async_std::HttpClient::with_roots(roots);
            let client = drywire_async_std::loro::Client::new(endpoints, config).with_client(http);
            let handle = client.handle();
            thread::spawn(|| async_io::block_on(forward(client, events)));
            handle
        }
        Runtime::Blocking => {
            let http = drywire_blocking::HttpClient::with_roots(roots);
            let mut client =
                drywire_blocking::loro::Client::new(endpoints, config).with_client(http);
            let handle = client.handle();
            thread::spawn(move || client.try_for_each(|event| events.send(event).ok()));
            handle
        }
    }
}
