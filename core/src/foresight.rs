//! Has the processor load what coming requests will read. This changes nothing but speed.
//!
//! In a large run, most time would go to waiting for memory, one address after the other. Loads that do not depend on
//! each other overlap some twenty to one. So a batch of requests goes through a few short passes, each of which follows
//! the pointers that the one before has loaded.

use crate::message::PortId;
use crate::node::Node;
use crate::{Key, VertexPlan};

/// A vertex with at least one in this many of all vertices below it is visited so often that its state stays loaded.
const BUSY: usize = 100;

#[inline]
pub(crate) fn prefetch<T>(value: &T) {
    prefetch_index::prefetch_index(std::slice::from_ref(value), 0);
}

/// A node that a climbing request reaches, by its index in the network.
#[derive(Clone, Copy, Debug)]
struct Stop {
    node: u32,
    /// The port by which the request comes, unless the node is busy.
    port: Option<PortId>,
}

#[derive(Debug, Default)]
pub(crate) struct Foresight {
    /// By node: the stop that its clients' requests make there, and the next one above that is worth making.
    stops: Vec<(Stop, Option<Stop>)>,
    /// Kept between batches for their allocations.
    visits: Vec<(u32, Key)>,
    rare_visits: Vec<(u32, PortId)>,
}

impl Foresight {
    /// `plans` are in order.
    pub(crate) fn new(plans: &[VertexPlan]) -> Self {
        let stop = |node: usize, port| {
            let is_busy = (plans[node].end - plans[node].id) as usize * BUSY >= plans.len();
            Stop { node: node as u32, port: Some(port).filter(|_| !is_busy) }
        };
        let mut stops: Vec<(Stop, Option<Stop>)> = Vec::new();
        for (node, plan) in plans.iter().enumerate() {
            let next = plan.parent.and_then(|(parent, port, _)| {
                let parent = plans.binary_search_by_key(&parent, |plan| plan.id).ok()?;
                let has_tables = plans[parent].has_cache() || !plans[parent].groups.is_empty();
                Some(stop(parent, port)).filter(|stop| has_tables || stop.port.is_some()).or(stops[parent].1)
            });
            stops.push((stop(node, plan.children.len() as PortId + 1), next));
        }
        Self { stops, ..Self::default() }
    }

    /// `requests` gives each one's node and key.
    #[inline]
    pub(crate) fn load<'a>(&mut self, requests: impl Iterator<Item = (u32, Key)>, node: impl Fn(u32) -> &'a Node) {
        self.visits.clear();
        self.rare_visits.clear();
        for (first, key) in requests {
            let first = self.stops[first as usize].0;
            for stop in std::iter::successors(Some(first), |stop| self.stops[stop.node as usize].1) {
                self.visits.push((stop.node, key));
                self.rare_visits.extend(stop.port.map(|port| (stop.node, port)));
            }
        }
        self.rare_visits.iter().for_each(|&(index, _)| node(index).prefetch_fields());
        self.rare_visits.iter().for_each(|&(index, port)| node(index).prefetch_parts(port));
        self.visits.iter().for_each(|&(index, key)| node(index).prefetch_entries(key));
        self.visits.iter().for_each(|&(index, key)| node(index).prefetch_copy(key));
    }
}
