//! The policy engine of `ipe serve`: each policy is a CEL expression.

use std::collections::HashMap;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use cel::common::types::{CelBool, CelMap};
use cel::common::value::CowVal;
use cel::context::VariableResolver;
use cel::{Context, IdedExpr, Program, Value};
use drywire_core::ipe::{Decision, Evaluation, ServiceEvent};
use drywire_core::rpc::ErrorObject;

use super::guards::{self, Budget};
use super::value::to_value;

/// `cel` recurses over an expression, so the limit on a source also bounds the stack.
const MAX_SOURCE_BYTES: usize = 2048;
/// Enough for the deepest source in a debug build. Only the pages that are used take memory.
pub(crate) const STACK_BYTES: usize = 256 << 20;
/// An error of `cel` may quote a whole value.
const MAX_MESSAGE_CHARS: usize = 200;

pub(crate) struct Engine {
    programs: HashMap<String, IdedExpr>,
    data: Data,
    /// The functions. Building it costs far more than an evaluation.
    root: Context<'static, 'static>,
    budget: Budget,
}

/// Lent to each evaluation, so that neither that nor an update copies it.
#[derive(Default)]
struct Data(CelMap<'static>);

impl VariableResolver for Data {
    fn resolve<'a>(&'a self, variable: &str) -> Option<CowVal<'a, 'a>> {
        (variable == "data").then_some(CowVal::Borrowed(&self.0))
    }
}

impl Engine {
    pub(crate) fn new() -> Self {
        let budget = Budget::default();
        let root = guards::context(&budget);
        Self { programs: HashMap::new(), data: Data::default(), root, budget }
    }

    pub(crate) fn handle(&mut self, event: ServiceEvent<'_>) {
        match event {
            ServiceEvent::Evaluate(request, reply) => match guarded(|| self.evaluate(&request)) {
                Ok(decision) => _ = reply.send(Ok(decision)),
                Err(message) => _ = reply.fail(message),
            },
            ServiceEvent::UpdatePolicy(update, reply) => match guarded(|| compile(update.source()))
            {
                Ok(program) => {
                    if reply.send(Ok(())) {
                        self.programs.insert(update.path().into(), program);
                    }
                }
                Err(message) => _ = reply.fail(message),
            },
            ServiceEvent::UpdateData(update, reply) => {
                let stored = to_value(&update.value()).map(|value| {
                    let mut members = mem::take(&mut self.data.0).into_inner();
                    members.insert(update.key().to_owned().into(), value);
                    self.data.0 = members.into();
                });
                reply.send(stored.map_err(|it| ErrorObject::new(ErrorObject::INVALID_PARAMS, it)));
            }
            _ => {}
        }
    }

    fn evaluate(&self, request: &Evaluation<'_>) -> Result<Decision, String> {
        let started = Instant::now();
        let (context, mut scope) = (request.context(), self.root.new_inner_scope());
        scope.set_variable_resolver(&self.data);
        for name in ["resource", "action", "request"] {
            if let Some(json) = context.get(name) {
                scope.add_variable_as_val(name, to_value(&json)?);
            }
        }
        // A denial does not end the loop, so that the order of the policies cannot hide a failure.
        let mut denier = None;
        for path in request.policies() {
            let program =
                self.programs.get(path).ok_or_else(|| format!("{path} is not compiled"))?;
            self.budget.reset();
            let outcome = Value::resolve_val(program, &scope);
            let outcome = self.budget.check().and_then(|()| outcome.map_err(|it| it.to_string()));
            let value = outcome.map_err(|cause| format!("{path} failed: {cause}"))?;
            match value.downcast_ref::<CelBool>().map(CelBool::inner) {
                Some(true) => {}
                Some(false) => denier = denier.or(Some(path)),
                None => return Err(format!("{path} gave no boolean")),
            }
        }
        let decision = match denier {
            Some(path) => Decision::new(false).with_reason(format!("denied by {path}")),
            None => Decision::new(true),
        };
        Ok(decision.with_evaluation_time(started.elapsed()))
    }
}

fn compile(source: &str) -> Result<IdedExpr, String> {
    if source.len() > MAX_SOURCE_BYTES {
        return Err(format!("the source exceeds {MAX_SOURCE_BYTES} bytes"));
    }
    // The error's own `Display` panics for some positions.
    let program = Program::compile(source).map_err(|all| match all.errors.first() {
        Some(error) => format!("line {}, column {}: {}", error.pos.0, error.pos.1, error.msg),
        None => "the source is no CEL expression".into(),
    })?;
    let mut expression = program.expression().clone();
    guards::insert(&mut expression);
    Ok(expression)
}

/// Runs `cel`, and makes a short error even of a panic.
fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    let outcome = outcome.unwrap_or_else(|_| Err("the policy engine failed".into()));
    outcome.map_err(|message| message.chars().take(MAX_MESSAGE_CHARS).collect())
}
