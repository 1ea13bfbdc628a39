//! How a connection logs in, times out and leaves.

use alloc::string::String;
use alloc::vec::Vec;
use core::mem;

use super::Router;
use super::event::Report;
use crate::send_queues::Overflow;
use crate::ssmp::close::Ending;
use crate::ssmp::conversation::{Step, last_words};
use crate::ssmp::{CloseReason, Error, Id, Login};
use crate::{ConnectionId, End, Instant};

impl Router {
    /// Says whether the verdict is the host's.
    pub(super) fn authenticate(
        &mut self,
        now: Instant,
        id: ConnectionId,
        login: Login<'_>,
    ) -> bool {
        let Some(connection) = self.connections.table.get_mut(id) else { return false };
        connection.name = Some(login.id().0.into());
        let verdict = self.config.judge(login, &connection.peer);
        match verdict {
            Some(accepted) => self.decide_login(now, id, accepted),
            None => self.connections.table.mark_ready(id),
        }
        verdict.is_none()
    }

    pub(super) fn admit(&mut self, now: Instant, id: ConnectionId) {
        let Some(connection) = self.connections.table.get_mut(id) else { return };
        let Some(name) = connection.name.clone() else { return };
        connection.conversation.admit(now);
        let has_input_ended = connection.conversation.has_input_ended();

        let report = Report::LoggedIn(Id(&name).into_owned());
        if let Some(holder) = self.connection_of(Id(&name)) {
            self.finish(now, holder, Ok(CloseReason::Replaced));
        }
        if !Id(&name).is_anonymous() {
            self.directory.peers.insert(name, id);
        }
        self.reports.push_back((id, report));
        self.connections.reply(id, b"200\n");
        self.arm_timer(id);
        if has_input_ended {
            self.finish(now, id, Ok(CloseReason::Ended));
        }
    }

    pub(super) fn handle_end(&mut self, now: Instant, id: ConnectionId, end: End) {
        let Some(connection) = self.connections.table.get_mut(id) else { return };
        let step = connection.conversation.handle_end(now, end, false);
        self.take(now, id, step);
        self.arm_timer(id);
    }

    pub(super) fn handle_time(&mut self, now: Instant, id: ConnectionId) {
        let queued = self.connections.queues.pending(id).len();
        let Some(connection) = self.connections.table.get_mut(id) else { return };
        let step = connection.conversation.handle_time(now, &self.config.timeouts, queued);
        self.take(now, id, step);
        self.arm_timer(id);
    }

    pub(super) fn take(&mut self, now: Instant, id: ConnectionId, step: Step) {
        match step {
            Step::Nothing | Step::Authenticate | Step::Serve => {}
            Step::Write(line) => self.connections.reply(id, line),
            Step::Finish(ending) => self.finish(now, id, ending),
            Step::Drop(ending) => self.remove(id, ending),
        }
        self.drop_overflowed();
    }

    pub(super) fn arm_timer(&mut self, id: ConnectionId) {
        if let Some(connection) = self.connections.table.get(id) {
            let deadline = connection.conversation.deadline(&self.config.timeouts);
            self.connections.table.wake_by(id, deadline);
        }
    }

    /// Starts an orderly close. To everyone else, the peer is gone from now on.
    pub(super) fn finish(&mut self, now: Instant, id: ConnectionId, ending: Ending) {
        let connection = self.connections.table.get(id);
        let Some(connection) = connection.filter(|it| it.conversation.ending().is_none()) else {
            return;
        };
        let is_login = connection.conversation.awaits_verdict();
        let schemes = if is_login { self.config.schemes(&connection.peer) } else { String::new() };
        if let Some(response) = last_words(ending, &schemes) {
            self.connections.reply(id, response.into_owned().as_bytes());
        }
        self.log_out(id);
        let unsent = self.connections.queues.pending(id).len();
        if let Some(connection) = self.connections.table.get_mut(id) {
            connection.conversation.finish(now, &self.config.timeouts, ending, unsent);
        }
        self.connections.table.mark_ready(id);
        self.arm_timer(id);
    }

    /// Drops a connection with its output. One that was finishing keeps its first reason.
    pub(super) fn remove(&mut self, id: ConnectionId, ending: Ending) {
        self.log_out(id);
        if let Some(connection) = self.connections.table.remove(id) {
            self.connections.queues.close(id);
            let ending = connection.conversation.ending().unwrap_or(ending);
            self.reports.push_back((id, Report::Disconnected(ending)));
        }
    }

    #[inline]
    pub(super) fn drop_overflowed(&mut self) {
        if self.connections.queues.may_have_overflowed() {
            self.drop_each_overflowed();
        }
    }

    /// Each departure is news to watchers, and may pass the total limit in turn.
    #[cold]
    fn drop_each_overflowed(&mut self) {
        while let Some((id, overflow)) = self.connections.queues.next_overflow() {
            let error = match overflow {
                Overflow::Connection => Error::QueueLimit(self.config.max_queue_bytes),
                Overflow::Total => Error::TotalQueueLimit(self.config.max_total_queue_bytes),
            };
            self.remove(id, Err(error));
        }
    }

    fn log_out(&mut self, id: ConnectionId) {
        let connection = self.connections.table.get_mut(id);
        let Some(connection) = connection.filter(|it| it.conversation.is_active()) else { return };
        let name = connection.id().into_owned();
        let mut topics: Vec<_> = mem::take(&mut connection.subscriptions).into_iter().collect();
        topics.sort_unstable_by_key(|(_, seniority)| *seniority);
        for (topic, seniority) in topics {
            self.leave(name.as_id(), Id(&topic), seniority);
        }
        self.directory.peers.remove(name.as_id());
        self.reports.push_back((id, Report::LoggedOut(name)));
    }
}
