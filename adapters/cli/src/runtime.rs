//! Choosing and starting a runtime.

use crate::exit::Outcome;

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(crate) enum Runtime {
    #[default]
    Tokio,
    AsyncStd,
    Blocking,
}

pub(crate) fn on_tokio<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(work);
    // A name look-up that is still running must not delay the exit.
    runtime.shutdown_background();
    outcome
}
