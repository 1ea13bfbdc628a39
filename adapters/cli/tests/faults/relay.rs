//! A TCP relay on loopback that passes a few bytes at a time, and breaks one connection.

use std::fmt::Display;
use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::Duration;

#[derive(Clone, Copy, Debug)]
enum Cut {
    /// Both ends get a reset.
    Reset,
    /// The receiver gets an end, and can still send.
    HalfClose,
}

#[derive(Debug)]
struct Fault {
    cut: Cut,
    /// 0 for the client's bytes, and 1 for the server's.
    sender: usize,
    bytes_before: usize,
}

struct Link {
    ends: [TcpStream; 2],
    is_reset: AtomicBool,
}

struct Relay {
    /// The fault that is still to come.
    fault: Mutex<Option<Fault>>,
    links: Mutex<Option<Vec<Weak<Link>>>>,
}

/// Runs `conversation` through a relay to `server` again and again, with each kind of cut in each
/// direction after 0 bytes, `step` bytes and so on, until it is over before the cut.
pub(crate) fn cut_everywhere(
    server: impl Display,
    step: usize,
    mut conversation: impl FnMut(SocketAddr),
) {
    for (cut, sender) in [Cut::Reset, Cut::HalfClose].into_iter().flat_map(|it| [(it, 0), (it, 1)])
    {
        let cuts = (0..).step_by(step).take_while(|&bytes_before| {
            let fault = Fault { cut, sender, bytes_before };
            println!("{fault:?}");
            Relay::run(server.to_string(), fault, &mut conversation)
        });
        assert!(cuts.count() > 2, "the conversation is too short to test anything");
    }
}

impl Relay {
    /// Says whether the fault came.
    fn run(server: String, fault: Fault, conversation: impl FnOnce(SocketAddr)) -> bool {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let relay =
            Arc::new(Self { fault: Mutex::new(Some(fault)), links: Mutex::new(Some(Vec::new())) });
        let accepting = Arc::clone(&relay);
        thread::spawn(move || {
            listener.incoming().flatten().all(|client| accepting.link(client, &server))
        });

        conversation(address);
        let links = relay.links.lock().unwrap().take().unwrap();
        links.iter().filter_map(Weak::upgrade).for_each(|link| link.reset());
        // This one has the listener see that it is done.
        _ = TcpStream::connect(address);
        relay.fault.lock().unwrap().is_none()
    }

    fn link(self: &Arc<Self>, client: TcpStream, server: &str) -> bool {
        let Some(links) = &mut *self.links.lock().unwrap() else { return false };
        let ends = [client, TcpStream::connect(server).unwrap()];
        ends.iter().for_each(|end| _ = end.set_nodelay(true));
        let link = Arc::new(Link { ends, is_reset: AtomicBool::new(false) });
        links.push(Arc::downgrade(&link));
        for sender in [0, 1] {
            let (relay, link) = (Arc::clone(self), Arc::clone(&link));
            thread::spawn(move || relay.carry(&link, sender));
        }
        true
    }

    fn carry(&self, link: &Link, sender: usize) {
        let (mut from, mut to, mut buffer) = (&link.ends[sender], &link.ends[1 - sender], [0; 13]);
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            let (passed, cut) = self.admit(sender, count);
            _ = to.write_all(&buffer[..passed]);
            match cut {
                Some(Cut::Reset) => return link.reset(),
                Some(Cut::HalfClose) => break,
                None => {}
            }
        }
        if !link.is_reset.load(SeqCst) {
            _ = to.shutdown(Shutdown::Write);
        }
    }

    /// How many of `count` bytes pass, and the cut that follows them.
    fn admit(&self, sender: usize, count: usize) -> (usize, Option<Cut>) {
        let mut slot = self.fault.lock().unwrap();
        let Some(fault) = slot.as_mut().filter(|it| it.sender == sender) else {
            return (count, None);
        };
        let passed = count.min(fault.bytes_before);
        fault.bytes_before -= passed;
        (passed, slot.take_if(|_| passed < count).map(|fault| fault.cut))
    }
}

impl Link {
    /// Ends both threads. The resets go out as the last of them drops the sockets.
    fn reset(&self) {
        self.is_reset.store(true, SeqCst);
        for end in &self.ends {
            _ = socket2::SockRef::from(end).set_linger(Some(Duration::ZERO));
            _ = end.shutdown(Shutdown::Read);
        }
    }
}
