//! Making and reading requests, heads and copies.

use std::sync::Arc;

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Tree, VertexId};

use crate::Time;
use crate::http::{HttpHead, HttpRequest, Visit};
use crate::message::{Head, HeadDetails, Key, Notes, Outcome, Request, RequestDetails, Resume, Route, Stored};

/// The credit of a reader that takes all it is sent.
pub(crate) const UNPACED: u64 = u64::MAX;

impl Request {
    /// A request for a document of the built-in origin.
    #[inline]
    pub fn new(document: Key, size: u64, is_cacheable: bool, is_counted: bool) -> Self {
        Self {
            ticket: 0,
            key: document,
            size,
            demand: Interval::ZERO,
            credit: UNPACED,
            route: Route::Up,
            pace: 0.0,
            hops: 0,
            depth: 0,
            is_cacheable,
            is_counted,
            is_solo: false,
            is_refresh: false,
            details: None,
        }
    }

    /// A real client's request. `size` is for the built-in origin.
    pub fn from_http(http: HttpRequest, size: u64, is_cacheable: bool) -> Self {
        let mut request = Self::new(http.document, size, is_cacheable, true);
        request.is_solo = http.max_age == Some(Interval::ZERO);
        request.details_mut().http = Some(Arc::new(http));
        request
    }

    #[inline]
    pub fn http(&self) -> Option<&HttpRequest> {
        self.details.as_ref()?.http.as_deref()
    }

    #[inline]
    pub fn resume(&self) -> Option<Resume> {
        self.details.as_ref()?.resume
    }

    /// The version and head of the asker's stale copy, to be revalidated.
    #[inline]
    pub fn held(&self) -> Option<(u64, &HttpHead)> {
        self.details.as_ref()?.held.as_ref().map(|(version, head)| (*version, &**head))
    }

    pub fn is_cacheable(&self) -> bool {
        self.is_cacheable
    }

    /// The offset up to which the body may be sent before more credit comes.
    pub fn credit(&self) -> u64 {
        self.credit
    }

    /// Where the body is to start.
    #[inline]
    pub(crate) fn offset(&self) -> u64 {
        self.resume().map_or(0, |resume| resume.offset)
    }

    /// The key that all variants of the document share.
    pub(crate) fn document(&self) -> Key {
        self.http().map_or(self.key, |http| http.document)
    }

    /// Whether asking twice is harmless.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.http().is_none_or(HttpRequest::is_safe)
    }

    pub(crate) fn notes(&self) -> &Notes {
        self.details.as_ref().map_or(&Notes::None, |details| &details.notes)
    }

    pub(crate) fn details_mut(&mut self) -> &mut RequestDetails {
        Arc::make_mut(self.details.get_or_insert_default())
    }

    /// Makes this a request for the rest of the response that began with `head`.
    pub(crate) fn resume_at(&mut self, head: &Head, offset: u64) {
        self.details_mut().resume = Some(Resume { version: head.version, size: head.size, offset });
    }
}

impl Route {
    /// Whether it leads up the tree, and not to a peer.
    #[inline]
    pub(crate) fn is_climbing(self) -> bool {
        matches!(self, Self::Up | Self::Search(_) | Self::Audit(_))
    }
}

impl Head {
    /// A head as it leaves the origin.
    #[inline]
    pub fn new(version: u64, size: Option<u64>, expires: Time, http: Option<Arc<HttpHead>>) -> Self {
        Self {
            version,
            size,
            expires,
            is_storable: true,
            is_unchanged: false,
            outcome: Outcome::Miss,
            served_by: Tree::ORIGIN,
            hops: 0,
            hops_from_copy: 0,
            keepers: 0,
            details: http.map(|http| Arc::new(HeadDetails { http: Some(http), ..HeadDetails::default() })),
        }
    }

    #[inline]
    pub fn http(&self) -> Option<&Arc<HttpHead>> {
        self.details.as_ref()?.http.as_ref()
    }

    /// The caches that an HTTP response passed, from the top down.
    pub fn trail(&self) -> &[Visit] {
        self.details.as_ref().map_or(&[], |details| &details.trail)
    }

    pub(crate) fn details_mut(&mut self) -> &mut HeadDetails {
        Arc::make_mut(self.details.get_or_insert_default())
    }

    /// The same response, now served by the cache at `vertex`.
    pub(crate) fn served_again(&self, vertex: VertexId, outcome: Outcome) -> Self {
        Self { outcome, served_by: vertex, ..Self::new(self.version, self.size, self.expires, self.http().cloned()) }
    }
}

impl Resume {
    pub(crate) fn matches(&self, version: u64, size: Option<u64>) -> bool {
        self.version == version && self.size.is_none_or(|expected| Some(expected) == size)
    }
}

impl Stored {
    #[inline]
    pub(crate) fn http(&self) -> Option<&Arc<HttpHead>> {
        self.content.as_ref()?.http.as_ref()
    }

    /// The key that all variants of the document share.
    pub(crate) fn document(&self) -> Key {
        self.http().map_or(self.key, |http| http.document)
    }

    #[inline]
    pub(crate) fn head(&self, vertex: VertexId, outcome: Outcome) -> Head {
        let head = Head::new(self.version, Some(self.size), self.expires, self.http().cloned());
        Head { outcome, served_by: vertex, ..head }
    }
}
