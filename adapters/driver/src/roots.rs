use std::fmt;
use std::sync::{Arc, LazyLock};

use drywire_core::Fault;
use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

/// The certificate authorities that a TLS client trusts.
#[derive(Clone)]
pub struct Roots(Arc<[CertificateDer<'static>]>);

impl Roots {
    /// The operating system's, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name.
    ///
    /// They are read once. On a system with none, plain HTTP works and no certificate is trusted.
    pub fn system() -> Self {
        static SYSTEM: LazyLock<Roots> =
            LazyLock::new(|| Roots(rustls_native_certs::load_native_certs().certs.into()));
        SYSTEM.clone()
    }

    /// Only those in the text of a PEM file.
    pub fn from_pem(pem: &[u8]) -> Result<Self, TlsError> {
        let pem = pem.strip_prefix(b"\xef\xbb\xbf").unwrap_or(pem);
        let certificates: Result<Arc<[_]>, _> = CertificateDer::pem_slice_iter(pem).collect();
        let roots =
            Self(certificates.map_err(|error| TlsError(format!("malformed PEM: {error}")))?);
        match (roots.0.len(), roots.store().len()) {
            (0, _) => Err(TlsError("no PEM certificate found".into())),
            (all, usable) if usable < all => Err(TlsError("a certificate is malformed".into())),
            _ => Ok(roots),
        }
    }

    /// Each certificate, as DER.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(|certificate| &certificate[..])
    }

    pub(crate) fn store(&self) -> RootCertStore {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(self.0.iter().cloned());
        store
    }

    #[doc(hidden)]
    pub fn client_config(&self) -> rustls::ClientConfig {
        rustls::ClientConfig::builder_with_provider(crypto_provider())
            .with_safe_default_protocol_versions()
            .expect("the crypto provider supports TLS 1.2 or 1.3")
            .with_root_certificates(self.store())
            .with_no_client_auth()
    }
}

/// The provider that the process has installed as rustls's default, or else ring.
#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds everywhere and quickly"
)]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    let installed = CryptoProvider::get_default().cloned();
    installed.unwrap_or_else(|| Arc::new(rustls::crypto::ring::default_provider()))
}

/// A TLS error, with advice for the two certificates that `openssl` writes and rustls refuses.
#[cfg(any(feature = "http-client", feature = "net"))]
pub(crate) fn explain(error: &dyn fmt::Display) -> String {
    match error.to_string() {
        text if text.contains("UnsupportedCertVersion") => {
            "the certificate is not X.509 version 3; issue it with an extension, such as \
             subjectAltName"
                .into()
        }
        text if text.contains("CaUsedAsEndEntity") => {
            "the peer's certificate is marked as a CA; issue it with basicConstraints=CA:FALSE"
                .into()
        }
        text => text,
    }
}

impl fmt::Debug for Roots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Roots({})", self.0.len())
    }
}

/// A certificate, a key or a set of authorities cannot be used.
#[derive(Clone, Debug)]
pub struct TlsError(pub(crate) String);

impl TlsError {
    /// Who is at fault.
    pub const fn fault(&self) -> Fault {
        Fault::Caller
    }
}

impl fmt::Display for TlsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for TlsError {}
