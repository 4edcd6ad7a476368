//! One cache, and its look-ups. `filling` has the way from a miss to a copy, which `admitting` stores and `dropping` removes.

mod admitting;
mod batches;
mod dropping;
mod filling;
mod keeping;
mod plain;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use cachetree_scenario::units::{Capacity, Interval};
use cachetree_scenario::{Freshness, Invalid, VertexId};
use rustc_hash::FxHashMap;

pub use self::plain::{PlainFill, PlainLookup, PlainQuery};
use crate::cause::Cause;
use crate::change::Change;
use crate::eviction::{Eviction, Own, Setup};
use crate::fill::{FillId, Miss, Outdated};
use crate::freshness::{self, Grace, Offer, Verdict};
use crate::head::{Head, Outcome};
use crate::history::History;
use crate::hooks::OwnPolicies;
use crate::http::{Forwarded, Visit};
use crate::keys::{DocumentKey, StoreSlot, Target, Ticket, VariantKey};
use crate::placement::Placement;
use crate::query::{Mode, Query};
use crate::settings::Settings;
use crate::store::{self, Holdings, Store};
use crate::stored::Stored;
use crate::time::Time;
use crate::uses::Uses;
use crate::variants::Variants;
use crate::{Obstacle, chance, eviction};

/// All that is lost when a cache is killed.
#[derive(Debug)]
pub struct Cache {
    store: Store,
    placement: Placement,
    has_own_eviction: bool,
    /// Whether the placement rule demotes victims. Kept here because each eviction asks.
    demotes: bool,
    vertex: VertexId,
    sizes: RangeInclusive<u64>,
    freshness: Freshness,
    /// The fills that others may join.
    fills: FxHashMap<VariantKey, FillId>,
    /// What fills of real bytes have buffered.
    buffered: u64,
    /// `None` until the first HTTP response.
    variants: Option<Box<Variants>>,
    /// `None` where a document is stored at its first request.
    uses: Option<Box<Uses>>,
    /// `None` where nobody needs the causes of its misses.
    history: Option<History>,
    /// Empty without `keep`.
    ends: keeping::Ends,
}

#[derive(Debug)]
pub enum Lookup {
    /// The copy in this slot answers the request.
    Hit(StoreSlot, Outcome),
    /// The copy in this slot answers the request, and a fill without a reader should renew the copy.
    HitAndRefresh(StoreSlot, Outcome, Miss),
    /// A fill for the same key is running. The request joins it, or else starts its own.
    Join(FillId, Miss),
    Miss(Miss),
    /// The request goes past this cache, and its response is not kept.
    Pass,
}

impl Cache {
    /// An empty cache at `vertex`, under the placement rule of that name. The user's `own` stand in for those named.
    pub fn new(
        vertex: VertexId,
        settings: &Settings,
        placement: &str,
        seed: u64,
        own: OwnPolicies,
    ) -> Result<Self, Invalid> {
        let seed = chance::hash([seed, vertex.0.into()]);
        let placement = own.placement.map_or_else(|| Placement::new(placement, seed), Ok)?;
        let has_own_eviction = own.eviction.is_some();
        let eviction: Option<Box<dyn Eviction>> = match own.eviction {
            Some(evictor) => Some(Box::new(Own::new(evictor))),
            None => {
                let named = eviction::find(&settings.eviction)?;
                let future = eviction::future_for(&settings.eviction, settings.future.as_ref())?;
                // The seed is not the placement rule's, so that the two toss different coins.
                let setup = Setup { capacity: store::limit(settings.capacity), seed: !seed, future };
                placement.eviction().or_else(|| (settings.capacity != Capacity::Unlimited).then(|| named(setup)))
            }
        };
        let store = Store::new(settings.capacity, eviction);
        let store = store.with(settings.block_size, settings.max_idle);
        Ok(Self {
            has_own_eviction,
            sizes: settings.sizes(store.largest_size()),
            store,
            demotes: placement.demotes(),
            placement,
            vertex,
            freshness: settings.freshness,
            fills: FxHashMap::default(),
            buffered: 0,
            variants: None,
            uses: (settings.min_uses > 1).then(|| Box::new(Uses::new(settings.min_uses, settings.max_idle))),
            history: (settings.remembered > 0).then(|| History::new(settings.remembered)),
            ends: keeping::Ends::new(),
        })
    }

    /// The cache is killed. Returns what its successor needs to tell the causes of its misses.
    pub fn into_history(mut self, now: Time) -> Option<History> {
        self.drop_idle(now, &mut Vec::new());
        let mut history = self.history?;
        self.store.copies().for_each(|copy| history.note_loss(copy.key));
        Some(history)
    }

    pub fn inherit(&mut self, history: History) {
        self.history = Some(history);
    }

    /// Notes why the next miss of `key` will find no copy.
    #[inline(always)]
    fn remember(&mut self, key: VariantKey, cause: Cause) {
        if let Some(history) = &mut self.history {
            history.note(key, cause);
        }
    }

