//! A whole copy of a document.

use std::sync::Arc;

use bytes::Bytes;
use cachetree_scenario::Freshness;

use crate::freshness::Grace;
use crate::head::Head;
use crate::http::HttpHead;
use crate::keys::{DocumentKey, Target, VariantKey};
use crate::lineage::Lineage;
use crate::query::Query;
use crate::slice::SliceOf;
use crate::store::Arrival;
use crate::time::Time;

#[derive(Clone, Debug)]
pub struct Stored {
    pub key: VariantKey,
    pub size: u64,
    pub version: u64,
    pub expires: Time,
    pub lineage: Lineage,
    pub last_used: Time,
    /// The `stands_for` of the [request](Query::stands_for) that brought the copy.
    pub stands_for: u32,
    /// `None` where only sizes move.
    pub content: Option<Arc<Content>>,
}

#[derive(Debug)]
pub struct Content {
    pub bytes: Option<Bytes>,
    pub http: Option<Arc<HttpHead>>,
    pub slice: Option<SliceOf>,
    /// Where the request for it had one.
    pub name: Option<String>,
}

/// One version of a document, as a response or a copy without content tells of it.
#[derive(Clone, Copy, Debug)]
pub struct Edition {
    pub size: u64,
    pub version: u64,
    pub expires: Time,
    pub lineage: Lineage,
}

impl Edition {
    /// Of a document that never expires or changes.
    #[inline]
    pub(crate) fn lasting(size: u64) -> Self {
        Self { size, version: 0, expires: Time::NEVER, lineage: Lineage::NONE }
    }

    /// Whether a stale copy of this version and size is still good.
    #[inline]
    pub fn confirms(self, (version, size): (u64, u64)) -> bool {
        self.version == version && self.size == size
    }
}

/// All of a copy but its content.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shelved {
    pub(crate) key: VariantKey,
    pub(crate) edition: Edition,
    pub(crate) last_used: Time,
    pub(crate) stands_for: u32,
}

impl Shelved {
    #[inline(always)]
    pub(crate) fn with(self, content: Option<Arc<Content>>) -> Stored {
        let Self { key, edition: Edition { size, version, expires, lineage }, last_used, stands_for } = self;
        Stored { key, size, version, expires, lineage, last_used, stands_for, content }
    }
}

impl Stored {
    /// The copy on its way into a store, `distance` hops below the nearest other.
    #[inline(always)]
    pub(crate) fn arriving(self, distance: u32) -> Arrival {
        let Self { key, size, version, expires, lineage, last_used, stands_for, content } = self;
        let edition = Edition { size, version, expires, lineage };
        Arrival { copy: Shelved { key, edition, last_used, stands_for }, content, distance }
    }

    #[inline]
    pub fn document(&self) -> DocumentKey {
        DocumentKey(self.http().map_or(self.key.0, |http| http.document))
    }

    #[inline]
    pub fn bytes(&self) -> Option<Bytes> {
        self.content.as_ref()?.bytes.clone()
    }

    pub fn is_covered_by(&self, target: Target) -> bool {
        match target {
            Target::All => true,
            Target::Document(document) => document == self.whole(),
            Target::Tag(tag) => self.http().is_some_and(|http| http.tags.contains(&tag)),
            Target::Marked(bit) => self.lineage.purges & bit != 0,
        }
    }

    /// Until when a cache with these `rules` may serve it stale: while it is refreshed, and in place of an error.
    pub fn stale_windows(&self, rules: &Freshness) -> (Time, Time) {
        let grace = Grace::of(self, rules);
        (grace.while_revalidating, grace.on_error)
    }

    /// Whether it is the variant that `query` selects.
    pub fn is_variant_for(&self, query: &Query) -> bool {
        self.http().zip(query.http()).is_none_or(|(own, asked)| asked.variant(&own.vary) == own.variant)
    }

    #[inline]
    pub(crate) fn http(&self) -> Option<&Arc<HttpHead>> {
        self.content.as_ref()?.http.as_ref()
    }

    #[inline(always)]
    pub(crate) fn head(&self) -> Head {
        let mut head = Head::new(self.version, Some(self.size), self.expires, self.http().cloned());
        head.lineage = self.lineage;
        head.set_slice(self.slice());
        head
    }
}
