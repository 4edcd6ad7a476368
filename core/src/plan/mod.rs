//! A scenario and a scheme, turned into what each vertex needs to know.

mod check;
mod own_rules;
mod scheme;
mod timeline;
mod vertex;
mod wiring;

use std::sync::Arc;

use cachetree_cache::hooks::Hooks;
use cachetree_cache::{Settings, Time};
use cachetree_scenario::spec::Timing;
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Discovery, Fault, HopId, Invalid, Link, Scenario, Select, Site, Tree, VertexId};
use xxhash_rust::xxh3::xxh3_64;

pub use self::check::idle_policies;
use self::check::{request_crossings, slice_size};
pub use self::own_rules::OwnRules;
pub use self::scheme::Scheme;
pub use self::timeline::{Disruption, controls, timeline};
pub use self::vertex::{CachePlan, CrossingPlan, Group, Parent, Upstream, VertexPlan};
pub(crate) use self::vertex::{PortPlan, SoftwarePorts, Towards};
pub use self::wiring::Wiring;
use crate::counters::Lane;
use crate::ids::{GroupId, PortId};
use crate::rules::Rules;

#[derive(Clone, Debug)]
pub struct Plan {
    pub rules: Rules,
    /// By vertex.
    pub vertices: Vec<VertexPlan>,
    /// Nothing takes any time, so a [`Walker`](crate::Walker) can make the requests.
    pub is_instant: bool,
    /// All requests for one document name the same size. A driver that knows this says so, for speed.
    pub has_fixed_sizes: bool,
}

/// The most documents that the caches of a run remember together, to tell the causes of their misses.
const REMEMBERED_IN_ALL: usize = 1 << 24;

impl Plan {
    /// Refuses what [`Self::new`] would, without building anything.
    pub fn check(scenario: &Scenario, scheme: Scheme) -> Result<(), Invalid> {
        check::check(scenario, scheme)
    }

    /// A plan in which only sizes move and everything counts. Drivers change that in [`Self::rules`].
    pub fn new(scenario: &Scenario, scheme: Scheme) -> Result<Self, Invalid> {
        let (tree, is_instant) = (&scenario.tree, *scenario.timing == Timing::Instant);
        Self::check(scenario, scheme)?;
        let link = |link: Link| if is_instant { Link { connections: link.connections, ..Link::IDEAL } } else { link };
        let (wiring, slice) = (Wiring::new(tree), slice_size(tree, scheme)?);
        let vertices = VertexId::enumerate(&tree.vertices).map(|(id, vertex)| {
            let site = vertex.site.map(|site| tree.site(site));
            VertexPlan {
                id,
                end: vertex.end,
                parent: vertex.parent.map(|parent| (parent, wiring.ends(HopId::Tree(id))[0].1, link(vertex.link))),
                children: vertex.children.iter().map(|&child| (child, link(tree.vertex(child).link))).collect(),
                access: site.map(|site| link(site.access)),
                cache: site.and_then(|site| cache_plan(tree, site, scheme)),
                own: (site.is_some() || id == Tree::ORIGIN).then(|| OwnRules::of(scenario, site, scheme)).flatten(),
                groups: Vec::new(),
                crossings: Vec::new(),
                cuts_slices: slice.is_some() && site.is_some_and(|site| scheme.stores_at(site)),
                has_software: false,
                upstream: upstream(tree, &wiring, site, scheme),
                downstream: Vec::new(),
                egress: match site {
                    _ if is_instant => None,
                    Some(site) => site.egress,
                    None if id == Tree::ORIGIN => scenario.built_in_origin.egress,
                    None => None,
                },
            }
        });
        let groups = scheme.groups(tree);
        let rules = Rules {
            seed: scenario.seed,
            placement: scenario.placement.value.clone(),
            hooks: Hooks::default(),
            discovery: match *scenario.discovery {
                Discovery::Icp { .. } if is_instant => Discovery::Icp { timeout: Interval::ZERO },
                discovery => discovery,
            },
            gauges_links: scheme == Scheme::HybridAuto,
            in_flight: scenario.in_flight
                && !is_instant
                && !groups.is_empty()
                && *scenario.discovery != Discovery::Carp,
            slice,
            has_pools: !tree.is_tree() || (tree.has_switches() && !groups.is_empty()),
            origin: scenario.built_in_origin,
            tcp: *scenario.transport,
            request_crossings: request_crossings(scenario),
            update_period: scenario.update_period,
            ttl: scenario.ttl,
            has_expiry: scenario.has_expiry(),
            timeout: if is_instant { Interval::ZERO } else { scenario.timeout },
            has_payload: false,
            has_gateway: false,
            counting_from: Time::START,
            series_step: None,
        };
        let mut plan = Self { rules, vertices: vertices.collect(), is_instant, has_fixed_sizes: false };
        for (index, crossing) in (0..).zip(&tree.crossings) {
            let ([upper, lower], link) = (wiring.ends(HopId::Crossing(index)), link(crossing.link));
            plan.vertices[upper.0.index()].crossings.push(CrossingPlan {
                to: lower,
                link,
                lane: Lane::CrossDown(index),
            });
            plan.vertices[lower.0.index()].crossings.push(CrossingPlan { to: upper, link, lane: Lane::CrossUp(index) });
        }
        for [(upper, down), (lower, up)] in wiring.all() {
            let parents = &plan.vertices[lower.index()].upstream.parents;
            if parents.iter().any(|parent| parent.port == up) {
                plan.vertices[upper.index()].downstream.push(down);
            }
        }
        (0..).map(GroupId).zip(groups).for_each(|(id, members)| plan.add_group(tree, &wiring, id, &members));
        Ok(plan)
    }

