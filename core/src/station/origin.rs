//! The top of the tree. Its built-in origin has every document, at the size that the request names.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use cachetree_cache::http::{HttpHead, HttpRequest};
use cachetree_cache::{DocumentKey, Edition, Head, Lineage, Placement, Slice, SliceOf, Target, Time, chance};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Invalid, Treatment};
use rustc_hash::FxHashMap;

use super::misbehaving::Misbehaving;
use crate::notice::Purge;
use crate::payload::{Pattern, Payload};
use crate::plan::OwnRules;
use crate::request::Request;
use crate::rules::{PURGE_SHIFT, Rules};

/// The `max-age` of a document that never changes.
const ONE_YEAR: Interval = Interval::from_secs(365 * 86_400);

#[derive(Debug)]
pub(super) struct Origin {
    pub(super) placement: Placement,
    /// A purge stands for a change of the document.
    purges: FxHashMap<Target, u64>,
    /// When each of its busy workers will be free.
    workers: BinaryHeap<Reverse<Time>>,
    pub(super) misbehaving: Option<Misbehaving>,
}

impl Origin {
    pub(super) fn new(own: Option<&OwnRules>, rules: &Rules) -> Result<Self, Invalid> {
        let placement = own.and_then(|own| own.placement(&rules.hooks));
        Ok(Self {
            placement: placement.map_or_else(|| Placement::new(&rules.placement, rules.seed), Ok)?,
            purges: FxHashMap::default(),
            workers: BinaryHeap::new(),
            misbehaving: None,
        })
    }

    /// Takes a request, which waits for a worker in the order of arrival. Returns when its response is ready.
    #[inline]
    pub(super) fn enqueue(&mut self, rules: &Rules, now: Time) -> Time {
        let Some(most) = rules.origin.concurrency else { return now + rules.origin.response_time };
        let is_full = self.workers.len() >= most as usize;
        let can_reuse = is_full || self.workers.peek().is_some_and(|free| free.0 <= now);
        let free = if can_reuse { self.workers.pop() } else { None };
        let ready = free.map_or(now, |free| free.0.max(now)) + rules.origin.response_time;
        self.workers.push(Reverse(ready));
        ready
    }

    /// The origin keeps its documents and their versions, and loses its work.
    pub(super) fn crash(&mut self) {
        self.workers.clear();
    }

    pub(super) fn on_purge(&mut self, purge: Purge, rules: &Rules) {
        if !rules.has_gateway {
            *self.purges.entry(purge.target).or_default() += 1;
        }
    }

    /// How many purges have covered `document`, which has these `marks`.
    fn purges_of(&self, document: DocumentKey, marks: u64) -> u64 {
        let bits = (0..u64::BITS - marks.leading_zeros()).map(|place| 1 << place).filter(|bit| marks & bit != 0);
        let targets = [Target::All, Target::Document(document)].into_iter().chain(bits.map(Target::Marked));
        targets.filter_map(|target| self.purges.get(&target)).sum()
    }

    /// The present edition of a document of some size. Only for a workload's request does a purge change the version.
    #[inline(always)]
    pub(super) fn edition(
        &self,
        (document, size): (DocumentKey, u64),
        treatment: &Treatment,
        is_of_workload: bool,
        rules: &Rules,
        now: Time,
    ) -> Edition {
        let (mut version, expires) = rules.version_at(document.0, treatment, now);
        if !self.purges.is_empty() && is_of_workload {
            version += self.purges_of(document, treatment.purges) << PURGE_SHIFT;
        }
        let born = if rules.has_expiry { now } else { Time::NEVER };
        Edition { size, version, expires, lineage: Lineage { born, expires, purges: treatment.purges } }
    }

    #[inline(always)]
    pub(super) fn respond(&self, request: &Request, rules: &Rules, now: Time) -> (Head, u64, Payload) {
        if request.http().is_some_and(|http| http.is_purge) {
            let http = HttpHead { status: 200, received: now, ..HttpHead::default() };
            return (
                Head { is_storable: false, ..Head::new(0, Some(0), now, Some(Arc::new(http))) },
                0,
                Payload::SizeOnly,
            );
        }
        let (document, mut size) = (request.query.whole(), request.query.size);
        let Edition { version, expires, lineage, .. } =
            self.edition((document, size), request.query.treatment(), request.http().is_none(), rules, now);
        let mut head =
            Head { is_storable: request.is_cacheable(), lineage, ..Head::new(version, Some(size), expires, None) };
        // A transfer ends in the version that it began with, but an outdated one is not to be kept.
        let begun = request.query.begun_version();
        // A version that real software's headers gave is a hash, which says nothing of the content.
        if let Some(begun) = begun.filter(|begun| request.http().is_none() || begun >> PURGE_SHIFT == 0) {
            if begun != head.version {
                (head.version, head.expires, head.lineage.expires) = (begun, now, now);
            }
            size = request.resume().and_then(|resume| resume.size).unwrap_or(size);
            head.size = Some(size);
        }
        if let Some(http) = request.http() {
            head.details_mut().http = Some(Arc::new(http_head(http, document.0, head.version, head.expires, now)));
        }
        if let Some(Slice { whole, whole_size, .. }) = request.query.slice() {
            head.details_mut().slice = Some(SliceOf { whole, whole_size });
        }
        self.placement.choose_at_origin(&request.query, &mut head);
        let payload = if rules.has_payload {
            Payload::Pattern(Pattern::asked_by(&request.query, head.version))
        } else {
            Payload::SizeOnly
        };
        (head, size, payload)
    }
}

fn http_head(request: &HttpRequest, whole: u64, version: u64, expires: Time, now: Time) -> HttpHead {
    let etag = format!("\"{:016x}\"", chance::hash([whole, version]));
    let cache_control = format!("public, max-age={}", (expires - now).min(ONE_YEAR).secs().floor());
    let fields = [("content-type", "application/octet-stream"), ("cache-control", &cache_control)];
    HttpHead::tagged(request.document, &etag, &fields, now)
}
