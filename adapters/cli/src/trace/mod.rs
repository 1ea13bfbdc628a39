//! `-v`: what crosses the wire, on standard error, with secrets hidden.

mod hide;
mod lines;
pub(crate) mod server;
mod ssmp;

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};

use drywire_core::http::{Request, Response};
use drywire_driver::tap::{self, Tap};
pub(crate) use hide::{add_header_secret, add_secret, url as hide_in_url};
use lines::Lines;
use ssmp::Messages;

use crate::output::diagnose;

/// How the bytes of a command's connections are read, which decides where their secrets are.
#[derive(Clone, Copy)]
pub(crate) enum Framing {
    /// The driver shows the heads apart from the bodies.
    Http,
    /// Each direction starts with an HTTP head.
    Ipe,
    Ssmp,
}

pub(crate) fn start(framing: Framing) {
    tap::install(match framing {
        Framing::Http => || Trace::open(Lines::body(), Lines::body()),
        Framing::Ipe => || Trace::open(Lines::head(), Lines::head()),
        Framing::Ssmp => || Trace::open(Messages::default(), Messages::default()),
    });
}

/// One direction of a connection, as lines for a person.
trait Flow: Send + Sync + 'static {
    fn feed(&mut self, bytes: &[u8], show: &mut dyn FnMut(&str));
    fn finish(&mut self, show: &mut dyn FnMut(&str));
}

struct Trace<F: Flow> {
    number: u64,
    sent: F,
    received: F,
    /// The answer to a Loro push is a frame too.
    expects_frame: bool,
}

impl<F: Flow> Trace<F> {
    fn open(sent: F, received: F) -> Box<dyn Tap> {
        Box::new(Self { number: next_number(), sent, received, expects_frame: false })
    }
}

impl<F: Flow> Tap for Trace<F> {
    fn request(&mut self, request: &Request) {
        let mut show = shower(self.number, '>');
        show(&format!("{} {}", request.method(), hide::url(request.url())));
        request.headers().iter().for_each(|(name, value)| show(&hide::header(name, value)));
        match hide::loro_frame(request.body()) {
            Some(frame) => {
                self.expects_frame = true;
                show(&frame);
            }
            None => self.sent.feed(request.body(), &mut show),
        }
        self.sent.finish(&mut show);
    }

    fn response(&mut self, response: &Response) {
        let mut show = shower(self.number, '<');
        show(&response.status().to_string());
        response.headers().iter().for_each(|(name, value)| show(&hide::header(name, value)));
    }

    fn sent(&mut self, bytes: &[u8]) {
        self.sent.feed(bytes, &mut shower(self.number, '>'));
    }

    fn received(&mut self, bytes: &[u8]) {
        let mut show = shower(self.number, '<');
        match hide::loro_frame(bytes).filter(|_| std::mem::take(&mut self.expects_frame)) {
            Some(frame) => show(&frame),
            None => self.received.feed(bytes, &mut show),
        }
    }
}

impl<F: Flow> Drop for Trace<F> {
    fn drop(&mut self) {
        self.sent.finish(&mut shower(self.number, '>'));
        self.received.finish(&mut shower(self.number, '<'));
        shower(self.number, '*')("ended");
    }
}

fn next_number() -> u64 {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    COUNT.fetch_add(1, Ordering::Relaxed) + 1
}

fn shower(number: u64, direction: impl Display) -> impl FnMut(&str) {
    move |line| diagnose(format_args!("#{number} {direction} {line}"))
}
