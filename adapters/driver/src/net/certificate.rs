//! The names in a certificate that rustls has verified.

use std::net::IpAddr;

use x509_cert::Certificate;
use x509_cert::der::asn1::BmpString;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Any, Decode, Tag, Tagged};
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::ext::pkix::name::GeneralName;

/// A certificate that cannot be read names nobody.
pub(super) fn names(der: &[u8]) -> Vec<String> {
    let Ok(Certificate { tbs_certificate: body, .. }) = Certificate::from_der(der) else {
        return Vec::new();
    };
    let attributes = body.subject.0.iter().flat_map(|part| part.0.iter());
    let common = attributes.filter(|it| it.oid == COMMON_NAME).filter_map(|it| text(&it.value));
    let alternatives = body.get::<SubjectAltName>().ok().flatten();
    let alternatives = alternatives.into_iter().flat_map(|(_, names)| names.0);
    common.chain(alternatives.filter_map(alternative)).collect()
}

fn text(value: &Any) -> Option<String> {
    match value.tag() {
        Tag::Utf8String | Tag::PrintableString | Tag::Ia5String | Tag::TeletexString => {
            String::from_utf8(value.value().into()).ok()
        }
        Tag::BmpString => Some(BmpString::from_ucs2(value.value()).ok()?.to_string()),
        _ => None,
    }
}

fn alternative(name: GeneralName) -> Option<String> {
    match name {
        GeneralName::DnsName(text)
        | GeneralName::Rfc822Name(text)
        | GeneralName::UniformResourceIdentifier(text) => Some(text.to_string()),
        GeneralName::IpAddress(octets) => {
            let v4 = <[u8; 4]>::try_from(octets.as_bytes()).map(IpAddr::from);
            let address = v4.or_else(|_| <[u8; 16]>::try_from(octets.as_bytes()).map(IpAddr::from));
            Some(address.ok()?.to_string())
        }
        _ => None,
    }
}
