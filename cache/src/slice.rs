//! Slices of a document. Each is a document of its own to look-ups, fills, eviction and hints.
//!
//! Only two things tie them together: a purge of the whole covers them all, and those of one response must be of one version.

use std::collections::BTreeSet;

use crate::head::Head;
use crate::keys::{DocumentKey, VariantKey};
use crate::query::Query;
use crate::stored::{Content, Stored};

/// The slice that a request asks for.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub whole: DocumentKey,
    pub offset: u64,
    /// The last slice may be shorter.
    pub len: u64,
    /// `None` behind a real origin, until a response has told it.
    pub whole_size: Option<u64>,
    /// The version of the response's earlier slices, which this one must have too.
    pub version: Option<u64>,
}

/// What a response or a copy is a slice of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SliceOf {
    pub whole: DocumentKey,
    /// `None` where the origin gave no slice, but all of its response.
    pub whole_size: Option<u64>,
}

impl Query {
    #[inline]
    pub fn slice(&self) -> Option<Slice> {
        self.details.as_ref()?.slice
    }

    /// The document that the client asked for.
    #[inline]
    pub fn whole(&self) -> DocumentKey {
        self.slice().map_or(self.document, |slice| slice.whole)
    }

    /// The version in which the client's response has begun, if it has.
    #[inline]
    pub fn begun_version(&self) -> Option<u64> {
        self.resume().map(|resume| resume.version).or_else(|| self.slice()?.version)
    }

    /// Whether a response of `version` that is this `slice` can be joined to the slices that came before it.
    pub(crate) fn fits_earlier_slices(&self, version: u64, slice: Option<SliceOf>) -> bool {
        self.slice().is_none_or(|wanted| {
            wanted.version.is_none_or(|it| it == version && slice.is_some_and(|it| it.whole_size == wanted.whole_size))
        })
    }

    /// Whether the response may confirm a stale `copy`. A slice of the same size may be of a document whose size has changed.
    #[inline]
    pub(crate) fn may_confirm(&self, copy: &Stored) -> bool {
        let whole_size = self.slice().and_then(|slice| slice.whole_size);
        whole_size.is_none() || copy.slice().is_some_and(|it| it.whole_size == whole_size)
    }
}

impl Head {
    #[inline]
    pub fn slice(&self) -> Option<SliceOf> {
        self.details.as_ref()?.slice
    }

    #[inline]
    pub(crate) fn set_slice(&mut self, slice: Option<SliceOf>) {
        if slice.is_some() {
            self.details_mut().slice = slice;
        }
    }

    /// Whether the document has changed since the slices that came before the one that `query` asks for.
    pub fn shows_a_change(&self, query: &Query) -> bool {
        let fits = match self.is_unchanged {
            // A confirmation does not repeat the document's size.
            true => query.slice().and_then(|slice| slice.version).is_none_or(|version| version == self.version),
            false => query.fits_earlier_slices(self.version, self.slice()),
        };
        !fits && self.http().is_none_or(|http| http.tells_of_document())
    }

    /// The slice that `query` asks for, if this response shows that those before it are of an old version.
    #[inline]
    pub fn outdates(&self, query: &Query) -> Option<Slice> {
        query.slice().filter(|_| self.shows_a_change(query))
    }
}

impl Stored {
    #[inline]
    pub(crate) fn slice(&self) -> Option<SliceOf> {
        self.content.as_ref()?.slice
    }

    /// The document that it is a copy of, or a slice of.
    pub(crate) fn whole(&self) -> DocumentKey {
        self.slice().map_or(self.document(), |slice| slice.whole)
    }
}

/// The keys of a store's slices, by their whole documents.
#[derive(Debug, Default)]
pub(crate) struct SliceIndex(BTreeSet<(DocumentKey, VariantKey)>);

impl SliceIndex {
    /// In order.
    pub(crate) fn keys_of(&self, whole: DocumentKey) -> impl Iterator<Item = VariantKey> {
        self.0.range((whole, VariantKey(0))..=(whole, VariantKey(u64::MAX))).map(|&(_, key)| key)
    }

    /// The copy of `key` has had the `old` content, and has the `new`.
    pub(crate) fn replace(&mut self, key: VariantKey, old: Option<&Content>, new: Option<&Content>) {
        if let Some(slice) = old.and_then(|content| content.slice) {
            self.0.remove(&(slice.whole, key));
        }
        if let Some(slice) = new.and_then(|content| content.slice) {
            self.0.insert((slice.whole, key));
        }
    }
}
