//! Makes what the processes of a cluster know each other by.

use std::fmt::Write;

use cachetree_proto::{Access, Certificate};

use crate::Error;

/// For processes that talk on loopback alone.
pub(crate) fn local() -> Result<Access, Error> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(Error::Secret)?;
    let secret = bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    });
    Ok(Access { secret, tls: None })
}

/// With a certificate that lives only in the memory of the run's processes. They trust no other.
pub(crate) fn across_hosts() -> Result<Access, Error> {
    let made = rcgen::generate_simple_self_signed([Certificate::NAME.to_owned()])?;
    Ok(Access { tls: Some(Certificate { pem: made.cert.pem(), key: made.signing_key.serialize_pem() }), ..local()? })
}
