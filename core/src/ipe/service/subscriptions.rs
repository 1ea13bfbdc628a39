//! Who wants to hear of which change, and the pushes that tell them.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Hub;
use super::jobs::Job;
use super::params::Checked;
use super::tree::{ancestors, is_path};
use crate::ConnectionId;
use crate::ipe::wire::Block;
use crate::ipe::{Decision, Encoding, code};
use crate::rpc::encoder::{write_call, write_response};
use crate::rpc::json::{append, write_string, written};
use crate::rpc::{ErrorObject, Json};

/// About what a pattern costs in the index, beside its text.
const PATTERN_OVERHEAD_BYTES: usize = 192;

pub(super) fn is_pattern(pattern: &str) -> bool {
    pattern == "*" || is_path(pattern.strip_suffix(".*").unwrap_or(pattern))
}

pub(super) struct Subscription {
    connection: ConnectionId,
    /// Each ends with an LF.
    patterns: String,
    context: Option<Box<str>>,
    state: State,
}

/// The host evaluates for a subscription once at a time, so its decisions cannot overtake each other.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Current,
    Due,
    Evaluating,
    /// Something changed while the host was evaluating.
    Outdated,
}

impl Subscription {
    pub(super) fn new(connection: ConnectionId, patterns: String, context: Option<&str>) -> Self {
        Self { connection, patterns, context: context.map(Box::from), state: State::Current }
    }

    fn patterns(&self) -> impl Iterator<Item = &str> {
        self.patterns.split_terminator('\n')
    }

    fn size(&self) -> usize {
        let context = self.context.as_ref().map_or(0, |context| context.len());
        2 * self.patterns.len() + self.patterns().count() * PATTERN_OVERHEAD_BYTES + context
    }
}

#[derive(Default)]
pub(super) struct Subscriptions {
    by_number: BTreeMap<u64, Subscription>,
    by_pattern: BTreeMap<String, BTreeSet<u64>>,
    with_context: BTreeSet<u64>,
    /// Each counts as an answer that its connection is owed.
    pub(super) due: VecDeque<(u64, ConnectionId)>,
    last_number: u64,
}

impl Subscriptions {
    fn insert(&mut self, subscription: Subscription) -> u64 {
        self.last_number += 1;
        for pattern in subscription.patterns() {
            self.by_pattern.entry(pattern.into()).or_default().insert(self.last_number);
        }
        self.with_context.extend(subscription.context.is_some().then_some(self.last_number));
        self.by_number.insert(self.last_number, subscription);
        self.last_number
    }

    fn remove(&mut self, number: u64) -> Option<Subscription> {
        let subscription = self.by_number.remove(&number)?;
        self.with_context.remove(&number);
        for pattern in subscription.patterns() {
            if self
                .by_pattern
                .get_mut(pattern)
                .is_some_and(|it| it.remove(&number) && it.is_empty())
            {
                self.by_pattern.remove(pattern);
            }
        }
        Some(subscription)
    }

    pub(super) fn remove_all(&mut self, numbers: BTreeSet<u64>) {
        numbers.into_iter().for_each(|number| drop(self.remove(number)));
    }

    /// Each that matches, once.
    fn matching(&self, path: &str) -> BTreeSet<u64> {
        let wildcards = ancestors(path).map(|above| format!("{above}.*"));
        let patterns = wildcards.chain(["*", path].map(String::from));
        patterns.filter_map(|pattern| self.by_pattern.get(&pattern)).flatten().copied().collect()
    }
}

impl Hub {
    pub(super) fn add_subscription(&mut self, subscription: Subscription) -> Checked<u64> {
        let over = |name: &str, limit: usize| {
            let message = format!("the subscription would exceed {name} ({limit})");
            ErrorObject::new(code::LIMIT_EXCEEDED, message)
        };
        let (count, bytes) = (self.config.max_subscriptions, self.config.max_subscription_bytes);
        let connection = self.connections.get_mut(subscription.connection);
        let connection = connection.filter(|it| it.subscriptions.len() < count);
        let connection = connection.ok_or_else(|| over("max_subscriptions", count))?;
        if subscription.size() > bytes - connection.subscription_bytes {
            return Err(over("max_subscription_bytes", bytes));
        }
        connection.subscription_bytes += subscription.size();
        let number = self.subscriptions.insert(subscription);
        connection.subscriptions.insert(number);
        self.schedule(number, true);
        Ok(number)
    }

