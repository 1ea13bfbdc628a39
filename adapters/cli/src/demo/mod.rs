//! `drywire demo`: each protocol's real server and client on loopback, narrated for a person.

mod ipe;
mod loro;
mod rpc;
mod sse;
mod ssmp;
mod tap;

use std::fmt::{Debug, Display};
use std::time::Duration;

use crate::exit::{Outcome, Stop};
use crate::output::Output;
use crate::runtime::on_tokio;

const TIME_LIMIT: Duration = Duration::from_secs(30);

pub(crate) fn run() -> Outcome {
    let demos = async {
        sse::run().await?;
        ssmp::run().await?;
        rpc::run().await?;
        ipe::run().await?;
        loro::run().await?;
        Output::new().text("")?;
        Output::new().text("Every exchange came out right.")
    };
    on_tokio(async {
        tokio::time::timeout(TIME_LIMIT, demos)
            .await
            .map_err(|_| Stop::failure("the demo has stalled"))?
    })
}

fn heading(title: &str) -> Outcome {
    Output::new().text("")?;
    Output::new().text(format_args!("== {title}"))
}

/// One row of the story: who acts, and what they do or see.
fn say(who: &str, what: impl Display) -> Outcome {
    Output::new().text(format_args!("{who:>8}  {what}"))
}

fn expect<T: PartialEq<U> + Debug, U: Debug>(actual: T, expected: U) -> Outcome {
    if actual == expected {
        return Ok(());
    }
    Err(Stop::failure(format_args!("the demo expected {expected:?}, but got {actual:?}")))
}
