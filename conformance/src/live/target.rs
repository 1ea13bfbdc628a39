//! The server under test, and what the user has told of it.

use std::fmt::{self, Display};
use std::io;
use std::net::ToSocketAddrs;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use socket2::SockAddr;

use super::loro::Routes;
use super::secrets;
use crate::command::Stop;

pub(super) const DEFAULT_PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct Target {
    pub(super) address: Address,
    resolved: OnceLock<io::Result<Vec<SockAddr>>>,
    /// How long the server may take over each answer.
    pub(super) patience: Duration,
    /// SSMP's secret, the token of IPE's `/eval`, or Loro's join payload.
    pub(super) secret: Option<Vec<u8>>,
    pub(super) control_token: Option<Vec<u8>>,
    pub(super) allow_source: String,
    pub(super) deny_source: String,
    pub(super) read_token: Option<Vec<u8>>,
    pub(super) routes: Routes,
    /// Learnt from a Loro stream, so that the others need not wait as long.
    pub(super) sends_stream_head_late: AtomicBool,
    /// The arguments that test this server again.
    pub(super) command: Vec<String>,
    /// What no report may show.
    pub(super) hidden: Vec<Vec<u8>>,
}

impl Target {
    pub(super) fn new(protocol: &str, argument: String, address: Address) -> Self {
        Self {
            address,
            resolved: OnceLock::new(),
            patience: DEFAULT_PATIENCE,
            secret: None,
            control_token: None,
            allow_source: String::new(),
            deny_source: String::new(),
            read_token: None,
            routes: Routes::default(),
            sends_stream_head_late: AtomicBool::new(false),
            command: vec!["live".into(), protocol.into(), argument],
            hidden: Vec::new(),
        }
    }

    pub(super) fn note_flag(&mut self, flag: &str, value: Option<impl Display>) {
        self.command.extend(value.into_iter().flat_map(|it| [flag.into(), it.to_string()]));
    }

    /// `check` refuses a secret that the protocol cannot carry.
    pub(super) fn read_secret(
        &mut self,
        flag: &str,
        path: Option<PathBuf>,
        check: fn(&[u8]) -> Result<(), &'static str>,
    ) -> Result<Option<Vec<u8>>, Stop> {
        let Some(path) = path else { return Ok(None) };
        let refuse = |cause: String| Stop::Usage(format!("{flag} {}: {cause}", path.display()));
        let secret = secrets::read(&path).map_err(refuse)?;
        check(&secret).map_err(|cause| refuse(cause.into()))?;
        self.note_flag(flag, Some(path.display()));
        self.hidden.push(secret.clone());
        Ok(Some(secret))
    }

    pub(super) fn socket_addresses(&self) -> &io::Result<Vec<SockAddr>> {
        self.resolved.get_or_init(|| match &self.address {
            Address::Tcp(name) => Ok(name.to_socket_addrs()?.map(SockAddr::from).collect()),
            Address::Unix(path) => Ok(vec![SockAddr::unix(path)?]),
        })
    }
}

#[derive(Clone)]
pub(crate) enum Address {
    Tcp(String),
    Unix(String),
}

impl Address {
    /// For a `Host` header.
    pub(super) fn host(&self) -> &str {
        match self {
            Self::Tcp(name) => name,
            Self::Unix(_) => "localhost",
        }
    }
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_host = |host: &str| {
            let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-_:[]%".contains(&byte);
            !host.is_empty() && host.bytes().all(is_allowed)
        };
        let (host, port) = text.rsplit_once(':').unwrap_or(("127.0.0.1", text));
        match text.strip_prefix("unix:") {
            Some(path) if !path.is_empty() => Ok(Self::Unix(path.into())),
            None if is_host(host) && port.parse::<u16>().is_ok() => {
                Ok(Self::Tcp(format!("{host}:{port}")))
            }
            _ => Err("expected HOST:PORT, PORT or unix:PATH"),
        }
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(name) => f.write_str(name),
            Self::Unix(path) => write!(f, "unix:{path}"),
        }
    }
}
