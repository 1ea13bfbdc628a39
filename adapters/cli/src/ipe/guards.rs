//! The checks that `cel` lacks, as calls that are put into a compiled expression.
//!
//! No source can spell their names.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use cel::common::ast::operators::{
    ADD, CONDITIONAL, LOGICAL_AND, LOGICAL_OR, OPT_INDEX, OPT_SELECT,
};
use cel::common::ast::{CallExpr, EntryExpr, Expr};
use cel::common::types::{CelBool, CelBytes, CelInt, CelList, CelMap, CelOptional, CelString};
use cel::common::value::{CowVal, Val};
use cel::{Context, ExecutionError, FunctionContext, IdedExpr};

const MAX_BUILT_BYTES: usize = 64 << 20;
/// About what a value takes as a member of a list or a map, beside its contents.
const MEMBER_BYTES: usize = 64;
/// A regular expression takes thousands of times its length while it is compiled.
const MAX_PATTERN_BYTES: usize = 16 << 10;

/// Charges for a value that may be copied.
const CHARGE: &str = "@charge";
/// Charges for what a macro copies as it goes: the items of a list, but not the values of a map.
const RANGE: &str = "@range";
/// `@refund(@spent(), x)` gives back what `x` was charged, if all that is left of it is a boolean.
const REFUND: &str = "@refund";
const SPENT: &str = "@spent";
const DURATION: &str = "@duration";
const PATTERN: &str = "@pattern";

/// The bytes of the values that the running policy has built.
#[derive(Clone, Default)]
pub(super) struct Budget(Arc<AtomicUsize>);

impl Budget {
    pub(super) fn reset(&self) {
        self.0.store(0, Relaxed);
    }

    /// Once it fails, it does so until the reset, even if `||` has swallowed the error.
    pub(super) fn check(&self) -> Result<(), String> {
        match self.0.load(Relaxed) <= MAX_BUILT_BYTES {
            true => Ok(()),
            false => Err(format!("its values exceed {} MiB", MAX_BUILT_BYTES >> 20)),
        }
    }

    fn charge(&self, value: &dyn Val) -> Result<(), String> {
        self.check()?;
        self.0.fetch_add(weight(value), Relaxed);
        self.check()
    }
}

fn weight(value: &dyn Val) -> usize {
    let member = |value: &dyn Val| MEMBER_BYTES + weight(value);
    if let Some(text) = value.downcast_ref::<CelString>() {
        text.len()
    } else if let Some(bytes) = value.downcast_ref::<CelBytes>() {
        bytes.len()
    } else if let Some(list) = value.downcast_ref::<CelList>() {
        list.inner().iter().map(|item| member(&**item)).sum()
    } else if let Some(map) = value.downcast_ref::<CelMap>() {
        map.inner().iter().map(|(key, value)| member(key.inner()) + member(&**value)).sum()
    } else {
        value.downcast_ref::<CelOptional>().and_then(CelOptional::inner).map_or(0, member)
    }
}

type Function = Box<
    dyn for<'a, 'v> Fn(&mut FunctionContext<'a, 'v>) -> Result<CowVal<'a, 'v>, ExecutionError>
        + Send
        + Sync,
>;

/// The standard functions, and those that [`insert`] calls.
pub(super) fn context(budget: &Budget) -> Context<'static, 'static> {
    let mut context = Context::default();
    let mut add = |name, function: Function| {
        context.add_function::<Function, _>(name, function).expect("no standard name has an @");
    };
    let spent = budget.clone();
    add(SPENT, Box::new(move |_| Ok(CowVal::owned(CelInt::from(spent.0.load(Relaxed) as i64)))));
    // Each of these looks at its arguments, and gives the last one back.
    type Check = fn(&Budget, &[CowVal<'_, '_>]) -> Result<(), String>;
    let checks: [(&str, Check); 5] = [
        (CHARGE, |budget, args| budget.charge(&*args[0])),
        (RANGE, |budget, args| match args[0].downcast_ref::<CelMap>() {
            Some(_) => budget.check(),
            None => budget.charge(&*args[0]),
        }),
        (REFUND, |budget, args| {
            budget.check()?;
            if let (Some(before), Some(_)) =
                (args[0].downcast_ref::<CelInt>(), args[1].downcast_ref::<CelBool>())
            {
                budget.0.store(*before.inner() as usize, Relaxed);
            }
            Ok(())
        }),
        (DURATION, |_, args| match args[0].downcast_ref::<CelString>().map(CelString::inner) {
            Some(text) if !is_duration(text) => Err(format!("'{text:.40}' is no duration")),
            _ => Ok(()),
        }),
        (PATTERN, |_, args| match weight(&*args[0]) <= MAX_PATTERN_BYTES {
            true => Ok(()),
            false => Err(format!("the pattern exceeds {MAX_PATTERN_BYTES} bytes")),
        }),
    ];
    for (name, check) in checks {
        let budget = budget.clone();
        let function: Function = Box::new(move |call| {
            check(&budget, &call.args)
                .map_err(|cause| ExecutionError::function_error(&name[1..], cause))?;
            call.args.pop().ok_or(ExecutionError::MissingArgumentOrTarget)
        });
        add(name, function);
    }
    context
}

