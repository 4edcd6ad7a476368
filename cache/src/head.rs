//! What a response says before its body.

use std::ops::Range;
use std::sync::Arc;

use cachetree_scenario::{Tree, VertexId};

use crate::http::{HttpHead, Visit};
use crate::lineage::Lineage;
use crate::query::{Notes, Query, Resume};
use crate::slice::SliceOf;
use crate::spent::Spent;
use crate::time::Time;

#[derive(Clone, Debug)]
pub struct Head {
    /// Two responses for one variant have the same version only if they have the same body.
    pub version: u64,
    pub size: Option<u64>,
    pub expires: Time,
    pub lineage: Lineage,
    /// Whether a shared cache may keep the response, or hand it to other requests.
    pub is_storable: bool,
    /// The asker's stale copy is still good, so no body follows.
    pub is_unchanged: bool,
    pub outcome: Outcome,
    pub served_by: VertexId,
    /// The cache at `served_by` was asked as a peer.
    pub is_from_peer: bool,
    /// Crossed since `served_by`.
    pub hops: u32,
    /// Crossed since the last cache that has the document or will keep it.
    pub hops_from_copy: u32,
    pub keepers: Keepers,
    /// Since `served_by`.
    pub spent: Spent,
    pub details: Option<Arc<HeadDetails>>,
}

/// What few responses have, kept apart so that the rest stay small.
#[derive(Clone, Debug, Default)]
pub struct HeadDetails {
    pub http: Option<Arc<HttpHead>>,
    /// The caches passed, from the top down. Only for HTTP.
    pub trail: Vec<Visit>,
    pub slice: Option<SliceOf>,
    pub placement_notes: Notes,
    /// Caches pass these on unread.
    pub route_notes: Notes,
}

/// How the vertex that served a request came by the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A cache had a fresh copy.
    Hit,
    /// The origin answered.
    Miss,
    /// A cache was already fetching it.
    Collapsed,
    /// A cache had a stale copy, which a `stale-*` rule allowed.
    Stale,
}

/// The caches that are chosen to keep a copy. Bit `d` stands for the one with `d` caches below it on the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Keepers(pub u64);

impl Keepers {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);

    pub(crate) fn only(depth: u8) -> Self {
        Self(1u64.checked_shl(depth.into()).unwrap_or(0))
    }

    pub(crate) fn include(self, depth: u8) -> bool {
        self.0 & Self::only(depth).0 != 0
    }
}

/// What there is of a workload's `part` in a body of `size` bytes.
#[inline]
pub fn part_within(part: &Range<u64>, size: u64) -> Range<u64> {
    part.start.min(size)..part.end.max(part.start).min(size)
}

impl Head {
    /// A head as it leaves the origin.
    #[inline]
    pub fn new(version: u64, size: Option<u64>, expires: Time, http: Option<Arc<HttpHead>>) -> Self {
        Self {
            version,
            size,
            expires,
            lineage: Lineage::NONE,
            is_storable: true,
            is_unchanged: false,
            outcome: Outcome::Miss,
            served_by: Tree::ORIGIN,
            is_from_peer: false,
            hops: 0,
            hops_from_copy: 0,
            keepers: Keepers::NONE,
            spent: Spent::default(),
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

    pub fn details_mut(&mut self) -> &mut HeadDetails {
        Arc::make_mut(self.details.get_or_insert_default())
    }

    /// Shows in the trail that the last cache in it serves its stale copy in place of the response `error`.
    pub fn stand_in_for(&mut self, error: &Head) {
        let trail = &mut self.details_mut().trail;
        if let Some(visit) = trail.last_mut() {
            visit.error_status = error.http().map(|http| http.status);
        }
        trail.splice(..0, error.trail().iter().copied());
    }

    #[inline]
    pub fn cross_hop(&mut self) {
        self.hops += 1;
        self.hops_from_copy += 1;
    }

    /// What asks for the rest of this response, from `offset` on.
    pub fn resume_at(&self, offset: u64) -> Resume {
        Resume { version: self.version, size: self.size, offset }
    }

    /// Whether this is the very response whose transfer was interrupted.
    pub(crate) fn continues(&self, resume: Resume) -> bool {
        resume.version == self.version && resume.size.zip(self.size).is_none_or(|(expected, size)| expected == size)
    }

    /// Whether this response shows that the stale copy of the cache that asked is still good.
    #[inline]
    pub fn confirms(&self, query: &Query) -> bool {
        query.held().is_some_and(|held| self.confirms_copy(held.version, held.size))
    }

    pub fn confirms_copy(&self, version: u64, size: u64) -> bool {
        version == self.version && self.size.is_none_or(|own| own == size) && (self.is_storable || self.is_unchanged)
    }

    /// The part of the body that the client of `query` takes, where its conditions or its range leave some out.
    #[inline]
    pub fn part_wanted(&self, query: &Query) -> Option<Range<u64>> {
        let details = query.details.as_ref()?;
        // A resumed transfer keeps the selection of its first head, which may not have known the size.
        let stated = details.resume.map_or(self.size, |resume| resume.size);
        let size = stated.unwrap_or(u64::MAX);
        let part = match &details.http {
            Some(asked) => asked.select(self.http()?, stated).bytes(stated),
            None => part_within(details.part.as_ref()?, size),
        };
        (part != (0..size)).then_some(part)
    }

    pub(crate) fn placement_notes(&self) -> &[u64] {
        self.details.as_ref().map_or(&[], |details| &details.placement_notes)
    }
}
