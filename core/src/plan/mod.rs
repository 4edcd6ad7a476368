//! A scenario and a scheme, turned into what each vertex needs to know.

mod check;
mod scheme;
mod timeline;

use std::sync::Arc;

use cachetree_scenario::spec::{Connections, Timing};
use cachetree_scenario::units::{Capacity, Interval};
use cachetree_scenario::{Discovery, Freshness, Invalid, Link, Scenario, Site, Tree, VertexId};
use serde::{Deserialize, Serialize};

pub use self::check::idle_policies;
pub use self::scheme::Scheme;
pub use self::timeline::{Disruption, controls, timeline};
use crate::message::{GroupId, PortId};
use crate::{Key, Time, chance};

/// What a real client's response may run ahead of its reading, beyond what the path's delay holds.
const BASE_WINDOW: u64 = 2 << 20;
/// More than a loopback path carries, in bytes per second.
const FASTEST_PATH: f64 = 5e8;

#[derive(Clone, Debug)]
pub struct Plan {
    pub rules: Rules,
    /// By vertex.
    pub vertices: Vec<VertexPlan>,
}

/// What holds at every vertex.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rules {
    pub(crate) seed: u64,
    pub(crate) placement: String,
    pub(crate) discovery: Discovery,
    /// The scheme is `hybrid-auto`.
    pub(crate) is_adaptive: bool,
    /// How often a request crosses a hop before it counts as arrived: three times with a handshake.
    pub request_crossings: u64,
    pub(crate) update_period: Option<Interval>,
    pub(crate) ttl: Option<Interval>,
    pub timeout: Interval,
    pub is_instant: bool,
    /// Bodies have bytes, and not only sizes.
    pub has_payload: bool,
    /// The user's own server stands in for the built-in origin.
    pub has_gateway: bool,
    /// The end of the warm-up.
    pub counting_from: Time,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VertexPlan {
    pub id: VertexId,
    /// One past the last vertex of its subtree.
    pub(crate) end: VertexId,
    /// The parent, this vertex's port there, and the hop.
    pub(crate) parent: Option<(VertexId, PortId, Link)>,
    pub(crate) children: Vec<(VertexId, Link)>,
    /// At a site: the hop to its clients, and their window.
    pub(crate) access: Option<(Link, u64)>,
    pub(crate) cache: Option<CachePlan>,
    /// The groups whose hints it keeps, in order, and whether each lies wholly below it.
    pub(crate) groups: Vec<(GroupId, bool)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CachePlan {
    pub(crate) capacity: Capacity,
    pub(crate) eviction: String,
    pub(crate) min_size: u64,
    pub(crate) max_size: u64,
    pub(crate) freshness: Freshness,
    /// A cache lies above it.
    pub(crate) has_parent: bool,
    pub(crate) group: Option<Group>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Group {
    id: GroupId,
    /// Empty under `hints`, where no member needs to know the others.
    pub(crate) members: Arc<[VertexId]>,
}

impl CachePlan {
    /// When this cache stops serving a copy that `expires` then.
    pub(crate) fn served_until(&self, expires: Time) -> Time {
        if expires == Time::NEVER { expires } else { Time(expires.0.saturating_sub(self.freshness.min_remaining.0)) }
    }

    /// The sizes of the documents that it may store.
    pub(crate) fn sizes(&self) -> std::ops::RangeInclusive<u64> {
        match self.capacity {
            Capacity::Bytes(capacity) => self.min_size..=self.max_size.min(capacity),
            Capacity::Objects(0) => std::ops::RangeInclusive::new(1, 0),
            Capacity::Objects(_) | Capacity::Unlimited => self.min_size..=self.max_size,
        }
    }
}

impl Group {
    /// The member that CARP gives `document` to.
    pub(crate) fn owner(&self, document: Key) -> VertexId {
        self.members[(chance::hash([document]) % self.members.len() as u64) as usize]
    }
}

impl VertexPlan {
    #[inline]
    pub(crate) fn group(&self) -> Option<GroupId> {
        Some(self.cache.as_ref()?.group.as_ref()?.id)
    }

    pub fn parent(&self) -> Option<VertexId> {
        self.parent.map(|(parent, ..)| parent)
    }

    pub fn children(&self) -> impl Iterator<Item = VertexId> {
        self.children.iter().map(|&(child, _)| child)
    }

    pub fn has_cache(&self) -> bool {
        self.cache.is_some()
    }
}

impl Plan {
    /// Refuses what [`Self::new`] would, without building anything.
    pub fn check(scenario: &Scenario, scheme: Scheme) -> Result<(), Invalid> {
        check::check(scenario, scheme)
    }

    /// A plan in which only sizes move and everything counts. Drivers change that in [`Self::rules`].
    pub fn new(scenario: &Scenario, scheme: Scheme) -> Result<Self, Invalid> {
        let (tree, is_instant) = (&scenario.tree, *scenario.timing == Timing::Instant);
        Self::check(scenario, scheme)?;
        let link = |link| if is_instant { Link::IDEAL } else { link };
        let vertices = (0..).zip(&tree.vertices).map(|(id, vertex)| {
            let site = vertex.site.map(|site| tree.site(site));
            VertexPlan {
                id,
                end: vertex.end,
                parent: vertex.parent.map(|parent| (parent, port_of(tree, parent, id), link(vertex.link))),
                children: vertex.children.iter().map(|&child| (child, link(tree.vertex(child).link))).collect(),
                access: site.map(|site| (link(site.access), window(tree, site))),
                cache: site.and_then(|site| cache_plan(tree, site, scheme)),
                groups: Vec::new(),
            }
        });
        let rules = Rules {
            seed: scenario.seed,
            placement: scenario.placement.value.clone(),
            discovery: *scenario.discovery,
            is_adaptive: scheme == Scheme::HybridAuto,
            request_crossings: request_crossings(scenario),
            update_period: scenario.update_period,
            ttl: scenario.ttl,
            timeout: if is_instant { Interval::ZERO } else { scenario.timeout },
            is_instant,
            has_payload: false,
            has_gateway: false,
            counting_from: Time::START,
        };
        let mut plan = Self { rules, vertices: vertices.collect() };
        (0..).zip(scheme.groups(tree)).for_each(|(id, members)| plan.add_group(tree, id, &members));
        Ok(plan)
    }

    fn add_group(&mut self, tree: &Tree, id: GroupId, members: &[VertexId]) {
        let listed = if self.rules.discovery == Discovery::Hints { Arc::default() } else { Arc::from(members) };
        let holds_all =
            |vertex| [members.first(), members.last()].iter().flatten().all(|&&it| tree.contains(vertex, it));
        for &member in members {
            if let Some(cache) = &mut self.vertices[member as usize].cache {
                cache.group = Some(Group { id, members: Arc::clone(&listed) });
            }
            for vertex in tree.path_up(member).skip(1) {
                let groups = &mut self.vertices[vertex as usize].groups;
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

fn request_crossings(scenario: &Scenario) -> u64 {
    if scenario.connections == Connections::PerRequest { 3 } else { 1 }
}

fn port_of(tree: &Tree, parent: VertexId, child: VertexId) -> PortId {
    tree.vertex(parent).children.partition_point(|&sibling| sibling <= child) as PortId
}

fn cache_plan(tree: &Tree, site: &Site, scheme: Scheme) -> Option<CachePlan> {
    let settings = site.cache.as_ref().filter(|_| scheme.stores_at(site))?;
    Some(CachePlan {
        capacity: settings.capacity,
        eviction: settings.eviction.as_ref().map_or("lru", |name| name).to_owned(),
        min_size: settings.min_size.0,
        max_size: settings.max_size.map_or(u64::MAX, |size| size.0),
        freshness: site.freshness,
        has_parent: scheme.parent_of(tree, site).is_some(),
        group: None,
    })
}

/// Enough for the longest way that a response may come, there and back, so that delay never lowers throughput.
fn window(tree: &Tree, site: &Site) -> u64 {
    let hops = tree.path_up(site.vertex).map(|vertex| tree.vertex(vertex).link).chain([site.access]);
    let one_way: f64 = hops.map(|link| (link.delay + link.jitter).secs()).sum();
    BASE_WINDOW.saturating_add((4.0 * one_way * site.access.bandwidth.bytes_per_sec().min(FASTEST_PATH)) as u64)
}
