//! Finds the document that a purge names.

use cachetree_core::Key;
use cachetree_core::http::OriginHost;
use cachetree_proto::Gateway;
use cachetree_scenario::Invalid;
use http::Uri;
use http::uri::{Authority, PathAndQuery};

/// The key of a URL at any leaf, or of a path.
pub(super) fn key(gateway: Option<&Gateway>, url: &str) -> Result<Key, Invalid> {
    let unreadable =
        || Invalid::new(format!("`{url}` is no URL or path")).hint("give one like /bytes/1000/a, or `all`");
    let parsed: Uri = url.parse().map_err(|_| unreadable())?;
    let target = parsed.path_and_query().map(PathAndQuery::to_string).filter(|target| target.starts_with('/'));
    let host = gateway.map_or(&OriginHost::Url, |gateway| &gateway.host);
    host.document_key(parsed.authority().map(Authority::as_str), &target.ok_or_else(unreadable)?).ok_or_else(|| {
        Invalid::new(format!("`{url}` names no host"))
            .hint("with `origin.host: client`, name the host too, like http://www.example.com/a")
    })
}
