//! A batch of requests in a plain hierarchy: one without peers or faults, whose caches all keep a copy.
//!
//! Such a request only climbs from site to site, so it needs no stops, no steps and no routers, and caches take it in
//! their plain way. And since the requests after it are known, what they will read of each cache is loaded meanwhile.
//!
//! Each request comes back before the next starts, since a copy's size and expiry come from the answer above it. Where
//! those are known beforehand, [`tiers`](super::tiers) is quicker.

use cachetree_cache::{
    COPIES_AHEAD, Cache, Cause, DocumentKey, ENTRIES_AHEAD, Edition, Outcome, PlainLookup, PlainQuery, StoreSlot,
    Ticket, part_within,
};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Tree, VertexId};

use super::Walker;
use super::walk::Refresh;
use crate::completion::{Completion, Served};
use crate::counters::Counted;
use crate::plan::Plan;
use crate::pull::Pull;
use crate::tally::Asked;

/// Whether the requests of `plan` only climb, until a fault comes.
pub(super) fn is_plain(plan: &Plan) -> bool {
    let mut caches = plan.vertices.iter().flat_map(|vertex| &vertex.cache);
    plan.rules.placement.eq_ignore_ascii_case("lce")
        && caches.all(|cache| cache.group.is_none() && cache.settings.freshness.keep.is_none())
        && !plan.rules.hooks.is_on()
        && !plan.rules.gauges_links
        // Only a walk logs its steps.
        && !tracing::enabled!(tracing::Level::DEBUG)
}

/// A request on its way up.
struct Climb<'a> {
    asked: &'a Asked,
    query: PlainQuery<'a>,
    /// How many requests it counts as.
    count: u64,
    /// Crossed since the client.
    hops: u32,
    /// The last cache on its way so far, and why that has not served it.
    last_cache: VertexId,
    cause: Cause,
    /// The version and size of that cache's stale copy.
    held: Option<(u64, u64)>,
}

#[derive(Clone, Copy)]
struct Reply {
    edition: Edition,
    by: VertexId,
    outcome: Outcome,
    /// The bytes of its body that the asker is sent.
    sent: u64,
}

impl Walker {
    /// `vertices` has the vertex of each site.
    pub(super) fn climb_all(&mut self, batch: &[Asked], vertices: &[VertexId], ends: &mut Vec<Completion>) {
        let place = |asked: &Asked| (vertices[asked.site.index()], DocumentKey(asked.document));
        batch.iter().take(ENTRIES_AHEAD).for_each(|asked| self.on_way(place(asked), Cache::prefetch_entry));
        batch.iter().take(COPIES_AHEAD).for_each(|asked| self.on_way(place(asked), Cache::prefetch_copy));
        for (index, asked) in batch.iter().enumerate() {
            if let Some(later) = batch.get(index + ENTRIES_AHEAD) {
                self.on_way(place(later), Cache::prefetch_entry);
            }
            if let Some(later) = batch.get(index + COPIES_AHEAD) {
                self.on_way(place(later), Cache::prefetch_copy);
            }
            let (vertex, ticket) = (vertices[asked.site.index()], self.begin(asked.at));
            if self.is_plain && self.scene.rules.slice.is_none_or(|slice| asked.size <= slice) {
                let served = self.climb(vertex, ticket, asked);
                ends.push(self.end(vertex, ticket, asked.count(), Ok(served)));
            } else {
                self.walk_request(vertex, ticket, asked, ends);
            }
        }
    }

    /// Shows `visit` each cache that a request for `document` is likely to reach from `vertex`, if it misses them all.
    #[inline(always)]
    fn on_way(&self, (mut vertex, document): (VertexId, DocumentKey), visit: impl Fn(&Cache, DocumentKey)) {
        while vertex != Tree::ORIGIN {
            let station = &self.stations[vertex.index()];
            if let Some(cache) = station.cache() {
                visit(cache, document);
            }
            vertex = match self.ascents.only_way_up(vertex) {
                Some((_, parent)) => parent,
                None => {
                    self.ascents.by(self.hops.index(vertex, station.router().likely_port(document, self.scene.now))).to
                }
            };
        }
    }

    #[inline(always)]
    fn climb(&mut self, vertex: VertexId, ticket: Ticket, asked: &Asked) -> Served {
        let (document, stands_for, treatment) = (DocumentKey(asked.document), asked.stands_for, &asked.treatment);
        let mut climb = Climb {
            asked,
            query: PlainQuery { ticket, document, demand: Interval::ZERO, stands_for, treatment },
            count: asked.count(),
            hops: 1,
            last_cache: Tree::ORIGIN,
            cause: Cause::without_a_cache(asked.is_cacheable),
            held: None,
        };
        let Reply { edition, by, outcome, sent } = self.answer_at(vertex, &mut climb, asked.part_of_copy());
        self.ascents.carry(self.ascents.of_clients(vertex), climb.count, sent);
        let (version, born) = (edition.version, edition.lineage.born);
        Served { by, outcome, hops: climb.hops, version, born, ..Served::INSTANT }.ended(sent, None)
    }

