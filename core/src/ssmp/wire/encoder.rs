//! Messages to bytes. The types have done all the checking.

use super::{Event, Message, Payload, Request, Response};
use crate::{Full, Storage};

macro_rules! encodable {
    ($($message:ident),*) => {$(
        impl $message<'_> {
            /// How many bytes [`encode`](Self::encode) appends.
            pub fn encoded_len(&self) -> usize {
                let mut len = 1;
                self.pieces(&mut |piece| len += piece.len());
                len
            }

            /// Appends the message and its LF to `output`, or nothing if a fixed buffer is too full.
            pub fn encode(&self, output: &mut impl Storage) -> Result<(), Full> {
                output.check_room(self.encoded_len())?;
                let mut result = Ok(());
                self.pieces(&mut |piece| result = output.try_extend(piece));
                result.and(output.try_push(b'\n'))
            }
        }
    )*};
}

encodable!(Message, Request, Response, Event);

type Put<'p> = &'p mut dyn FnMut(&[u8]);

impl Message<'_> {
    fn pieces(&self, put: Put<'_>) {
        match self {
            Self::Request(request) => request.pieces(put),
            Self::Response(response) => response.pieces(put),
            Self::Event(event) => event.pieces(put),
        }
    }
}

impl Request<'_> {
    fn pieces(&self, put: Put<'_>) {
        put(self.verb_bytes());
        if let Some(target) = self.target() {
            word(target.0, put);
        }
        match self {
            Self::Login(login) => {
                word(login.id().0, put);
                word(login.scheme().0, put);
                payload(login.credential(), put);
            }
            Self::Subscribe { presence: true, .. } => word(b"PRESENCE", put),
            _ => payload(self.payload(), put),
        }
    }
}

impl Response<'_> {
    fn pieces(&self, put: Put<'_>) {
        put(&self.code.digits());
        payload(self.payload, put);
    }
}

impl Event<'_> {
    fn pieces(&self, put: Put<'_>) {
        let (from, request) = self.split();
        put(b"000");
        word(from.0, put);
        put(b" ");
        request.pieces(put);
    }
}

fn word(word: &[u8], put: Put<'_>) {
    put(b" ");
    put(word);
}

fn payload(payload: Option<Payload<'_>>, put: Put<'_>) {
    let Some(Payload { bytes, binary }) = payload else { return };
    put(b" ");
    if binary {
        put(&(bytes.len() as u16 - 1).to_be_bytes());
    }
    put(bytes);
}
