//! What the core needs to know of real HTTP messages.
//!
//! The origin's gateway reads the headers once, by RFC 9111, and turns them into moments on the run's clock.
//! Caches compare those moments and pass the headers on unread, so no tier can restart a lifetime.

use bytes::Bytes;
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{Key, Time};

/// Header fields as one block of `name:value` lines, which crosses a hop in one copy. Names are in lower case.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fields(Bytes);

impl Fields {
    pub fn new<'a>(fields: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Self {
        let mut block = Vec::with_capacity(256);
        for (name, value) in fields {
            for part in [name.as_bytes(), b":", value, b"\n"] {
                block.extend_from_slice(part);
            }
        }
        Self(block.into())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.0.split(|&byte| byte == b'\n').filter_map(|line| {
            let colon = line.iter().position(|&byte| byte == b':')?;
            Some((&line[..colon], &line[colon + 1..]))
        })
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.0.len() as u64
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct HttpRequest {
    /// From [`document_key`].
    pub document: Key,
    pub method: String,
    /// The path and query.
    pub target: String,
    pub fields: Fields,
    pub body: Bytes,
    /// A copy must be younger than this. Zero sends the request to the origin.
    pub max_age: Option<Interval>,
}

impl HttpRequest {
    /// Whether the method only reads (RFC 9110, section 9.2.1).
    pub fn is_safe(&self) -> bool {
        matches!(self.method.as_str(), "GET" | "HEAD" | "OPTIONS" | "TRACE")
    }

    /// The key of the variant that this request selects, given the names in `Vary`.
    pub fn variant(&self, vary: &[String]) -> Key {
        vary.iter().fold(self.document, |key, name| {
            let values = self.fields.iter().filter(|(field, _)| *field == name.as_bytes());
            values.fold(xxh3_64_with_seed(name.as_bytes(), key), |key, (_, value)| xxh3_64_with_seed(value, key))
        })
    }
}

/// The key of a path and query. A cluster has one origin, so the leaf that was asked plays no part.
pub fn document_key(target: &str) -> Key {
    xxh3_64(target.as_bytes())
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HttpHead {
    pub status: u16,
    pub fields: Fields,
    pub document: Key,
    /// The names in `Vary`.
    pub vary: Vec<String>,
    /// The key of the variant that this is.
    pub variant: Key,
    /// When the response left the origin, or was last revalidated there.
    pub received: Time,
    pub age_when_received: Interval,
    /// Until when a stale copy may be served while it is refreshed (RFC 5861).
    pub stale_while_revalidate: Time,
    /// Until when a stale copy may stand in for an error (RFC 5861).
    pub stale_if_error: Time,
    /// It has an `ETag` or `Last-Modified`.
    pub has_validator: bool,
    /// Documents that this response to an unsafe method makes invalid (RFC 9111, section 4.4).
    pub invalidates: Vec<Key>,
}

impl HttpHead {
    pub fn age(&self, now: Time) -> Interval {
        self.age_when_received + (now - self.received)
    }

    pub(crate) fn is_server_error(&self) -> bool {
        matches!(self.status, 500 | 502..=504)
    }
}

/// What one cache did with a request, for `Cache-Status` (RFC 9211).
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Visit {
    pub vertex: VertexId,
    /// `None` for a hit.
    pub forwarded: Option<Forwarded>,
    pub is_collapsed: bool,
    pub is_stored: bool,
    /// The next hop confirmed the stale copy here.
    pub is_revalidated: bool,
    /// The stale copy here was served in place of an error.
    pub is_stand_in: bool,
    pub expires: Time,
}

/// Why a cache passed a request on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Forwarded {
    /// It had no copy.
    Miss,
    /// Its copy had expired.
    Stale,
    /// The request ruled out the use of a copy.
    Request,
    /// The method is never cached.
    Method,
}
