//! A broker in the plainest terms, with none of drywire: lists, strings and linear searches.

use std::collections::VecDeque;

pub(crate) const LOGIN_MICROS: u64 = 10_000_000;
pub(crate) const PING_MICROS: u64 = 30_000_000;
pub(crate) const MAX_SUBSCRIPTIONS: usize = 3;

#[derive(Clone, Debug)]
pub(crate) enum Request {
    Login { id: String, scheme: &'static str },
    Subscribe { topic: String, presence: bool },
    Unsubscribe { topic: String },
    Ucast { to: String, payload: String },
    Mcast { topic: String, payload: String },
    Bcast { payload: String },
    Ping,
    Pong,
    Close,
    Unknown,
    Garbage,
}

impl Request {
    pub(crate) fn line(&self) -> String {
        match self {
            Self::Login { id, scheme } => format!("LOGIN {id} {scheme}\n"),
            Self::Subscribe { topic, presence: true } => format!("SUBSCRIBE {topic} PRESENCE\n"),
            Self::Subscribe { topic, presence: false } => format!("SUBSCRIBE {topic}\n"),
            Self::Unsubscribe { topic } => format!("UNSUBSCRIBE {topic}\n"),
            Self::Ucast { to, payload } => format!("UCAST {to} {payload}\n"),
            Self::Mcast { topic, payload } => format!("MCAST {topic} {payload}\n"),
            Self::Bcast { payload } => format!("BCAST {payload}\n"),
            Self::Ping => "PING\n".into(),
            Self::Pong => "PONG\n".into(),
            Self::Close => "CLOSE\n".into(),
            Self::Unknown => "FOO a b\n".into(),
            Self::Garbage => "?".into(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Peer {
    id: Option<String>,
    /// What it has yet to read.
    pub(crate) queue: VecDeque<u8>,
    /// The longest that a delivery from someone else, but for an UNSUBSCRIBE, has made its queue.
    pub(crate) peak: usize,
    pub(crate) is_closed: bool,
    pub(crate) deadline: Option<u64>,
    is_pinged: bool,
    /// For each byte that was ever queued, whether the peer asked for it.
    is_reply: Vec<bool>,
}

impl Peer {
    pub(crate) fn unread_reply_bytes(&self) -> usize {
        self.is_reply.iter().rev().take(self.queue.len()).filter(|it| **it).count()
    }

    fn enqueue(&mut self, text: &str, is_reply: bool) {
        self.queue.extend(text.bytes());
        self.is_reply.extend(text.bytes().map(|_| is_reply));
    }
}

#[derive(Clone)]
struct Subscription {
    peer: usize,
    topic: String,
    presence: bool,
}

#[derive(Default)]
pub(crate) struct Model {
    pub(crate) peers: Vec<Peer>,
    subscriptions: Vec<Subscription>,
}

impl Model {
    pub(crate) fn connect(&mut self, now: u64) {
        self.peers.push(Peer { deadline: Some(now + LOGIN_MICROS), ..Peer::default() });
    }

    pub(crate) fn request(&mut self, now: u64, peer: usize, request: &Request) {
        if self.peers[peer].is_closed {
            return;
        }
        (self.peers[peer].deadline, self.peers[peer].is_pinged) = (Some(now + PING_MICROS), false);
        let id = match (self.peers[peer].id.clone(), request) {
            (_, Request::Garbage) => {
                return self.close(peer, "400 a verb is 1 to 16 capital letters\n");
            }
            (Some(id), _) => id,
            (None, Request::Login { id, scheme: "open" }) => return self.log_in(peer, id),
            (None, Request::Login { .. }) => return self.close(peer, "401 open\n"),
            (None, _) => return self.close(peer, "400 the first request must be LOGIN\n"),
        };
        let event = format!("000 {id} {}", request.line());
        let topics = self.topics_of(peer);
        let reply = match request {
            Request::Subscribe { .. } | Request::Unsubscribe { .. } | Request::Bcast { .. }
                if id == "." =>
            {
                "405\n"
            }
            Request::Subscribe { topic, .. } if topics.contains(topic) => "409\n",
            Request::Subscribe { .. } if topics.len() == MAX_SUBSCRIPTIONS => "405\n",
            Request::Subscribe { topic, presence } => {
                return self.join(peer, topic, *presence, &event);
            }
            Request::Unsubscribe { topic } if !topics.contains(topic) => "404\n",
            Request::Unsubscribe { topic } => {
                self.leave(peer, topic);
                "200\n"
            }
            Request::Ucast { to, .. } => match self.holder(to) {
                Some(recipient) if recipient == peer => &format!("{event}200\n"),
                Some(recipient) => {
                    self.deliver(recipient, &event);
                    "200\n"
                }
                None => "404\n",
            },
            Request::Mcast { topic, .. } => self.tell(peer, &event, |it| it.topic == *topic),
            Request::Bcast { .. } => self.tell(peer, &event, |it| topics.contains(&it.topic)),
            Request::Close => return self.close(peer, "200\n"),
            Request::Login { .. } => "405\n",
            Request::Ping => "000 . PONG\n",
            Request::Unknown => "501\n",
            Request::Pong | Request::Garbage => "",
        };
        self.reply(peer, reply);
    }

    pub(crate) fn time_out(&mut self, now: u64, peer: usize) {
        if self.peers[peer].id.is_none() || self.peers[peer].is_pinged {
            return self.close(peer, "");
        }
        (self.peers[peer].deadline, self.peers[peer].is_pinged) = (Some(now + PING_MICROS), true);
        self.reply(peer, "000 . PING\n");
    }

    pub(crate) fn close(&mut self, peer: usize, last_words: &str) {
        self.reply(peer, last_words);
        for topic in self.topics_of(peer) {
            self.leave(peer, &topic);
        }
        let peer = &mut self.peers[peer];
        (peer.id, peer.deadline, peer.is_closed) = (None, None, true);
    }

    fn log_in(&mut self, peer: usize, id: &str) {
        if let Some(holder) = self.holder(id) {
            self.close(holder, "");
        }
        self.peers[peer].id = Some(id.into());
        self.reply(peer, "200\n");
    }

    fn join(&mut self, peer: usize, topic: &str, presence: bool, event: &str) {
        let reply = self.tell(peer, event, |it| it.topic == topic && it.presence);
        self.reply(peer, reply);
        for other in
            self.subscriptions.clone().into_iter().filter(|it| presence && it.topic == topic)
        {
            let request = Request::Subscribe { topic: other.topic, presence: other.presence };
            self.reply(peer, &format!("000 {} {}", self.id(other.peer), request.line()));
        }
        self.subscriptions.push(Subscription { peer, topic: topic.into(), presence });
    }

    fn leave(&mut self, peer: usize, topic: &str) {
        self.subscriptions.retain(|it| it.peer != peer || it.topic != topic);
        let event = format!("000 {} UNSUBSCRIBE {topic}\n", self.id(peer));
        self.tell(peer, &event, |it| it.topic == topic && it.presence);
    }

    /// Gives `event` once to each other peer with a subscription that is `chosen`.
    fn tell(
        &mut self,
        sender: usize,
        event: &str,
        chosen: impl Fn(&Subscription) -> bool,
    ) -> &'static str {
        for peer in (0..self.peers.len()).filter(|peer| *peer != sender) {
            if self.subscriptions.iter().any(|it| it.peer == peer && chosen(it)) {
                self.deliver(peer, event);
            }
        }
        "200\n"
    }

    fn deliver(&mut self, peer: usize, event: &str) {
        let peer = &mut self.peers[peer];
        peer.enqueue(event, false);
        if !event.contains(" UNSUBSCRIBE ") {
            peer.peak = peer.peak.max(peer.queue.len());
        }
    }

    fn reply(&mut self, peer: usize, text: &str) {
        self.peers[peer].enqueue(text, true);
    }

    fn id(&self, peer: usize) -> &str {
        self.peers[peer].id.as_deref().unwrap()
    }

    fn holder(&self, id: &str) -> Option<usize> {
        self.peers.iter().position(|peer| id != "." && peer.id.as_deref() == Some(id))
    }

    fn topics_of(&self, peer: usize) -> Vec<String> {
        self.subscriptions.iter().filter(|it| it.peer == peer).map(|it| it.topic.clone()).collect()
    }
}
