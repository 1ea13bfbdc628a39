use drywire_core::ssmp::{Decoder, Message, Request};

use super::{Flow, hide};

/// SSMP, message by message. A binary credential can hold a line end, so lines would not do.
pub(super) struct Messages(Option<Decoder>);

impl Default for Messages {
    fn default() -> Self {
        Self(Some(Decoder::new()))
    }
}

impl Flow for Messages {
    fn feed(&mut self, mut bytes: &[u8], show: &mut dyn FnMut(&str)) {
        while let Some(decoder) = &mut self.0 {
            match decoder.next_message(&mut bytes) {
                Ok(None) => return,
                Ok(Some(message)) => show(&describe(message)),
                Err(error) => {
                    // It may be a mistyped LOGIN.
                    show(&format!("{}: {error}", hide::HIDDEN));
                    self.0 = None;
                }
            }
        }
    }

    fn finish(&mut self, show: &mut dyn FnMut(&str)) {
        if let Some(Err(error)) = self.0.as_mut().map(|decoder| decoder.finish()) {
            show(&format!("{}: {error}", hide::HIDDEN));
        }
    }
}

fn describe(message: Message<'_>) -> String {
    if let Message::Request(Request::Login(login)) = message
        && login.credential().is_some()
    {
        return format!("LOGIN {} {} {}", login.id(), login.scheme(), hide::HIDDEN);
    }
    let mut bytes = Vec::new();
    match message.encode(&mut bytes) {
        Ok(()) => hide::text(bytes.strip_suffix(b"\n").unwrap_or(&bytes), false),
        Err(error) => error.to_string(),
    }
}