    /// The response of the site at `vertex`, to an asker who may take only a `part`.
    #[inline(always)]
    fn answer_at(&mut self, vertex: VertexId, climb: &mut Climb<'_>, part: Option<(u64, u64)>) -> Reply {
        let (held, now, mut counted) = (climb.held, self.scene.now, Counted::No);
        let (mut cache, counters) = self.stations[vertex.index()].cache_and_counters();
        if cache.is_some() {
            counters.count_request(&mut counted, climb.count);
        }
        let lookup = match cache.take() {
            Some(cache) if climb.asked.is_cacheable => Some(cache.look_up_plainly(&mut climb.query, now)),
            _ => None,
        };
        let mut reply = match lookup {
            Some(PlainLookup::Hit(slot)) => {
                counters.count_hit(&mut counted, climb.count, Outcome::Hit);
                self.serve(vertex, slot, Outcome::Hit)
            }
            Some(PlainLookup::HitAndRefresh(slot, outcome)) => {
                counters.count_hit_with_refresh(&mut counted, climb.count, outcome);
                self.refresh_later(vertex, slot, climb);
                self.serve(vertex, slot, outcome)
            }
            Some(PlainLookup::Miss(fill)) => {
                (climb.last_cache, climb.cause, climb.held) = (vertex, fill.cause, fill.held);
                let mut reply = self.ascend(vertex, climb);
                let is_counting = self.scene.is_counting();
                if let (Some(cache), counters) = self.stations[vertex.index()].cache_and_counters() {
                    reply.edition = cache.complete_plainly(
                        (&climb.query, fill),
                        reply.edition,
                        now,
                        #[inline(always)]
                        |change| {
                            if is_counting {
                                counters.count_change(&change, now);
                            }
                        },
                    );
                }
                reply
            }
            None => self.relay(vertex, climb),
        };
        reply.sent = self.send(vertex, (counted, climb.count), reply.edition, held, part);
        reply
    }

    #[inline(always)]
    fn serve(&mut self, vertex: VertexId, slot: StoreSlot, outcome: Outcome) -> Reply {
        let cache = self.stations[vertex.index()].cache_and_counters().0.expect("it has just found the copy");
        Reply { edition: cache.serve_plainly(slot, self.scene.now), by: vertex, outcome, sent: 0 }
    }

    #[inline(never)]
    fn relay(&mut self, vertex: VertexId, climb: &mut Climb<'_>) -> Reply {
        self.ascend(vertex, climb)
    }

    /// Asks whoever is next above `vertex`.
    #[inline(always)]
    fn ascend(&mut self, vertex: VertexId, climb: &mut Climb<'_>) -> Reply {
        let index = match self.ascents.only_way_up(vertex) {
            Some((index, _)) => index,
            None => {
                self.hops.index(vertex, self.stations[vertex.index()].choose_port(climb.query.document, self.scene.now))
            }
        };
        let ascent = self.ascents.by(index);
        climb.hops += ascent.hops;
        let reply = match ascent.to {
            Tree::ORIGIN => self.answer_at_origin(climb),
            above => self.answer_above(above, climb),
        };
        self.ascents.carry(index, climb.count, reply.sent);
        reply
    }

    #[inline(never)]
    fn answer_above(&mut self, vertex: VertexId, climb: &mut Climb<'_>) -> Reply {
        self.answer_at(vertex, climb, None)
    }

    #[inline(always)]
    fn answer_at_origin(&mut self, climb: &Climb<'_>) -> Reply {
        let (origin, asked) = (&mut self.stations[Tree::ORIGIN.index()], climb.asked);
        let edition = origin.edition(&climb.query, (asked.size_at_origin(), climb.count), &self.scene);
        let sent = self.send(Tree::ORIGIN, (Counted::Miss, climb.count), edition, climb.held, None);
        self.pulls.push(Pull::of_whole(asked, climb.query.ticket, (climb.last_cache, climb.cause), sent));
        Reply { edition, by: Tree::ORIGIN, outcome: Outcome::Miss, sent }
    }

    /// Counts the response of `vertex`, to an asker who has a copy `held` or takes a `part`. Returns the bytes sent.
    #[inline(always)]
    fn send(
        &mut self,
        vertex: VertexId,
        (counted, count): (Counted, u64),
        edition: Edition,
        held: Option<(u64, u64)>,
        part: Option<(u64, u64)>,
    ) -> u64 {
        let is_unchanged = held.is_some_and(|held| edition.confirms(held));
        let taken = part.map_or(0..edition.size, |(start, end)| part_within(&(start..end), edition.size));
        let sent = if is_unchanged { 0 } else { taken.end - taken.start };
        self.stations[vertex.index()].counters_mut().count_response(counted, count, sent, is_unchanged, false);
        sent
    }

    /// The refresh walks, once the request that has found the copy in `slot` has ended.
    #[cold]
    fn refresh_later(&mut self, vertex: VertexId, slot: StoreSlot, climb: &Climb<'_>) {
        let (station, mut cause) = (&mut self.stations[vertex.index()], climb.asked.request());
        cause.query.ticket = climb.query.ticket;
        cause.query.demand = climb.query.demand;
        cause.query.hops = climb.hops;
        let miss = station.miss_for_refresh(slot, &cause, self.scene.now);
        let (request, fill, opening) = station.start_refresh(miss, &cause, None, &mut self.scene);
        self.refreshes.push_back(Refresh { vertex, request, fill, opening });
    }
}
