//! What each request does, and who gets its event.

use core::mem;

use super::Router;
use super::connections::Connections;
use super::directory::Seniority;
use crate::ssmp::conversation::Step;
use crate::ssmp::{Code, Event, Id, Request};
use crate::{ConnectionId, Instant};

/// A BCAST can walk thousands of subscriptions and send nothing. Each takes about as long as
/// queueing and writing this many bytes.
const VISIT_COST: usize = 64;

impl Router {
    /// Takes one request, whose bytes are `line`, and says whether the host sees it.
    #[inline]
    pub(super) fn handle_request(
        &mut self,
        now: Instant,
        id: ConnectionId,
        request: &Request<'_>,
        line: &[u8],
    ) -> bool {
        let Some(sender) = self.connections.table.get_mut(id) else { return false };
        match (sender.conversation.handle_request(now, request), request) {
            (Step::Serve, _) => {
                // The grammar has one spelling for each request, so its bytes are the event's tail.
                let event = self.connections.queues.new_event();
                event.extend_from_slice(b"000 ");
                event.extend_from_slice(sender.id().0);
                event.push(b' ');
                event.extend_from_slice(line);
                self.serve(id, request)
            }
            (Step::Authenticate, Request::Login(login)) => self.authenticate(now, id, *login),
            (step, _) => {
                self.take(now, id, step);
                false
            }
        }
    }

    /// Carries out and answers a request, whose event is the newest.
    #[inline]
    fn serve(&mut self, id: ConnectionId, request: &Request<'_>) -> bool {
        let mut is_reported = self.config.report_traffic;
        let code = match *request {
            Request::Ucast { to, .. } => match self.recipient(id, to) {
                Some(recipient) if recipient == id => {
                    self.connections.reply_with_event(id);
                    Code::OK
                }
                Some(recipient) => {
                    self.connections.deliver(recipient);
                    Code::OK
                }
                None if self.config.relay_ucast && !to.is_anonymous() => {
                    is_reported = true;
                    Code::OK
                }
                None => Code::NOT_FOUND,
            },
            Request::Mcast { topic, .. } => {
                self.deliver_to_members(topic, Some(id));
                Code::OK
            }
            Request::Bcast { .. } => self.broadcast(id),
            Request::Subscribe { topic, presence } => self.subscribe(id, topic, presence),
            Request::Unsubscribe { topic } => self.unsubscribe(id, topic),
            _ => Code::NOT_IMPLEMENTED,
        };
        let [hundreds, tens, ones] = code.digits();
        self.connections.reply(id, &[hundreds, tens, ones, b'\n']);
        if let (Request::Subscribe { topic, presence: true }, Code::OK) = (request, code) {
            self.send_roster(id, *topic);
        }
        is_reported && code == Code::OK
    }

    /// Peers converse, so trying the sender's last recipient first often saves hashing the id.
    #[inline]
    fn recipient(&mut self, sender: ConnectionId, to: Id<'_>) -> Option<ConnectionId> {
        let table = &mut self.connections.table;
        let last = table.get(sender)?.last_recipient;
        if last.and_then(|id| table.get(id)).is_some_and(|it| it.holds(to)) {
            return last;
        }
        let found = self.directory.peers.get(to).copied();
        table.get_mut(sender)?.last_recipient = found;
        found
    }

    fn broadcast(&mut self, id: ConnectionId) -> Code {
        // The topics step aside while the table that holds them changes.
        let sender = self.connections.table.get_mut(id);
        let topics = sender.map(|it| mem::take(&mut it.subscriptions)).unwrap_or_default();
        self.deliver_once_each(topics.keys().map(|name| Id(name)), Some(id));
        if let Some(sender) = self.connections.table.get_mut(id) {
            sender.subscriptions = topics;
        }
        Code::OK
    }

    fn subscribe(&mut self, id: ConnectionId, topic: Id<'_>, presence: bool) -> Code {
        let Some(sender) = self.connections.table.get_mut(id) else { return Code::NOT_ALLOWED };
        if sender.subscriptions.contains_key(topic.0) {
            return Code::CONFLICT;
        }
        if sender.subscriptions.len() >= self.config.max_subscriptions {
            return Code::NOT_ALLOWED;
        }
        let (name, seniority) = self.directory.join(topic, id, presence);
        sender.subscriptions.insert(name, seniority);
        self.deliver_to_watchers(topic, Some(id));
        Code::OK
    }

    fn send_roster(&mut self, id: ConnectionId, topic: Id<'_>) {
        let Some(entry) = self.directory.topics.get(topic) else { return };
        for (seniority, member) in entry.members.iter().filter(|(_, member)| **member != id) {
            let Some(member) = self.connections.table.get(*member) else { continue };
            let presence = entry.watchers.contains_key(seniority);
            let event = Event::Subscribe { from: member.id(), topic, presence };
            let _ = event.encode(self.connections.queues.new_event());
            self.connections.reply_with_event(id);
        }
    }

    fn unsubscribe(&mut self, id: ConnectionId, topic: Id<'_>) -> Code {
        let Some(sender) = self.connections.table.get_mut(id) else { return Code::NOT_FOUND };
        let Some(seniority) = sender.subscriptions.remove(topic.0) else { return Code::NOT_FOUND };
        let name = sender.id().into_owned();
        self.leave(name.as_id(), topic, seniority);
        Code::OK
    }

    pub(super) fn leave(&mut self, from: Id<'_>, topic: Id<'_>, seniority: Seniority) {
        self.directory.leave(topic, seniority);
        self.encode(Event::Unsubscribe { from, topic });
        // A departure makes thousands of these at once, with no sender to pause. They drop nobody,
        // and cannot pile up: each follows a SUBSCRIBE that the watcher's limit let through.
        let Connections { queues, table, .. } = &mut self.connections;
        for watcher in self.directory.topics.get(topic).iter().flat_map(|it| it.watchers.values()) {
            if queues.push_event_unchecked(*watcher) {
                table.mark_ready(*watcher);
            }
        }
    }

    pub(super) fn encode(&mut self, event: Event<'_>) {
        let _ = event.encode(self.connections.queues.new_event()); // The heap is never full.
    }

    #[inline]
    pub(super) fn deliver_to_members(&mut self, topic: Id<'_>, except: Option<ConnectionId>) {
        let Some(topic) = self.directory.topics.get(topic) else { return };
        for member in topic.members.values().filter(|member| Some(**member) != except) {
            self.connections.deliver(*member);
        }
    }

    fn deliver_to_watchers(&mut self, topic: Id<'_>, except: Option<ConnectionId>) {
        let Some(topic) = self.directory.topics.get(topic) else { return };
        for watcher in topic.watchers.values().filter(|watcher| Some(**watcher) != except) {
            self.connections.deliver(*watcher);
        }
    }

    pub(super) fn deliver_once_each<'t>(
        &mut self,
        topics: impl IntoIterator<Item = Id<'t>>,
        except: Option<ConnectionId>,
    ) {
        self.broadcasts += 1;
        let topics = topics.into_iter().filter_map(|topic| self.directory.topics.get(topic));
        for member in topics.flat_map(|topic| topic.members.values().copied()) {
            self.connections.queues.charge(VISIT_COST);
            if Some(member) != except
                && let Some(connection) = self.connections.table.get_mut(member)
                && mem::replace(&mut connection.last_broadcast, self.broadcasts) != self.broadcasts
            {
                self.connections.deliver(member);
            }
        }
    }
}