    pub(super) fn remove_subscription(&mut self, id: ConnectionId, number: u64) -> bool {
        let Some(connection) = self.connections.get_mut(id) else { return false };
        let is_own = connection.subscriptions.remove(&number);
        if is_own && let Some(subscription) = self.subscriptions.remove(number) {
            connection.subscription_bytes -= subscription.size();
        }
        is_own
    }

    /// `version` is `None` for a policy that has been removed.
    pub(super) fn policy_changed(&mut self, path: &str, version: Option<&str>) {
        for number in self.subscriptions.matching(path) {
            let params = written(|out| {
                out.extend_from_slice(br#"{"policy":"#);
                write_string(out, path);
                match version {
                    Some(version) if self.config.keeps_versions() => {
                        out.extend_from_slice(br#","version":"#);
                        write_string(out, version);
                    }
                    Some(_) => {}
                    None => out.extend_from_slice(br#","removed":true"#),
                }
                append(out, format_args!(r#","subscription":{number}}}"#));
            });
            self.schedule(number, false);
            self.push(number, "policy-updated", |json| {
                write_call(json, None, "notification", Some(&Json::from_valid(&params)));
            });
        }
    }

    pub(super) fn data_changed(&mut self) {
        let numbers: Vec<u64> = self.subscriptions.with_context.iter().copied().collect();
        numbers.into_iter().for_each(|number| self.schedule(number, false));
    }

    /// A connection that is draining still gets the first decision, which is part of its answer.
    fn schedule(&mut self, number: u64, is_first: bool) {
        let Some(subscription) = self.subscriptions.by_number.get_mut(&number) else { return };
        let Some(connection) = self.connections.get_mut(subscription.connection) else { return };
        match subscription.state {
            _ if subscription.context.is_none() || !(is_first || connection.is_open()) => {}
            State::Current => {
                subscription.state = State::Due;
                connection.owed += 1;
                self.subscriptions.due.push_back((number, subscription.connection));
            }
            State::Evaluating => subscription.state = State::Outdated,
            State::Due | State::Outdated => {}
        }
    }

    /// Starts the next evaluation that is due, and says whether there was one.
    pub(super) fn evaluate_due(&mut self) -> bool {
        let Some((number, id)) = self.subscriptions.due.pop_front() else { return false };
        if let Some(connection) = self.connections.get_mut(id) {
            connection.owed -= 1;
        }
        if let Some(subscription) = self.subscriptions.by_number.get_mut(&number) {
            subscription.state = State::Evaluating;
            if subscription.patterns().all(|path| self.tree.has_policy(path)) {
                let context = subscription.context.as_deref().unwrap_or("{}");
                self.question.fill([&subscription.patterns, context, ""]);
                self.ask(id, Job::Push(number));
            } else {
                self.push_decision(number, &Decision::new(false).with_reason("policy not found"));
            }
        }
        self.settle(id);
        true
    }

    pub(super) fn push_decision(&mut self, number: u64, decision: &Decision) {
        let Some(subscription) = self.subscriptions.by_number.get_mut(&number) else { return };
        if core::mem::replace(&mut subscription.state, State::Current) == State::Outdated {
            self.schedule(number, false);
        }
        let result = written(|out| decision.encode(out, Some(number)));
        self.push(number, "result", |json| write_response(json, None, Ok(&result)));
    }

    fn push(&mut self, number: u64, name: &str, write: impl FnOnce(&mut Vec<u8>)) {
        let Some(id) = self.subscriptions.by_number.get(&number).map(|it| it.connection) else {
            return;
        };
        let Some(connection) = self.connections.get_mut(id) else { return };
        self.json.clear();
        write(&mut self.json);
        let block = Block { name, id: None, encoding: Encoding::Json, json: &self.json };
        connection.outbox.write_in_order(&mut self.pool, |out| block.write(out, usize::MAX));
        self.settle(id);
    }
}
