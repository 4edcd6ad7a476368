//! The messages of `plan.proto`.

use cachetree_cache::Settings;
use cachetree_core::{CachePlan, CrossingPlan, Group, GroupId, OwnRules, Parent, PortId, Rules, Upstream, VertexPlan};
use cachetree_scenario::spec::{Congestion, Connections};
use cachetree_scenario::units::{Capacity, Interval};
use cachetree_scenario::{BuiltInOrigin, Discovery, Freshness, Link, Script, Select, Tcp, VertexId};

use cachetree_scenario::units::Buffer;

use super::{Convert, Garbled};
use crate::internal as wire;

mirror!(Rules => Rules {
    seed, placement, discovery, gauges_links, has_pools, origin, tcp, request_crossings, update_period, ttl, timeout,
    has_payload, has_gateway, counting_from, slice, series_step, has_expiry, in_flight,
} without hooks require |rules| {
    rules.update_period != Some(Interval::ZERO) => "a period of zero",
    !matches!(rules.discovery, Discovery::Digest { period: Interval::ZERO, .. }) => "a period of zero",
    !matches!(rules.discovery, Discovery::Digest { bits_per_object: 0 | 65.., .. })
        => "digests that do not have 1 to 64 bits for each object",
    rules.slice != Some(0) => "slices of no size",
    rules.request_crossings > 0 => "requests that cross no hop",
});

one_of!(Discovery => wire::discovery::Kind, in Discovery {
    empty: Hints, Carp;
    named: Icp { timeout } => Icp, Digest { period, bits_per_object } => Digests;
});

mirror!(BuiltInOrigin => BuiltInOrigin { response_time, concurrency, egress } require |origin| {
    origin.concurrency != Some(0) => "an origin that works on no request",
});

mirror!(Tcp => Tcp { congestion, initial_window, slow_start_after_idle, idle_timeout } require |tcp| {
    tcp.initial_window > 0 => "an initial window of zero",
});

enumeration!(Congestion { Cubic, Bbr });

mirror!(VertexPlan => VertexPlan {
    id, end, parent, children, access, crossings, upstream, downstream, egress, cache, groups, cuts_slices,
    has_software, own,
} require |plan| {
    !plan.cuts_slices || plan.access.is_some() => "a router that cuts slices",
    !plan.has_software || (plan.access.is_some() && plan.cache.is_none()) => "software that is not a site's only cache",
    plan.parent().is_none_or(|parent| parent < plan.id) => "a vertex that does not follow its parent",
    !plan.is_switch() || (plan.children.is_empty() && plan.access.is_none() && plan.cache.is_none())
        => "a switch that is more than a router",
    [plan.id].into_iter().chain(plan.children()).chain([plan.end]).is_sorted_by(|one, next| one < next)
        => "children that are out of order or outside their parent's subtree",
});

mirror!((VertexId, PortId, Link) => ParentHop(vertex, port, link));
mirror!((VertexId, Link) => ChildHop(vertex, link));
mirror!(CrossingPlan => CrossingPlan { to, link, lane });
mirror!((VertexId, PortId) => HopEnd(vertex, port));
mirror!(Link => Link { delay, bandwidth, buffer, jitter, loss, connections, tls });

one_of!(Buffer => wire::buffer::Kind, in Buffer {
    empty: None;
    single: Time, Size;
});

enumeration!(Connections { PerRequest, Persistent });

mirror!(Upstream => Upstream { parents, select, retry } require |upstream| {
    !upstream.parents.is_empty() => "a vertex with nobody to ask",
});

mirror!(Parent => Parent { port, identity, weight } require |parent| {
    (0.0..f64::INFINITY).contains(&parent.weight) => "a weight that is not a number from zero up",
});

enumeration!(Select { Hash, First, RoundRobin, Python });
mirror!(OwnRules => OwnRules { node, tier, eviction, placement, select, parents });
mirror!(Script => Script { path, class });
mirror!((GroupId, bool) => HintedGroup(group, is_root));
mirror!(CachePlan => CachePlan { settings, has_parent, group });

mirror!(Group => Group { id, members, identities, switch } require |group| {
    group.identities.is_empty() || group.identities.len() == group.members.len()
        => "a group whose members and identities disagree",
});

/// Only the simulator has a `future`, so it is not sent.
impl Convert<wire::Settings> for Settings {
    fn to_wire(&self) -> wire::Settings {
        let Self {
            capacity,
            eviction,
            min_size,
            max_size,
            min_uses,
            max_idle,
            block_size,
            remembered,
            freshness,
            future: _,
        } = self;
        wire::Settings {
            capacity: capacity.to_wire(),
            eviction: eviction.to_wire(),
            min_size: min_size.to_wire(),
            max_size: max_size.to_wire(),
            min_uses: min_uses.to_wire(),
            max_idle: max_idle.to_wire(),
            block_size: block_size.to_wire(),
            remembered: remembered.to_wire(),
            freshness: freshness.to_wire(),
        }
    }

    fn from_wire(settings: wire::Settings) -> Result<Self, Garbled> {
        Garbled::unless((1..=u32::MAX.into()).contains(&settings.block_size), "blocks of no size, or too large")?;
        Ok(Self {
            capacity: Convert::from_wire(settings.capacity)?,
            eviction: Convert::from_wire(settings.eviction)?,
            min_size: Convert::from_wire(settings.min_size)?,
            max_size: Convert::from_wire(settings.max_size)?,
            min_uses: Convert::from_wire(settings.min_uses)?,
            max_idle: Convert::from_wire(settings.max_idle)?,
            block_size: Convert::from_wire(settings.block_size)?,
            remembered: Convert::from_wire(settings.remembered)?,
            freshness: Convert::from_wire(settings.freshness)?,
            future: None,
        })
    }
}
as_field!(Settings => wire::Settings);

one_of!(Capacity => wire::capacity::Kind, in Capacity {
    empty: Unlimited;
    single: Bytes, Objects;
});

mirror!(Freshness => Freshness {
    max_ttl, restart_ttl, keep, min_remaining, prefetch_below, revalidate, stale_while_revalidate, stale_if_error,
});
