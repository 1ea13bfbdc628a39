//! TLS for sockets, with rustls.

use std::sync::Arc;
use std::{fmt, io};

use futures_rustls::{TlsAcceptor, TlsConnector};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, ServerConfig};

use super::{Socket, certificate};
use crate::roots::explain;
use crate::{Roots, TlsError, crypto_provider};

/// A certificate chain and its private key.
#[derive(Clone)]
pub struct Identity(Arc<SingleCertAndKey>);

impl Identity {
    /// Reads the text of two PEM files, which may be the same, and checks that they match.
    pub fn from_pem(chain: &[u8], key: &[u8]) -> Result<Self, TlsError> {
        let [chain, key] = [chain, key].map(|pem| pem.strip_prefix(b"\xef\xbb\xbf").unwrap_or(pem));
        let chain: Vec<_> = CertificateDer::pem_slice_iter(chain)
            .collect::<Result<_, _>>()
            .map_err(|error| TlsError(format!("malformed PEM certificate: {error}")))?;
        if chain.is_empty() {
            return Err(TlsError("no PEM certificate found".into()));
        }
        // The parser's own error may quote a line of the key.
        let key = PrivateKeyDer::from_pem_slice(key)
            .map_err(|_| TlsError("no unencrypted PEM private key found".into()))?;
        let certified =
            CertifiedKey::from_der(chain, key, &crypto_provider()).map_err(|error| {
                TlsError(format!("cannot use the certificate and key: {}", explain(&error)))
            })?;
        Ok(Self(Arc::new(certified.into())))
    }
}

/// A server's TLS settings. For others than these, convert a `rustls::ServerConfig`.
#[derive(Clone)]
pub struct ServerTls(TlsAcceptor);

impl ServerTls {
    /// With `client_roots`, a client may show a certificate, which one of them must have issued.
    pub fn new(identity: &Identity, client_roots: Option<&Roots>) -> Result<Self, TlsError> {
        let verifier = client_roots.map_or(Ok(WebPkiClientVerifier::no_client_auth()), |roots| {
            WebPkiClientVerifier::builder_with_provider(roots.store().into(), crypto_provider())
                .allow_unauthenticated()
                .build()
        });
        let config = ServerConfig::builder_with_provider(crypto_provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| TlsError(error.to_string()))?
            .with_client_cert_verifier(verifier.map_err(|error| TlsError(error.to_string()))?)
            .with_cert_resolver(identity.0.clone());
        Ok(config.into())
    }

    /// The server's end of TLS on `socket`. The handshake runs when the result is driven.
    pub fn secure(&self, socket: Socket) -> Socket {
        let (acceptor, remote) = (self.0.clone(), socket.remote.clone());
        let mut secured = Socket::opening(async move {
            let (io, remote) = socket.into_parts().await?;
            let stream = acceptor.accept(io).await.map_err(handshake_failed)?;
            let leaf = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
            let names = leaf.map(|leaf| certificate::names(leaf)).unwrap_or_default();
            let mut socket = Socket::new(stream);
            socket.remote = remote;
            Ok(socket.with_tls_names(names))
        });
        secured.remote = remote;
        secured.with_tls_names(Vec::new())
    }
}

impl From<ServerConfig> for ServerTls {
    fn from(config: ServerConfig) -> Self {
        Self(Arc::new(config).into())
    }
}

/// A client's TLS settings. For others than these, convert a `rustls::ClientConfig`.
#[derive(Clone)]
pub struct ClientTls(TlsConnector);

impl ClientTls {
    /// Trusts `roots`, and shows `identity` to a server that asks for a client certificate.
    pub fn new(roots: &Roots, identity: Option<&Identity>) -> Self {
        let mut config = roots.client_config();
        if let Some(identity) = identity {
            config.client_auth_cert_resolver = identity.0.clone();
        }
        config.into()
    }

    /// The client's end of TLS on `socket`, to a server whose certificate must name `host`.
    pub fn secure(&self, socket: Socket, host: &str) -> Socket {
        let (connector, name) = (self.0.clone(), ServerName::try_from(host.to_owned()));
        Socket::opening(async move {
            let name = name.map_err(|error| handshake_failed(io::Error::other(error)))?;
            let (io, _) = socket.into_parts().await?;
            let stream = connector.connect(name, io).await.map_err(handshake_failed)?;
            Ok(Socket::new(stream).with_tls_names(Vec::new()))
        })
    }
}

impl From<ClientConfig> for ClientTls {
    fn from(config: ClientConfig) -> Self {
        Self(Arc::new(config).into())
    }
}

fn handshake_failed(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("the TLS handshake failed: {}", explain(&error)))
}

macro_rules! opaque_debug {
    ($($name:ident),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

opaque_debug!(Identity, ServerTls, ClientTls);
