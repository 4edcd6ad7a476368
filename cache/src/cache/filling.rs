//! From a miss to a stored copy.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use bytes::Bytes;
use cachetree_scenario::Tree;

use super::Cache;
use crate::cause::Cause;
use crate::change::Change;
use crate::fill::{Abandoned, Fill, FillId, Miss, State, Superseded};
use crate::freshness::{self, Sharing};
use crate::head::{Head, Outcome};
use crate::http::{Forwarded, HttpHead, Visit};
use crate::keys::{DocumentKey, VariantKey};
use crate::obstacle::Obstacle;
use crate::placement::Place;
use crate::query::{Held, Mode, Query};
use crate::settings::NO_SIZES;
use crate::stored::{Content, Stored};
use crate::time::Time;

/// The most that one cache buffers, over all its fills for HTTP clients. A response beyond it is passed on unstored.
const MAX_BUFFERED: u64 = 1 << 30;

impl Cache {
    /// Turns a copy of the request that found an ageing copy into the one that renews it.
    pub fn make_refresh(&self, query: &mut Query) {
        query.demand = query.demand.max(self.freshness.prefetch_below);
        (query.depth, query.mode, query.is_refresh) = (0, Mode::Shared, true);
        query.cause = Cause::Expired;
        if query.details.is_some() {
            query.details_mut().notes.clear();
        }
    }

    /// Starts a fill, and makes `query` the request for it. Without `may_keep`, it is another cache's document.
    ///
    /// With an `id`, later requests may join the fill.
    #[inline(always)]
    pub fn start_fill(&mut self, miss: Miss, query: &mut Query, may_keep: bool, id: Option<FillId>, now: Time) -> Fill {
        let depth = query.depth;
        if may_keep {
            let sizes = if self.has_earned_place(miss.key, miss.outdated.is_some()) { &self.sizes } else { &NO_SIZES };
            self.placement.note(query, Place { store: &mut self.store, sizes, key: miss.key, now });
            query.depth += 1;
        }
        let (listed_as, state, stands_for) = (miss.key, State::AwaitingHead, query.stands_for);
        let named = query.details.as_ref().filter(|details| details.name.is_some()).cloned();
        let fill = Fill {
            miss,
            depth,
            may_keep,
            stands_for,
            state,
            id,
            listed_as,
            distance: 0,
            buffered: 0,
            supersedes: None,
            named,
        };
        let held = fill.revalidated().filter(|copy| query.may_confirm(copy));
        if held.is_some() || query.held().is_some() {
            query.details_mut().held =
                held.map(|copy| Held { version: copy.version, size: copy.size, http: copy.http().cloned() });
        }
        if let (Some(id), Mode::Shared) = (id, query.mode) {
            self.fills.insert(fill.miss.key, id);
        }
        fill
    }

    /// Decides what becomes of a fill's response, and makes `head` fit to pass on to the request that began it.
    ///
    /// If the response only confirms the stale copy, returns that copy, whose body stands for the response's.
    #[inline(always)]
    pub fn on_head(
        &mut self,
        fill: &mut Fill,
        query: &Query,
        head: &mut Head,
        now: Time,
        changes: &mut Vec<Change>,
    ) -> Option<Stored> {
        let mut confirmed = None;
        if std::mem::take(&mut head.is_unchanged) {
            confirmed = fill.revalidated().cloned();
            debug_assert!(confirmed.is_some(), "a response confirms a copy that the cache never named");
            head.size = confirmed.as_ref().map(|copy| copy.size);
            head.set_slice(confirmed.as_ref().and_then(Stored::slice));
        }
        if let Some(slice) = head.outdates(query) {
            self.drop_slices(slice.whole, slice.version, changes);
        }
        head.expires = freshness::expiry(head.expires, head.lineage, head.http(), &self.freshness, now);
        if !head.is_storable {
            fill.miss.cause = Cause::Uncacheable;
        }
        let mut is_shareable = fill.is_running() && head.is_storable;
        if let Some(http) = head.http() {
            is_shareable &= head.size.is_none_or(|size| size <= MAX_BUFFERED)
                && freshness::is_worth_keeping(head.expires, Some(http), &self.freshness, now);
            self.learn_from(http, head, fill, now);
        }
        let fits = is_shareable && self.fits(fill.miss.key, fill.miss.outdated.is_some(), head.size);
        let is_chosen = fill.may_keep && self.placement.keeps(query, head, fill.depth, fits, &mut self.store);
        // A copy that was placed here once is renewed here.
        let keeps = is_chosen || (fits && fill.miss.outdated.is_some());
        if keeps && self.freshness.keep.is_some() {
            self.note_end(fill.miss.key, head.expires, query);
        }
        if keeps {
            fill.state = if confirmed.is_some() { State::Renewing } else { State::Keeping };
        } else if is_shareable && head.http().is_none() {
            fill.state = State::Sharing;
        } else {
            self.abandon(fill, Abandoned::NotKept);
        }
        if let Some(http) = head.http() {
            let visit = self.visit_of(fill, (head, http), keeps);
            self.record_visit(head, Visit { is_revalidated: confirmed.is_some(), ..visit });
        }
        fill.distance = head.hops_from_copy;
        if keeps {
            head.hops_from_copy = 0;
        }
        confirmed
    }

