//! A snapshot's state is written by recursion, which a deep value would take past the stack.

use loro::{
    ExportMode, IdSpan, JsonListOp, JsonMapOp, JsonMovableListOp, JsonOpContent, JsonTextOp,
    LoroDoc, LoroValue,
};

/// A debug build takes about half of [`STACK_BYTES`](super::replica::STACK_BYTES) for this.
const MAX_DEPTH: usize = 32_768;
/// The history is read in parts, so that it is never unpacked whole.
const OPERATIONS_AT_ONCE: i32 = 1 << 16;

pub(super) fn export(doc: &LoroDoc) -> Result<Vec<u8>, String> {
    for (&peer, &count) in doc.oplog_vv().iter() {
        for start in (0..count).step_by(OPERATIONS_AT_ONCE as usize) {
            let span = IdSpan::new(peer, start, start.saturating_add(OPERATIONS_AT_ONCE));
            let operations = doc.export_json_in_id_span(span).into_iter().flat_map(|it| it.ops);
            if operations.map(|it| depth(&it.content)).any(|depth| depth > MAX_DEPTH) {
                return Err(format!("the document has a value nested deeper than {MAX_DEPTH}"));
            }
        }
    }
    doc.export(ExportMode::Snapshot).map_err(|error| error.to_string())
}

fn depth(operation: &JsonOpContent) -> usize {
    use JsonOpContent::{List, Map, MovableList, Text};
    match operation {
        List(JsonListOp::Insert { value: values, .. })
        | MovableList(JsonMovableListOp::Insert { value: values, .. }) => {
            values.iter().map(LoroValue::get_depth).max().unwrap_or(0)
        }
        Map(JsonMapOp::Insert { value, .. })
        | MovableList(JsonMovableListOp::Set { value, .. })
        | Text(JsonTextOp::Mark { style_value: value, .. }) => value.get_depth(),
        _ => 0,
    }
}