    /// The cache's rules, with what the workload's say of this request.
    #[inline(always)]
    fn rules_for(&self, query: &Query) -> Freshness {
        query.details.as_ref().map_or(self.freshness, |details| details.treatment.over(self.freshness))
    }

    /// Takes a request from below, to which it adds its own demands, and the cause if it is no hit.
    #[inline(always)]
    pub fn look_up(&mut self, query: &mut Query, now: Time) -> Lookup {
        if query.mode == Mode::Uncacheable {
            return Lookup::Pass;
        }
        query.demand = self.demand_after(query.demand);
        if query.resume().is_some() {
            return self.peek(query, now).map_or(Lookup::Pass, |slot| Lookup::Hit(slot, Outcome::Hit));
        }
        let key = self.key_for(query);
        let slot = match self.seek(key, query.ticket, now) {
            Ok(slot) => slot,
            Err(cause) => return self.miss(Miss { key, cause, outdated: None }, query, now),
        };
        let copy = self.store.get(slot);
        let outcome = match freshness::judge(&copy, query, &self.rules_for(query), now) {
            Verdict::Fresh => return Lookup::Hit(slot, Outcome::Hit),
            Verdict::Unusable(why) => {
                return self.miss(self.outdated(copy, query, why, now), query, now);
            }
            Verdict::Ageing => Outcome::Hit,
            Verdict::Tolerated => Outcome::Stale,
        };
        if self.fills.contains_key(&key) {
            return Lookup::Hit(slot, outcome);
        }
        Lookup::HitAndRefresh(slot, outcome, self.outdated(copy, query, Forwarded::Stale, now))
    }

    /// What a request demands of a copy, once it has passed this cache.
    #[inline(always)]
    fn demand_after(&self, demand: Interval) -> Interval {
        demand.max(self.freshness.min_remaining)
    }

    /// The copy of `key` for a request, however old it is, or else why there is none.
    #[inline(always)]
    fn seek(&mut self, key: VariantKey, ticket: Ticket, now: Time) -> Result<StoreSlot, Cause> {
        if let Some(slot) = self.store.look_up(key, ticket, now)
            && !self.store.is_idle(slot, now)
        {
            return Ok(slot);
        }
        if let Some(uses) = &mut self.uses {
            uses.count(key, now);
        }
        Err(self.recall(key))
    }

    /// Why there is no copy of `key`.
    #[inline(always)]
    fn recall(&self, key: VariantKey) -> Cause {
        match &self.history {
            Some(history) => history.recall(key),
            None => Cause::First,
        }
    }

    fn outdated(&self, copy: Stored, query: &Query, reason: Forwarded, now: Time) -> Miss {
        let rules = self.rules_for(query);
        let mut grace = Grace::of(&copy, &rules);
        grace.can_be_revalidated &=
            rules.keep.is_none_or(|keep| now < copy.expires.max(grace.while_revalidating) + keep);
        Miss { key: copy.key, cause: Cause::Expired, outdated: Some(Box::new(Outdated { copy, reason, grace })) }
    }

    #[inline(always)]
    fn miss(&mut self, miss: Miss, query: &mut Query, now: Time) -> Lookup {
        query.cause = miss.cause;
        // Nobody waits for a refresh, so it may queue for a response that is likely to be of no use to it.
        if !query.is_refresh && self.variants.as_ref().is_some_and(|variants| variants.is_unshared(miss.key, now)) {
            query.mode = Mode::Alone;
        }
        match self.fills.get(&miss.key) {
            Some(&fill) if query.mode == Mode::Shared => Lookup::Join(fill, miss),
            _ => Lookup::Miss(miss),
        }
    }

    /// A fresh copy, or the very one whose transfer `query` resumes. The eviction policy does not hear of this.
    pub fn peek(&self, query: &Query, now: Time) -> Option<StoreSlot> {
        let slot = self.store.find(self.key_for(query)).filter(|&slot| !self.store.is_idle(slot, now))?;
        let copy = self.store.get(slot);
        let is_usable = match query.resume() {
            Some(resume) => resume.continues(copy.version, copy.size),
            None => matches!(freshness::judge(&copy, query, &self.freshness, now), Verdict::Fresh | Verdict::Ageing),
        };
        is_usable.then_some(slot)
    }

    /// Whether the copy for `first_slice` is all of a document that its origin does not cut.
    pub fn holds_uncut(&self, first_slice: &Query) -> bool {
        let copy = self.store.find(self.key_for(first_slice)).map(|slot| self.store.get(slot));
        copy.and_then(|copy| copy.slice()).is_some_and(|slice| slice.whole_size.is_none())
    }

    /// Uses the copy in `slot` for a response.
    #[inline(always)]
    pub fn serve(&mut self, slot: StoreSlot, query: &Query, outcome: Outcome, now: Time) -> (Head, Stored) {
        self.store.touch(slot, now);
        let copy = self.store.get(slot);
        let mut head = copy.head();
        self.adopt(&mut head, query, outcome, Visit::default());
        (head, copy)
    }