    /// Why a fill was needed, and what is in the way of a hit for the next request.
    fn visit_of(&self, fill: &Fill, (head, http): (&Head, &HttpHead), keeps: bool) -> Visit {
        let has_others = !http.vary.is_empty() && !self.variants_of(DocumentKey(http.document)).is_empty();
        let forwarded = if has_others && fill.miss.outdated.is_none() { Forwarded::VaryMiss } else { fill.reason() };
        let fits = |size| size <= MAX_BUFFERED && self.sizes.contains(&size);
        let obstacle = match http.obstacle {
            Some(obstacle) => Some(obstacle),
            None if http.is_truncated => Some(Obstacle::Truncated),
            None if keeps => None,
            None if !head.size.is_none_or(fits) => Some(Obstacle::Size),
            None if !self.has_earned_place(fill.miss.key, fill.miss.outdated.is_some()) => Some(Obstacle::MinUses),
            None => (!fill.may_keep || !head.keepers.include(fill.depth)).then_some(Obstacle::Placement),
        };
        let cause = match fill.cause() {
            _ if !keeps && http.obstacle.is_some() => Cause::Uncacheable,
            // The last response was uncacheable, such as an error, but this one is not.
            Cause::Uncacheable if head.is_storable => Cause::NotStored,
            cause => cause,
        };
        let is_stored = keeps && !http.is_truncated;
        Visit { forwarded: Some(forwarded), is_stored, cause: Some(cause), obstacle, ..Visit::default() }
    }

    /// Whether admission lets a response of `size` in, where that is known.
    #[inline(always)]
    pub(super) fn fits(&self, key: VariantKey, has_outdated_copy: bool, size: Option<u64>) -> bool {
        self.has_earned_place(key, has_outdated_copy) && size.is_none_or(|size| self.sizes.contains(&size))
    }

    #[inline(always)]
    fn has_earned_place(&self, key: VariantKey, has_outdated_copy: bool) -> bool {
        self.uses.as_ref().is_none_or(|uses| has_outdated_copy || uses.are_enough(key))
    }

    #[inline(always)]
    pub(super) fn forget_uses(&mut self, key: VariantKey) {
        if let Some(uses) = &mut self.uses {
            uses.forget(key);
        }
    }

    /// Notes what a real response says of its document, for the requests that come after it.
    fn learn_from(&mut self, http: &HttpHead, head: &Head, fill: &mut Fill, now: Time) {
        if http.is_server_error() || http.is_truncated || !fill.is_running() {
            return;
        }
        let is_replaced = |old: &&Stored| {
            old.version != head.version
                && old.http().is_some_and(|old| old.received < http.received)
                && http.tells_of_document()
        };
        let old = fill.miss.outdated.as_deref().map(|outdated| &outdated.copy).filter(is_replaced);
        let slices = old.and_then(|old| Some((old.slice()?.whole, old.version)));
        fill.supersedes = Some(Box::new(Superseded { before: http.received, slices }));
        let variants = self.variants.get_or_insert_default();
        if head.is_storable {
            variants.learn_vary(http);
        }
        let key = if head.is_storable { VariantKey(http.variant) } else { fill.miss.key };
        // The request was counted before the response showed which variant it is for.
        if key != fill.miss.key
            && let Some(uses) = &mut self.uses
        {
            uses.count(key, now);
        }
        if head.is_storable && head.expires > now {
            variants.mark_shared(fill.miss.key);
            variants.mark_shared(key);
            self.list_again(fill, key);
        } else if head.served_by == Tree::ORIGIN {
            variants.mark_unshared(key, now);
        }
    }

    /// From now on, the fill is found under the key of the variant that it turned out to be.
    fn list_again(&mut self, fill: &mut Fill, key: VariantKey) {
        self.unlist(fill);
        fill.listed_as = key;
        if let Some(id) = fill.id {
            self.fills.entry(key).or_insert(id);
        }
    }

