//! ureq takes a reset for the end of a body that has no length. This keeps it an error.

use std::io::{self, ErrorKind};

use ureq::config::Config;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport,
};
use ureq::{Agent, Error};

pub(crate) fn new_agent(config: &Config) -> Agent {
    let connector = DefaultConnector::new().chain(KeepResets(()));
    Agent::with_parts(config.clone(), connector, DefaultResolver::default())
}

/// A connector, or the transport that it has wrapped.
#[derive(Debug)]
struct KeepResets<T>(T);

impl<T: Transport> Connector<T> for KeepResets<()> {
    type Out = KeepResets<T>;

    fn connect(
        &self,
        _: &ConnectionDetails<'_>,
        transport: Option<T>,
    ) -> Result<Option<Self::Out>, Error> {
        Ok(transport.map(KeepResets))
    }
}

impl<T: Transport> Transport for KeepResets<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.0.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.0.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.0.await_input(timeout).map_err(|error| match error {
            Error::Io(cause)
                if matches!(
                    cause.kind(),
                    ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted
                ) =>
            {
                Error::Io(io::Error::other(cause))
            }
            other => other,
        })
    }

    fn is_open(&mut self) -> bool {
        self.0.is_open()
    }

    fn is_tls(&self) -> bool {
        self.0.is_tls()
    }
}
