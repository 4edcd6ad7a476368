//! A plain request's way through a cache: it has no HTTP, is no slice, overlaps no other, and leaves a copy everywhere.
//! The cache has no `keep`.
//!
//! The steps are those of any request, and each decision is made by the same function. But they pass a few numbers
//! where the general steps pass queries, fills and heads, which is faster.

use cachetree_scenario::Treatment;
use cachetree_scenario::units::Interval;

use super::Cache;
use crate::cause::Cause;
use crate::change::Change;
use crate::fill::Miss;
use crate::freshness::{self, Grace, Verdict};
use crate::head::Outcome;
use crate::http::Forwarded;
use crate::keys::{DocumentKey, StoreSlot, Ticket};
use crate::query::Query;
use crate::store::Arrival;
use crate::stored::{Edition, Shelved};
use crate::time::Time;

/// What a cache reads of a plain request that may be cached. The fields are those of a [`Query`].
#[derive(Clone, Copy, Debug)]
pub struct PlainQuery<'a> {
    pub ticket: Ticket,
    pub document: DocumentKey,
    pub demand: Interval,
    pub stands_for: u32,
    pub treatment: &'a Treatment,
}

#[derive(Clone, Copy, Debug)]
pub enum PlainLookup {
    Hit(StoreSlot),
    /// A hit, and a [refresh](Cache::miss_for_refresh) should renew the copy.
    HitAndRefresh(StoreSlot, Outcome),
    Miss(PlainFill),
}

#[derive(Clone, Copy, Debug)]
pub struct PlainFill {
    pub cause: Cause,
    /// The version and size of a stale copy that the response may confirm.
    pub held: Option<(u64, u64)>,
    has_outdated_copy: bool,
}

impl Cache {
    /// Like [`Self::look_up`] and, for a miss, [`Self::start_fill`].
    #[inline(always)]
    pub fn look_up_plainly(&mut self, query: &mut PlainQuery<'_>, now: Time) -> PlainLookup {
        query.demand = self.demand_after(query.demand);
        let slot = match self.seek(query.document.sole_variant(), query.ticket, now) {
            Ok(slot) => slot,
            Err(cause) => return PlainLookup::Miss(PlainFill { cause, held: None, has_outdated_copy: false }),
        };
        let (copy, rules) = (self.store.shelved(slot).edition, query.treatment.over(self.freshness));
        match freshness::judge_by_age(copy.expires, None, (query.demand, false), &rules, now) {
            Verdict::Fresh => PlainLookup::Hit(slot),
            Verdict::Ageing => PlainLookup::HitAndRefresh(slot, Outcome::Hit),
            Verdict::Tolerated => PlainLookup::HitAndRefresh(slot, Outcome::Stale),
            Verdict::Unusable(_) => {
                let held =
                    Grace::new(copy.expires, None, &rules).can_be_revalidated.then_some((copy.version, copy.size));
                PlainLookup::Miss(PlainFill { cause: Cause::Expired, held, has_outdated_copy: true })
            }
        }
    }

    /// What starts the fill that renews the copy in `slot`, which `query` has found.
    pub fn miss_for_refresh(&self, slot: StoreSlot, query: &Query, now: Time) -> Miss {
        self.outdated(self.store.get(slot), query, Forwarded::Stale, now)
    }

    /// Like [`Self::serve`].
    #[inline(always)]
    pub fn serve_plainly(&mut self, slot: StoreSlot, now: Time) -> Edition {
        self.store.touch(slot, now);
        self.store.shelved(slot).edition
    }

    /// Like [`Self::on_head`] and [`Self::complete`]. Returns the `response` as it is passed on.
    #[inline(always)]
    pub fn complete_plainly(
        &mut self,
        (query, fill): (&PlainQuery<'_>, PlainFill),
        response: Edition,
        now: Time,
        report: impl FnMut(Change),
    ) -> Edition {
        let key = query.document.sole_variant();
        let expires = freshness::expiry(response.expires, response.lineage, None, &self.freshness, now);
        let edition = Edition { expires, ..response };
        if self.fits(key, fill.has_outdated_copy, Some(edition.size)) {
            let copy = Shelved { key, edition, last_used: now, stands_for: query.stands_for };
            let is_renewal = fill.held.is_some_and(|held| edition.confirms(held));
            let missing = (!fill.has_outdated_copy).then_some(fill.cause);
            self.forget_uses(key);
            self.admit(Arrival { copy, content: None, distance: 1 }, is_renewal, missing, report);
        } else {
            self.pass_over(key, edition.size, report);
        }
        edition
    }
}
