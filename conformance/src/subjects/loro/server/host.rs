//! The application behind the server.

use std::collections::HashMap;

use drywire_core::loro::{
    AckStatus, Admission, JoinErrorCode, JoinRefusal, JoinRequest, Permission, Room, RoomErrorCode,
    Server, ServerEvent, SessionId, UpdateRequest,
};
use drywire_core::prelude::*;
use drywire_core::{Bytes, ConnectionId, Input, Instant};
use serde_json::{Value, json};

use crate::pattern::show_bytes;
use crate::step::{Malformed, Step};
use crate::subjects::loro::frame::{
    in_room, number, read_list, read_permission, read_room, show_list,
};

const KEY_PREFIX: &str = "the-session-key-of-";

pub(super) fn key_of(peer: &str) -> String {
    format!("{KEY_PREFIX}{peer}")
}

#[derive(Default)]
pub(super) struct Host {
    is_scripted: bool,
    logs: HashMap<Room, Vec<Bytes>>,
    peers: Vec<(String, SessionId)>,
    joins: Vec<JoinRequest>,
    updates: Vec<UpdateRequest>,
}

impl Host {
    pub(super) fn new(is_scripted: bool) -> Self {
        Self { is_scripted, ..Self::default() }
    }

    /// Performs `admit`, `refuse`, `acknowledge`, `evict` or `publish`.
    pub(super) fn step(
        &mut self,
        server: &mut Server,
        now: Instant,
        step: &Step<'_>,
    ) -> Result<(), Malformed> {
        match step.action {
            "admit" => {
                let version = step.optional_bytes("version")?.unwrap_or_default();
                let admission = Admission::new(read_permission(step)?, version)
                    .extra(step.optional_bytes("extra")?.unwrap_or_default())
                    .backfill(read_list(step, "backfill")?);
                server.admit(now, oldest(&mut self.joins)?, admission);
            }
            "refuse" => {
                let refusal = JoinRefusal::new(JoinErrorCode::from_byte(step.get("code")?), "no");
                server.refuse(now, oldest(&mut self.joins)?, refusal);
            }
            "acknowledge" => {
                let status = AckStatus::from_byte(step.get("status")?);
                server.acknowledge(now, oldest(&mut self.updates)?, status);
            }
            "evict" => {
                let (name, code) =
                    (step.text("peer")?, RoomErrorCode::from_byte(step.get("code")?));
                let peer =
                    self.peers.iter().rfind(|(peer, _)| *peer == name).ok_or("no such peer")?;
                server.evict(now, peer.1, read_room(step)?, code, "out");
            }
            "publish" => {
                server.publish(now, read_room(step)?, read_list(step, "updates")?[..].into())
            }
            _ => return Err(step.unknown()),
        }
        Ok(())
    }

    pub(super) fn serve(
        &mut self,
        server: &mut Server,
        now: Instant,
        mut input: Input<'_, ConnectionId>,
        seen: &mut Vec<Value>,
    ) {
        while let Some(event) = server.next_event(now, &mut input) {
            match event {
                ServerEvent::Join(join) => self.handle_join(server, now, join, seen),
                ServerEvent::Update(batch) => self.handle_update(server, now, batch, seen),
                ServerEvent::UpdateFailed { room, batch, status, .. } if self.is_scripted => {
                    let (batch, status) = (number(batch), status.to_byte());
                    let shown =
                        json!({ "type": "update_failed", "batch_id": batch, "status": status });
                    seen.push(in_room(room, shown));
                }
                ServerEvent::Closed => seen.push(json!({ "type": "closed" })),
                _ => {}
            }
        }
    }

    fn handle_join(
        &mut self,
        server: &mut Server,
        now: Instant,
        join: JoinRequest,
        seen: &mut Vec<Value>,
    ) {
        let peer = join.session_key().trim_start_matches(KEY_PREFIX);
        self.peers.push((peer.into(), join.session()));
        if self.is_scripted {
            let (auth, version) = (show_bytes(join.auth()), show_bytes(join.version()));
            let shown = json!({ "type": "join", "peer": peer, "auth": auth, "version": version });
            seen.push(in_room(join.room(), shown));
            return self.joins.push(join);
        }
        let log = self.logs.get(&join.room()).cloned().unwrap_or_default();
        let ours = log.len().to_string();
        let theirs =
            str::from_utf8(join.version()).ok().and_then(|it| format!("0{it}").parse().ok());
        let permission = if join.auth() == b"read" { Permission::Read } else { Permission::Write };
        match (join.auth(), theirs) {
            (b"bad", _) => server.refuse(now, join, JoinRefusal::auth_failed("no")),
            (_, None) => server.refuse(now, join, JoinRefusal::version_unknown("no", ours)),
            (_, Some(count)) => {
                let admission =
                    Admission::new(permission, ours).backfill(log.into_iter().skip(count));
                server.admit(now, join, admission);
            }
        }
    }

    fn handle_update(
        &mut self,
        server: &mut Server,
        now: Instant,
        batch: UpdateRequest,
        seen: &mut Vec<Value>,
    ) {
        if self.is_scripted {
            let shown = json!({ "type": "update", "updates": show_list(batch.updates()) });
            seen.push(in_room(batch.room(), shown));
            self.updates.push(batch);
        } else if batch.updates().iter().any(|update| update == "bad") {
            server.acknowledge(now, batch, AckStatus::INVALID_UPDATE);
        } else {
            self.logs.entry(batch.room()).or_default().extend_from_slice(batch.updates());
            server.acknowledge(now, batch, AckStatus::OK);
        }
    }
}

fn oldest<T>(questions: &mut Vec<T>) -> Result<T, Malformed> {
    if questions.is_empty() {
        Err("the host was not asked".into())
    } else {
        Ok(questions.remove(0))
    }
}
