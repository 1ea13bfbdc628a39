//! What the profile leaves to the application: the routes, and where the session key goes.

use crate::live::target::{Address, Target};

#[derive(Clone, Default, clap::Args)]
pub(crate) struct Routes {
    /// The server's base, such as http://127.0.0.1:8080
    #[arg(value_name = "URL", value_parser = base)]
    url: Base,
    /// The stream's route, below the base [default: /events]
    #[arg(long, value_name = "PATH", value_parser = path)]
    events_path: Option<String>,
    /// The route for pushes, below the base [default: /push]
    #[arg(long, value_name = "PATH", value_parser = path)]
    push_path: Option<String>,
    /// Where the session key goes: header:NAME, query:NAME or cookie:NAME
    /// [default: header:X-Session-Key]
    #[arg(long, value_name = "PLACE:NAME", value_parser = place)]
    session_key: Option<String>,
}

#[derive(Clone, Default)]
struct Base {
    authority: String,
    path: String,
}

impl Routes {
    pub(in crate::live) fn into_target(self) -> Target {
        let Base { authority, path } = &self.url;
        let address = Address::Tcp(with_port(authority));
        let mut target = Target::new("loro", format!("http://{authority}{path}"), address);
        target.note_flag("--events-path", self.events_path.as_ref());
        target.note_flag("--push-path", self.push_path.as_ref());
        target.note_flag("--session-key", self.session_key.as_ref());
        target.routes = self;
        target
    }

    pub(super) fn stream_head(&self, key: Option<&str>) -> String {
        let route = self.events_path.as_deref().unwrap_or("/events");
        self.head("GET", route, key) + "Accept: text/event-stream\r\n\r\n"
    }

    pub(super) fn push_head(&self, key: Option<&str>, length: usize) -> String {
        let head = self.head("POST", self.push_path.as_deref().unwrap_or("/push"), key);
        let kind = "Content-Type: application/octet-stream";
        format!("{head}{kind}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n")
    }

    fn head(&self, method: &str, route: &str, key: Option<&str>) -> String {
        let Base { authority, path } = &self.url;
        let place = self.session_key.as_deref().and_then(|place| place.split_once(':'));
        let joint = if route.contains('?') { '&' } else { '?' };
        let (query, header) = match (key, place.unwrap_or(("header", "X-Session-Key"))) {
            (None, _) => Default::default(),
            (Some(key), ("query", name)) => (format!("{joint}{name}={key}"), String::new()),
            (Some(key), ("cookie", name)) => (String::new(), format!("Cookie: {name}={key}\r\n")),
            (Some(key), (_, name)) => (String::new(), format!("{name}: {key}\r\n")),
        };
        format!("{method} {path}{route}{query} HTTP/1.1\r\nHost: {authority}\r\n{header}")
    }
}

fn with_port(authority: &str) -> String {
    let has_port = authority.contains(':') && !authority.ends_with(']');
    if has_port { authority.into() } else { format!("{authority}:80") }
}

fn base(text: &str) -> Result<Base, &'static str> {
    let rest = match text.split_once("://") {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("http") => rest,
        _ => return Err("expected http://HOST:PORT; TLS is not supported"),
    };
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let is_plain = path.bytes().all(|byte| byte.is_ascii_graphic() && !b"?#".contains(&byte));
    match with_port(authority).parse() {
        Ok(Address::Tcp(_)) if is_plain => {
            Ok(Base { authority: authority.into(), path: path.trim_end_matches('/').into() })
        }
        _ => Err("expected http://HOST:PORT and at most a path"),
    }
}

fn path(text: &str) -> Result<String, &'static str> {
    let is_valid = text.starts_with('/') && text.bytes().all(|byte| byte.is_ascii_graphic());
    is_valid.then(|| text.into()).ok_or("expected a path that starts with /")
}

fn place(text: &str) -> Result<String, &'static str> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    match text.split_once(':') {
        Some(("header" | "query" | "cookie", name))
            if !name.is_empty() && name.bytes().all(is_allowed) =>
        {
            Ok(text.into())
        }
        _ => Err("expected header:NAME, query:NAME or cookie:NAME"),
    }
}
