use std::convert::Infallible;
use std::net::TcpListener;
use std::path::Path;
use std::{fs, thread};

use axum::body::Bytes;
use axum::http::StatusCode;
use axum::response::sse::{Event, Sse};
use axum::routing::{get, post};
use futures_util::{StreamExt, stream};
use loro::{ExportMode, LoroDoc, LoroValue};

use crate::documented::documented;
use crate::{Ran, Server, run};

fn sync(address: &str, file: &Path, flags: &[&str]) -> Ran {
    let url = format!("http://{address}");
    run(&[&["loro", "sync", &url, "notes", file.to_str().unwrap()], flags].concat(), b"")
}

fn save(file: &Path, key: &str, value: Vec<u8>) -> LoroDoc {
    let doc = if file.exists() { load(file) } else { LoroDoc::new() };
    doc.get_map("map").insert(key, value).unwrap();
    fs::write(file, doc.export(ExportMode::Snapshot).unwrap()).unwrap();
    doc
}

fn load(file: &Path) -> LoroDoc {
    LoroDoc::from_snapshot(&fs::read(file).unwrap()).unwrap()
}

#[track_caller]
fn assert_fails(ran: Ran, cause: &str) {
    assert_eq!((ran.code, &*ran.stdout), (Some(1), ""), "{}", ran.stderr);
    assert!(ran.stderr.contains(cause), "{}", ran.stderr);
}

#[test]
fn files_merge_both_ways_on_every_runtime() {
    let (server, folder) = (Server::start(&[]), tempfile::tempdir().unwrap());
    let runtimes = ["tokio", "async-std", "blocking"];
    for runtime in runtimes {
        save(&folder.path().join(runtime), runtime, runtime.repeat(100_000).into());
    }
    for runtime in runtimes.iter().chain(&runtimes) {
        let ran = sync(&server.address, &folder.path().join(runtime), &["--runtime", runtime]);
        assert_eq!((ran.code, &*ran.stderr), (Some(0), ""));
    }
    let new = folder.path().join("new");
    assert_eq!(sync(&server.address, &new, &[]).code, Some(0));
    assert_eq!(load(&new).get_map("map").len(), 3);
    for runtime in runtimes {
        assert!(load(&folder.path().join(runtime)).get_deep_value() == load(&new).get_deep_value());
    }
    assert!(sync(&server.address, &new, &[]).stdout.contains(r#""received_bytes":0"#));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 4, "a temporary file is left");
}

#[test]
fn a_refusal_leaves_the_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let (write, read, empty) = (path("write"), path("read"), path("empty"));
    for (file, token) in [(&write, "\u{feff}w\r\n"), (&read, "r"), (&empty, "\n")] {
        fs::write(file, token).unwrap();
    }
    let flags =
        ["--write-token-file", &write, "--read-token-file", &read, "--max-room-bytes", "9000"];
    let (server, file, copy) =
        (Server::start(&flags), folder.path().join("a"), folder.path().join("b"));
    save(&file, "first", vec![1]);
    assert_eq!(sync(&server.address, &file, &["--token-file", &write]).code, Some(0));
    assert_eq!(sync(&server.address, &copy, &["--token-file", &read]).code, Some(0));

    save(&copy, "second", vec![2; 10_000]);
    let before = fs::read(&copy).unwrap();
    assert_fails(sync(&server.address, &copy, &[]), "auth_failed");
    assert_fails(sync(&server.address, &copy, &["--token-file", &read]), "read permission");
    assert_fails(sync(&server.address, &copy, &["--token-file", &write]), "payload_too_large");
    assert_eq!(sync(&server.address, &copy, &["--token-file", &empty]).code, Some(2));
    assert_eq!(fs::read(&copy).unwrap(), before);
}

#[test]
fn a_file_that_is_no_full_snapshot_is_refused() {
    let (server, folder) = (Server::start(&[]), tempfile::tempdir().unwrap());
    let file = folder.path().join("doc");
    save(&file, "a", vec![1]);
    let doc = save(&file, "b", vec![2]);
    let shallow = doc.export(ExportMode::shallow_snapshot(&doc.oplog_frontiers())).unwrap();
    let (updates, whole) =
        (doc.export(ExportMode::all_updates()).unwrap(), fs::read(&file).unwrap());
    for bytes in [&shallow[..], &updates, &whole[..whole.len() - 1], b"text", b""] {
        fs::write(&file, bytes).unwrap();
        assert_fails(sync(&server.address, &file, &[]), "not a full Loro snapshot");
        assert_eq!(fs::read(&file).unwrap(), bytes);
    }
    assert_fails(sync(&server.address, &folder.path().join("no/folder"), &[]), "cannot write");
}

#[test]
fn a_silent_server_runs_into_the_timeout_and_no_file_appears() {
    let (listener, folder) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), tempfile::tempdir().unwrap());
    let (address, file) = (listener.local_addr().unwrap().to_string(), folder.path().join("doc"));
    assert_fails(sync(&address, &file, &["--timeout", "0.3"]), "timeout after 0.3 s");
    assert!(!file.exists());
}

