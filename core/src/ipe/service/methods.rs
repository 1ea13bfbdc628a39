//! What each method does.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

use super::Hub;
use super::jobs::{Job, Work};
use super::params::{Checked, Field, fields, not_found, tree_options};
use super::route::Route;
use super::subscriptions::{Subscription, is_pattern};
use super::tree::{Policy, Tree};
use crate::ConnectionId;
use crate::ipe::{Plane, code};
use crate::rpc::json::written;
use crate::rpc::{ErrorObject, Json, Notification};

enum Outcome {
    Result(String),
    /// The host must answer. The hub's question holds the texts for it.
    Ask(Work),
}

impl Hub {
    pub(super) fn run_method(
        &mut self,
        id: ConnectionId,
        plane: Plane,
        route: Route,
        call: &Notification<'_>,
    ) {
        match self.outcome(id, plane, &route, call) {
            Ok(Outcome::Result(result)) => self.respond(id, &route, Ok(&result)),
            Ok(Outcome::Ask(work)) => self.ask(id, Job::Call(route, work)),
            Err(error) => self.respond(id, &route, Err(&error)),
        }
    }

    fn outcome(
        &mut self,
        id: ConnectionId,
        plane: Plane,
        route: &Route,
        call: &Notification<'_>,
    ) -> Checked<Outcome> {
        let method = call.method();
        if let Some(flag) = self.config.flags.disabling(method) {
            let message = format!("{method} is disabled: {flag} is off");
            return Err(ErrorObject::new(ErrorObject::METHOD_NOT_FOUND, message));
        }
        let need = |needed: Plane| match (needed, plane) {
            (Plane::Control, Plane::Data) => Err(ErrorObject::new(
                code::UNAUTHORIZED,
                format!("{method} needs the control plane"),
            )),
            _ => Ok(()),
        };
        match method {
            "evaluate" => self.evaluate(call),
            "subscribe" => self.subscribe(id, route, call),
            "unsubscribe" => self.unsubscribe(id, call),
            "update-policy" => need(Plane::Control).and_then(|()| self.update_policy(call)),
            "update-data" => need(Plane::Control).and_then(|()| self.update_data(call)),
            "list-policies" => self.list_policies(call),
            "get-subtree" => self.get_subtree(call),
            "get-feature-flags" => {
                let flags = Json::serialize(&self.config.flags).unwrap_or(Json::NULL);
                Ok(Outcome::Result(format!(r#"{{"flags":{}}}"#, flags.as_str())))
            }
            _ => {
                need(*self.config.methods.get(method).ok_or_else(ErrorObject::method_not_found)?)?;
                self.question.fill([method, call.params().map_or("", Json::as_str), ""]);
                Ok(Outcome::Ask(Work::HostMethod))
            }
        }
    }

    fn evaluate(&mut self, call: &Notification<'_>) -> Checked<Outcome> {
        let [policies, context] = fields(call, ["policies", "context"])?;
        policies.value()?;
        self.question.fill(["", context.object()?, ""]);
        join_policies(&self.tree, policies, &mut self.question.texts[0])?;
        Ok(Outcome::Ask(Work::Evaluate))
    }

    fn subscribe(
        &mut self,
        id: ConnectionId,
        route: &Route,
        call: &Notification<'_>,
    ) -> Checked<Outcome> {
        let [policies, context] = fields(call, ["policies", "context"])?;
        let context = context.optional().map(Field::object).transpose()?;
        let mut patterns = String::new();
        policies.each_string(|pattern| match (is_pattern(pattern), context) {
            (false, _) => Err(policies.invalid("must hold *, prefix.* or paths")),
            (true, Some(_)) if pattern.ends_with('*') => {
                Err(policies.invalid("must hold exact paths when there is a context"))
            }
            (true, Some(_)) => Ok(()),
            (true, None) => {
                patterns.extend([pattern, "\n"]);
                Ok(())
            }
        })?;
        if context.is_some() {
            join_policies(&self.tree, policies, &mut patterns)?;
        }
        let number = self.add_subscription(Subscription::new(id, patterns, context))?;
        if let (Route::Batch(key, _), Some(connection)) = (route, self.connections.get_mut(id))
            && let Some(batch) = connection.batches.get_mut(key)
        {
            batch.place.get_or_insert_with(|| connection.outbox.reserve_place());
        }
        Ok(Outcome::Result(format!(r#"{{"subscription":{number}}}"#)))
    }

    fn unsubscribe(&mut self, id: ConnectionId, call: &Notification<'_>) -> Checked<Outcome> {
        const UNKNOWN: &str = "is no subscription of this connection";
        let [subscription] = fields(call, ["subscription"])?;
        match self.remove_subscription(id, subscription.parse(UNKNOWN)?) {
            true => Ok(Outcome::Result(r#"{"status":"unsubscribed"}"#.into())),
            false => Err(subscription.invalid(UNKNOWN)),
        }
    }

    fn update_policy(&mut self, call: &Notification<'_>) -> Checked<Outcome> {
        let [path, version, source] = fields(call, ["path", "version", "source"])?;
        let (path, source) = (path.string()?, source.string()?);
        let version = version.optional().map(Field::string).transpose()?;
        self.tree.check_room(&path)?;
        self.tree.reserve(&path);
        let policy = Policy::new(&path, version.as_deref(), &source);
        self.question.fill([&path, &policy.version, &source]);
        Ok(Outcome::Ask(Work::UpdatePolicy(Box::new(policy))))
    }

    fn update_data(&mut self, call: &Notification<'_>) -> Checked<Outcome> {
        let [key, value] = fields(call, ["key", "value"])?;
        self.question.fill([&key.string()?, value.value()?, ""]);
        Ok(Outcome::Ask(Work::UpdateData))
    }

    fn list_policies(&self, call: &Notification<'_>) -> Checked<Outcome> {
        let [prefix, depth, metadata] = fields(call, ["prefix", "depth", "include_metadata"])?;
        let prefix = prefix.optional().map(Field::string).transpose()?.unwrap_or_default();
        let options = tree_options(depth, metadata)?;
        Ok(Outcome::Result(written(|out| self.tree.write_listing(out, &prefix, options))))
    }

    fn get_subtree(&self, call: &Notification<'_>) -> Checked<Outcome> {
        let [path, depth, metadata] = fields(call, ["path", "depth", "include_metadata"])?;
        let (path, options) = (path.string()?, tree_options(depth, metadata)?);
        self.tree.subtree(&path, options).map(Outcome::Result).ok_or_else(|| not_found(&path))
    }
}

/// Appends each path with an LF, which no path in the tree holds.
fn join_policies(tree: &Tree, policies: Field<'_>, joined: &mut String) -> Checked<()> {
    let mut missing = None;
    policies.each_string(|path| {
        if missing.is_none() && !tree.has_policy(path) {
            missing = Some(not_found(path));
        }
        joined.extend([path, "\n"]);
        Ok(())
    })?;
    missing.map_or(Ok(()), Err)
}
