//! The policy engine of `ipe serve`: each policy is a CEL expression.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use cel::objects::{Key, Map};
use cel::{Context, Program, Value};
use drywire_core::ipe::{Decision, Evaluation, ServiceEvent};
use drywire_core::rpc::{ErrorObject, Json};

/// `cel` recurses over an expression, so the limit on a source also bounds the stack.
const MAX_SOURCE_BYTES: usize = 2048;
/// Enough for the deepest source in a debug build. Only the pages that are used take memory.
pub(crate) const STACK_BYTES: usize = 256 << 20;
/// An error of `cel` may quote a whole value.
const MAX_MESSAGE_CHARS: usize = 200;

pub(crate) struct Engine {
    programs: HashMap<String, Program>,
    data: Arc<HashMap<Key, Value>>,
    /// The standard functions and `data`. Building it costs far more than an evaluation.
    root: Context<'static, 'static>,
    is_root_current: bool,
}

impl Engine {
    pub(crate) fn new() -> Self {
        let root = Context::default();
        Self { programs: HashMap::new(), data: Arc::default(), root, is_root_current: false }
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
                    Arc::make_mut(&mut self.data).insert(update.key().into(), value);
                    self.is_root_current = false;
                });
                reply.send(stored.map_err(|it| ErrorObject::new(ErrorObject::INVALID_PARAMS, it)));
            }
            _ => {}
        }
    }

    fn evaluate(&mut self, request: &Evaluation<'_>) -> Result<Decision, String> {
        let started = Instant::now();
        if !std::mem::replace(&mut self.is_root_current, true) {
            self.root.add_variable_from_value("data", Value::Map(Map { map: self.data.clone() }));
        }
        let (context, mut scope) = (request.context(), self.root.new_inner_scope());
        for name in ["resource", "action", "request"] {
            if let Some(json) = context.get(name) {
                scope.add_variable_from_value(name, to_value(&json)?);
            }
        }
        // A denial does not end the loop, so that the order of the policies cannot hide a failure.
        let mut denier = None;
        for path in request.policies() {
            let program =
                self.programs.get(path).ok_or_else(|| format!("{path} is not compiled"))?;
            match program.execute(&scope).map_err(|error| format!("{path} failed: {error}"))? {
                Value::Bool(true) => {}
                Value::Bool(false) => denier = denier.or(Some(path)),
                _ => return Err(format!("{path} gave no boolean")),
            }
        }
        let decision = match denier {
            Some(path) => Decision::new(false).with_reason(format!("denied by {path}")),
            None => Decision::new(true),
        };
        Ok(decision.with_evaluation_time(started.elapsed()))
    }
}

fn compile(source: &str) -> Result<Program, String> {
    if source.len() > MAX_SOURCE_BYTES {
        return Err(format!("the source exceeds {MAX_SOURCE_BYTES} bytes"));
    }
    // The error's own `Display` panics for some positions.
    Program::compile(source).map_err(|all| match all.errors.first() {
        Some(error) => format!("line {}, column {}: {}", error.pos.0, error.pos.1, error.msg),
        None => "the source is no CEL expression".into(),
    })
}

/// Runs `cel`, and makes a short error even of a panic.
fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    let outcome = outcome.unwrap_or_else(|_| Err("the policy engine failed".into()));
    outcome.map_err(|message| message.chars().take(MAX_MESSAGE_CHARS).collect())
}

fn to_value(json: &Json<'_>) -> Result<Value, String> {
    json.deserialize().map(convert).map_err(|error| format!("CEL cannot hold a value: {error}"))
}

/// `cel`'s own conversion makes a positive integer a `uint`, to which no `int` can be added.
fn convert(json: serde_json::Value) -> Value {
    match json {
        serde_json::Value::Null => Value::Null,
        serde_json::Value::Bool(truth) => truth.into(),
        serde_json::Value::Number(number) => match (number.as_i64(), number.as_u64()) {
            (Some(int), _) => Value::Int(int),
            (None, Some(uint)) => Value::UInt(uint),
            (None, None) => number.as_f64().map_or(Value::Null, Value::Float),
        },
        serde_json::Value::String(text) => text.into(),
        serde_json::Value::Array(items) => {
            Value::List(Arc::new(items.into_iter().map(convert).collect()))
        }
        serde_json::Value::Object(members) => {
            let members = members.into_iter().map(|(key, value)| (key.into(), convert(value)));
            Value::Map(Map { map: Arc::new(members.collect()) })
        }
    }
}
