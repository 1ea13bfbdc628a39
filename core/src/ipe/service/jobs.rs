//! What the host owes, and what comes of its answers.

use alloc::boxed::Box;
use alloc::string::String;
use core::mem;

use super::Hub;
use super::handshake::UNAUTHORIZED;
use super::route::Route;
use super::tree::Policy;
use crate::ConnectionId;
use crate::ipe::wire::as_text;
use crate::ipe::{Decision, code};
use crate::rpc::json::write_string;
use crate::rpc::{CallId, ErrorObject, Json};

pub(super) enum Job {
    Authorize,
    Call(Route, Work),
    /// Evaluate for this subscription.
    Push(u64),
}

pub(super) enum Work {
    Evaluate,
    UpdatePolicy(Box<Policy>),
    UpdateData,
    HostMethod,
}

pub(super) enum Answer<'a> {
    Accepted,
    Decision(Decision),
    Result(Json<'a>),
}

#[derive(Clone, Copy)]
pub(super) enum Topic {
    Authorize,
    Evaluate,
    UpdatePolicy,
    UpdateData,
    HostMethod,
}

/// The next request for the host. Its texts are copied here, into buffers that are reused, so that
/// the host can hold the event while its reply changes the hub.
#[derive(Default)]
pub(super) struct Question {
    pub(super) asked: Option<(CallId, ConnectionId, Topic)>,
    pub(super) texts: [String; 3],
}

impl Question {
    pub(super) fn fill(&mut self, texts: [&str; 3]) {
        for (buffer, text) in self.texts.iter_mut().zip(texts) {
            buffer.clear();
            buffer.push_str(text);
        }
    }
}

impl Job {
    fn topic(&self) -> Topic {
        match self {
            Self::Authorize => Topic::Authorize,
            Self::Push(_) | Self::Call(_, Work::Evaluate) => Topic::Evaluate,
            Self::Call(_, Work::UpdatePolicy(_)) => Topic::UpdatePolicy,
            Self::Call(_, Work::UpdateData) => Topic::UpdateData,
            Self::Call(_, Work::HostMethod) => Topic::HostMethod,
        }
    }

    fn route(&self) -> Option<&Route> {
        if let Self::Call(route, _) = self { Some(route) } else { None }
    }
}

impl Hub {
    /// Hands the question to the host.
    pub(super) fn ask(&mut self, id: ConnectionId, job: Job) {
        let Some(connection) = self.connections.get_mut(id) else { return };
        connection.owed += 1;
        if let Some(held) = job.route().and_then(Route::unique_id) {
            connection.outbox.held_bytes += held.as_json().len();
            connection.serving.insert(held.clone());
        }
        let topic = job.topic();
        // The correlator is never closed, and each connection's share of it is bounded.
        self.question.asked = self.jobs.start(self.now, (id, job)).ok().map(|it| (it, id, topic));
    }

    pub(super) fn failure_code(&self, ticket: CallId) -> i64 {
        match self.jobs.get(ticket).map(|(_, job)| job.topic()) {
            Some(Topic::Evaluate) => code::EVALUATION_FAILED,
            Some(Topic::UpdatePolicy) => code::COMPILATION_FAILED,
            _ => ErrorObject::INTERNAL_ERROR,
        }
    }

    pub(super) fn answer(
        &mut self,
        ticket: CallId,
        answer: Result<Answer<'_>, ErrorObject<'_>>,
    ) -> bool {
        self.jobs.handle_reply(ticket).map(|(id, job)| self.finish(id, job, answer)).is_some()
    }

    /// Fails the next job whose time is up, and says whether there was one.
    pub(super) fn expire_job(&mut self) -> bool {
        let Some((_, (id, job), _)) = self.jobs.next_failure(self.now) else { return false };
        let message = "the request was not answered within host_timeout";
        self.finish(id, job, Err(ErrorObject::new(ErrorObject::INTERNAL_ERROR, message)));
        true
    }

    fn finish(&mut self, id: ConnectionId, job: Job, answer: Result<Answer<'_>, ErrorObject<'_>>) {
        if let Some(connection) = self.connections.get_mut(id) {
            connection.owed -= 1;
            if let Some(held) = job.route().and_then(Route::unique_id) {
                connection.outbox.held_bytes -= held.as_json().len();
                connection.serving.remove(held);
            }
        }
        match (job, answer) {
            (Job::Authorize, answer) => {
                let is_admitted = matches!(answer, Ok(Answer::Accepted));
                self.finish_authorizing(id, if is_admitted { Ok(()) } else { Err(UNAUTHORIZED) });
            }
            (Job::Push(number), Ok(Answer::Decision(decision))) => {
                self.push_decision(number, &decision)
            }
            (Job::Push(number), answer) => {
                let reason = answer.err().map(|error| String::from(error.message()));
                self.push_decision(
                    number,
                    &Decision::new(false).with_reason(reason.unwrap_or_default()),
                );
            }
            (Job::Call(route, work), Ok(answer)) => self.complete(id, &route, work, answer),
            (Job::Call(route, work), Err(error)) => {
                if let Work::UpdatePolicy(policy) = work {
                    self.tree.release(&policy.path);
                }
                self.respond(id, &route, Err(&error));
            }
        }
        self.settle(id);
    }

    fn complete(&mut self, id: ConnectionId, route: &Route, work: Work, answer: Answer<'_>) {
        let mut result = mem::take(&mut self.result);
        result.clear();
        match answer {
            Answer::Decision(decision) => decision.encode(&mut result, None),
            Answer::Result(json) => result.extend_from_slice(json.as_str().as_bytes()),
            Answer::Accepted => {
                result.extend_from_slice(br#"{"status":"applied""#);
                if let (Work::UpdatePolicy(policy), true) = (&work, self.config.keeps_versions()) {
                    result.extend_from_slice(br#","version":"#);
                    write_string(&mut result, &policy.version);
                }
                result.push(b'}');
            }
        }
        self.respond(id, route, Ok(as_text(&result)));
        self.result = result;
        match work {
            Work::UpdatePolicy(policy) => {
                self.tree.release(&policy.path);
                self.install(*policy);
            }
            Work::UpdateData => self.data_changed(),
            Work::Evaluate | Work::HostMethod => {}
        }
    }

    pub(super) fn install(&mut self, mut policy: Policy) {
        policy.updated_at = self.unix_time.saturating_add(self.now - self.unix_time_at).as_secs();
        self.policy_changed(&policy.path, Some(&policy.version));
        self.tree.insert(policy);
    }
}
