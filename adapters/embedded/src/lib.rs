//! drywire's protocols on [`embedded-io-async`](embedded_io_async), with no heap.
//!
//! All of `drywire-core` is re-exported, so this is the only drywire crate to add. A [`StreamDriver`]
//! runs any stream machine in your task. You give it a [`Connection`], a [`Clock`] and the machine's
//! storage, and take events from it.
//!
//! # A whole client
//!
//! This SSMP client subscribes to a topic, and echoes what is sent to it. The driver logs in, answers
//! pings, and notices a server that has gone silent. With embassy-net, the two halves come from
//! `TcpSocket::split`.
//!
//! ```
//! use drywire_embedded::ssmp::{self, ClientConfig, ClientEvent, Event, Id, Login, Request};
//! use drywire_embedded::{Clock, Connection, Fixed, Instant};
//! use embedded_io_async::{Read, Write};
//!
//! struct Embassy;
//!
//! impl Clock for Embassy {
//!     fn now(&self) -> Instant {
//!         Instant::from_micros(embassy_time::Instant::now().as_micros())
//!     }
//!
//!     async fn sleep_until(&mut self, deadline: Instant) {
//!         let at = embassy_time::Instant::try_from_micros(deadline.as_micros());
//!         embassy_time::Timer::at(at.unwrap_or(embassy_time::Instant::MAX)).await;
//!     }
//! }
//!
//! async fn echo(reader: impl Read, writer: impl Write) -> Result<(), Failure> {
//!     let mut buffer = [0; 128];
//!     let connection = Connection::new(reader, writer, &mut buffer);
//!     let (input, output) = (Fixed::<256>::new(), Fixed::<256>::new());
//!     let (login, config) = (Login::open(Id::new("echo")?), ClientConfig::new());
//!     let mut client = ssmp::Client::over(connection, Embassy, input, output, login, config)?;
//!     client.send(Request::Subscribe { topic: Id::new("orders")?, presence: false })?;
//!
//!     while let Some(event) = client.next_event().await {
//!         match event {
//!             ClientEvent::Event(Event::Ucast { from, payload, .. }, requester) => {
//!                 requester.send(Request::Ucast { to: from, payload })?;
//!             }
//!             ClientEvent::Event(Event::Mcast { payload, .. }, _) if payload.as_bytes() == b"stop" => {
//!                 client.close();
//!             }
//!             ClientEvent::Closed(Err(error)) => return Err(error.into()),
//!             _ => {}
//!         }
//!     }
//!     Ok(())
//! }
//! # type Failure = Box<dyn std::error::Error>;
//! # let server = b"200\n200\n000 bob UCAST echo hi\n200\n000 bob MCAST orders stop\n200\n";
//! # let mut sent = [0; 52];
//! # embassy_futures::block_on(echo(&server[..], &mut sent[..]))?;
//! # assert_eq!(&sent, b"LOGIN echo open\nSUBSCRIBE orders\nUCAST bob hi\nCLOSE\n");
//! # Ok::<(), Failure>(())
//! ```
//!
//! An event borrows from the buffers, so nothing is copied for it. A message that does not fit its
//! storage is a named error, and is never cut short. [`sse`] reads an event stream in the same way.
//!
//! # Cancelling
//!
//! [`StreamDriver::next_event`] is cancel-safe, so it can stand in a `select` beside a button or a
//! ticker. In turn, the stream's `read`, `write` and `flush` must be cancel-safe, since the driver
//! waits for both directions and a timer at once, and drops those that lose. embassy-net's TCP sockets
//! are. Give a stream that is not, such as a UART that reads by DMA into the caller's buffer, a task
//! of its own and a pipe to the driver.
//!
//! | Feature (all default) | Adds |
//! | --- | --- |
//! | `sse`, `smcp`, `ssmp` | that protocol |
//! | `rpc`, `loro` | the core's correlator, frames and reassembler, which need no driver |

#![no_std]

mod clock;
mod connection;
mod driver;
#[cfg(feature = "sse")]
pub mod sse;
#[cfg(feature = "ssmp")]
pub mod ssmp;

pub use clock::Clock;
pub use connection::{Connection, IoError, NoWriter};
pub use driver::StreamDriver;
pub use drywire_core::*;
