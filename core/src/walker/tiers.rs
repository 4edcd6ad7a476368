//! Bare requests in a plain hierarchy in which nothing expires. Each cache takes a whole batch, and hands its misses up.
//!
//! A cache then stores a copy before the tier above has answered. That is right only where the answer is known: the
//! origin's always is, and another cache's is if no document changes its size.

use cachetree_cache::{BareQuery, Cause, DocumentKey, Outcome, Taken, Ticket};
use cachetree_scenario::{Tree, VertexId};

use super::Walker;
use super::ascents::Ascents;
use crate::completion::{Completion, Served};
use crate::counters::{ClientCounters, Counted};
use crate::plan::Plan;
use crate::pull::Pull;
use crate::station::Station;
use crate::tally::{BareRequest, Observer};

/// A batch should have so many requests for each site, or loading ahead for them gains little.
const REQUESTS_PER_SITE: usize = 64;
/// With more sites than these, such a batch no longer fits the processor's caches.
const MOST_SITES: usize = 256;

#[derive(Debug)]
pub(super) struct Tiers {
    /// Each site's vertex, the index of its ascent and where that leads. A site comes before its parent.
    sites: Vec<(VertexId, usize, VertexId)>,
    /// By vertex.
    tiers: Vec<Tier>,
    /// By index in the batch.
    answers: Vec<Answer>,
    taken: Taken,
}

#[derive(Clone, Debug)]
struct Tier {
    /// From here to the origin.
    hops: u32,
    /// The last cache on that way, or else the origin.
    last_cache: VertexId,
    /// The requests that it has yet to take.
    waiting: Vec<BareQuery>,
    /// They have come from several sides.
    is_mixed: bool,
    /// Of the present batch.
    clients: ClientCounters,
}

#[derive(Clone, Copy, Debug)]
struct Answer {
    by: VertexId,
    size: u64,
    /// Why the last cache on its way so far has not served it.
    cause: Cause,
}

impl Tier {
    fn in_order(&mut self) -> &mut Vec<BareQuery> {
        if std::mem::take(&mut self.is_mixed) {
            self.waiting.sort_by_key(|query| query.ticket);
        }
        &mut self.waiting
    }
}

impl Tiers {
    /// For a [plain](super::batch::is_plain) plan. `None` if its requests must climb one by one.
    pub(super) fn new(plan: &Plan, stations: &[Station], ascents: &Ascents) -> Option<Self> {
        let sites = plan.vertices.iter().rev().filter(|vertex| vertex.access.is_some() && vertex.id != Tree::ORIGIN);
        let way_up = |site: VertexId| ascents.only_way_up(site).map(|(ascent, parent)| (site, ascent, parent));
        let sites: Vec<_> = sites.map(|site| way_up(site.id)).collect::<Option<_>>()?;
        let is_known = |&(site, _, parent): &_| parent == Tree::ORIGIN || (plan.has_fixed_sizes && parent < site);
        let all_fit = sites.len() <= MOST_SITES
            && sites.iter().all(is_known)
            && stations.iter().flat_map(Station::cache).all(|cache| cache.takes_batches());
        if !all_fit || plan.rules.has_expiry || plan.rules.slice.is_some() {
            return None;
        }
        let origin = Tier {
            hops: 0,
            last_cache: Tree::ORIGIN,
            waiting: Vec::new(),
            is_mixed: false,
            clients: Default::default(),
        };
        let mut tiers = vec![origin; stations.len()];
        for &(site, ascent, parent) in sites.iter().rev() {
            let Tier { hops, last_cache, .. } = tiers[parent.index()];
            let is_last = last_cache == Tree::ORIGIN && stations[site.index()].cache().is_some();
            tiers[site.index()].hops = hops + ascents.by(ascent).hops;
            tiers[site.index()].last_cache = if is_last { site } else { last_cache };
        }
        Some(Self { sites, tiers, answers: Vec::new(), taken: Taken::default() })
    }

    fn take_in(&mut self, batch: &[BareRequest], vertices: &[VertexId], first: Ticket) {
        let (cause, tiers) = (Cause::without_a_cache(true), &mut self.tiers[..]);
        self.answers.clear();
        self.answers.extend(batch.iter().map(|it| Answer { by: Tree::ORIGIN, size: it.size, cause }));
        for (&BareRequest { at, site, document, size, rank, .. }, ticket) in batch.iter().zip(first.0..) {
            let query =
                BareQuery { ticket: Ticket(ticket), document: DocumentKey(document), number: rank as u32, size, at };
            tiers[vertices[site.index()].index()].waiting.push(query);
        }
    }
}

impl Walker {
    /// How many requests a batch for [`Self::request_bare`] should have. `None` if it takes none.
    pub fn bare_batch(&self) -> Option<usize> {
        self.tiers.as_ref().map(|tiers| REQUESTS_PER_SITE * tiers.sites.len())
    }

    /// Before the first bare request: each document has a rank of its own, up to `last`.
    pub fn go_by_ranks(&mut self, last: u32) {
        self.stations.iter_mut().flat_map(|it| it.cache_and_counters().0).for_each(|cache| cache.go_by_numbers(last));
    }

