//! JSON-RPC and IPE over real sockets: the adapters, and the commands on each of them.

#![cfg(unix)]
#![expect(clippy::duplicate_mod, reason = "the same tests run on each adapter")]

#[path = "../ssmp/authority.rs"]
mod authority;
mod commands;
#[path = "../../../../core/tests/limits/documented.rs"]
mod documented;
mod http;
mod policies;
#[path = "../support/mod.rs"]
mod support;

#[path = "."]
mod on_tokio {
    use drywire_tokio as adapter;

    fn wait<T>(future: impl Future<Output = T> + Send) -> T {
        static RUNTIME: std::sync::OnceLock<tokio::runtime::Handle> = std::sync::OnceLock::new();
        let start = || {
            let runtime =
                tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            let handle = runtime.handle().clone();
            std::thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
            handle
        };
        RUNTIME.get_or_init(start).block_on(future)
    }

    use wait as result_of;

    mod sockets;
}

#[path = "."]
mod on_async_std {
    use async_std::task::{block_on as wait, block_on as result_of};
    use drywire_async_std as adapter;

    mod sockets;
}

#[path = "."]
mod on_threads {
    use std::convert::identity as wait;

    use drywire_blocking as adapter;

    fn result_of<T>(pending: adapter::ipe::Pending<T>) -> Result<T, adapter::ipe::Error> {
        pending.wait()
    }

    mod sockets;
}