    #[inline]
    fn unlist(&mut self, fill: &Fill) {
        if let Some(id) = fill.id
            && let Entry::Occupied(listed) = self.fills.entry(fill.listed_as)
            && *listed.get() == id
        {
            listed.remove();
        }
    }

    /// Whether a fill's response, which began with `head`, will do for `query` too.
    pub fn sharing(head: &Head, query: &Query, now: Time) -> Sharing {
        freshness::sharing(head, query, now)
    }

    /// The head for a request that joined `fill`, whose response began with `first`.
    pub fn serve_follower(&self, fill: &Fill, first: &Head, query: &Query) -> Head {
        let mut head = Head::new(first.version, first.size, first.expires, first.http().cloned());
        head.set_slice(first.slice());
        head.lineage = first.lineage;
        let visit = Visit { forwarded: Some(fill.reason()), is_collapsed: true, ..Visit::default() };
        self.adopt(&mut head, query, Outcome::Collapsed, visit);
        head
    }

    /// A running fill of real bytes has now buffered `total`. Abandons it if that is too much.
    pub fn on_buffered(&mut self, fill: &mut Fill, total: u64) {
        self.buffered += total - fill.buffered;
        fill.buffered = total;
        if self.buffered > MAX_BUFFERED || total > *self.sizes.end() {
            self.abandon(fill, Abandoned::TooLarge);
        }
    }

    /// The last bit of a fill's `size` bytes has come. Stores the copy if it is to be kept, and only then calls `bytes`.
    #[inline(always)]
    pub fn complete(
        &mut self,
        fill: &mut Fill,
        head: &Head,
        size: u64,
        bytes: impl FnOnce() -> Option<Bytes>,
        now: Time,
        changes: &mut Vec<Change>,
    ) {
        let is_whole = head.size.is_none_or(|stated| stated == size);
        if is_whole && matches!(fill.state, State::Keeping | State::Renewing) {
            let (bytes, http, slice) = (bytes(), head.http().cloned(), head.slice());
            let name = fill.named.as_ref().and_then(|details| details.name.clone());
            let copy = Stored {
                key: http.as_ref().map_or(fill.miss.key, |http| VariantKey(http.variant)),
                size,
                version: head.version,
                expires: head.expires,
                lineage: head.lineage,
                last_used: now,
                stands_for: fill.stands_for,
                content: (bytes.is_some() || http.is_some() || slice.is_some() || name.is_some())
                    .then(|| Arc::new(Content { bytes, http, slice, name })),
            };
            self.forget_uses(fill.miss.key);
            self.admit(copy.arriving(fill.distance), fill.state == State::Renewing, None, |change| {
                changes.push(change)
            });
        } else if fill.is_running() {
            self.pass_over(fill.miss.key, head.size.unwrap_or(size), |change| changes.push(change));
        }
        self.end(fill, State::Complete);
        if is_whole {
            self.drop_superseded(fill, changes);
        }
        fill.supersedes = None;
    }

    /// A fill's response has ended without breaking off. An older copy must not be served just because that was not kept.
    #[inline]
    pub fn drop_superseded(&mut self, fill: &Fill, changes: &mut Vec<Change>) {
        let Some(Superseded { before, slices }) = fill.supersedes.as_deref() else { return };
        if let Some(slot) = self.store.find(fill.miss.key)
            && self.store.get(slot).http().is_some_and(|held| held.received < *before)
        {
            let cause = if fill.cause() == Cause::Uncacheable { Cause::Uncacheable } else { Cause::Expired };
            self.drop_copy(slot, cause, changes);
        }
        if let Some((whole, version)) = *slices {
            self.drop_slices(whole, Some(version), changes);
        }
    }

    /// Ends a fill without a copy, unless it has ended already.
    pub fn abandon(&mut self, fill: &mut Fill, why: Abandoned) {
        if fill.is_running() {
            let cause = match (why, fill.cause()) {
                (Abandoned::Purged, _) => Cause::Purged,
                (Abandoned::NotKept, Cause::Uncacheable) => Cause::Uncacheable,
                _ => Cause::NotStored,
            };
            self.remember_if_absent(fill.miss.key, cause);
        }
        self.end(fill, State::Abandoned(why));
    }

    #[inline(always)]
    fn end(&mut self, fill: &mut Fill, state: State) {
        if fill.is_running() {
            fill.state = state;
            self.buffered -= fill.buffered;
            self.unlist(fill);
        }
    }
}