#[tokio::test]
async fn an_upload_that_can_never_pass_fails_at_once() {
    let opening = || stream::iter([Ok::<_, Infallible>(Event::default().comment(""))]);
    let push = async |frame: Bytes| match frame.starts_with(b"%LOR\x05notes\x00") {
        true => Ok(&b"%LOR\x05notes\x01\x05write\0\0"[..]),
        false => Err(StatusCode::FORBIDDEN),
    };
    let app = axum::Router::new()
        .route("/events", get(move || async move { Sse::new(opening().chain(stream::pending())) }))
        .route("/push", post(push));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, folder) = (listener.local_addr().unwrap(), tempfile::tempdir().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());
    let file = folder.path().join("doc");
    save(&file, "a", vec![1]);
    let ran = tokio::task::spawn_blocking(move || sync(&address.to_string(), &file, &[]));
    let ran = ran.await.unwrap();
    assert!(ran.stderr.contains("403") && ran.stderr.lines().count() == 1, "{}", ran.stderr);
    assert_fails(ran, "cannot upload");
}

/// Syncs a file that has one value of this depth, and then a new file.
fn sync_nested(
    depth: usize,
    nest: fn(LoroValue) -> LoroValue,
    put: fn(&LoroDoc, LoroValue),
) -> Ran {
    let (server, folder) = (Server::start(&[]), tempfile::tempdir().unwrap());
    let [file, copy] = ["file", "copy"].map(|name| folder.path().join(name));
    let snapshot = thread::Builder::new().stack_size(512 << 20).spawn(move || {
        let doc = LoroDoc::new();
        put(&doc, (0..depth).fold(LoroValue::Null, |value, _| nest(value)));
        doc.export(ExportMode::Snapshot).unwrap()
    });
    fs::write(&file, snapshot.unwrap().join().unwrap()).unwrap();
    assert_eq!(sync(&server.address, &file, &[]).code, Some(0));
    let ran = sync(&server.address, &copy, &[]);
    match ran.code {
        Some(0) => assert_eq!(load(&copy).oplog_vv(), load(&file).oplog_vv()),
        _ => assert!(!copy.exists()),
    }
    ran
}

#[test]
fn a_nested_value_is_synced_up_to_the_limit_wherever_it_stands() {
    let [limit] = documented("Loro: Nesting of a value");
    let in_list = |value| LoroValue::List(vec![value].into());
    let in_map = |value| LoroValue::Map(vec![("key".to_owned(), value)].into());
    let places: [fn(&LoroDoc, LoroValue); 5] = [
        |doc, value| doc.get_map("map").insert("deep", value).unwrap(),
        |doc, value| doc.get_list("list").push(value).unwrap(),
        |doc, value| doc.get_movable_list("list").push(value).unwrap(),
        |doc, value| {
            let list = doc.get_movable_list("list");
            list.push(0).and_then(|()| list.set(0, value)).unwrap();
        },
        |doc, value| {
            let text = doc.get_text("text");
            text.insert(0, "a").and_then(|()| text.mark(0..1, "bold", value)).unwrap();
        },
    ];
    for (depth, nest) in [(limit - 1, in_list as fn(_) -> _), (limit, in_list), (limit, in_map)] {
        let ran = sync_nested(depth, nest, places[0]);
        assert_eq!((ran.code, &*ran.stderr), (Some(0), ""));
    }
    for (depth, place) in places.map(|it| (limit + 1, it)).into_iter().chain([(100_000, places[0])])
    {
        assert_fails(sync_nested(depth, in_list, place), &format!("nested deeper than {limit}"));
    }
}

#[cfg(unix)]
#[test]
fn a_link_to_no_file_yet_is_followed() {
    let (server, folder) = (Server::start(&[]), tempfile::tempdir().unwrap());
    let link = folder.path().join("link");
    std::os::unix::fs::symlink("target", &link).unwrap();
    assert_eq!(sync(&server.address, &link, &[]).code, Some(0));
    assert!(link.is_symlink() && folder.path().join("target").is_file());
}

#[cfg(unix)]
#[test]
fn a_link_and_a_private_mode_survive_the_replacement() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (server, folder) = (Server::start(&[]), tempfile::tempdir().unwrap());
    let [other, file, link] = ["other", "file", "link"].map(|name| folder.path().join(name));
    save(&other, "a", vec![1]);
    save(&file, "b", vec![2]);
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&file, &link).unwrap();
    assert_eq!([&other, &link].map(|it| sync(&server.address, it, &[]).code), [Some(0); 2]);
    assert!(link.is_symlink() && load(&file).get_map("map").len() == 2);
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);
}