/// Whether all of `text` is numbers with units. `cel` reads as far as it can, and drops the rest.
fn is_duration(text: &str) -> bool {
    let mut rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    if rest == "0" {
        return true;
    }
    loop {
        let after = rest.trim_start_matches(|it: char| it.is_ascii_digit() || it == '.');
        let has_number = rest[..rest.len() - after.len()].parse::<f64>().is_ok();
        let units = ["ns", "us", "ms", "s", "m", "h"];
        match units.iter().find_map(|unit| after.strip_prefix(unit)).filter(|_| has_number) {
            Some("") => return true,
            Some(more) => rest = more,
            None => return false,
        }
    }
}

/// Puts the checks into an expression. A macro's step keeps its shape, which `cel` relies on.
pub(super) fn insert(node: &mut IdedExpr) {
    match &mut node.expr {
        Expr::Call(call) => {
            call.target.as_deref_mut().into_iter().chain(&mut call.args).for_each(insert);
            match call.func_name.trim_start_matches('.') {
                ADD => return call.args.iter_mut().for_each(charge),
                "duration" => call.args.iter_mut().for_each(|text| wrap(DURATION, None, text)),
                "matches" => {
                    call.args.last_mut().into_iter().for_each(|it| wrap(PATTERN, None, it))
                }
                _ => {}
            }
            // Of the operators, only these and `+` copy.
            let name = call.func_name.trim_start_matches('.');
            if name.starts_with(char::is_alphabetic) || matches!(name, OPT_INDEX | OPT_SELECT) {
                charge(node);
            }
        }
        Expr::Comprehension(it) => {
            let parts = [&mut it.accu_init, &mut it.loop_cond, &mut it.loop_step, &mut it.result];
            parts.into_iter().chain([&mut it.iter_range]).for_each(insert);
            wrap(RANGE, None, &mut it.iter_range);
            if let Expr::Call(step) = &mut it.loop_step.expr {
                match (&*step.func_name, &mut step.args[..]) {
                    (LOGICAL_AND | LOGICAL_OR, [_, test]) | (CONDITIONAL, [test, ..]) => {
                        refund(test);
                    }
                    _ => {}
                }
            }
            refund(node);
        }
        Expr::List(list) => list.elements.iter_mut().for_each(insert_and_charge),
        Expr::Map(map) => {
            for entry in &mut map.entries {
                if let EntryExpr::MapEntry(entry) = &mut entry.expr {
                    [&mut entry.key, &mut entry.value].into_iter().for_each(insert_and_charge);
                }
            }
        }
        Expr::Select(select) => insert(&mut select.operand),
        // No struct type is declared, so a struct fails before its fields are evaluated.
        Expr::Struct(_) | Expr::Ident(_) | Expr::Literal(_) | Expr::Unspecified => {}
    }
}

fn insert_and_charge(node: &mut IdedExpr) {
    insert(node);
    charge(node);
}

/// Charges for a value, unless its parts have been charged for.
fn charge(node: &mut IdedExpr) {
    match &node.expr {
        Expr::List(_) | Expr::Map(_) => {}
        Expr::Call(call) if matches!(&*call.func_name, ADD | CHARGE) => {}
        // A macro's accumulator.
        Expr::Ident(name) if name.starts_with('@') => {}
        _ => wrap(CHARGE, None, node),
    }
}

fn refund(node: &mut IdedExpr) {
    wrap(REFUND, Some(IdedExpr { id: node.id, expr: call_of(SPENT, Vec::new()) }), node);
}

fn wrap(name: &str, first: Option<IdedExpr>, node: &mut IdedExpr) {
    let inner = IdedExpr { id: node.id, expr: mem::take(&mut node.expr) };
    node.expr = call_of(name, first.into_iter().chain([inner]).collect());
}

fn call_of(name: &str, args: Vec<IdedExpr>) -> Expr {
    Expr::Call(CallExpr { func_name: name.into(), target: None, args })
}