    /// A run needs only the causes of what reaches the origin, so the caches that can be the last on a way share all
    /// the memory for causes. Returns how many documents each of them remembers.
    pub fn remember_for_the_origin(&mut self, scenario: &Scenario) -> u32 {
        let has_kills = scenario.events.iter().any(|event| matches!(event.fault, Fault::Kill(_)));
        let may_be_last = |cache: &CachePlan| !cache.has_parent || has_kills || !scenario.tree.is_tree();
        let count = self.vertices.iter().flat_map(|vertex| &vertex.cache).filter(|cache| may_be_last(cache)).count();
        let each = (REMEMBERED_IN_ALL / count.max(1)) as u32;
        for cache in self.vertices.iter_mut().flat_map(|vertex| &mut vertex.cache) {
            cache.settings.remembered = if may_be_last(cache) { each } else { 0 };
        }
        each
    }

    /// Has real software take the place of the cache at `vertex`, which until then is the built-in one nearest to it.
    pub fn hand_to_software(&mut self, vertex: VertexId) {
        let plan = &mut self.vertices[vertex.index()];
        (plan.cache, plan.cuts_slices, plan.has_software) = (None, false, true);
        // Real software may keep its connections, whatever the links say.
        self.rules.request_crossings = 1;
    }

    fn add_group(&mut self, tree: &Tree, wiring: &Wiring<'_>, id: GroupId, members: &[VertexId]) {
        let listed = if self.rules.discovery == Discovery::Hints { Arc::default() } else { Arc::from(members) };
        let names = members.iter().filter_map(|&member| Some(&tree.site(tree.vertex(member).site?).name));
        let identities: Arc<[u64]> = match self.rules.discovery {
            Discovery::Carp => names.map(|name| xxh3_64(name.as_bytes())).collect(),
            _ => Arc::default(),
        };
        let holds_all =
            |vertex| [members.first(), members.last()].iter().flatten().all(|&&it| tree.contains(vertex, it));
        for &member in members {
            let peer_link =
                tree.vertex(member).site.and_then(|site| tree.site(site).peer_link).map(|hop| wiring.ends(hop));
            if let Some(cache) = &mut self.vertices[member.index()].cache {
                let switch = peer_link.map(|[_, (_, port)]| port);
                cache.group =
                    Some(Group { id, members: Arc::clone(&listed), identities: Arc::clone(&identities), switch });
            }
            if let Some([(switch, _), _]) = peer_link {
                self.vertices[switch.index()].groups.extend((member == members[0]).then_some((id, true)));
                continue;
            }
            for vertex in tree.path_up(member).skip(1) {
                let groups = &mut self.vertices[vertex.index()].groups;
                if groups.last().is_some_and(|&(last, _)| last == id) {
                    break;
                }
                groups.push((id, holds_all(vertex)));
                if holds_all(vertex) {
                    break;
                }
            }
        }
    }
}

/// A router within an uplink has the one parent that the tree gives it.
fn upstream(tree: &Tree, wiring: &Wiring<'_>, site: Option<&Site>, scheme: Scheme) -> Upstream {
    let only = |port| vec![Parent { port, identity: 0, weight: 1.0 }];
    let port = |hop| wiring.ends(hop)[1].1;
    let Some(site) = site else {
        return Upstream { parents: only(PortId::PARENT), select: Select::First, retry: Interval::ZERO };
    };
    let name = |parent: Option<_>| parent.map_or("origin", |parent| &tree.site(parent).name);
    let parents = match site.direct {
        Some(hop) if scheme == Scheme::Direct => only(port(hop)),
        _ => {
            let uplinks = site.uplinks.iter();
            uplinks
                .map(|it| Parent {
                    port: port(it.hop),
                    identity: xxh3_64(name(it.parent).as_bytes()),
                    weight: it.weight,
                })
                .collect()
        }
    };
    Upstream { parents, select: site.select, retry: site.retry }
}

fn cache_plan(tree: &Tree, site: &Site, scheme: Scheme) -> Option<CachePlan> {
    if !scheme.stores_at(site) {
        return None;
    }
    let settings = Settings::new(site.cache.as_ref()?, site.freshness);
    let is_cache_or_below_one = |above: &Site| scheme.stores_at(above) || scheme.parent_of(tree, above).is_some();
    let has_parent =
        site.uplinks.iter().filter_map(|uplink| uplink.parent).any(|it| is_cache_or_below_one(tree.site(it)));
    Some(CachePlan { settings, has_parent, group: None })
}
