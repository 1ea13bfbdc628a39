use drywire_embedded::loro::{
    AckStatus, BatchId, Body, FixedBatches, Frame, JoinErrorCode, JoinErrorDetail, Permission,
    Reassembler, ReassemblerConfig, Room, RoomErrorCode, Updates,
};
use drywire_embedded::{Fixed, Instant};
use heapless::Vec;

use crate::replay::{Replay, Step, as_bytes, configured};
use crate::vector::{Field, Value, fields};

const MAX_UPDATES: usize = 256;

pub fn reassembler(case: Replay) {
    let config = configured!(
        ReassemblerConfig::new(),
        max_update_bytes: case.config.optional_number("max_update_bytes"),
        max_fragments: case.config.optional_number("max_fragments"),
        max_batches: case.config.optional_number("max_batches"),
        max_pending_bytes: case.config.optional_number("max_pending_bytes"),
        batch_timeout: case.config.optional_millis("batch_timeout_ms"),
    );
    let mut batches = Reassembler::with_storage(FixedBatches::<20, 256, 16, 256>::new(), config);
    let mut now = Instant::ZERO;
    case.each_step(|step| {
        let sender = step.optional_number("sender").unwrap_or(1);
        match step.action {
            "frame" => with_frame(step, |frame| {
                let frame = frame.expect("a valid room");
                let outcome = batches.handle_frame(now, sender, &frame).map_err(|it| it.status());
                if let Body::FragmentHeader { batch, .. } | Body::Fragment { batch, .. } =
                    frame.body()
                    && let Some(outcome) = outcome.transpose()
                {
                    observe_batch(step, (sender, frame.room(), batch), outcome);
                }
            }),
            "reconnect" => batches.forget(sender),
            "advance" => {
                now += step.millis("ms");
                while let Some(at) = batches.deadline().filter(|at| *at <= now) {
                    let key = batches.next_timeout(at).unwrap();
                    let key = (key.sender(), key.room(), key.batch());
                    observe_batch(step, key, Err(AckStatus::FRAGMENT_TIMEOUT));
                }
            }
            _ => step.unknown(),
        }
    });
}

fn observe_batch(
    step: &Step,
    (sender, room, batch): (u64, Room, BatchId),
    outcome: Result<&[u8], AckStatus>,
) {
    step.observe(&fields! {
        "type": if outcome.is_ok() { "update" } else { "failed" },
        "data": outcome.ok(),
        "status": outcome.err().map(|status| u64::from(status.to_byte())),
        "sender": sender,
        "crdt": &room.crdt().to_bytes()[..],
        "room": room.id(),
        "batch_id": batch,
    });
}

/// Frames hold the only lengths of 64 bits that a machine with no heap reads from the wire.
pub fn frame(case: Replay) {
    case.each_step(|step| {
        let observe_error = || step.observe(&fields! { "type": "error" });
        match step.action {
            "decode" => match Frame::decode(step.bytes("bytes").expect("bytes to decode")) {
                Ok(frame) => observe_frame(step, &frame),
                Err(_) => observe_error(),
            },
            "encode" => with_frame(step, |frame| {
                let mut bytes = Fixed::<65536>::new();
                match frame.map(|frame| frame.encode(&mut bytes)) {
                    Some(Ok(_)) => step.observe(&fields! { "type": "bytes", "bytes": &bytes[..] }),
                    _ => observe_error(),
                }
            }),
            _ => step.unknown(),
        }
    });
}

