//! A scenario and a scheme, turned into what each vertex needs to know.

mod check;
mod scheme;
mod timeline;
mod vertex;

use std::sync::Arc;

use cachetree_cache::{Settings, Time};
use cachetree_scenario::spec::Timing;
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Discovery, Invalid, Link, Scenario, Site, Tree, VertexId};

pub use self::check::idle_policies;
use self::check::request_crossings;
pub use self::scheme::Scheme;
pub use self::timeline::{Disruption, controls, timeline};
use self::vertex::port_of;
pub use self::vertex::{CachePlan, Group, VertexPlan};
pub(crate) use self::vertex::{PortPlan, Towards};
use crate::ids::GroupId;
use crate::rules::Rules;

#[derive(Clone, Debug)]
pub struct Plan {
    pub rules: Rules,
    /// By vertex.
    pub vertices: Vec<VertexPlan>,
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
        let link = |link: Link| if is_instant { Link { connections: link.connections, ..Link::IDEAL } } else { link };
        let vertices = (0..).zip(&tree.vertices).map(|(id, vertex)| {
            let site = vertex.site.map(|site| tree.site(site));
            VertexPlan {
                id,
                end: vertex.end,
                parent: vertex.parent.map(|parent| (parent, port_of(tree, parent, id), link(vertex.link))),
                children: vertex.children.iter().map(|&child| (child, link(tree.vertex(child).link))).collect(),
                access: site.map(|site| link(site.access)),
                cache: site.and_then(|site| cache_plan(tree, site, scheme)),
                groups: Vec::new(),
            }
        });
        let rules = Rules {
            seed: scenario.seed,
            placement: scenario.placement.value.clone(),
            discovery: *scenario.discovery,
            gauges_links: scheme == Scheme::HybridAuto,
            tcp: *scenario.transport,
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
        (0..).map(GroupId).zip(scheme.groups(tree)).for_each(|(id, members)| plan.add_group(tree, id, &members));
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

fn cache_plan(tree: &Tree, site: &Site, scheme: Scheme) -> Option<CachePlan> {
    if !scheme.stores_at(site) {
        return None;
    }
    let settings = Settings::new(site.cache.as_ref()?, site.freshness);
    Some(CachePlan { settings, has_parent: scheme.parent_of(tree, site).is_some(), group: None })
}
