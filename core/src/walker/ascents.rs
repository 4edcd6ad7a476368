//! The way from each site to the next one above, which a batch crosses in one step however many routers lie on it.

use cachetree_scenario::{Tree, VertexId};

use super::hops::Hops;
use crate::ids::PortId;
use crate::links::HEADER_BYTES;
use crate::plan::VertexPlan;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ascent {
    /// A site, or the origin.
    pub(super) to: VertexId,
    pub(super) hops: u32,
    /// The requests that have gone up, and the bytes of the bodies that have come down. No hop has counted them yet.
    requests: u64,
    bytes: u64,
}

#[derive(Debug)]
pub(super) struct Ascents {
    /// By the [index](Hops::index) of the port at which it starts. That from a site's clients leads to the site itself.
    all: Vec<Ascent>,
    /// By vertex. Only those of sites have a meaning.
    starts: Vec<Start>,
}

/// The indices of the ascents that end and start at a site.
#[derive(Clone, Copy, Debug)]
struct Start {
    of_clients: u32,
    /// With where it leads. `None` where the site has several parents.
    only_way_up: Option<(u32, VertexId)>,
}

impl Ascents {
    pub(super) fn new(plans: &[VertexPlan], hops: &Hops) -> Self {
        let is_stop = |vertex: VertexId| vertex == Tree::ORIGIN || plans[vertex.index()].access.is_some();
        let (mut all, mut starts) = (Vec::new(), Vec::new());
        for plan in plans {
            let (first, own) = (all.len(), Ascent { to: plan.id, hops: 0, requests: 0, bytes: 0 });
            all.resize(first + hops.count_at(plan.id) as usize, own);
            let mut start = Start { of_clients: (first + plan.client_port().index()) as u32, only_way_up: None };
            for parent in plan.upstream.parents.iter().filter(|_| plan.access.is_some()) {
                if let Some((hops, (to, _))) = (1..).zip(hops.way_up(plan.id, parent.port)).find(|it| is_stop(it.1.0)) {
                    let index = first + parent.port.index();
                    all[index] = Ascent { to, hops, ..own };
                    start.only_way_up = (plan.upstream.parents.len() == 1).then_some((index as u32, to));
                }
            }
            starts.push(start);
        }
        Self { all, starts }
    }

    #[inline]
    pub(super) fn by(&self, index: usize) -> Ascent {
        self.all[index]
    }

    #[inline]
    pub(super) fn of_clients(&self, site: VertexId) -> usize {
        self.starts[site.index()].of_clients as usize
    }

    /// The index of the site's ascent and where it leads, unless it has several.
    #[inline]
    pub(super) fn only_way_up(&self, site: VertexId) -> Option<(usize, VertexId)> {
        self.starts[site.index()].only_way_up.map(|(index, to)| (index as usize, to))
    }

    /// Counts so many requests, each with a response of these `bytes`.
    #[inline]
    pub(super) fn carry(&mut self, index: usize, requests: u64, bytes: u64) {
        self.carry_all(index, requests, requests * bytes);
    }

    /// Counts so many requests, whose responses have these `bytes` together.
    #[inline]
    pub(super) fn carry_all(&mut self, index: usize, requests: u64, bytes: u64) {
        let ascent = &mut self.all[index];
        ascent.requests += requests;
        ascent.bytes += bytes;
    }

    /// Moves what they have carried to the ends of their hops.
    pub(super) fn settle(&mut self, hops: &mut Hops) {
        for (vertex, _) in VertexId::enumerate(&self.starts) {
            for port in (0..hops.count_at(vertex)).map(PortId) {
                let Ascent { requests, bytes, hops: length, .. } = &mut self.all[hops.index(vertex, port)];
                let (headers, bytes) = (HEADER_BYTES * std::mem::take(requests), std::mem::take(bytes));
                let (upper_ends, mut lower) =
                    (Vec::from_iter(hops.way_up(vertex, port).take(*length as usize)), (vertex, port));
                // The hop to a site's clients has one end, which counts both ways.
                for upper in upper_ends.into_iter().chain((*length == 0).then_some(lower)) {
                    hops.at(lower.0, lower.1).end.traffic.header_bytes += headers;
                    let down = &mut hops.at(upper.0, upper.1).end.traffic;
                    down.header_bytes += headers;
                    down.body_bytes += bytes;
                    lower = (upper.0, PortId::PARENT);
                }
            }
        }
    }
}
