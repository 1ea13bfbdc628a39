//! Frames as the vectors write them.

use drywire_core::Bytes;
use drywire_core::loro::{
    AckStatus, BatchId, Body, Frame, JoinErrorCode, JoinErrorDetail, Permission, Room,
    RoomErrorCode,
};
use serde_json::{Map, Value, json};

use crate::pattern::{expand_bytes, show_bytes};
use crate::step::{Arguments, Malformed};

/// Calls `act` with the frame that a step's `frame` describes.
pub(super) fn with_frame<T>(
    step: &Arguments<'_>,
    act: impl FnOnce(Frame<'_>) -> T,
) -> Result<T, Malformed> {
    let fields: Map<String, Value> = step.get("frame")?;
    let fields = Arguments::new(&fields);
    let bytes = |key| fields.optional_bytes(key).map(Option::unwrap_or_default);
    let batch = || fields.get::<u64>("batch_id").map(BatchId::from);
    let (room, updates) = (read_room(&fields)?, read_list(&fields, "updates")?);
    let (auth, version, extra, data) =
        (bytes("auth")?, bytes("version")?, bytes("extra")?, bytes("data")?);
    let message = &fields.optional_text("message")?.unwrap_or_default();
    let (ours, app_code) =
        (fields.optional_bytes("receiver_version")?, fields.optional_text("app_code")?);
    let body = match &*fields.text("type")? {
        "join_request" => Body::JoinRequest { auth: &auth, version: &version },
        "join_ok" => {
            Body::JoinOk { permission: read_permission(&fields)?, version: &version, extra: &extra }
        }
        "join_error" => Body::JoinError {
            code: JoinErrorCode::from_byte(fields.get("code")?),
            message,
            detail: (ours.as_deref().map(JoinErrorDetail::ReceiverVersion))
                .or(app_code.as_deref().map(JoinErrorDetail::AppCode)),
        },
        "doc_update" => Body::Update { updates: updates[..].into(), batch: batch()? },
        "fragment_header" => Body::FragmentHeader {
            batch: batch()?,
            count: fields.get("count")?,
            total_bytes: fields.get("total_bytes")?,
        },
        "fragment" => Body::Fragment { batch: batch()?, index: fields.get("index")?, data: &data },
        "room_error" => {
            Body::RoomError { code: RoomErrorCode::from_byte(fields.get("code")?), message }
        }
        "leave" => Body::Leave,
        "ack" => Body::Ack { batch: batch()?, status: AckStatus::from_byte(fields.get("status")?) },
        other => return Err(format!("there is no frame type `{other}`").into()),
    };
    fields.check_all_read()?;
    Ok(act(Frame::new(&room, body)))
}

pub(super) fn read_room(fields: &Arguments<'_>) -> Result<Room, Malformed> {
    let crdt = fields.optional_text("crdt")?.unwrap_or("%LOR".into()).parse()?;
    Ok(Room::new(crdt, &fields.optional_text("room")?.unwrap_or("r".into()))?)
}

pub(super) fn read_permission(fields: &Arguments<'_>) -> Result<Permission, Malformed> {
    match &*fields.text("permission")? {
        "read" => Ok(Permission::Read),
        "write" => Ok(Permission::Write),
        _ => Err("a permission is `read` or `write`".into()),
    }
}

pub(super) fn read_list(fields: &Arguments<'_>, key: &str) -> Result<Vec<Bytes>, Malformed> {
    let items: Vec<Value> = fields.optional(key)?.unwrap_or_default();
    let items: Option<_> = items.iter().map(|item| expand_bytes(item).map(Bytes::from)).collect();
    items.ok_or_else(|| format!("`{key}` is not a list of bytes").into())
}

pub(super) fn show_list(items: impl IntoIterator<Item: AsRef<[u8]>>) -> Value {
    items.into_iter().map(|item| show_bytes(item.as_ref())).collect()
}

pub(super) fn number(batch: BatchId) -> u64 {
    u64::from_be_bytes(batch.to_bytes())
}

/// Adds the room's keys to an object.
pub(super) fn in_room(room: Room, mut shown: Value) -> Value {
    shown["crdt"] = show_bytes(&room.crdt().to_bytes());
    shown["room"] = room.id().into();
    shown
}

pub(super) fn show_frame(frame: &Frame<'_>) -> Value {
    let shown = match frame.body() {
        Body::JoinRequest { auth, version } => {
            json!({ "type": "join_request", "auth": show_bytes(auth), "version": show_bytes(version) })
        }
        Body::JoinOk { permission, version, extra } => json!({
            "type": "join_ok",
            "permission": permission.as_str(),
            "version": show_bytes(version),
            "extra": show_bytes(extra),
        }),
        Body::JoinError { code, message, detail } => {
            let mut shown =
                json!({ "type": "join_error", "code": code.to_byte(), "message": message });
            match detail {
                Some(JoinErrorDetail::ReceiverVersion(version)) => {
                    shown["receiver_version"] = show_bytes(version);
                }
                Some(JoinErrorDetail::AppCode(code)) => shown["app_code"] = code.into(),
                _ => {}
            }
            shown
        }
        Body::Update { updates, batch } => {
            json!({ "type": "doc_update", "updates": show_list(updates), "batch_id": number(batch) })
        }
        Body::FragmentHeader { batch, count, total_bytes } => json!({
            "type": "fragment_header",
            "batch_id": number(batch),
            "count": count,
            "total_bytes": total_bytes,
        }),
        Body::Fragment { batch, index, data } => json!({
            "type": "fragment",
            "batch_id": number(batch),
            "index": index,
            "data": show_bytes(data),
        }),
        Body::RoomError { code, message } => {
            json!({ "type": "room_error", "code": code.to_byte(), "message": message })
        }
        Body::Leave => json!({ "type": "leave" }),
        Body::Ack { batch, status } => {
            json!({ "type": "ack", "batch_id": number(batch), "status": status.to_byte() })
        }
        _ => json!({ "type": "other" }),
    };
    in_room(frame.room(), shown)
}
