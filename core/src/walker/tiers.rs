//! A batch in a plain hierarchy in which nothing expires. Each cache takes all its requests at once, and hands its misses up.
//!
//! A cache then stores a copy before the tier above has answered. That is right only where the answer is known: the
//! origin's always is, and another cache's is if no document changes its size.

use cachetree_cache::{Brief, Cause, DocumentKey, Outcome, Taken, Ticket};
use cachetree_scenario::{Treatment, Tree, VertexId};

use super::Walker;
use super::ascents::Ascents;
use crate::completion::{Completion, Served};
use crate::counters::Counted;
use crate::plan::Plan;
use crate::pull::Pull;
use crate::station::Station;
use crate::tally::Asked;

/// With more sites than these, each would get too few requests of a batch.
const MOST_SITES: usize = 32;

#[derive(Debug)]
pub(super) struct Tiers {
    /// Each site's vertex, the index of its ascent and where that leads. A site comes before its parent.
    sites: Vec<(VertexId, usize, VertexId)>,
    /// By vertex: the requests that it has yet to take.
    waiting: Vec<Vec<Brief>>,
    /// By index in the batch.
    progress: Vec<Progress>,
    taken: Taken,
}

/// How far a request has come.
#[derive(Clone, Copy, Debug)]
struct Progress {
    /// The cache that has served it, or else the origin.
    by: VertexId,
    hops: u32,
    size: u64,
    /// The last cache on its way so far, and why that has not served it.
    last_cache: VertexId,
    cause: Cause,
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
        (all_fit && !plan.rules.has_expiry && plan.rules.slice.is_none()).then(|| Self {
            sites,
            waiting: vec![Vec::new(); stations.len()],
            progress: Vec::new(),
            taken: Taken::default(),
        })
    }
}

impl Walker {
    /// Makes the requests of `batch` tier by tier if it can, and returns whether it has.
    pub(super) fn pass_up(&mut self, batch: &[Asked], vertices: &[VertexId], ends: &mut Vec<Completion>) -> bool {
        let (Some(mut tiers), Some(first), Some(last)) = (self.tiers.take(), batch.first(), batch.last()) else {
            return false;
        };
        // Any other request may leave a copy that expires, so the tiers are then given up for good.
        let is_brief =
            |it: &Asked| it.treatment == Treatment::NONE && it.stands_for == 1 && it.part.is_none() && it.is_cacheable;
        if !batch.iter().all(is_brief) {
            return false;
        }
        let counting_from = self.scene.rules.counting_from;
        let is_counted_alike = batch.iter().all(|it| it.is_counted == first.is_counted)
            && [first.at, last.at].iter().all(|&at| (at >= counting_from) == first.is_counted);
        if is_counted_alike {
            self.take_in(&mut tiers, batch, vertices);
            (0..tiers.sites.len()).for_each(|site| self.take_at_site(&mut tiers, site, first.count()));
            self.take_at_origin(&mut tiers, batch);
            self.end_all(&tiers, batch, vertices, ends);
            (self.scene.now, self.ticket.0) = (self.scene.now.max(last.at), self.ticket.0 + batch.len() as u64);
        }
        self.tiers = Some(tiers);
        is_counted_alike
    }

    fn take_in(&self, tiers: &mut Tiers, batch: &[Asked], vertices: &[VertexId]) {
        tiers.progress.clear();
        tiers.progress.extend(batch.iter().zip(self.ticket.0..).map(|(asked, ticket)| {
            let (ticket, document, size) = (Ticket(ticket), DocumentKey(asked.document), asked.size);
            tiers.waiting[vertices[asked.site.index()].index()].push(Brief { ticket, document, size, at: asked.at });
            Progress { by: Tree::ORIGIN, hops: 1, size, last_cache: Tree::ORIGIN, cause: Cause::without_a_cache(true) }
        }));
    }

    /// `count` is how many each request counts as.
    fn take_at_site(&mut self, tiers: &mut Tiers, site: usize, count: u64) {
        let Tiers { sites, waiting, progress, taken } = tiers;
        let (vertex, ascent, parent) = sites[site];
        let [own, above] =
            waiting.get_disjoint_mut([vertex.index(), parent.index()]).expect("no site is its own parent");
        own.sort_by_key(|brief| brief.ticket);
        let (first, hops, handed_up) = (self.ticket.index(), self.ascents.by(ascent).hops, above.len());
        let (cache, counters) = self.stations[vertex.index()].cache_and_counters();
        let has_cache = cache.is_some();
        if let Some(cache) = cache {
            cache.take_batch(own, taken);
            let mut hit_bytes = 0;
            for brief in taken.hits.iter().map(|&index| own[index as usize]) {
                let progress = &mut progress[brief.ticket.index() - first];
                (progress.by, progress.size, hit_bytes) = (vertex, brief.size, hit_bytes + brief.size);
            }
            above.extend(taken.misses.iter().map(|&(index, cause)| {
                let brief = own[index as usize];
                let progress = &mut progress[brief.ticket.index() - first];
                (progress.last_cache, progress.cause) = (vertex, cause);
                brief
            }));
            counters.count_batch(taken, hit_bytes, count);
        } else {
            above.extend_from_slice(own);
        }
        let mut bytes = 0;
        for brief in &above[handed_up..] {
            progress[brief.ticket.index() - first].hops += hops;
            bytes += brief.size;
        }
        counters.count_response(if has_cache { Counted::Miss } else { Counted::No }, count, bytes, false, false);
        self.ascents.carry_all(ascent, count * (above.len() - handed_up) as u64, count * bytes);
        own.clear();
    }

    fn take_at_origin(&mut self, tiers: &mut Tiers, batch: &[Asked]) {
        let own = &mut tiers.waiting[Tree::ORIGIN.index()];
        own.sort_by_key(|brief| brief.ticket);
        for brief in own.drain(..) {
            let index = brief.ticket.index() - self.ticket.index();
            let (asked, Progress { last_cache, cause, .. }) = (&batch[index], tiers.progress[index]);
            self.read_meter(asked.at);
            let (_, counters) = self.stations[Tree::ORIGIN.index()].cache_and_counters();
            counters.count_request(&mut Counted::No, asked.count());
            counters.count_response(Counted::Miss, asked.count(), asked.size, false, false);
            self.pulls.push(Pull::of_whole(asked, brief.ticket, (last_cache, cause), asked.size));
        }
    }

    fn end_all(&mut self, tiers: &Tiers, batch: &[Asked], vertices: &[VertexId], ends: &mut Vec<Completion>) {
        let all = batch.iter().zip(&tiers.progress).zip(self.ticket.0..);
        ends.extend(all.map(|((asked, &Progress { by, hops, size, .. }), ticket)| {
            let outcome = std::hint::select_unpredictable(by == Tree::ORIGIN, Outcome::Miss, Outcome::Hit);
            let result = Ok(Served { by, outcome, hops, ..Served::INSTANT }.ended(size, None));
            let (end, site) = (
                Completion { ticket: Ticket(ticket), total: Default::default(), result },
                vertices[asked.site.index()],
            );
            self.ascents.carry(self.ascents.of_clients(site), asked.count(), size);
            self.clients[site.index()].count(&end, asked.count());
            end
        }));
    }
}
