//! What the server and `loro sync` both do with a document of the `loro` crate.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use loro::{EncodedBlobMode, ExportMode, IdSpan, ImportBlobMetadata, LoroDoc, VersionVector};

/// For a thread that imports or exports, since the `loro` crate recurses into nested values.
pub(super) const STACK_BYTES: usize = 64 << 20;

/// Half of what a peer takes by default in one update.
const MAX_EXPORT_BYTES: usize = 32 << 20;

/// An empty version stands for an empty document.
pub(super) fn read_version(bytes: &[u8]) -> Option<VersionVector> {
    if bytes.is_empty() {
        return Some(VersionVector::new());
    }
    VersionVector::decode(bytes).ok().filter(|version| version.values().all(|count| *count >= 0))
}

/// Refuses a shallow snapshot, whose history could not be handed on.
pub(super) fn inspect(update: &[u8]) -> Result<ImportBlobMetadata, String> {
    match guarded(|| LoroDoc::decode_import_blob_meta(update, true))? {
        metadata if metadata.mode == EncodedBlobMode::ShallowSnapshot => {
            Err("it is a shallow snapshot".into())
        }
        metadata => Ok(metadata),
    }
}

pub(super) fn import(doc: &LoroDoc, update: &[u8]) -> Result<(), String> {
    guarded(|| doc.import(update)).map(drop)
}

/// Imports, and makes sure that what is new can be handed on: the `loro` crate takes some malformed
/// updates, and then exports less than its version promises. The cost follows the update's size.
pub(super) fn import_checked(doc: &LoroDoc, update: &[u8]) -> Result<(), String> {
    let added = guarded(|| doc.import(update))?.success;
    let spans: Vec<_> =
        added.iter().map(|(peer, (start, end))| IdSpan::new(*peer, *start, *end)).collect();
    if spans.is_empty() {
        return Ok(());
    }
    let exported = inspect(&guarded(|| doc.export(ExportMode::updates_in_range(&spans[..])))?)?;
    let is_whole =
        |span: &IdSpan| exported.partial_end_vv.get(&span.peer) == Some(&span.counter.end);
    if spans.iter().all(is_whole) { Ok(()) } else { Err("it is malformed".into()) }
}

/// A snapshot's history, as an update. An empty document would take the snapshot itself unread, and
/// later recurse into its state without a limit.
pub(super) fn history(snapshot: &[u8]) -> Result<Vec<u8>, String> {
    let doc = LoroDoc::new();
    let history =
        import(&doc, snapshot).and_then(|()| guarded(|| doc.export(ExportMode::all_updates())));
    discard(doc);
    history
}

/// What `doc` has beyond `version`, in updates that a peer will take if they can be made that small.
pub(super) fn export_since(doc: &LoroDoc, version: &VersionVector) -> Result<Vec<Vec<u8>>, String> {
    export_between(doc, version, &doc.oplog_vv())
}

pub(super) fn export_between(
    doc: &LoroDoc,
    start: &VersionVector,
    end: &VersionVector,
) -> Result<Vec<Vec<u8>>, String> {
    export_spans(doc, end.sub_iter(start).collect(), MAX_EXPORT_BYTES)
}

fn export_spans(
    doc: &LoroDoc,
    mut spans: Vec<IdSpan>,
    limit: usize,
) -> Result<Vec<Vec<u8>>, String> {
    if spans.is_empty() {
        return Ok(Vec::new());
    }
    let update = guarded(|| doc.export(ExportMode::updates_in_range(&spans[..])))?;
    let second = match &mut spans[..] {
        _ if update.len() <= limit => return Ok(vec![update]),
        [span] if span.counter.end - span.counter.start == 1 => return Ok(vec![update]),
        [IdSpan { peer, counter }] => {
            let (middle, end) = (counter.start.midpoint(counter.end), counter.end);
            counter.end = middle;
            vec![IdSpan::new(*peer, middle, end)]
        }
        _ => spans.split_off(spans.len() / 2),
    };
    drop(update);
    let mut updates = export_spans(doc, spans, limit)?;
    updates.extend(export_spans(doc, second, limit)?);
    Ok(updates)
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Turns a panic of the `loro` crate, which a malformed update can cause, into a quiet error.
///
/// The document may be unusable after an error.
pub(super) fn guarded<T, E: ToString>(work: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(was_guarded);
    result.map_err(|_| "the loro crate cannot read it")?.map_err(|error| error.to_string())
}

/// Dropping a document that a panic has poisoned panics again.
pub(super) fn discard(doc: LoroDoc) {
    _ = guarded(|| {
        drop(doc);
        Ok::<(), String>(())
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_history_is_exported_in_parts_that_add_up() {
        let (doc, copy) = (LoroDoc::new(), LoroDoc::new());
        for peer in 1..=3 {
            doc.set_peer_id(peer).unwrap();
            doc.get_text("text").insert(0, &"0123456789".repeat(300)).unwrap();
            doc.commit();
        }
        let spans = doc.oplog_vv().sub_iter(&VersionVector::new()).collect();
        let parts = export_spans(&doc, spans, 1000).unwrap();
        assert!(parts.len() > 9 && parts.iter().all(|part| part.len() <= 1000));
        parts.iter().for_each(|part| import(&copy, part).unwrap());
        assert_eq!(copy.get_deep_value(), doc.get_deep_value());
    }
}
