//! What a request asks of a cache.

use std::ops::Range;
use std::sync::Arc;

use cachetree_scenario::Treatment;
use cachetree_scenario::units::Interval;
use smallvec::SmallVec;

use crate::cause::Cause;
use crate::http::{HttpHead, HttpRequest};
use crate::keys::{DocumentKey, Target, Ticket};
use crate::slice::Slice;

/// Words that one rule writes into a message for its own use at other vertices. Nothing else reads them.
pub type Notes = SmallVec<[u64; 2]>;

#[derive(Clone, Debug)]
pub struct Query {
    /// The number of the client's request that set this one off.
    pub ticket: Ticket,
    pub document: DocumentKey,
    /// The size that the built-in origin gives the document. Zero behind a real origin, where only the response tells.
    pub size: u64,
    /// A copy must have more than this left to live.
    pub demand: Interval,
    /// Crossed since the client.
    pub hops: u32,
    /// How many documents its own stands for: one, unless it is of a sample. A copy takes the room of as many.
    pub stands_for: u32,
    /// How many caches below wait for the response and could keep it.
    pub depth: u8,
    pub mode: Mode,
    /// The request renews a copy in the background, so a stale copy is of no use to it.
    pub is_refresh: bool,
    /// Why the last cache on its way so far has not served it.
    pub cause: Cause,
    pub details: Option<Arc<QueryDetails>>,
}

/// How caches may treat a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The request may get a copy, or join another request's fill.
    Shared,
    /// The request may get a copy, but joins no fill and is joined by none: it is a reload, or joining has failed
    /// already.
    Alone,
    /// The request bypasses every cache.
    Uncacheable,
}

/// What few requests have, kept apart so that the rest stay small.
#[derive(Clone, Debug, Default)]
pub struct QueryDetails {
    pub http: Option<Arc<HttpRequest>>,
    /// The bytes that a workload's client takes, if not all: none for a logged 304, or a logged 206's range.
    pub part: Option<Range<u64>>,
    pub treatment: Treatment,
    /// Set where `document` stands for one slice of another.
    pub slice: Option<Slice>,
    pub resume: Option<Resume>,
    pub held: Option<Held>,
    /// The index of the parent that a site's real software has chosen. It goes no further than that site.
    pub parent: Option<u32>,
    /// The placement rule's.
    pub notes: Notes,
    /// What the client calls the document, where the user's own rules or real software are to see that.
    pub name: Option<String>,
    /// Caches pass these on unread.
    pub route_notes: Notes,
}

/// The rest of a transfer that was interrupted.
#[derive(Clone, Copy, Debug)]
pub struct Resume {
    pub version: u64,
    pub size: Option<u64>,
    pub offset: u64,
}

/// The asker's stale copy, which needs no body if it is still good.
#[derive(Clone, Debug)]
pub struct Held {
    pub version: u64,
    pub size: u64,
    pub http: Option<Arc<HttpHead>>,
}

impl Query {
    #[inline]
    pub fn new(document: DocumentKey, size: u64, mode: Mode) -> Self {
        Self {
            ticket: Ticket(0),
            document,
            size,
            demand: Interval::ZERO,
            hops: 0,
            stands_for: 1,
            depth: 0,
            mode,
            is_refresh: false,
            cause: Cause::without_a_cache(mode != Mode::Uncacheable),
            details: None,
        }
    }

    #[inline]
    pub fn treatment(&self) -> &Treatment {
        self.details.as_ref().map_or(&Treatment::NONE, |details| &details.treatment)
    }

    #[inline]
    pub fn http(&self) -> Option<&HttpRequest> {
        self.details.as_ref()?.http.as_deref()
    }

    #[inline]
    pub fn name(&self) -> Option<&str> {
        self.details.as_ref()?.name.as_deref()
    }

    #[inline]
    pub fn resume(&self) -> Option<Resume> {
        self.details.as_ref()?.resume
    }

    /// A transfer that is resumed has begun to bring a body, so it can no longer confirm a copy instead.
    #[inline]
    pub fn held(&self) -> Option<&Held> {
        self.details.as_ref().filter(|details| details.resume.is_none())?.held.as_ref()
    }

    pub fn details_mut(&mut self) -> &mut QueryDetails {
        Arc::make_mut(self.details.get_or_insert_default())
    }

    /// Whether a purge of `target` may concern the response, which began with `http` if it has begun.
    pub fn is_covered_by(&self, target: Target, http: Option<&HttpHead>) -> bool {
        match target {
            Target::All => true,
            Target::Document(document) => document == self.whole(),
            Target::Tag(tag) => http.is_none_or(|http| http.tags.contains(&tag)),
            Target::Marked(bit) => self.treatment().purges & bit != 0,
        }
    }

    /// Whether asking twice is harmless, and possible.
    pub fn is_repeatable(&self) -> bool {
        self.http().is_none_or(|http| http.is_safe() && !http.has_more)
    }

    pub(crate) fn notes(&self) -> &[u64] {
        self.details.as_ref().map_or(&[], |details| &details.notes)
    }
}

impl Resume {
    /// Whether a whole copy is the very one whose transfer this resumes.
    pub(crate) fn continues(&self, version: u64, size: u64) -> bool {
        self.version == version && self.size.is_none_or(|expected| expected == size)
    }
}
