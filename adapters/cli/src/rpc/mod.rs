//! `rpc call` and `decode rpc`.

mod call;
pub(crate) mod decode;

use drywire_core::rpc::{ErrorObject, Json, Notification};
use serde_json::value::RawValue;

use crate::exit::{Outcome, Stop};
use crate::output::Output;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make one call by HTTP POST, and print its result
    Call(call::Args),
}

impl Command {
    pub(crate) fn run(self) -> Outcome {
        let Self::Call(args) = self;
        call::run(&args)
    }
}

/// Checks the PARAMS argument. Its numbers are never parsed, so they go out unchanged.
pub(crate) fn params(text: Option<&str>) -> Outcome<Json<'static>> {
    let wrong = |error| Stop::usage(format_args!("PARAMS: {error}"));
    let params = Json::parse(text.unwrap_or("null")).map_err(wrong)?;
    Notification::new("").with_params(params.clone()).map_err(wrong)?;
    Ok(params.into_owned())
}

/// The value with no white space, for a line of output.
fn compact(json: &Json<'_>) -> Outcome<Box<RawValue>> {
    Ok(RawValue::from_string(json.to_string())?)
}

pub(crate) fn print(json: &Json<'_>, output: &mut Output) -> Outcome {
    output.json(&compact(json)?)?;
    output.flush()
}

/// Prints an error reply, and fails with it.
pub(crate) fn print_error(error: &ErrorObject<'_>, output: &mut Output) -> Outcome {
    print(&error.to_json(), output)?;
    Err(Stop::failure(format_args!("the server answered with {error}")))
}