    /// Like [`Self::request_all`], for a walker that [takes](Self::bare_batch) bare requests and gets no others.
    ///
    /// It is inlined with the `observer`, so the compiler sees what such requests lack, and leaves out all that concerns it.
    #[inline(always)]
    pub fn request_bare(&mut self, batch: &[BareRequest], vertices: &[VertexId], observer: &mut impl Observer) {
        let mut tiers = self.tiers.take().expect("the caller has asked whether it takes bare requests");
        let (warm_up, counted) = batch.split_at(batch.partition_point(|it| it.at < self.scene.rules.counting_from));
        self.request_alike::<false>(&mut tiers, warm_up, vertices, observer);
        self.request_alike::<true>(&mut tiers, counted, vertices, observer);
        self.tiers = Some(tiers);
    }

    #[inline(always)]
    fn request_alike<const IS_COUNTED: bool>(
        &mut self,
        all: &mut Tiers,
        batch: &[BareRequest],
        vertices: &[VertexId],
        observer: &mut impl Observer,
    ) {
        let (Some(last), first) = (batch.last(), self.ticket) else { return };
        self.pass_up(all, batch, vertices, IS_COUNTED.into());
        let (tiers, answers) = (&mut all.tiers[..], &all.answers[..batch.len()]);
        for query in &tiers[Tree::ORIGIN.index()].waiting {
            let index = query.ticket.index() - first.index();
            let missed = (tiers[vertices[batch[index].site.index()].index()].last_cache, answers[index].cause);
            observer.pulled(&Pull::of_whole(&batch[index].asked(IS_COUNTED), query.ticket, missed, query.size));
        }
        for ((request, &Answer { by, size, .. }), ticket) in batch.iter().zip(answers).zip(first.0..) {
            let (above, site) = (tiers[by.index()].hops, &mut tiers[vertices[request.site.index()].index()]);
            let outcome = std::hint::select_unpredictable(by == Tree::ORIGIN, Outcome::Miss, Outcome::Hit);
            let served = Served { by, outcome, hops: 1 + site.hops - above, ..Served::INSTANT }.ended(size, None);
            let end = Completion { ticket: Ticket(ticket), total: Default::default(), result: Ok(served) };
            site.clients.count(&end, IS_COUNTED.into());
            observer.ended(&request.asked(IS_COUNTED), &end);
        }
        self.count_clients(all);
        self.scene.now = self.scene.now.max(last.at);
        self.ticket.0 += batch.len() as u64;
    }

    /// Finds the answers, and leaves the origin's requests waiting. `count` is how many each request counts as.
    fn pass_up(&mut self, all: &mut Tiers, batch: &[BareRequest], vertices: &[VertexId], count: u64) {
        all.tiers[Tree::ORIGIN.index()].waiting.clear();
        all.take_in(batch, vertices, self.ticket);
        (0..all.sites.len()).for_each(|site| self.take_at_site(all, site, count));
        let mut rest = &all.tiers[Tree::ORIGIN.index()].in_order()[..];
        while let Some(first) = rest.first() {
            self.read_meter(first.at);
            let (in_step, later) = rest.split_at(rest.partition_point(|it| !self.meter.is_due(it.at)).max(1));
            let counters = self.stations[Tree::ORIGIN.index()].counters_mut();
            counters.count_request(&mut Counted::No, count * in_step.len() as u64);
            counters.count_response(Counted::Miss, count, in_step.iter().map(|it| it.size).sum(), false, false);
            rest = later;
        }
    }

    fn take_at_site(&mut self, all: &mut Tiers, site: usize, count: u64) {
        let Tiers { sites, tiers, answers, taken } = all;
        let (vertex, ascent, parent) = sites[site];
        let [own, above] = tiers.get_disjoint_mut([vertex.index(), parent.index()]).expect("no site is its own parent");
        above.is_mixed |= !above.waiting.is_empty();
        let (own, above) = (own.in_order(), &mut above.waiting);
        let (first, handed_up, answers) = (self.ticket.index(), above.len(), &mut answers[..]);
        let (cache, counters) = self.stations[vertex.index()].cache_and_counters();
        let counted = if cache.is_some() { Counted::Miss } else { Counted::No };
        if let Some(cache) = cache {
            cache.take_batch(own, taken);
            for &(ticket, size) in &taken.hits {
                let answer = &mut answers[ticket.index() - first];
                (answer.by, answer.size) = (vertex, size);
            }
            for (query, &cause) in own.iter().zip(&taken.causes) {
                answers[query.ticket.index() - first].cause = cause;
            }
            counters.count_batch(taken, own.len() as u64, count);
        }
        above.append(own);
        let bytes = above[handed_up..].iter().map(|query| query.size).sum();
        counters.count_response(counted, count, bytes, false, false);
        self.ascents.carry_all(ascent, count * (above.len() - handed_up) as u64, count * bytes);
    }

    fn count_clients(&mut self, all: &mut Tiers) {
        for &(site, ..) in &all.sites {
            let clients = std::mem::take(&mut all.tiers[site.index()].clients);
            self.ascents.carry_all(self.ascents.of_clients(site), clients.requests, clients.bytes);
            self.clients[site.index()] += clients;
        }
    }
}
