//! All that one vertex decides: its cache or origin, its routing and its part in purges, joined and counted.
//!
//! A station knows nothing of links or of time passing. A [node](crate::node) asks it what to do with each message, and
//! the [walker](crate::walker) asks it the same in a plain loop.

mod arrivals;
mod changes;
mod fills;
mod floods;
mod housing;
mod misbehaving;
mod notices;
mod origin;
mod plain;
mod responses;
mod searches;
mod software;

use cachetree_cache::{Cache, Holdings, Time};
use cachetree_scenario::{Invalid, Tree, VertexId};

pub(crate) use self::arrivals::Action;
use self::floods::Floods;
use self::housing::Housing;
pub(crate) use self::misbehaving::{Fate, error_head};
pub(crate) use self::notices::Heard;
use self::origin::Origin;
use crate::counters::{CacheCounters, Report};
use crate::ids::PortId;
use crate::plan::{SoftwarePorts, VertexPlan};
use crate::routing::Router;
use crate::rules::Rules;

#[derive(Debug)]
pub(crate) struct Station {
    vertex: VertexId,
    housing: Housing,
    origin: Option<Box<Origin>>,
    life: Life,
    router: Router,
    counters: CacheCounters,
    floods: Floods,
    has_cache_above: bool,
    inner_port: Option<PortId>,
    software: Option<SoftwarePorts>,
    reported: Holdings,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Life {
    /// A router lies within an uplink, so nobody chooses it as a parent and nothing kills it.
    Router,
    /// A switch joins peers, and has no way up.
    Switch,
    Running,
    /// A site goes on as a router, for those who have nobody else to ask.
    Killed,
}

impl Station {
    pub(crate) fn new(plan: &VertexPlan, rules: &Rules) -> Result<Self, Invalid> {
        let own = plan.own.as_deref();
        if own.is_some() && !rules.hooks.is_on() {
            return Err(Invalid::new("rules in Python cannot run here"));
        }
        let (is_origin, software) = (plan.id == Tree::ORIGIN, plan.software_ports());
        // A purge is done only once the software has confirmed it too.
        let downstream = plan.downstream.iter().copied().chain(software.map(|ports| ports.entry));
        Ok(Self {
            vertex: plan.id,
            housing: Housing::new(plan, rules)?,
            origin: is_origin.then(|| Origin::new(own, rules)).transpose()?.map(Box::new),
            life: if is_origin || plan.access.is_some() {
                Life::Running
            } else if plan.is_switch() {
                Life::Switch
            } else {
                Life::Router
            },
            router: Router::new(plan, rules),
            counters: CacheCounters::default(),
            floods: Floods::new(downstream.collect()),
            has_cache_above: plan.cache.as_ref().is_some_and(|cache| cache.has_parent),
            inner_port: plan.inner_port(),
            software,
            reported: Holdings::default(),
        })
    }

    #[inline]
    pub(crate) fn cache(&self) -> Option<&Cache> {
        self.housing.cache()
    }

    pub(crate) fn housing(&self) -> &Housing {
        &self.housing
    }

    pub(crate) fn housing_mut(&mut self) -> &mut Housing {
        &mut self.housing
    }

    #[inline]
    pub(crate) fn router(&self) -> &Router {
        &self.router
    }

    /// Since the last report.
    pub(crate) fn counters(&self) -> &CacheCounters {
        &self.counters
    }

    pub(crate) fn vertex(&self) -> VertexId {
        self.vertex
    }

    pub(crate) fn is_origin(&self) -> bool {
        self.origin.is_some()
    }

    pub(crate) fn inner_port(&self) -> Option<PortId> {
        self.inner_port
    }

    /// Moves the counts since the last report into `report`, with those that the engine has made itself.
    pub(crate) fn report(&mut self, of_engine: CacheCounters, now: Time, report: &mut Report) {
        self.counters += of_engine;
        let holdings = self.cache().map(|cache| cache.holdings(now)).unwrap_or_default();
        if self.counters != CacheCounters::default() || holdings != self.reported {
            report.caches.push((self.vertex, std::mem::take(&mut self.counters), holdings));
            self.reported = holdings;
        }
    }
}