/// Calls `act` with the step's `frame`, or with `None` if its room is invalid.
fn with_frame(step: &Step, act: impl FnOnce(Option<Frame<'_>>)) {
    let it = step.object("frame");
    let bytes = |key| it.bytes(key).unwrap_or_default();
    let batch = || BatchId::from(it.number::<u64>("batch_id"));
    let message = it.optional_text("message").unwrap_or_default();
    let updates: Vec<_, MAX_UPDATES> =
        it.list("updates").iter().map(|update| as_bytes(*update).unwrap()).collect();
    let body = match it.text("type") {
        "join_request" => Body::JoinRequest { auth: bytes("auth"), version: bytes("version") },
        "join_ok" => {
            let mut permissions = [Permission::Read, Permission::Write].into_iter();
            let permission = permissions.find(|each| each.as_str() == it.text("permission"));
            let (version, extra) = (bytes("version"), bytes("extra"));
            Body::JoinOk { permission: permission.unwrap(), version, extra }
        }
        "join_error" => {
            let version = it.bytes("receiver_version").map(JoinErrorDetail::ReceiverVersion);
            let detail = version.or(it.optional_text("app_code").map(JoinErrorDetail::AppCode));
            Body::JoinError { code: JoinErrorCode::from_byte(it.number("code")), message, detail }
        }
        "doc_update" => Body::Update { updates: Updates::new(&updates), batch: batch() },
        "fragment_header" => {
            let (count, total_bytes) = (it.number("count"), it.number("total_bytes"));
            Body::FragmentHeader { batch: batch(), count, total_bytes }
        }
        "fragment" => {
            Body::Fragment { batch: batch(), index: it.number("index"), data: bytes("data") }
        }
        "room_error" => {
            Body::RoomError { code: RoomErrorCode::from_byte(it.number("code")), message }
        }
        "leave" => Body::Leave,
        "ack" => Body::Ack { batch: batch(), status: AckStatus::from_byte(it.number("status")) },
        other => panic!("the firmware does not know the frame `{other}`"),
    };
    let (crdt, id) = (it.optional_text("crdt"), it.optional_text("room").unwrap_or("r"));
    let room = crdt.unwrap_or("%LOR").parse().ok().and_then(|crdt| Room::new(crdt, id).ok());
    it.check_all_read();
    act(room.as_ref().map(|room| Frame::new(room, body)));
}

fn observe_frame(step: &Step, frame: &Frame<'_>) {
    let observe = |kind: &str, own: &[Field<'_>]| {
        let (room, crdt) = (frame.room(), frame.room().crdt().to_bytes());
        let shared = fields! { "type": kind, "crdt": &crdt[..], "room": room.id() };
        let all: Vec<Field<'_>, 8> = shared.iter().chain(own).copied().collect();
        step.observe(&fields! { "type": "frame", "frame": Value::Object(&all) });
    };
    match frame.body() {
        Body::JoinRequest { auth, version } => {
            observe("join_request", &fields! { "auth": auth, "version": version });
        }
        Body::JoinOk { permission, version, extra } => observe(
            "join_ok",
            &fields! { "permission": permission.as_str(), "version": version, "extra": extra },
        ),
        Body::JoinError { code, message, detail } => {
            let detail = match detail {
                Some(JoinErrorDetail::ReceiverVersion(it)) => ("receiver_version", it.into()),
                Some(JoinErrorDetail::AppCode(it)) => ("app_code", it.into()),
                _ => ("app_code", Value::Null),
            };
            let [code, message] = fields! { "code": u64::from(code.to_byte()), "message": message };
            observe("join_error", &[code, message, detail]);
        }
        Body::Update { updates, batch } => {
            let updates: Vec<_, MAX_UPDATES> = updates.iter().map(Value::from).collect();
            observe("doc_update", &fields! { "updates": Value::List(&updates), "batch_id": batch });
        }
        Body::FragmentHeader { batch, count, total_bytes } => observe(
            "fragment_header",
            &fields! { "batch_id": batch, "count": count, "total_bytes": total_bytes },
        ),
        Body::Fragment { batch, index, data } => {
            observe("fragment", &fields! { "batch_id": batch, "index": index, "data": data });
        }
        Body::RoomError { code, message } => observe(
            "room_error",
            &fields! { "code": u64::from(code.to_byte()), "message": message },
        ),
        Body::Leave => observe("leave", &[]),
        Body::Ack { batch, status } => {
            observe("ack", &fields! { "batch_id": batch, "status": u64::from(status.to_byte()) });
        }
        other => panic!("no suite observes {other:?}"),
    }
}

impl From<BatchId> for Value<'_> {
    fn from(batch: BatchId) -> Self {
        Self::Number(u64::from_be_bytes(batch.to_bytes()))
    }
}
