//! Whom the gateway trusts.

use std::sync::Arc;

use hyper_rustls::ConfigBuilderExt;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

/// Says what is wrong with a PEM file of certificates to trust, if anything.
pub fn check_roots(pem: &[u8]) -> Result<(), String> {
    read_roots(pem).map(drop)
}

fn read_roots(pem: &[u8]) -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_slice_iter(pem.strip_prefix(b"\xef\xbb\xbf").unwrap_or(pem)) {
        roots.add(certificate.map_err(|error| error.to_string())?).map_err(|error| error.to_string())?;
    }
    if roots.is_empty() { Err("it holds no PEM certificate".to_owned()) } else { Ok(roots) }
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds far faster and tonic uses it already")]
pub(super) fn client_config(is_https: bool, roots: Option<&[u8]>) -> Result<ClientConfig, String> {
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let builder = builder.with_safe_default_protocol_versions().map_err(|error| error.to_string())?;
    let builder = match roots {
        Some(pem) => builder.with_root_certificates(read_roots(pem)?),
        None if is_https => builder.with_native_roots().map_err(|error| error.to_string())?,
        None => builder.with_root_certificates(RootCertStore::empty()),
    };
    Ok(builder.with_no_client_auth())
}