    /// The copy in `slot` was served to a cache below. Drops it, if the placement rule moves copies down.
    #[inline(always)]
    pub fn hand_down(&mut self, slot: StoreSlot, query: &Query, size: u64, changes: &mut Vec<Change>) {
        if query.depth > 0 && query.resume().is_none() && self.placement.moves_down(query, size) {
            self.drop_copy(slot, Cause::NotStored, changes);
        }
    }

    /// The head with which a stale `copy` stands in for an error.
    pub fn serve_stand_in(&self, copy: &Stored, query: &Query) -> Head {
        let mut head = copy.head();
        let (forwarded, cause) = (Some(Forwarded::Stale), Some(Cause::Expired));
        let visit = Visit { forwarded, cause, is_stand_in: true, ..Visit::default() };
        self.adopt(&mut head, query, Outcome::Stale, visit);
        head
    }

    /// Adds this cache to the trail of a response that [passed](Lookup::Pass) it.
    pub fn on_passing_head(&self, query: &Query, head: &mut Head) {
        let is_read = query.http().is_some_and(|http| matches!(http.method.as_str(), "GET" | "HEAD"));
        let forwarded = Some(if is_read { Forwarded::Request } else { Forwarded::Method });
        // A resumed transfer passes too, as does a request that has overtaken a purge.
        let cause = (query.mode == Mode::Uncacheable).then_some(Cause::Uncacheable);
        let obstacle = cause.map(|_| if is_read { Obstacle::Request } else { Obstacle::Method });
        self.record_visit(head, Visit { forwarded, cause, obstacle, ..Visit::default() });
    }

    /// Adds what the caches below need to know of this one, to a head on its way down to them.
    #[inline(always)]
    pub fn inform_below(&self, head: &mut Head) {
        self.placement.inform(head, &self.store);
    }

    /// Makes `head` the start of a response that this cache serves.
    #[inline(always)]
    fn adopt(&self, head: &mut Head, query: &Query, outcome: Outcome, visit: Visit) {
        (head.outcome, head.served_by) = (outcome, self.vertex);
        self.record_visit(head, visit);
        self.placement.choose(query, head, Some(&self.store));
    }

    fn record_visit(&self, head: &mut Head, visit: Visit) {
        if head.http().is_some() {
            let visit = Visit { vertex: self.vertex, expires: head.expires, ..visit };
            head.details_mut().trail.push(visit);
        }
    }

    #[inline(always)]
    fn key_for(&self, query: &Query) -> VariantKey {
        self.variants.as_ref().map_or(query.document.sole_variant(), |variants| variants.key_for(query))
    }

    fn variants_of(&self, document: DocumentKey) -> &[VariantKey] {
        self.variants.as_ref().map_or(&[], |variants| variants.of(document))
    }

    /// What this cache offers its peers of a copy that `expires` then.
    pub fn offer(&self, expires: Time) -> Offer {
        Offer::new(expires, &self.freshness)
    }

    /// The offer and the size of the variant that lives longest, if the cache holds a document that has `Vary`.
    pub fn best_variant(&self, document: DocumentKey) -> Option<(Offer, u64)> {
        let copies = self.variants_of(document).iter().filter_map(|&key| Some(self.store.get(self.store.find(key)?)));
        copies.map(|copy| (self.offer(copy.expires), copy.size)).max()
    }

    /// All variants and slices of `document`.
    pub fn copies_of(&self, document: DocumentKey, now: Time) -> impl Iterator<Item = Stored> {
        let slots =
            self.keys_of(Target::Document(document), |_| true).into_iter().filter_map(|key| self.store.find(key));
        slots.filter(move |&slot| !self.store.is_idle(slot, now)).map(|slot| self.store.get(slot))
    }

    /// In no set order.
    pub fn copies(&self) -> impl Iterator<Item = Stored> {
        self.store.copies()
    }

    pub fn holdings(&self, now: Time) -> Holdings {
        self.store.holdings_at(now)
    }

    /// Whether no fill has any state left here.
    pub fn is_idle(&self) -> bool {
        self.fills.is_empty() && self.buffered == 0
    }

    /// Has the processor load the index entry of a document that is about to be asked for.
    #[inline(always)]
    pub fn prefetch_entry(&self, document: DocumentKey) {
        self.store.prefetch_entry(document.sole_variant());
    }

    /// Has the processor load a document's copy or its note in the history, once its index entry has been loaded.
    #[inline(always)]
    pub fn prefetch_copy(&self, document: DocumentKey) {
        let seems_held = self.store.prefetch_copy(document.sole_variant());
        if let Some(history) = &self.history {
            // A hit needs no note. To load one that is near anyway costs less than to guess wrong which it is.
            history.prefetch(std::hint::select_unpredictable(seems_held, VariantKey(0), document.sole_variant()));
        }
    }
}
